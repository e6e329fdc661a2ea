"""Coverage and sharpness on real epidemics, with default arguments."""

import numpy as np
import pandas as pd
import pytest

from sktime_epi import HUB_QUANTILES, backtest
from tests.series import METHODS, each

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def forty_countries(jhu):
    largest = jhu["confirmed"].groupby("location").last().nlargest(40).index
    return jhu.loc[largest, ["confirmed"]].groupby("location").diff().dropna()


@each(METHODS)
def test_intervals_are_honest_and_sharp_on_forty_countries(cls, forty_countries):
    origins = pd.date_range("2020-04-15", "2021-12-15", freq="20D")
    rows = backtest({"model": cls()}, forty_countries, fh=range(1, 15), origins=origins)
    assert len(rows) == 40 * len(origins) * 14
    assert rows["predicted"].notna().all()
    observed, levels = rows["observed"], np.array(HUB_QUANTILES)
    floor = 0.88 if cls.__name__ == "LogisticWaveForecaster" else 0.90
    assert floor <= observed.between(rows[0.025], rows[0.975]).mean() <= 0.985
    assert 0.42 <= observed.between(rows[0.25], rows[0.75]).mean() <= 0.62
    assert rows["fallback"].mean() < 0.1

    last_week = rows["date"] - pd.to_timedelta(7 * np.ceil(rows["horizon"] / 7), unit="D")
    repeated = forty_countries["confirmed"].loc[
        pd.MultiIndex.from_arrays([rows["location"], last_week])
    ]
    errors = observed.to_numpy()[:, None] - rows[list(levels)].to_numpy()
    wis = 2 * np.maximum(levels * errors, (levels - 1) * errors).mean()
    assert wis <= 1.5 * np.abs(observed - repeated.to_numpy()).mean()
