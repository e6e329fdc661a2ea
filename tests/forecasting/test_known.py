"""Covariates that are known ahead, against simulated effects."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sktime.forecasting.sarimax import SARIMAX
from sktime.transformations.series.boxcox import LogTransformer
from sktime.transformations.series.exponent import ExponentTransformer

from sktime_epi import (
    AutoEpiForecaster,
    CountCleaner,
    DataWarning,
    EndemicForecaster,
    HoltWintersForecaster,
    NowcastForecaster,
    QuantileEnsembleForecaster,
)

from ..series import BASES, dated, each, panel_of

BOTH = each([EndemicForecaster, AutoEpiForecaster])
KNOWN = {"known": ["holiday"]}
pytestmark = pytest.mark.filterwarnings("error::sktime_epi.DataWarning")


def with_holidays(n_rows=150, freq="W", share=0.15, factor=0.5, next_factor=1.0, level=1000):
    """Counts, X so far, X of 8 more rows, and their means. The last row is a holiday."""
    rng = np.random.default_rng(0)
    holiday = rng.random(n_rows + 8) < share
    holiday[n_rows - 1 : n_rows + 3] = [True, False, True, False]
    means = level * factor**holiday * next_factor ** np.r_[0, holiday[:-1]]
    if freq == "D":
        means = means * np.resize([1, 1, 1, 1, 1, 0.4, 0.4], len(means))
    X = dated(holiday, "2019-01-01", freq).to_frame("holiday")
    y = dated(rng.poisson(means[:n_rows]), "2019-01-01", freq)
    return y, X[:n_rows], X[n_rows:], means[n_rows:]


Y, PAST, FUTURE, MEANS = with_holidays()


@BOTH
@pytest.mark.parametrize(
    "case",
    [
        {},
        {"n_rows": 30},
        {"factor": 10, "share": 0.05},
        {"n_rows": 60, "freq": "MS"},
        {"n_rows": 25, "freq": "YS", "share": 0.2},
        {"n_rows": 120, "freq": "D", "share": 0.05, "factor": 0.3},
        {"n_rows": 800, "freq": "D", "share": 0.03, "factor": 0.0, "next_factor": 1.8},
    ],
    ids=["weeks", "few weeks", "an event", "months", "years", "days", "closed, and catching up"],
)
def test_a_holidays_effect_is_recovered(cls, case):
    y, past, future, means = with_holidays(**case)
    model = cls(**KNOWN).fit(y, past)
    assert_allclose(model.predict(3, X=future), means[:3], rtol=0.08, atol=3)
    found = model.signals_.loc["cases", "holiday"]
    assert found["known"]
    assert found["counts"]
    assert found["lead"] == 0
    assert 1 + found["effect"] == pytest.approx(case.get("factor", 0.5), rel=0.08, abs=0.01)


@pytest.mark.parametrize(
    "model",
    [
        QuantileEnsembleForecaster([("sarimax", SARIMAX())], **KNOWN),
        QuantileEnsembleForecaster([SARIMAX(), EndemicForecaster(**KNOWN)], weights="wis"),
        QuantileEnsembleForecaster([CountCleaner() * AutoEpiForecaster()], **KNOWN),
        AutoEpiForecaster(extra_forecasters=[("own", HoltWintersForecaster())], **KNOWN),
        AutoEpiForecaster(extra_forecasters=[("own", EndemicForecaster(**KNOWN))]),
        NowcastForecaster(AutoEpiForecaster(**KNOWN)),
        NowcastForecaster(SARIMAX(), **KNOWN),
        LogTransformer() * (ExponentTransformer(2, offset=1) ** EndemicForecaster(**KNOWN)),
        ExponentTransformer(2, offset=1) ** AutoEpiForecaster(**KNOWN),
    ],
    ids=lambda model: type(model).__name__,
)
def test_composites_hand_it_on(model):
    model = pickle.loads(pickle.dumps(model.clone().fit(Y, PAST)))
    assert_allclose(model.predict(3, X=FUTURE), MEANS[:3], rtol=0.05)
    assert_allclose(model.predict_paths(3, 400, X=FUTURE).median(axis=1), MEANS[:3], rtol=0.05)


def test_sarimax_gets_each_places_own_rows_across_gaps():
    y = panel_of(a=Y, b=2 * Y[20:].mask(Y.index[20:] == Y.index[40]))
    model = QuantileEnsembleForecaster([SARIMAX()], **KNOWN).fit(y, PAST.drop(Y.index[60]))
    assert_allclose(model.predict(3, X=FUTURE)["cases"], np.r_[MEANS[:3], 2 * MEANS[:3]], rtol=0.1)


@BOTH
def test_every_answer_has_the_effect(cls):
    model = cls(**KNOWN).fit(Y, PAST)
    median = {"alpha": [0.5], "X": FUTURE}
    assert_allclose(model.predict_aggregate(3, **median)[0.5], MEANS[:3], rtol=0.03)
    to_come = model.predict_remaining(end=FUTURE.index[-1], **median)
    assert_allclose(to_come, MEANS.sum(), rtol=0.03)
    in_november = Y["2021-11"].sum() + MEANS[FUTURE.index.month == 11].sum()
    assert_allclose(model.predict_period_sums("M", 1, **median), in_november, rtol=0.03)
    assert_allclose(model.predict_var(2, X=FUTURE).iloc[:, 0], MEANS[:2], rtol=0.8)
    assert_allclose(model.predict([-1, 0]), Y[-2:], rtol=0.15)


@BOTH
def test_running_totals(cls):
    model = cls(cumulative=True, **KNOWN).fit(Y.cumsum(), PAST)
    assert_allclose(model.predict(3, X=FUTURE) - Y.sum(), MEANS[:3].cumsum(), rtol=0.03)
    assert model.predict([0]).item() == pytest.approx(Y.sum(), abs=100)


@BOTH
@pytest.mark.parametrize("refit", [True, False])
def test_rows_that_fit_was_given_serve_later_forecasts(cls, refit):
    model = cls(**KNOWN).fit(Y, pd.concat([PAST, FUTURE]))
    assert_allclose(model.predict(8), MEANS, rtol=0.03)
    assert_allclose(model.predict(3, X=0 * FUTURE), 1000, rtol=0.03)
    model.update(pd.Series(MEANS[:2], FUTURE.index[:2], name="cases"), update_params=refit)
    assert_allclose(model.predict(6), MEANS[2:], rtol=0.03)


def test_a_built_in_member_has_the_effect_too():
    members = AutoEpiForecaster(**KNOWN).fit(Y, PAST).named_forecasters_
    assert_allclose(members["network"].predict(3, X=FUTURE), MEANS[:3], rtol=0.08)


def rainy(n_places, effects, seed=0):
    """Months whose counts follow the rain of two months before, which has a season of its own."""
    rng, month = np.random.default_rng(seed), np.arange(128)
    rain = 100 + 50 * np.cos(2 * np.pi * month / 12) + rng.normal(0, 20, (n_places, 128))
    means = 300 * np.exp(np.reshape(effects, (-1, 1)) * np.roll(rain - 100, 2, axis=1))

    def table(values):
        return panel_of(**{f"{n:02}": dated(row, freq="MS") for n, row in enumerate(values)})

    X = table(rain).set_axis(["rain"], axis=1)
    return table(rng.poisson(means[:, :122])), X, means[:, 122:]


@BOTH
def test_a_late_effect_is_found_in_the_places_that_have_it(cls):
    effects = np.repeat([0.01, 0.0], 4)
    y, X, means = rainy(8, effects)
    model = cls(known="rain").fit(y, X)
    assert_allclose(np.log1p(model.signals_["effect"]), effects, atol=0.0012)
    assert model.signals_["lead"][:4].tolist() == [2] * 4
    assert_allclose(model.predict(6)["cases"], means.ravel(), rtol=0.12)


def test_a_place_with_no_holiday_so_far_takes_the_panels_effect():
    y = panel_of(a=Y, b=Y[::-1].set_axis(Y.index) * 0 + 200, c=3 * Y)
    holiday = pd.concat([PAST, FUTURE])["holiday"]
    X = panel_of(a=holiday, b=holiday * (holiday.index > Y.index[-1]), c=holiday)
    forecast = EndemicForecaster(**KNOWN).fit(y, X).predict(2)
    assert_allclose(forecast.loc["b", "cases"], [200, 100], rtol=0.05)


def test_covariates_that_do_not_help_cost_next_to_nothing():
    """The places share their noise, so that they are no independent evidence."""
    errors = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        values = rng.poisson(500 * np.exp(rng.normal(0, 0.15, 66)), (10, 66))
        y = panel_of(**{f"{n}": dated(row[:60], freq="MS") for n, row in enumerate(values)})
        noise = lfilter([1], [1, -0.7], rng.normal(size=(3, 66))).T
        X = pd.DataFrame(noise, dated(noise[:, 0], freq="MS").index, list("abc"))
        forecasts = EndemicForecaster(known=list("abc")).fit(y, X), EndemicForecaster().fit(y)
        errors.append(
            [abs(m.predict(6)["cases"] - values[:, 60:].ravel()).mean() for m in forecasts]
        )
    with_them, without = np.mean(errors, axis=0)
    assert with_them < 1.02 * without


def test_one_wild_row_near_a_holiday_is_no_effect():
    y, past, *_ = with_holidays(800, "D", share=0.03, factor=1.0)
    holidays = np.flatnonzero(past["holiday"])
    y.iloc[holidays[5] + 1] *= 20
    assert not EndemicForecaster(clean=False, **KNOWN).fit(y, past).signals_["counts"].any()


@BOTH
def test_a_recent_change_of_case_definition_is_no_surge(cls):
    X = dated(np.arange(126) >= 114, freq="MS").to_frame("wider")
    y = dated(np.random.default_rng(0).poisson(200 * 3 ** X["wider"][:120]), freq="MS")
    low, high = cls(known="wider").fit(y, X).predict_interval([6]).iloc[0]
    assert 500 < low < 600 < high < 720


def test_a_month_takes_the_mean_of_its_own_days():
    y, past, future, means = with_holidays(60, "MS")
    monthly = pd.concat([past, future])
    by_day = monthly.reindex(pd.date_range("2019-01-01", "2024-08-31"), method="ffill")
    assert_allclose(EndemicForecaster(**KNOWN).fit(y, by_day).predict(8), means, rtol=0.05)


def test_signals_shows_leads_and_what_does_not_count():
    rng = np.random.default_rng(0)
    logs = lfilter([1], [1, -0.8], rng.normal(0, 0.2, 102))
    X = pd.DataFrame({"early": np.exp(logs[2:]), "noise": rng.random(100)}, Y.index[:100])
    y = pd.Series(np.rint(5000 * np.exp(0.5 * logs[:100])), X.index, name="cases")
    found = AutoEpiForecaster().fit(y, X).signals_.loc["cases"]
    assert found["counts"].tolist() == [True, False]
    assert not found["known"].any()
    assert found.loc["early", "lead"] == 2
    assert found["effect"].tolist() == pytest.approx([0.5, 0], abs=0.06)
    assert AutoEpiForecaster().fit(y).signals_.empty


@BOTH
def test_missing_rows_are_named(cls):
    model = cls(**KNOWN).fit(panel_of(a=Y, b=Y + 9), PAST)
    with pytest.raises(ValueError, match="'holiday' has no value for 2021-11-21, 2021-11-28\\."):
        model.predict(2)
    with pytest.raises(ValueError, match="no value for 2021-11-28\\."):
        model.predict_paths(3, X=FUTURE.drop(FUTURE.index[1]))
    with pytest.raises(ValueError, match="no value in 'b' for 2021-11-21"):
        model.predict_interval(1, X=pd.concat({"a": FUTURE}))


def test_a_place_that_has_closed_needs_no_future_rows():
    X = pd.concat({"a": pd.concat([PAST, FUTURE]), "b": PAST[:90]})
    with warnings.catch_warnings(action="ignore"):
        forecast = AutoEpiForecaster(**KNOWN).fit(panel_of(a=Y, b=Y[:90]), X).predict(3)
    assert_allclose(forecast.loc["a", "cases"], MEANS[:3], rtol=0.03)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (None, "known names 'holiday', for which X has no value"),
        (PAST.add_suffix("s"), "known names 'holiday', for which X has no value"),
        (PAST.map(lambda value: "yes"), "'holiday' is not one column of numbers"),
        (PAST.reset_index(drop=True), "Index it as y is"),
    ],
)
def test_an_x_without_the_covariate_is_refused(X, message):
    with pytest.raises(ValueError, match=message):
        AutoEpiForecaster(**KNOWN).fit(Y, X)


@each([*BASES, EndemicForecaster])
def test_an_x_that_predict_cannot_use_is_never_dropped_in_silence(cls):
    with warnings.catch_warnings(action="ignore"):
        model = cls().fit(Y, PAST)
        expected = model.predict(2)
    with pytest.warns(DataWarning, match="X has no effect in predict, for the column 'holiday'"):
        assert model.predict(2, X=FUTURE).equals(expected)


def test_a_fit_says_what_it_cannot_use():
    with pytest.warns(DataWarning, match="X has no effect, for the column 'holiday'"):
        EndemicForecaster().fit(Y, PAST)
    with pytest.warns(DataWarning, match="known has no effect, since no member takes X"):
        QuantileEnsembleForecaster([HoltWintersForecaster()], clean=False, **KNOWN).fit(Y, PAST)


@pytest.mark.parametrize("index", ["dates", "periods", "integers"])
def test_a_single_later_row_given_to_predict_is_read(index):
    y, X = Y, pd.concat([PAST, 0 * FUTURE])
    if index == "periods":
        y, X = y.to_period("W"), X.to_period("W")
    if index == "integers":
        y, X = y.reset_index(drop=True), X.reset_index(drop=True)
    forecast = EndemicForecaster(**KNOWN).fit(y, X).predict(8, X=X.iloc[[-2]] + 1)
    assert_allclose(forecast, [1000] * 6 + [500, 1000], rtol=0.05)


def test_a_place_that_is_only_late_still_needs_its_future_rows():
    X = pd.concat({"a": pd.concat([PAST, FUTURE]), "b": PAST})
    with warnings.catch_warnings(action="ignore"):
        model = EndemicForecaster(**KNOWN).fit(panel_of(a=Y, b=Y[:-8]), X)
    with pytest.raises(ValueError, match="no value in 'b' for 2021-11-21"):
        model.predict(3)
