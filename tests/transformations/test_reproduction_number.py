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


def test_no_cases_give_no_estimate():
    assert ReproductionNumber().fit_transform(pd.Series([0] * 30)).isna().all(axis=None)


def test_a_leading_zero_is_queried():
    with pytest.warns(DataWarning, match="lag 0"):
        ReproductionNumber(serial_interval=[0, 1]).fit_transform(pd.Series([5] * 20))
