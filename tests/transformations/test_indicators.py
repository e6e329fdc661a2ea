import numpy as np
import pandas as pd
import pytest

from sktime_epi import DataWarning, EpiIndicators

TOTALS = pd.DataFrame({"deaths": [0, 5, 10], "ill": [100, 130, 150], "recovered": [10, 20, 60]})


@pytest.mark.parametrize("cumulative", [True, False])
def test_against_arithmetic(cumulative):
    y = TOTALS if cumulative else TOTALS.diff().fillna(TOTALS)
    found = EpiIndicators(incubation_period=2, cumulative=cumulative).fit_transform(y)
    assert found.iloc[-1].to_dict() == pytest.approx(
        {
            "new": 20,
            "active": 80,
            "load": 0.5,
            "active_to_recovered": 80 / 60,
            "growth_total": 100 * 20 / 130,
            "growth_closed": 100 * 45 / 25,
            "growth_new": -100 / 3,
            "intensity": 20 / 50,
        }
    )


def test_cases_alone_close_after_the_infectious_period():
    y = pd.DataFrame({"a": [1, 3, 7], "b": [0, 0, 5]})
    found = EpiIndicators(infectious_period=2).fit_transform(y).iloc[-1]
    assert (found["a__active"], found["b__active"]) == (6, 5)
    assert np.isnan(found["b__growth_total"])


def test_initial_total():
    model = EpiIndicators(cumulative=False, initial_total=200, indicators="growth_total")
    assert model.fit_transform(pd.Series([10, 21])).tolist() == pytest.approx([5, 10])


def test_a_fall_is_kept_and_reported():
    with pytest.warns(DataWarning, match="cumulative=False"):
        assert EpiIndicators().fit_transform(pd.Series([5, 9, 8]))["new"].iloc[-1] == -1
