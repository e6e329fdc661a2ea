"""The rules that every forecaster obeys."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from optuna.distributions import BaseDistribution
from optuna.samplers import RandomSampler
from optuna.study import create_study
from pandas.testing import assert_frame_equal, assert_series_equal

from sktime_epi import BaselineForecaster, DataWarning, FallbackWarning, PercentGrowthForecaster
from tests.series import (
    BASES,
    FORECASTERS,
    LEVELS,
    METHODS,
    assert_possible,
    dated,
    each,
    fitted,
    panel,
    panel_of,
    taking,
    wave,
    with_closed,
)

FITTED_METHODS = [cls for cls in METHODS if cls is not BaselineForecaster]


@each(FORECASTERS)
@pytest.mark.parametrize(("freq", "length"), [("D", 90), ("W-SAT", 40)])
def test_works_with_no_arguments(cls, freq, length):
    y = wave(length, freq=freq)
    model = fitted(cls(), y)
    point, _ = assert_possible(model, 4)
    assert point[0] == pytest.approx(y.iloc[-3:].mean(), rel=0.35)
    assert list(model.predict(4).index) == list(
        pd.date_range(y.index[-1], periods=5, freq=freq)[1:]
    )


@each(METHODS)
def test_totals_and_new_counts_give_one_forecast(cls):
    new = wave()
    totals = 500 + new.cumsum()
    from_totals = fitted(cls(cumulative=True), totals).predict(14)
    from_new = fitted(cls(initial_total=totals.iloc[0]), new.iloc[1:]).predict(14)
    assert_allclose(from_totals, totals.iloc[-1] + from_new.cumsum(), rtol=1e-7)


@each(METHODS)
def test_a_series_in_a_panel_is_forecast_as_if_alone(cls):
    y = panel_of(a=wave(), b=wave(seed=1, height=50).iloc[5:])
    together = fitted(cls(), y).predict_quantiles(7, alpha=LEVELS)
    for name in "ab":
        alone = cls().fit(y.loc[[name]]).predict_quantiles(7, alpha=LEVELS)
        assert_frame_equal(together.loc[[name]], alone, rtol=1e-5)


@each(BASES)
def test_each_column_is_a_series(cls):
    y = panel().assign(admissions=lambda frame: (frame["cases"] / 10).round())
    model = fitted(cls(), y)
    assert list(model.estimates_.index) == [(p, c) for p in "abc" for c in y.columns]
    forecast = model.predict(1).loc["c"].iloc[0]
    assert forecast["admissions"] == pytest.approx(forecast["cases"] / 10, rel=0.2)


@each(FORECASTERS)
@pytest.mark.parametrize("cumulative", [False, True])
def test_all_forms_describe_one_distribution(cls, cumulative):
    y = panel().groupby("location").cumsum() if cumulative else panel()
    model, fh = fitted(cls(cumulative=cumulative), y), [1, 4, 10]
    quantiles = model.predict_quantiles(fh, alpha=LEVELS)
    by_level = quantiles["cases"]
    assert (by_level[0.975] > by_level[0.025]).all()
    assert_allclose(model.predict(fh)["cases"], by_level[0.5])
    assert_allclose(model.predict_interval(fh, coverage=0.95), by_level[[0.025, 0.975]])
    distribution = model.predict_proba(fh)
    assert_frame_equal(distribution.quantile(LEVELS), quantiles)
    assert_allclose(distribution.cdf(by_level[[0.75]].set_axis(["cases"], axis=1)), 0.75)
    assert_allclose(distribution.var(), model.predict_var(fh))
    paths = model.predict_paths(fh, n_paths=1000)
    assert paths.shape == (9, 1000)
    assert_allclose(paths.le(by_level[0.75], axis=0).mean(axis=1), 0.75, atol=0.06)
    assert_allclose(paths.std(axis=1), np.sqrt(model.predict_var(fh)["cases"]), rtol=0.2)


@each(FORECASTERS)
def test_paths_are_joint(cls):
    paths = fitted(cls(), wave()).predict_paths(14, n_paths=400).to_numpy()
    assert np.corrcoef(paths[:7].sum(axis=0), paths[7:].sum(axis=0))[0, 1] > 0.1


@each(BASES)
def test_the_covariance_is_that_of_the_paths(cls):
    model, fh = fitted(cls(), wave()), [1, 4, 10]
    covariance = model.predict_var(fh, cov=True).to_numpy()
    assert_allclose(np.diag(covariance), model.predict_var(fh)["cases"])
    spread = np.sqrt(np.diag(covariance))
    of_paths = np.corrcoef(model.predict_paths(fh, n_paths=1000))
    assert_allclose(covariance / np.outer(spread, spread), of_paths, atol=1e-9)


def test_initial_totals_by_place_give_what_each_place_gives_alone():
    y, before = panel_of(a=wave(), b=wave(seed=1)), {"a": 10**6, "b": 50}
    together = fitted(PercentGrowthForecaster(initial_total=before), y).predict(5)
    for place, total in before.items():
        alone = fitted(PercentGrowthForecaster(initial_total=total), y.loc[place])
        assert_allclose(together.loc[place], alone.predict(5))


@each(FORECASTERS)
def test_totals_are_not_summed_quantiles(cls):
    y = dated(np.random.default_rng(0).negative_binomial(10, 0.1, 200))
    daily = fitted(cls(), y)
    totals = cls(cumulative=True).fit(y.cumsum())
    assert (np.diff(totals.predict_paths(14, 50), axis=0) >= 0).all()
    summed = np.ptp(daily.predict_interval(14).sum())
    assert np.ptp(totals.predict_interval([14]).to_numpy()) < summed


@each(taking("intervals"))
@pytest.mark.parametrize("cumulative", [False, True])
def test_model_intervals(cls, cumulative):
    y = wave().cumsum() if cumulative else wave()
    model = fitted(cls(intervals="model", cumulative=cumulative), y)
    point, quantiles = assert_possible(model, floor=y.iloc[-1] if cumulative else None)
    assert ((quantiles[:, 0] <= point) & (point <= quantiles[:, -1])).all()
    assert (quantiles[:, 0] < quantiles[:, -1]).all()
    paths = model.predict_paths(14, 1000).to_numpy()
    assert_allclose((paths <= quantiles[:, [3]]).mean(axis=1), 0.75, atol=0.08)


@each(FORECASTERS)
def test_period_sums_count_observed_days_as_they_are(cls):
    y = wave(87)
    assert y.index[-1].day_name() == "Wednesday"
    model = fitted(cls(), y)
    sums = model.predict_period_sums("W-SAT", periods=2, alpha=[0.05, 0.5, 0.95])
    assert list(sums.index) == list(pd.to_datetime(["2021-05-29", "2021-06-05"]))
    point = model.predict(10)
    expected = [y.iloc[-4:].sum() + point.iloc[:3].sum(), point.iloc[3:].sum()]
    assert_allclose(sums["cases", 0.5], expected, rtol=0.05)
    assert sums.iloc[0, 0] >= y.iloc[-4:].sum()


@each(BASES)
def test_weekly_sums_of_weekly_data_are_its_forecast(cls):
    model = cls().fit(wave(40, freq="W-SAT"))
    sums, steps = model.predict_period_sums(alpha=LEVELS), model.predict_quantiles(4, alpha=LEVELS)
    assert_frame_equal(sums, steps, check_freq=False)


@each(METHODS)
def test_in_sample_points_are_one_step_forecasts(cls):
    y = wave()
    model = cls().fit(y)
    residuals = model.predict_residuals(y)
    assert np.isnan(residuals.iloc[0])
    assert residuals.iloc[-20:].notna().all()
    earlier = cls().fit(y.iloc[:-3])
    assert residuals.iloc[-3] == pytest.approx(y.iloc[-3] - earlier.predict(1).iloc[0], rel=1e-4)
    assert_allclose(model.predict_interval([-2]), earlier.predict_interval(1), rtol=1e-5)


@each(FORECASTERS)
def test_residuals_of_a_panel(cls):
    y = panel()
    residuals = cls().fit(y).predict_residuals(y)
    assert residuals.index.equals(y.index)
    assert (residuals / y).groupby("location").tail(10).abs().mean().iloc[0] < 0.3


@each(FORECASTERS)
def test_population_bounds_totals_and_paths(cls):
    y = panel().groupby("location").cumsum()
    population = y["cases"].groupby("location").last() * 1.05
    model = cls(cumulative=True, population=population.to_dict()).fit(y)
    for table in (model.predict(30), model.predict_interval(30), model.predict_paths(30, 20)):
        assert table.le(population * (1 + 1e-12), axis=0, level="location").all(axis=None)


@each(FORECASTERS)
@pytest.mark.filterwarnings("ignore")
def test_new_counts_end_once_the_population_is_used_up(cls):
    y = dated(np.round(10 * 1.15 ** np.arange(40)))
    model = fitted(cls(population=y.sum() + 6000), y)
    point, quantiles = assert_possible(model, 30)
    # Medians need not add up, but nearly do.
    assert point.sum() <= 1.15 * 6000
    assert_allclose(quantiles[:, 2], point, atol=1e-6)


@each(FORECASTERS)
def test_advancing_keeps_the_estimates_and_uses_the_new_values(cls):
    y = wave(100)
    model = fitted(cls(), y.iloc[:90])
    estimates = model.estimates_.copy()
    usual = model.update(y.iloc[90:], update_params=False).predict(3)
    assert model.cutoff[0] == y.index[-1]
    assert_frame_equal(model.estimates_, estimates)
    assert_possible(model)
    doubled = model.update(2 * y.iloc[90:], update_params=False).predict(3)
    assert doubled.iloc[0] > usual.iloc[0]


@each(BASES)
def test_the_cutoff_never_moves_back(cls):
    y = wave()
    model = cls().fit(y).update(y.iloc[10:20])
    assert model.cutoff[0] == y.index[-1]


@each(FITTED_METHODS)
def test_one_bad_series_gets_the_baseline_and_one_warning(cls):
    y = panel_of(long=wave(), stub=wave().iloc[-2:], empty=wave() * np.nan)
    with pytest.warns(FallbackWarning, match=r"'empty'.*no values.*'stub'.*needs \d+") as caught:
        model = cls().fit(y)
    assert len(caught) == 1
    assert model.estimates_["fallback"].to_dict() == {"empty": True, "long": False, "stub": True}
    with warnings.catch_warnings(action="ignore"):
        baseline = BaselineForecaster().fit(y)
    assert_frame_equal(
        model.predict_interval(7).loc["stub"], baseline.predict_interval(7).loc["stub"]
    )
    assert_possible(model)
    with pytest.raises(ValueError, match=r"'stub'.*on_failure"):
        cls(on_failure="raise").fit(y)


@each(FORECASTERS)
def test_estimates_have_a_row_per_series(cls):
    estimates = cls().fit(panel()).estimates_
    assert list(estimates.index) == list("abc")
    assert estimates["fallback"].dtype == bool
    assert estimates.shape[1] > 1


@each(FORECASTERS)
def test_repeatable(cls):
    y = panel()
    model = cls(random_state=3).fit(y)
    paths = model.predict_paths(5, 30)
    assert_frame_equal(model.predict_paths(5, 30), paths)
    assert_frame_equal(cls(random_state=3).fit(y).predict_paths(5, 30), paths)
    assert not cls(random_state=4).fit(y).predict_paths(5, 30).equals(paths)


@each(METHODS)
@pytest.mark.parametrize("intervals", ["calibrated", "model"])
def test_streams_are_keyed_by_series(cls, intervals):
    y = panel()
    whole, part = (cls(intervals=intervals).fit(rows) for rows in (y, y.loc[["b"]]))
    assert_frame_equal(whole.predict_quantiles(5).loc[["b"]], part.predict_quantiles(5), rtol=1e-5)
    # Paths depend on which places there are, and not on their order.
    turned = cls(intervals=intervals).fit(y.rename({"a": "z"}).sort_index())
    paths = [model.predict_paths(5, 30).loc[["b"]] for model in (whole, turned)]
    assert_frame_equal(*paths, rtol=1e-5)


@each(FORECASTERS)
def test_search_space_holds_valid_settings(cls):
    space, y = cls().search_space(), wave()
    assert space
    assert all(isinstance(values, BaseDistribution) for values in space.values())
    study = create_study(sampler=RandomSampler(seed=0))
    for _ in range(5):
        assert_possible(cls().set_params(**study.ask(space).params).fit(y))


@each(FORECASTERS)
def test_a_wrong_argument_is_named(cls):
    with pytest.raises(ValueError, match="on_failure must be 'fallback' or 'raise'"):
        cls(on_failure="ignore")
    with pytest.raises(ValueError, match="population has no entry for 'c'"):
        cls(population={"a": 1e6, "b": None}).fit(panel())
    with pytest.raises(ValueError, match="above its population"):
        cls(population=100).fit(wave())


@each(BASES)
def test_many_negative_values_name_the_argument(cls):
    with pytest.raises(ValueError, match="nonnegative=False"):
        cls().fit(wave().diff().dropna())


@each(taking("nonnegative"))
@pytest.mark.parametrize("intervals", ["calibrated", "model"])
def test_real_series_have_additive_errors(cls, intervals):
    y = dated(np.random.default_rng(0).normal(size=140))
    with warnings.catch_warnings(action="error", category=DataWarning):
        around_zero = fitted(cls(nonnegative=False, intervals=intervals), y).predict_interval(5)
    below = cls(nonnegative=False, intervals=intervals).fit(y - 50).predict_interval(5)
    assert_frame_equal(below + 50, around_zero, atol=1e-6)


@each(taking("removed"))
def test_closed_cases_are_split_by_their_recent_shares(cls):
    y = with_closed()
    model = fitted(cls(removed=["recovered", "deaths"]), y)
    forecast = model.predict(7)
    assert list(forecast.columns) == list(y.columns)
    assert len(model.estimates_) == 1
    recent = y.iloc[-14:].sum()
    assert_allclose(
        forecast["deaths"] / forecast["recovered"], recent["deaths"] / recent["recovered"]
    )
    assert_allclose(forecast.iloc[0], y.iloc[-7:].mean(), rtol=0.25)
    assert_possible(model)


@each(taking("removed"))
@pytest.mark.parametrize("intervals", ["calibrated", "model"])
def test_active_cases(cls, intervals):
    totals = with_closed().cumsum()
    model = fitted(
        cls(removed=["recovered", "deaths"], cumulative=True, intervals=intervals), totals
    )
    point = model.predict(7)
    active = model.predict_active(7, alpha=[0.05, 0.5, 0.95])["active"]
    assert_allclose(active[0.5], point["cases"] - point["recovered"] - point["deaths"], rtol=0.04)
    assert (active[0.05] < active[0.95]).all()


@each(taking("removed"))
def test_without_closed_columns_a_case_is_active_for_ten_days(cls):
    y = wave()
    model = fitted(cls(), y)
    expected = pd.concat([y, model.predict(14)]).rolling(10).sum().iloc[-14:]
    median = model.predict_active(14, alpha=0.5)["active", 0.5]
    assert_series_equal(median, expected, rtol=0.1, check_names=False, check_freq=False)


@each(taking("removed"))
def test_removed_must_leave_one_column(cls):
    with pytest.raises(ValueError, match="removed names 'cured'"):
        cls(removed="cured").fit(with_closed())
    with pytest.raises(ValueError, match="exactly one"):
        cls(removed="deaths").fit(with_closed())
