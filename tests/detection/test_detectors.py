import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from sktime.utils.estimator_checks import check_estimator

from sktime_epi import DataWarning, GrowthAlarmDetector, SequentialTrendDetector, make_outbreaks

PANEL = make_outbreaks(3, 70, random_state=0).astype(float)
PLACES = PANEL.index.unique(0)
Y = PANEL.loc[PLACES[0]].iloc[:, 0]
each = pytest.mark.parametrize(
    "make",
    [
        lambda **kw: GrowthAlarmDetector(2, **kw),
        lambda **kw: SequentialTrendDetector(1, ar_order=1, training_length=20, **kw),
    ],
    ids=["growth", "sequential"],
)


def scores(detector, y):
    return detector.fit(y).transform_scores(y)


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
@pytest.mark.parametrize("cls", [GrowthAlarmDetector, SequentialTrendDetector])
def test_check_estimator(cls):
    results = check_estimator(cls, verbose=False)
    assert len(results) > 50
    assert {name: result for name, result in results.items() if result != "PASSED"} == {}


@each
@given(cut=st.integers(21, 69), gaps=st.sets(st.integers(1, 69), max_size=8), totals=st.booleans())
def test_later_rows_change_nothing(make, cut, gaps, totals):
    y = (Y.cumsum() if totals else Y).mask(np.isin(np.arange(70), list(gaps)))
    whole, part = make(cumulative=totals), make(cumulative=totals)
    assert_frame_equal(scores(whole, y)[:cut], scores(part, y[:cut]))
    assert_frame_equal(whole.transform(y)[:cut], part.transform(y[:cut]))


@each
def test_row_by_row_equals_all_at_once(make):
    expected = make().fit_predict(Y)["ilocs"]
    detector = make().fit(Y[:20])
    found = [at for at in range(20, 70) if len(detector.update_predict(Y[at : at + 1]))]
    assert found == expected[expected >= 20].tolist() != []


@each
def test_a_shuffled_panel_with_absent_dates_equals_its_series(make):
    y = PANEL.copy()
    y.iloc[[30, 31, 100]] = np.nan
    shuffled = y.dropna().sample(frac=1, random_state=0)
    alarms = make().fit(shuffled).predict_alarms(shuffled)
    assert shuffled.index[alarms["ilocs"]].tolist() == list(
        zip(alarms["location"], alarms["date"], strict=True)
    )
    for place in PLACES:
        alone = make().fit(y.loc[place]).predict_alarms(y.loc[place])
        ours = alarms[alarms["location"] == place].sort_values("date", ignore_index=True)
        assert_frame_equal(ours[["date", "kind", "score"]], alone[["date", "kind", "score"]])


@each
def test_outputs_agree_on_dates_periods_integers_and_columns(make):
    alarms = make().fit(Y).predict_alarms(Y)
    assert make().fit_transform(Y).query("labels == 1").index.tolist() == alarms["date"].tolist()
    assert make().fit(Y).predict_scores(Y)["scores"].tolist() == alarms["score"].tolist()
    for y in (Y.to_period(), Y.to_numpy(), Y.tz_localize("Europe/Kyiv"), Y.astype("Int64")):
        assert make().fit_predict(y)["ilocs"].tolist() == alarms["ilocs"].tolist()
    two = pd.DataFrame({"b": Y, "a": Y[::-1].to_numpy()})
    found = make().fit(two).predict_alarms(two[["a", "b"]]).query("variable == 'b'")
    assert found["date"].tolist() == alarms["date"].tolist()


@each
def test_totals_equal_new_counts(make):
    y = Y.copy()
    totals = y.cumsum()
    y.iloc[0] = np.nan
    detector = make()
    if isinstance(detector, GrowthAlarmDetector):
        detector.set_params(initial_total=Y.iloc[0])
    assert_frame_equal(scores(make(cumulative=True), totals), scores(detector, y))


@each
def test_gaps_and_corrections_are_missing(make):
    totals = Y.cumsum()
    totals.iloc[40], totals.iloc[50] = np.nan, totals.iloc[49] - 1
    with pytest.warns(DataWarning, match="negative count"):
        found = scores(make(cumulative=True), totals)["scores"]
    assert (30 + np.flatnonzero(found[30:].isna())).tolist() == [40, 41, 50]


@each
def test_bad_data_are_refused_and_the_past_is_kept(make):
    detector = make().fit(Y[:40])
    before = detector.transform_scores(Y[40:])
    with pytest.raises(ValueError, match="more than once"):
        detector.update(Y.iloc[[40, 40]])
    with pytest.raises(ValueError, match="update needs"):
        detector.update(PANEL)
    with pytest.raises(TypeError, match="to_numeric"):
        detector.predict(Y.astype(str))
    assert_frame_equal(detector.transform_scores(Y[40:]), before)
