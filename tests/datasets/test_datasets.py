from importlib.resources import files

import pandas as pd
import pytest

from sktime_epi import PercentGrowthForecaster, load_saint_petersburg


def test_totals_agree_with_the_printed_growth_rates():
    with files("sktime_epi.datasets").joinpath("saint_petersburg.csv").open("rb") as file:
        printed = pd.read_csv(file, comment="#")["growth_percent"]
    totals = load_saint_petersburg(cumulative=True)
    assert totals.index.tolist() == pd.date_range("2020-04-12", "2020-06-28").tolist()
    growth = 100 * totals.pct_change().to_numpy()
    assert growth[1:] == pytest.approx(printed.to_numpy()[1:], abs=0.005)


def test_new_counts_add_up_to_the_totals():
    new, totals = load_saint_petersburg(), load_saint_petersburg(cumulative=True)
    assert (len(new), new.name, new.index.name, new.index.freqstr) == (77, "cases", "date", "D")
    pd.testing.assert_series_equal(557 + new.cumsum(), totals.iloc[1:])


def test_the_documented_initial_total_gives_the_forecast_of_the_totals():
    new = PercentGrowthForecaster(initial_total=557).fit(load_saint_petersburg())
    totals = PercentGrowthForecaster(cumulative=True).fit(load_saint_petersburg(cumulative=True))
    assert not new.estimates_["fallback"].any()
    assert (23_735 + new.predict(7).cumsum()).tolist() == pytest.approx(totals.predict(7).tolist())


def test_cumulative_must_be_boolean():
    with pytest.raises(ValueError, match="cumulative must be True or False"):
        load_saint_petersburg("no")
