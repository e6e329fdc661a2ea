import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_epi import PercentGrowthForecaster, load_saint_petersburg
from tests.series import dated, fitted, with_closed

TRENDS = {
    "linear": (lambda t: 6 - 0.25 * t, 6, -0.25),
    "power": (lambda t: 8 * t**-0.5, 8, -0.5),
    "exponential": (lambda t: 5 * np.exp(-0.1 * t), 5, -0.1),
}


def mapes(totals, origin):
    for trend in TRENDS:
        model = PercentGrowthForecaster(trend=trend, cumulative=True, weekdays=False)
        forecast = fitted(model, totals[:origin]).predict(14)
        yield 100 * (forecast / totals - 1).abs().mean()


@pytest.mark.parametrize(
    ("origin", "expected"), [("2020-06-03", [0.52, 3.21, 0.76]), ("2020-06-17", [3.35, 0.76, 1.50])]
)
def test_saint_petersburg(russia, origin, expected):
    totals = russia.loc["Saint Petersburg", "confirmed"]
    assert list(mapes(totals, origin)) == pytest.approx(expected, abs=0.006)


def test_the_bundled_table():
    got = list(mapes(load_saint_petersburg(cumulative=True), "2020-06-03"))
    assert got == pytest.approx([0.52, 3.21, 0.76], abs=0.006)


@pytest.mark.parametrize(
    ("origin", "expected"), [("2020-12-09", [0.65, 0.34, 0.66]), ("2021-01-06", [2.08, 0.29, 1.26])]
)
def test_moscow(russia, origin, expected):
    assert list(mapes(russia.loc["Moscow", "confirmed"], origin)) == pytest.approx(
        expected, abs=0.006
    )


@pytest.mark.parametrize("trend", TRENDS)
def test_auto_recovers_each_function_and_a_line_stops_at_zero(trend):
    rate, a, b = TRENDS[trend]
    totals = 1000 * np.cumprod([1, *(1 + np.maximum(rate(np.arange(1.0, 31)), 0) / 100)])
    model = fitted(PercentGrowthForecaster(cumulative=True), dated(totals[:15]))
    assert model.estimates_.iloc[0, :3].tolist() == [trend, pytest.approx(a), pytest.approx(b)]
    assert_allclose(model.predict(16), totals[15:])
    model.update(dated(totals[:18]), update_params=False)
    assert_allclose(model.predict(13), totals[18:])


def test_zeros_lower_the_curve_without_bending_it():
    y = dated([0, 8] * 7)
    model = fitted(PercentGrowthForecaster(trend="exponential", initial_total=1e6), y)
    assert_allclose(model.predict(3), 4, rtol=0.01)


def test_a_backlog_dump_is_not_compounded():
    y = dated([60] * 58 + [6000, 60])
    assert_allclose(fitted(PercentGrowthForecaster(), y).predict(7), 60, rtol=0.02)


def test_closed_cases_are_extended_as_cases_are():
    totals = with_closed().cumsum()
    both = PercentGrowthForecaster(removed=["recovered", "deaths"], cumulative=True)
    closed = PercentGrowthForecaster(cumulative=True).fit(totals["recovered"] + totals["deaths"])
    assert_allclose(
        fitted(both, totals).predict(7).drop(columns="cases").sum(axis=1), closed.predict(7)
    )
