"""Coverage and sharpness on real epidemics, with default arguments."""

import numpy as np
import pandas as pd
import pytest

from sktime_epi import HUB_QUANTILES, BaselineForecaster, backtest, leaderboard
from tests.series import LEVELS, METHODS, each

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


@pytest.fixture(scope="module")
def outbreaks(data_dir):
    """Each outbreak's series, and whether it holds totals."""

    def read(name, value, time="date"):
        table = pd.read_csv(
            data_dir / f"outbreaks/{name}.csv", parse_dates=["date"] if time == "date" else None
        )
        return table.set_index(["location", time])[[value]]

    return [
        (read("flu1918", "cases", "day"), False),
        (read("flu2009", "cases"), False),
        (read("zika_girardot_2015", "cases"), False),
        (read("ebola_west_africa_2014", "confirmed"), True),
        (read("us_ilinet_weekly", "ili_visits"), False),
    ]


@each(METHODS)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_every_origin_of_every_outbreak(cls, outbreaks):
    for y, cumulative in outbreaks:
        origins = y.index.get_level_values(-1).unique().sort_values()[1:-1]
        models = {
            "model": cls(cumulative=cumulative),
            "bounded": cls(cumulative=cumulative, max_growth=10),
            "baseline": BaselineForecaster(cumulative=cumulative),
        }
        rows = backtest(models, y, fh=[1, 2, 4], origins=origins, alpha=LEVELS)
        assert rows["failure"].isna().all()
        quantiles = rows[LEVELS].to_numpy()
        assert (quantiles >= 0).all()
        assert (np.diff(quantiles) >= 0).all()
        assert quantiles[rows["model"] == "bounded"].max() <= 10 * y.max().item() + 1
        assert quantiles.max() <= 160 * y.max().item() + 16  # a wave, four weeks on
        board = leaderboard(rows)
        assert board.loc["model", "mae"] < 4 * board.loc["baseline", "mae"]
        assert board.loc["model", "coverage_95"] > 0.75
