"""Totals that start again each year are never carried across it."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from sktime_epi import BaselineForecaster, backtest
from sktime_epi.app._dataset import Dataset
from sktime_epi.app._options import PageOptions
from tests.series import dated, panel_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def bulletin(freq="W-SAT", length=150, year="Y-DEC", seed=0):
    new = dated(np.random.default_rng(seed).poisson(100, length), freq=freq, start="2021-01-01")
    return new, new.groupby(new.index.to_period(year)).cumsum()


@pytest.mark.parametrize("is_panel", [False, True])
@pytest.mark.parametrize(
    "options", [{}, {"year": "Y-SEP"}, {"freq": "MS", "length": 30}, {"freq": "D", "length": 400}]
)
def test_a_forecaster_refuses_them_and_its_advice_gives_the_new_counts(options, is_panel):
    new, y = bulletin(**options)
    if is_panel:
        new, y = panel_of(a=new, b=2 * new), panel_of(a=y, b=2 * y)
    with pytest.raises(ValueError, match="start again") as error:
        BaselineForecaster(cumulative=True).fit(y)
    advised = eval(re.search(r"new counts, (.*), and", str(error.value))[1], {"y": y}).dropna()
    assert len(advised) == len(new) - 1 - is_panel
    assert np.array_equal(advised, new.loc[advised.index])


def test_the_commands_forecast_their_new_counts(run):
    new, totals = bulletin()
    totals.drop(totals.index[52]).to_csv("bulletin.csv")
    done = run("forecast", "bulletin.csv", "--cumulative", "-m", "baseline", "--horizon", "9")
    assert "start again each year" in done.err
    assert pd.read_csv(io.StringIO(done.out))["predicted"].tolist() == [new.iloc[-1]] * 9


def test_a_backtest_fails_from_the_first_restart_on():
    _, y = bulletin(length=60)
    model = {"": BaselineForecaster(cumulative=True)}
    rows = backtest(model, y, fh=1, origins=list(y.index[[45, 55]]))
    assert rows["failure"].isna().tolist() == [True, False]


def test_a_correction_is_no_restart_in_one_place_of_three_or_once_in_summer():
    totals = bulletin()[0].cumsum()
    in_january, in_summer = (
        totals - 0.9 * totals.iloc[at] * (totals.index >= totals.index[at]) for at in (53, 80)
    )
    for y in (panel_of(a=in_january, b=totals, c=totals), in_summer):
        assert BaselineForecaster(cumulative=True).fit(y).predict(1).max(axis=None) > 5000


def test_imported_cases_of_the_year_to_date_are_read_as_the_counts_are(tmp_path):
    _, totals = bulletin()
    imported = (0 * totals + 1).groupby(totals.index.year).cumsum()
    pd.DataFrame({"cases": totals, "imported": imported}).to_csv(tmp_path / "bulletin.csv")
    options = PageOptions(value=["cases"], imported="imported", cumulative=True)
    by_origin = Dataset.read(tmp_path / "bulletin.csv", options).by_origin
    assert by_origin[0, 1, 1:].tolist() == [1] * (len(totals) - 1)
