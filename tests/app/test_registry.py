import pytest

from sktime_epi.app._options import FORECASTERS, make_forecaster, short_name
from tests import series


@pytest.mark.parametrize(
    ("class_name", "expected"),
    [
        ("HoltWintersForecaster", "holt-winters"),
        ("SIRForecaster", "sir"),
        ("StochasticSIRForecaster", "stochastic-sir"),
        ("AgeOfInfectionForecaster", "age-of-infection"),
    ],
)
def test_short_names(class_name, expected):
    assert short_name(class_name) == expected


def test_every_public_forecaster_is_listed():
    assert [type(make_forecaster(name)) for name in FORECASTERS] == [
        cls for cls in series.PLAIN if cls.__name__ != "FunctionForecaster"
    ]


def test_a_forecaster_is_told_only_the_facts_it_takes():
    params = make_forecaster("baseline", initial_total=557, removed="deaths").get_params()
    assert params["initial_total"] == 557
    assert "removed" not in params


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValueError, match=r"no model 'holt'.*holt-winters"):
        make_forecaster("holt")


def test_the_papers_methods_have_a_form_with_weekdays():
    assert [make_forecaster(name).weekdays for name in ("sir", "SIR+Weekdays")] == ["auto", True]
    with pytest.raises(ValueError, match="Leave out"):
        make_forecaster("auto+weekdays")
