import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sktime_epi import DataWarning, ReproductionNumber


@pytest.mark.parametrize("by_lag", [True, False])
def test_equals_epiestim(data_dir, by_lag):
    y = pd.read_csv(data_dir / "outbreaks/flu2009.csv", index_col="date", parse_dates=True)["cases"]
    interval = pd.read_csv(data_dir / "reference/flu2009_serial_interval.csv")["probability"]
    expected = pd.read_csv(data_dir / "reference/flu2009_rt_nonparametric.csv")
    model = ReproductionNumber(serial_interval=interval if by_lag else interval.tolist()[1:])
    found = model.fit_transform(y).dropna()
    assert found.index.strftime("%Y-%m-%d").tolist() == expected["date_end"].tolist()
    assert found.columns.tolist() == expected.columns[4:].tolist()
    np.testing.assert_allclose(found, expected[found.columns], rtol=0, atol=1e-10)


def test_a_missing_day_is_no_evidence():
    model = ReproductionNumber(serial_interval=1, window_length=3, prior_mean=2, prior_sd=1)
    last = model.fit_transform(pd.Series([10, 20, np.nan, 40])).iloc[-1]
    truth = stats.gamma(4 + 20 + 40, scale=1 / (2 + 10 + 30))
    assert last[["mean", "sd", "q0.05"]].tolist() == pytest.approx(
        [truth.mean(), truth.std(), truth.ppf(0.05)]
    )


def test_recovers_a_simulated_number_from_counts_or_totals():
    rng, x = np.random.default_rng(0), [500, 500]
    for _ in range(30):
        x.append(rng.poisson(1.2 * (0.7 * x[-1] + 0.3 * x[-2])))
    for y, cumulative in [(pd.Series(x), False), (pd.Series(x).cumsum(), True)]:
        model = ReproductionNumber(serial_interval=[7, 3], cumulative=cumulative)
        np.testing.assert_allclose(model.fit_transform(y)["mean"][10:], 1.2, atol=0.04)


@pytest.mark.parametrize("interval", [None, {"mean": 4.7, "sd": 2.9}, {"mean": 15, "sd": 9}])
@pytest.mark.parametrize(
    ("level", "factor"), [(100, 1), (3, 1), (1, 1), (9000, 1), (100, 1.1), (900, 0.95)]
)
def test_data_that_begin_mid_epidemic_have_the_r_of_their_longer_past(interval, level, factor):
    y = pd.Series(level * float(factor) ** np.arange(-100, 60))
    model = ReproductionNumber(serial_interval=interval, statistics="mean")
    expected, found = (model.fit_transform(rows).squeeze() for rows in (y, y[100:]))
    assert found[:7].isna().all()
    assert found[45:].notna().all()
    np.testing.assert_allclose(found.dropna(), expected[found.dropna().index], rtol=0.07)
    if factor == 1:
        np.testing.assert_allclose(found.dropna(), 1, atol=1 / (7 * level))


@pytest.mark.parametrize(("before", "first"), [([], 7), ([0, 0, 0], 8)])
def test_a_first_wave_has_its_r_once_a_window_holds_an_infector(before, first):
    """Each case infects two others, evenly over the next six days."""
    x = [*before, 1.0]
    while len(x) < 12:
        x.append(2 * sum(x[-6:]) / 6)
    found = ReproductionNumber(serial_interval=6).fit_transform(pd.Series(x).round())
    assert (found["q0.05"][first:] < 2).all()
    assert (found["q0.95"][first:] > 2).all()


def test_an_outbreak_that_is_over_does_not_get_the_priors_r():
    y = pd.Series([1, 2, 5, 9, 14, 9, 6, 3, 1, *[0] * 40])
    r = ReproductionNumber(serial_interval={"mean": 4.7, "sd": 2.9}).fit_transform(y)["mean"]
    assert r[15:].max() < 1
    assert r[30:].isna().all()


def test_small_rates_have_the_r_of_their_counts():
    counts = pd.Series(np.random.default_rng(0).poisson(400, 40))
    r = ReproductionNumber(serial_interval=5).fit_transform(counts / 30_000)["mean"]
    np.testing.assert_allclose(r[12:], 1, atol=0.06)


def test_no_cases_give_no_estimate():
    assert ReproductionNumber().fit_transform(pd.Series([0] * 30)).isna().all(axis=None)


def test_a_leading_zero_is_queried():
    with pytest.warns(DataWarning, match="lag 0"):
        ReproductionNumber(serial_interval=[0, 1]).fit_transform(pd.Series([5] * 20))


def test_a_fall_across_a_gap_is_dated_by_the_total_that_fell():
    totals = pd.Series([10, 20, np.nan, 18, 30], pd.date_range("2024-01-01", periods=5))
    with pytest.warns(DataWarning, match="negative count, first on 2024-01-04"):
        ReproductionNumber(cumulative=True).fit_transform(totals)
