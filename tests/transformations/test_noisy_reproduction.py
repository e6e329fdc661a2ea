"""The reproduction number with a serial interval's mean and sd, on overdispersed counts."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

from sktime_epi import ReproductionNumber
from tests.series import dated, wave

INTERVAL = {"mean": 4.7, "sd": 2.9}
# One day plus a gamma delay, shared between the two nearest days, by numerical integration.
DELAY = gamma((3.7 / 2.9) ** 2, scale=2.9**2 / 3.7)
GRID = np.arange(0.0005, 40, 0.001)
WEIGHTS = np.array([DELAY.pdf(GRID) @ (1 - abs(GRID - k)).clip(0) for k in range(35)]) / 1000


def test_a_mean_and_sd_equal_their_weights():
    given, listed = (
        ReproductionNumber(serial_interval=interval).fit_transform(wave())
        for interval in (INTERVAL, list(WEIGHTS))
    )
    np.testing.assert_allclose(given, listed, rtol=1e-4)


@pytest.mark.parametrize("rate", [-0.03, 0.05])
def test_days_and_weeks_give_the_same_r(rate):
    days = dated(np.round(1e5 * np.exp(rate * np.arange(84))))
    expected = 1 / (WEIGHTS @ np.exp(-rate * np.arange(1, 36)))
    for y in (days, days.resample("W-SUN").sum()):
        found = ReproductionNumber(serial_interval=INTERVAL).fit_transform(y)["mean"].iloc[-1]
        assert found == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("noise", ["in transmission", "in reports"])
@pytest.mark.parametrize(("r", "start", "size"), [(1.2, 20, 10), (0.9, 3000, 5), (1, 500, 50)])
def test_the_interval_covers_a_known_r(noise, r, start, size):
    rng, x = np.random.default_rng(0), np.full((135, 100), float(start))

    def drawn(mean):
        return rng.negative_binomial(size, size / (size + mean))

    for day in range(35, len(x)):
        mean = r * WEIGHTS[::-1] @ x[day - 35 : day]
        x[day] = drawn(mean) if noise == "in transmission" else mean
    x = x[35:] if noise == "in transmission" else drawn(x[35:])
    y = pd.DataFrame(x, pd.date_range("2021-01-01", periods=100)).unstack().to_frame()

    def coverage(overdispersion):
        model = ReproductionNumber(serial_interval=INTERVAL, overdispersion=overdispersion)
        rows = model.fit_transform(y).groupby(level=0).tail(60)
        return ((rows["q0.025"] <= r) & (r <= rows["q0.975"])).mean()

    assert coverage(False) < 0.7
    assert 0.9 <= coverage(True) <= 0.98


def test_no_later_row_changes_an_estimate():
    model = ReproductionNumber(overdispersion=True)
    np.testing.assert_allclose(model.fit_transform(wave())[:50], model.fit_transform(wave()[:50]))
