"""The structural model against statsmodels, Poisson's own quantiles and simulated truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson
from statsmodels.tsa.statespace.structural import UnobservedComponents

from sktime_epi import AutoEpiForecaster, EndemicForecaster, plot_parts
from sktime_epi.methods.endemic import _count_noise

from ..series import dated, panel_of

MONTH = np.arange(144)
#: Up by 4% a year, and e times as high in January as the trend.
COURSE = 200 * 1.04 ** (MONTH / 12) * np.exp(np.cos(2 * np.pi * MONTH / 12))


def monthly(values):
    return dated(values, "2010-01-01", "MS")


def counts_about(means, seed=0):
    return np.random.default_rng(seed).poisson(means).astype(float)


def test_a_local_level_agrees_with_statsmodels():
    rng = np.random.default_rng(0)
    logs = 16 + rng.normal(0, 0.05, 200).cumsum() + rng.normal(0, 0.08, 200)
    logs[[50, 51, 120]] = np.nan
    only_level = {"trend": False, "seasonal": False, "waves": False, "history_years": 17}
    model = EndemicForecaster(**only_level, intervals="model", clean=False)
    model.fit(monthly(np.expm1(logs)))
    sizes = model.estimates_.iloc[0]
    variances = [sizes["sd_noise"] ** 2, sizes["sd_level"] ** 2 / 12]

    theirs = UnobservedComponents(logs, "local level")
    assert_allclose(variances, theirs.fit(disp=False).params, rtol=0.1)
    expected = theirs.smooth(variances).get_forecast(12)
    bounds = np.log1p(model.predict_interval(12, coverage=0.9))
    assert_allclose(np.log1p(model.predict(12)), expected.predicted_mean, atol=1e-3)
    assert_allclose(bounds, expected.conf_int(alpha=0.1), atol=1e-3)
    smoothed = theirs.smooth(variances).level.smoothed
    assert_allclose(np.log1p(model.parts_["trend"])[:200], smoothed, atol=2e-3)


@pytest.mark.parametrize("mean", [0.05, 0.4, 1, 3, 20, 500])
def test_the_count_noise_is_poissons(mean):
    counts = np.arange(2000)
    logs, chances = np.log1p(counts), poisson.pmf(counts, mean)
    mean_log = chances @ logs
    assert _count_noise.rate(mean_log) == pytest.approx(mean, abs=0.05)
    variance = chances @ (logs - mean_log) ** 2
    assert _count_noise.log_variance(mean_log) == pytest.approx(variance, rel=0.45)
    variates = np.array([-1.645, 0.0, 1.645])
    found = _count_noise.poisson_quantile(np.array(mean), variates)
    assert_allclose(found, poisson.ppf([0.05, 0.5, 0.95], mean), atol=0.75)


@pytest.mark.parametrize(("freq", "per_year"), [("D", 365.25), ("W", 52.18), ("MS", 12), ("QS", 4)])
@pytest.mark.parametrize("trend", [-0.08, 0.05])
def test_it_recovers_a_trend_and_a_season(freq, per_year, trend):
    n_rows, n_ahead = round(8 * per_year), round(per_year)
    years = np.arange(n_rows + n_ahead) / per_year
    means = 20_000 / per_year * (1 + trend) ** years * 2 ** np.cos(2 * np.pi * (years - 0.25))
    y = dated(counts_about(means[:n_rows]), "2012-01-01", freq)
    model = EndemicForecaster().fit(y)
    found = model.estimates_.iloc[0]
    assert found["trend_per_year"] == pytest.approx(trend, abs=0.02)
    assert found["season_size"] == pytest.approx(4, rel=0.1)
    assert abs(found["season_peak"] - pd.Timestamp("2020-04-01")) < pd.Timedelta(days=15)
    assert np.abs(model.predict(n_ahead) / means[n_rows:] - 1).mean() < 0.04


@pytest.mark.parametrize(
    ("start", "factors"),
    [
        (60, [0.05] * 24),
        (90, [0.05] * 24),
        (100, [0.0] * 24),
        (100, [np.nan] * 24),
        (100, [3, 10, 30, 20, 8, 3]),
    ],
    ids=["a pandemic", "a later pandemic", "zeros", "a gap", "an outbreak"],
)
@pytest.mark.parametrize("cls", [EndemicForecaster, AutoEpiForecaster])
def test_an_episode_bends_neither_the_trend_nor_the_season(cls, start, factors):
    values = counts_about(COURSE[:132])
    values[start : start + len(factors)] *= factors
    model = cls().fit(monthly(values.round()))
    assert_allclose(model.predict(12), COURSE[132:], rtol=0.12)
    low, high = model.predict_interval([1]).iloc[0]
    assert high < 1.6 * low


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
@pytest.mark.parametrize(
    ("end", "factor"), [(125, 0), (125, 0.05), (125, 0.3), (126, 0), (126, 8), (128, 0.3), (128, 8)]
)
@pytest.mark.parametrize("cls", [EndemicForecaster, AutoEpiForecaster])
def test_an_episode_is_over_once_the_series_has_leapt_back(cls, end, factor):
    values = counts_about(COURSE[:end])
    values[100:124] *= factor
    assert_allclose(cls().fit(monthly(values.round())).predict(6), COURSE[end:][:6], rtol=0.15)


@pytest.mark.parametrize("start", [3, 15, 27])
def test_a_pandemic_shows_in_five_years(start):
    pandemic = (start <= MONTH) & (start + 24 > MONTH)
    model = EndemicForecaster().fit(monthly(counts_about(COURSE * 0.05**pandemic)[:60]))
    assert model.estimates_["n_unusual"].item() == pytest.approx(24, abs=2)
    assert_allclose(model.predict(12), COURSE[60:72], rtol=0.15)


@pytest.mark.parametrize("factor", [0.4, 2])
@pytest.mark.parametrize("start", [80, 100, 120])
def test_a_new_case_definition_is_no_trend(start, factor):
    level = np.where(start <= MONTH, factor, 1)
    model, unchanged = (
        EndemicForecaster().fit(
            panel_of(**{f"{n}": monthly(counts_about(means, n)[:132]) for n in range(10)})
        )
        for means in (COURSE * level, COURSE * factor)
    )
    usual = unchanged.estimates_["trend_per_year"].mean()
    assert model.estimates_["trend_per_year"].mean() == pytest.approx(usual, abs=0.012)
    trend = model.parts_["trend"].unstack().mean()
    assert_allclose(trend, (200 * 1.04 ** (MONTH / 12) * level)[36:], rtol=0.04)
    low, high = model.predict_interval([1]).mean()
    assert low < factor * COURSE[132] < high < 1.4 * low


def test_a_young_jump_is_less_sure_to_last_than_an_old_one():
    young, old = (
        EndemicForecaster().fit(monthly(counts_about(np.where(start > MONTH, 3000, 1000))))
        for start in (136, 96)
    )
    assert young.predict([12]).item() == pytest.approx(1000, rel=0.05)
    assert young.predict_interval([12]).iloc[0, 1] > 1400 > old.predict_interval([12]).iloc[0, 1]


def test_a_jump_keeps_its_date_when_rows_are_added_at_either_end():
    y = monthly(counts_about(COURSE * np.where(MONTH >= 90, 2, 1)))
    model = EndemicForecaster().fit(y[12:120]).update(y[:132], update_params=False)
    steps = np.log(model.parts_["trend"]).droplevel(0).diff()
    assert steps[y.index[90]] == pytest.approx(np.log(2), rel=0.1)


@pytest.mark.parametrize("factor", [0.4, 3])
def test_one_odd_month_may_pass(factor):
    y = monthly(counts_about(np.r_[[500] * 119, 500 * factor]))
    low, median, high = (
        EndemicForecaster().fit(y).predict_quantiles([1, 12], alpha=[0.025, 0.5, 0.975]).values.T
    )
    assert low[0] < min(500, 500 * factor)
    assert high[0] > max(500, 500 * factor)
    assert median[1] == pytest.approx(500, rel=0.3)
    assert high[1] < 4 * 500


def test_only_an_episode_is_called_unusual():
    values = counts_about(COURSE[:132])
    assert not EndemicForecaster().fit(monthly(values)).parts_["unusual"].any()
    values[70:94] //= 10
    model = EndemicForecaster().fit(monthly(values))
    assert model.parts_.query("unusual").droplevel(0).index.equals(monthly(values).index[70:94])
    assert model.estimates_["n_unusual"].tolist() == [24]


@pytest.mark.parametrize("factor", [0, 0.3, 4])
def test_a_change_that_goes_on_is_followed(factor):
    values = counts_about(np.r_[[500] * 250, [500 * factor] * 10])
    forecast = EndemicForecaster(clean=False).fit(dated(values, freq="W")).predict([1, 8])
    assert_allclose(forecast, 500 * factor, rtol=0.2, atol=1)


def test_a_few_weeks_make_no_season():
    model = EndemicForecaster().fit(dated(np.rint(20 * 1.3 ** np.arange(12)), freq="W"))
    assert model.estimates_["season_size"].tolist() == [1]
    assert model.predict([1]).item() == pytest.approx(20 * 1.3**12, rel=0.1)


@pytest.mark.parametrize("level", [0.7, 30, 5000])
def test_its_intervals_cover_simulated_truth(level):
    rng = np.random.default_rng(1)
    logs = rng.normal(0, 0.02, (150, 102)).cumsum(axis=1) + rng.normal(0, 0.06, (150, 102))
    values = rng.poisson(level * np.exp(logs + 0.5 * np.cos(2 * np.pi * MONTH[:102] / 12)))
    y = panel_of(**{f"{n:03}": monthly(row[:96]) for n, row in enumerate(values)})
    model = EndemicForecaster().fit(y)
    low, high = model.predict_interval(6).round().to_numpy().T
    actual = values[:, 96:].ravel()
    assert 0.85 < np.mean((low <= actual) & (actual <= high)) < (0.99 if level < 1 else 0.95)
    half_year = model.predict_period_sums("Q", 2).round().to_numpy().T
    actual = values[:, 96:].reshape(-1, 3).sum(axis=1)
    assert 0.83 < np.mean((half_year[0] <= actual) & (actual <= half_year[1])) < 0.98


def test_paths_add_up_to_the_sums_own_quantiles():
    rng = np.random.default_rng(2)
    y = monthly(counts_about(COURSE[:120] * np.exp(rng.normal(0, 0.04, 120).cumsum())))
    model, levels = EndemicForecaster().fit(y), [0.1, 0.5, 0.9]
    of_paths = model.predict_paths(12, 4000).sum().quantile(levels)
    assert_allclose(of_paths, model.predict_period_sums("Y", 1, levels).iloc[0], rtol=0.025)


def test_a_series_has_the_same_forecast_in_any_panel():
    short, long = monthly(counts_about(COURSE[:120]))[70:], monthly(counts_about(COURSE[:120], 1))
    together = EndemicForecaster().fit(panel_of(a=short, b=9 * long)).predict_quantiles(6)
    assert_allclose(together.loc["a"], EndemicForecaster().fit(short).predict_quantiles(6), 1e-6)


def test_the_parts_multiply_to_the_course():
    y = monthly(counts_about(COURSE[:132]))
    parts = EndemicForecaster().fit(y).parts_
    assert_allclose(parts["observed"][:96], y[-96:])
    assert_allclose(parts["trend"], 200 * 1.04 ** (MONTH[36:] / 12), rtol=0.05)
    assert_allclose(parts[["trend", "season", "waves"]].prod(axis=1), COURSE[36:], rtol=0.1)


@pytest.mark.parametrize("cls", [EndemicForecaster, AutoEpiForecaster])
def test_the_plot_draws_the_chosen_series_parts(cls):
    values = counts_about(COURSE[:132])
    y = panel_of(a=monthly(values), b=monthly(3 * values)).assign(deaths=1.0)
    figure = plot_parts(cls().fit(y), location="b", variable="cases")
    drawn = {trace.name: np.array(trace.y, float) for trace in figure.data}
    assert_allclose(drawn["Observed"][:96], 3 * values[-96:])
    assert drawn["Season"].max() == pytest.approx(np.e, rel=0.1)


def test_the_plot_says_what_it_needs():
    with pytest.raises(TypeError, match="Fit EndemicForecaster"):
        plot_parts(AutoEpiForecaster().fit(dated([5, 9, 14, 20, 31, 45])))


def test_a_pandemic_shows_in_small_counts_too():
    pandemic = (MONTH >= 72) & (MONTH < 96)
    means = 15 * 1.6 ** np.cos(2 * np.pi * MONTH / 12) * np.where(pandemic, 0.3, 1)
    y = panel_of(**{f"{seed:02}": monthly(counts_about(means, seed)) for seed in range(20)})
    unusual = EndemicForecaster().fit(y).parts_["unusual"].unstack().iloc[:, :96]
    assert unusual.to_numpy()[:, pandemic[48:]].mean() > 0.85
    assert unusual.to_numpy()[:, ~pandemic[48:]].mean() < 0.05


def test_a_year_of_erratic_months_is_more_than_their_medians():
    rng = np.random.default_rng(0)
    y = panel_of(**{f"{n:02}": monthly(rng.lognormal(6, 0.7, 96).round()) for n in range(30)})
    medians = EndemicForecaster().fit(y).predict_period_sums("Y", 1, [0.5])
    truth = np.median(rng.lognormal(6, 0.7, (4000, 12)).sum(axis=1))
    assert medians.to_numpy().mean() == pytest.approx(truth, rel=0.08)


def test_a_rise_is_less_sure_to_go_on_than_a_fall():
    rising = counts_about(5000 * 1.06 ** np.arange(20))
    rise, fall = (
        np.ptp(np.log(EndemicForecaster().fit(dated(y, freq="YS")).predict_interval([2]).values))
        for y in (rising, rising[::-1])
    )
    assert rise > 1.5 * fall
