import numpy as np
import pandas as pd
import pytest
from sktime.utils.estimator_checks import check_estimator

import sktime_epi as epi

pytestmark = pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
CLASSES = [epi.EpiIndicators, epi.ConservativeSmoother, epi.ReproductionNumber]
each = pytest.mark.parametrize("cls", CLASSES)
PANEL = epi.make_outbreaks(3, 60, random_state=0)
PLACES = PANEL.index.unique(0)
DATES = PANEL.index.get_level_values(-1)


@pytest.mark.filterwarnings("ignore")
@each
def test_check_estimator(cls):
    results = check_estimator(cls, verbose=False)
    assert len(results) > 50
    assert {name: result for name, result in results.items() if result != "PASSED"} == {}


@each
def test_a_ragged_panel_equals_its_series_and_absent_dates_are_missing(cls):
    y = PANEL.astype(float).iloc[5:-9].copy()
    y.iloc[[30, 31, 90]] = np.nan
    whole = cls(cumulative=False).fit_transform(y)
    assert whole.iloc[[30, 31, 90]].isna().all(axis=None)
    for place in PLACES:
        one = y.loc[place].dropna()
        alone = cls(cumulative=False).fit_transform(one)
        np.testing.assert_allclose(whole.loc[place].loc[one.index], alone, atol=1e-3)


@pytest.mark.parametrize("y", [PANEL, PANEL.loc[PLACES[0]].iloc[:, 0]], ids=["panel", "series"])
@pytest.mark.parametrize(
    "step",
    [
        epi.ConservativeSmoother(),
        epi.EpiIndicators(cumulative=False, indicators="active"),
        epi.ReproductionNumber(statistics="mean"),
    ],
)
def test_before_a_forecaster(step, y):
    pipeline = (step * epi.MovingTrendForecaster()).fit(y)
    direct = epi.MovingTrendForecaster().fit(step.clone().fit_transform(y))
    assert not direct.estimates_["fallback"].any()
    np.testing.assert_allclose(pipeline.predict([1, 2]), direct.predict([1, 2]))
    np.testing.assert_allclose(pipeline.predict_interval([1, 2]), direct.predict_interval([1, 2]))


@pytest.mark.parametrize("cls", [epi.EpiIndicators, epi.ReproductionNumber])
def test_later_rows_continue_the_fitted_ones(cls):
    first, second, last = DATES[40] > DATES, DATES[59] > DATES, DATES[59] == DATES
    model = cls(cumulative=False).fit(PANEL[first])
    model.update(PANEL[second & ~first], update_params=False)
    expected = cls(cumulative=False).fit_transform(PANEL)[last]
    pd.testing.assert_frame_equal(model.transform(PANEL[last]), expected)


@pytest.mark.parametrize(
    ("cls", "name", "value"),
    [
        (epi.ConservativeSmoother, "max_shift", -1),
        (epi.EpiIndicators, "cases", "absent"),
        (epi.EpiIndicators, "indicators", "load"),
        (epi.ReproductionNumber, "alpha", [1.5]),
        (epi.ReproductionNumber, "serial_interval", 4.5),
        (epi.ReproductionNumber, "serial_interval", [1, -1]),
        (epi.ReproductionNumber, "serial_interval", {0: 0.5, 1: 0.5}),
    ],
)
def test_bad_arguments_are_named(cls, name, value):
    with pytest.raises(ValueError, match=name):
        cls(**{name: value}).fit_transform(PANEL)
