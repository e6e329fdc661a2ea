"""Auto on years of routine counts: their own history outweighs what the network was trained on."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_epi import (
    AutoEpiForecaster,
    HoltWintersForecaster,
    SimulationTrainedForecaster,
    situation,
)
from sktime_epi.methods.network._recent import recent_past

from ..series import dated, panel_of

# fmt: off
DECLINE = dated(
    [20322, 19224, 18132, 17590, 16487, 15240, 14635, 13574, 13407, 12332, 11870, 11367, 11064,
     10146, 9865, 9425, 9137, 8394, 8158, 7715, 7128, 6649, 6383, 5983, 5939, 5763, 5392, 4979,
     4823, 4396, 4191, 3939, 3893],
    "1990-01-01", "YS",
)
# fmt: on
each_seed = pytest.mark.parametrize("seed", range(3))


def auto(y, **options):
    return AutoEpiForecaster(**options).fit(y)


@pytest.mark.parametrize(
    "y",
    [
        DECLINE,
        DECLINE.to_period("Y"),
        DECLINE.set_axis(pd.Index(range(1990, 2023), name="year")),
        DECLINE.set_axis(range(1990, 2023)),
    ],
    ids=["dates", "periods", "numbers", "unnamed numbers"],
)
def test_a_long_decline_goes_on(y):
    assert_allclose(auto(y).predict(5), 3850 * 0.95 ** np.arange(1, 6), rtol=0.04)


def test_integer_years_are_years_in_every_answer():
    numbered = DECLINE.set_axis(range(1990, 2023))
    assert_allclose(auto(numbered).predict_remaining(), auto(DECLINE).predict_remaining(), 0.02)


def test_it_is_called_a_fall():
    assert situation(DECLINE)["trend"].tolist() == ["falling"]


@pytest.mark.parametrize("n_rows", [20, 40])
def test_steady_growth_goes_on(n_rows):
    y = dated(np.rint(1796 / 1.03 ** np.arange(n_rows)[::-1]), "2010-01-01", "QS")
    assert_allclose(auto(y).predict(8), 1796 * 1.03 ** np.arange(1, 9), rtol=0.03)


@pytest.mark.parametrize("n_rows", [110, 160, 300])
def test_a_line_goes_on(n_rows):
    y = dated(np.rint(np.linspace(100, 773, n_rows)), freq="W")
    assert auto(y).predict([26]).item() == pytest.approx(773 + 26 * 673 / (n_rows - 1), rel=0.03)


@each_seed
@pytest.mark.parametrize(
    ("mean", "n_rows", "freq"), [(10_000, 48, "MS"), (10_000, 120, "MS"), (1000, 200, "W")]
)
def test_flat_counts_get_no_wave(mean, n_rows, freq, seed):
    y = dated(np.random.default_rng(seed).poisson(mean, n_rows), freq=freq)
    model = auto(y)
    assert_allclose(model.predict(12), mean, atol=mean**0.5)
    low, high = model.predict_interval(12, coverage=0.95).to_numpy().T
    assert (high - low < 2 * 2 * 1.96 * mean**0.5).all()


@each_seed
def test_a_regular_seasons_next_peak_is_known(seed):
    rng, month = np.random.default_rng(seed), np.arange(84)
    heights = rng.uniform(370, 425, 7).repeat(12)
    y = 30 + (heights - 30) * np.exp(-(((month % 12 - 6) / 1.5) ** 2) / 2)
    low, high = auto(dated(rng.poisson(y), "2015-01-01", "MS")).predict_interval([7]).iloc[0]
    assert 0.7 * 400 < low < 370
    assert 425 < high < 1.3 * 400


@pytest.mark.parametrize(
    ("freq", "n_rows", "least_before", "least_of_network"),
    [("W", 200, 0.7, 0.85), ("MS", 80, 0.7, 0.85), ("W", 115, 0.5, 0.8), ("MS", 26, 0.5, 0.85)],
)
@pytest.mark.parametrize("surge", [[12, 45], [12, 45, 130]])
def test_a_surge_after_quiet_years_is_the_networks(
    freq, n_rows, least_before, least_of_network, surge
):
    quiet = np.random.default_rng(0).poisson(6, n_rows)
    before = auto(dated(quiet, freq=freq)).weights_["endemic"]
    assert before > least_before
    y = dated([*quiet, *surge], freq=freq)
    model, network = auto(y), SimulationTrainedForecaster().fit(y)
    assert model.weights_["endemic"] < before * (0.01 if surge[-1] > 100 else 0.2)
    assert (model.predict(2) > least_of_network * network.predict(2)).all()


def test_one_places_surge_leaves_the_others_to_their_history():
    values = np.random.default_rng(0).poisson(20, (30, 96))
    values[0, -3:] = [45, 130, 300]
    y = panel_of(**{f"{n:02}": dated(row, freq="MS") for n, row in enumerate(values)})
    weights = auto(y).estimates_["weight_endemic"]
    assert weights.iloc[0] == 0
    assert weights.iloc[1:].median() > 0.8


def test_a_short_series_and_an_outbreak_stay_with_the_network():
    y = dated(np.random.default_rng(0).poisson(100, 150), freq="W")
    assert auto(y[:60]).weights_["endemic"] == auto(y, course="outbreak").weights_["endemic"] == 0


def test_tuning_the_networks_share_keeps_the_endemic_model():
    assert auto(DECLINE, method_weight=0.5).weights_["endemic"] > 0.8


def test_months_follow_a_signal_through_the_pooled_model():
    rng = np.random.default_rng(0)
    logs = rng.normal(0, 0.4, (8, 122))
    signal, cases = (
        panel_of(**{f"{n}": dated(row, freq="MS") for n, row in enumerate(500 * np.exp(part))})
        for part in (logs[:, 1:121], logs[:, :120])
    )
    model = AutoEpiForecaster().fit(cases.round(), X=signal)
    assert model.signals_["lead"].tolist() == [1] * 8
    with_it, without = (
        np.abs(np.log(fit.predict([1])["cases"] / 500) - logs[:, 120]).mean()
        for fit in (model, auto(cases.round()))
    )
    assert with_it < 0.8 * without


def test_the_record_gives_the_endemic_model_nothing_where_another_is_clearly_better():
    cycle = 300 * 3 ** np.cos(2 * np.pi * np.arange(144) / 30)
    y = dated(np.random.default_rng(0).poisson(cycle), freq="MS")
    weights = auto(y).weights_
    assert weights["endemic"] == 0
    assert weights["pooled"] > 0.5
    member = HoltWintersForecaster(sp=30, window_length=90)
    assert auto(y, extra_forecasters=[("cycle", member)]).weights_["endemic"] == 0


def test_a_season_alone_is_no_signal():
    rng, season = np.random.default_rng(0), np.exp(np.cos(np.pi * np.arange(122) / 6))
    y = dated(rng.poisson(500 * season[:120]), freq="MS")
    X = dated(season[2:] * rng.lognormal(0, 0.1, 120), freq="MS").to_frame("rain")
    assert not AutoEpiForecaster().fit(y, X).signals_["counts"].any()


@pytest.mark.parametrize("freq", ["2W", "QS", "6MS"])
def test_the_pooled_model_reads_any_rows_between_weeks_and_years(freq):
    values = np.random.default_rng(0).lognormal(5, 0.6, (3, 60)).round()
    model = auto(panel_of(**{f"{n}": dated(row, freq=freq) for n, row in enumerate(values)}))
    assert model.weights_["pooled"] > 0
    assert_allclose(model.predict([2]), np.exp(5), rtol=0.7)


SEASON = 200 * 1.8 ** np.cos(np.pi * (np.arange(132) - 7) / 6)
ROUTINE = dated(np.random.default_rng(0).poisson(SEASON[:120]), "2016-01-01", "MS")


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
@pytest.mark.parametrize(
    ("rows", "value"),
    [([-1], 0), ([-2, -1], 0), ([-2], 0), ([-2], 3), (range(-10, -5), 6000), (range(60), 0)],
    ids=["a last zero", "two", "an earlier one", "a slip", "a finished outbreak", "not yet open"],
)
def test_odd_months_do_not_move_next_year(rows, value):
    y = ROUTINE.copy()
    y.iloc[list(rows)] = value
    assert_allclose(auto(y).predict(12), SEASON[120:], rtol=0.15)


@pytest.mark.parametrize("n_months", [24, 36])
def test_the_zeros_before_a_district_opened_are_no_history(n_months):
    y = ROUTINE.where(ROUTINE.index >= ROUTINE.index[-n_months], 0)
    assert_allclose(auto(y).predict(12), SEASON[120:], rtol=0.15)


def test_the_zeros_before_an_epidemic_are_history():
    weeks = dated(np.r_[[0] * 20, np.geomspace(1, 3000, 20), [3000] * 34].round(), freq="W")
    counts = SimulationTrainedForecaster().fit(weeks)._counts
    assert (recent_past(counts, np.array([0]), np.array([73])).periods == 0).sum() == 20


def test_a_share_that_leaps_to_its_top_may_fall_back():
    y = dated(np.r_[np.random.default_rng(0).binomial(50, 0.2, 119) * 2, 100], freq="MS")
    low, high = auto(y, kind="percent").predict_interval([1]).iloc[0]
    assert low < 25
    assert high > 99


def test_a_share_that_stays_at_its_top_is_sure():
    y = dated(np.r_[[92.0, 95.0] * 30, [100] * 30], freq="MS")
    assert auto(y, kind="percent").predict_interval([1]).iloc[0, 0] > 97


def test_a_zero_that_ends_each_season_is_believed():
    y = dated(np.resize([0, 0, 0, 5, 40, 200, 500, 300, 120, 60, 0, 0], 59), "2016-01-01", "MS")
    model = auto(y)
    assert y.index[-1] not in model.findings_["end"].tolist()
    assert model.predict([1]).item() < 1


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
def test_a_place_that_is_two_months_late_keeps_its_season():
    forecast = auto(panel_of(a=ROUTINE, b=1.5 * ROUTINE[:-2])).predict(12)
    assert_allclose(forecast.loc["b", "cases"], 1.5 * SEASON[120:], rtol=0.15)


def test_regular_flu_seasons_outlast_a_pandemic():
    weeks = pd.date_range("2015-01-04", "2026-10-01", freq="W")
    from_peak = (weeks.dayofyear - 35 + 182) % 365 - 182
    means = pd.Series(5 + 1000 * np.exp(-(from_peak**2) / 1568), weeks)
    means["2020-04":"2022-06"] *= 0.02
    y = means.apply(np.random.default_rng(0).poisson)[:"2025-10-01"]
    assert auto(y).predict([18]).item() == pytest.approx(1000, rel=0.1)
