"""Rates and shares, in which one case is far less than 1."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktime_epi import AutoEpiForecaster, CountCleaner, SIRForecaster
from sktime_epi.engine._kinds import case_sizes_of
from tests.series import FORECASTERS, LEVELS, dated, each, fitted, wave

PEOPLE = 50_000


def flat(length, freq="D"):
    return dated(np.random.default_rng(0).poisson(400, length), freq=freq)


@each(FORECASTERS)
@pytest.mark.parametrize(("length", "freq"), [(120, "D"), (35, "D"), (80, "W-SAT")])
def test_a_share_gets_about_the_interval_of_its_count(cls, length, freq):
    y = flat(length, freq)
    counts, shares = (fitted(cls(), v).predict_interval([1, 4]) for v in (y, y / PEOPLE))
    assert_allclose(shares * PEOPLE, counts, rtol=0.15)


@each(FORECASTERS)
def test_the_scale_of_a_rate_does_not_matter(cls):
    y = wave(120) / PEOPLE
    y.iloc[-9] = 0
    shares, percent = (
        fitted(cls(max_growth=None), v).predict_quantiles(7, alpha=LEVELS) for v in (y, 10 * y)
    )
    assert_allclose(10 * shares, percent, rtol=0.02)


def test_dumps_and_silent_days_are_judged_in_cases():
    dump = flat(70)
    dump.iloc[-2] = 4800
    assert fitted(AutoEpiForecaster(), dump / PEOPLE).estimates_["n_cleaned"].item() == 1
    cleaned = CountCleaner().fit_transform(dump)
    assert_allclose(CountCleaner().fit_transform(dump / PEOPLE) * PEOPLE, cleaned)

    weekdays = flat(70) * np.tile([3, 1, 1, 1, 1, 0, 0], 10) / PEOPLE
    forecast = fitted(SIRForecaster(), weekdays).predict(7) * PEOPLE
    assert_allclose(forecast, [1200, 400, 400, 400, 400, 0, 0], rtol=0.1)


@pytest.mark.parametrize("mean", [0.2, 5, 300])
def test_the_unit_of_scaled_poisson_counts_is_found(mean):
    counts = np.random.default_rng(0).poisson(mean, (5, 400))
    assert_allclose(case_sizes_of(counts / PEOPLE, 7, False)[:, -1] * PEOPLE, 0.8, atol=0.35)


def test_counts_keep_a_unit_of_one_and_no_unit_sees_ahead():
    counts = flat(60).to_numpy(copy=True)[None]
    counts[0, 20:25] += 0.2
    assert (case_sizes_of(counts, 7, False) == 1).all()
    totals = np.where(np.arange(60) % 3, np.nan, flat(60).cumsum())[None]
    assert (case_sizes_of(totals, 7, True) == 1).all()
    rates = counts / PEOPLE
    assert_array_equal(
        case_sizes_of(rates, 7, False)[:, :30], case_sizes_of(rates[:, :30], 7, False)
    )
