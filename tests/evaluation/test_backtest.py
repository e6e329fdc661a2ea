import numpy as np
import pandas as pd
import pytest
from sktime.exceptions import FitFailedWarning
from sktime.forecasting.compose import EnsembleForecaster
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import TrendForecaster

from sktime_epi import (
    HUB_QUANTILES,
    BaselineForecaster,
    FallbackWarning,
    MovingTrendForecaster,
    backtest,
    leaderboard,
)

DATES = pd.date_range("2024-01-01", periods=60)
Y = pd.Series(np.random.default_rng(0).poisson(50, 60), DATES, dtype=float, name="cases")
PANEL = pd.concat({"b": Y, "a": 2 * Y.iloc[35:], "c": 3 * Y.iloc[:45]}, names=["location", "date"])


class Brittle(NaiveForecaster):
    def _fit(self, y, X, fh):
        if y.to_numpy().max() > 1000:
            raise RuntimeError("too big")
        return super()._fit(y, X, fh)


def test_rows_are_the_forecasters_own_and_never_see_the_future():
    y = pd.DataFrame({"z": PANEL, "d": PANEL // 5})
    past = y.index.get_level_values(1) <= DATES[50]
    model = MovingTrendForecaster().fit(y[past])
    y[~past] *= 100
    rows = backtest({"m": MovingTrendForecaster()}, y, fh=[1, 3], origins=DATES[50])
    assert not rows["fallback"].any()
    for name, part in rows.set_index(["location", "date"]).groupby("variable"):
        expected = model.predict_quantiles([1, 3], alpha=HUB_QUANTILES)[name]
        np.testing.assert_allclose(part[HUB_QUANTILES], expected.loc[part.index])
        np.testing.assert_allclose(part["observed"], y[name].reindex(part.index))
    assert len(rows) == 12


@pytest.mark.parametrize(
    "model",
    [TrendForecaster(), EnsembleForecaster([("a", TrendForecaster()), ("b", TrendForecaster())])],
)
def test_a_forecaster_that_refuses_gaps_gets_a_fair_run(model):
    line = pd.Series(np.arange(60.0), DATES)
    y = pd.concat({"gap": line.drop(DATES[20]), "late": line[30:], "early": line[:37]})
    rows = backtest({"m": model}, y, fh=2, origins=[DATES[25], DATES[40]])
    assert rows.groupby("origin")["location"].nunique().tolist() == [2, 3]
    np.testing.assert_allclose(rows["predicted"], line[rows["date"]])
    assert rows[HUB_QUANTILES].isna().all(axis=None)


def test_a_failure_costs_only_its_own_rows():
    y = pd.concat({"a": Y, "b": Y.mask(DATES[45] == Y.index, 5000)})
    models = {"brittle": Brittle(), "naive": NaiveForecaster()}
    with pytest.warns(FitFailedWarning, match="2 of 3 origins.*too big") as caught:
        rows = backtest(models, y, fh=1, origins=DATES[[40, 50, 55]])
    assert len(caught) == 1
    failed = rows[rows["predicted"].isna()]
    expected = [["brittle", "b", "RuntimeError: too big"]] * 2
    assert failed[["model", "location", "failure"]].to_numpy().tolist() == expected
    assert list(leaderboard(rows)["failures"].items()) == [("naive", 0), ("brittle", 2)]


def test_fallbacks_are_marked_and_warned_of_once():
    with pytest.warns(FallbackWarning, match="3 of 3 origins") as caught:
        rows = backtest({"m": MovingTrendForecaster()}, PANEL, fh=1, origins=DATES[37:40])
    assert len(caught) == 1
    assert rows["fallback"].equals(rows["location"] == "a")


@pytest.mark.parametrize(
    "index",
    [
        DATES,
        DATES.tz_localize("Europe/Kyiv") + pd.Timedelta(hours=12),
        pd.period_range("2024-01-06", periods=60, freq="W-SAT"),
        pd.RangeIndex(100, 160),
    ],
)
def test_default_origins_and_saved_tables_on_any_calendar(index, tmp_path):
    y = Y.set_axis(index)
    rows = backtest({"n": NaiveForecaster(), "t": TrendForecaster()}, y, fh=2)
    assert rows["origin"].nunique() == 10
    assert rows["date"].max() == index[-1]
    naive = rows[rows["model"] == "n"]
    np.testing.assert_array_equal(naive["predicted"], y[naive["origin"]])
    np.testing.assert_array_equal(rows["observed"], y[rows["date"]])
    rows.to_csv(tmp_path / "rows.csv")
    pd.testing.assert_frame_equal(
        leaderboard(pd.read_csv(tmp_path / "rows.csv")), leaderboard(rows)
    )


def test_hierarchy():
    y = pd.concat({"x": pd.concat({"a": Y, "b": 2 * Y}), "y": pd.concat({"a": 3 * Y})})
    rows = backtest({"n": NaiveForecaster(), "b": BaselineForecaster()}, y, fh=7, origins=DATES[40])
    week = rows[rows["horizon"] == 7]
    assert week["location"].tolist() == ["x/a", "x/b", "y/a"] * 2
    np.testing.assert_allclose(week["predicted"], Y.iloc[40] * np.array([1, 2, 3] * 2))


def test_vintages_as_a_mapping_or_a_long_table():
    y = pd.concat({"06": Y}, names=["location", "date"])
    tables = {DATES[40]: y.iloc[:39] / 2, DATES[47]: y / 4}
    long = pd.concat(tables, names=["origin"]).rename("value").reset_index().assign(target="flu")
    for vintages in (tables, long):
        rows = backtest({"n": NaiveForecaster()}, y, fh=1, vintages=vintages)
        assert rows["origin"].tolist() == list(tables)
        assert rows["date"].tolist() == [DATES[39], DATES[48]]
        assert rows["predicted"].tolist() == [Y.iloc[38] / 2, Y.iloc[47] / 4]
        assert rows["observed"].tolist() == [Y.iloc[39], Y.iloc[48]]
    with pytest.raises(ValueError, match="No vintage was published"):
        backtest({"n": NaiveForecaster()}, y, fh=1, vintages=long, origins=DATES[39])


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
@pytest.mark.parametrize("hub", ["flusight", "europe"])
def test_hub_vintages(data_dir, hub):
    vintages = pd.read_parquet(data_dir / f"hubs/{hub}_vintages.parquet")
    truth = pd.read_parquet(data_dir / f"hubs/{hub}_truth.parquet")
    y = truth.pivot(index=["location", "date"], columns="target", values="value")
    origin = vintages["origin"].max()
    rows = backtest({"b": BaselineForecaster()}, y, fh=1, vintages=vintages, origins=[origin])
    assert (rows["date"] == pd.Timestamp(origin)).all()
    assert len(rows) == vintages.groupby(["location", "target"]).ngroups
    assert rows[["observed", "predicted"]].notna().all(axis=None)


def test_loky_gives_the_same_rows():
    serial, parallel = (
        backtest({"b": BaselineForecaster()}, Y, fh=2, backend=backend).drop(columns="seconds")
        for backend in (None, "loky")
    )
    pd.testing.assert_frame_equal(serial, parallel)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origins": [30]}, "never positions"),
        ({"origins": ["2025-01-01"]}, "outside y"),
        ({"origins": []}, "empty"),
        ({"fh": [0]}, "steps from each origin"),
        ({"fh": 60}, "Shorten fh"),
        ({"alpha": [50]}, "between 0 and 1"),
        ({"backend": "gpu"}, "loky"),
        ({"vintages": pd.DataFrame({"origin": [1]})}, "lacks the columns 'date'"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        backtest({"n": NaiveForecaster()}, Y, **{"fh": 1, **options})


def test_periods_are_scored_as_sums():
    y = pd.Series(np.arange(60.0) % 7 + 10, pd.date_range("2024-01-03", periods=60))
    y["2024-02-13"] += 5
    models = {"ours": BaselineForecaster(), "other": NaiveForecaster()}
    rows = backtest(models, y, fh=2, origins=["2024-02-11"], period="W-SAT", alpha=[0.1, 0.9])
    assert rows["date"].dt.day.tolist() == [17, 24, 17, 24]
    assert rows["observed"].tolist() == [96, 91, 96, 91]
    assert rows["predicted"].tolist() == [91] * 4
