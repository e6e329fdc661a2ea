"""The peak, its week and the cases to come: every forecaster's agree with its paths."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_index_equal
from sktime.forecasting.naive import NaiveForecaster

from sktime_epi import (
    HUB_QUANTILES,
    AutoEpiForecaster,
    BaselineForecaster,
    DataWarning,
    QuantileEnsembleForecaster,
    SimulationTrainedForecaster,
    SIRForecaster,
)
from sktime_epi.engine import _bounded
from sktime_epi.forecasting._base.course import N_PATHS
from sktime_epi.methods.monitoring._indicators import peaks
from tests.series import BASES, FORECASTERS, LEVELS, dated, each, panel, panel_of, wave, with_closed

pytestmark = pytest.mark.filterwarnings("ignore:.*outgrew")


def bell(length, peak, width, height=1000, floor=0, **calendar):
    means = floor + height * np.exp(-0.5 * ((np.arange(length) - peak) / width) ** 2)
    return dated(np.round(means), **calendar)


def weeks_on(model, count):
    return model.cutoff[0] + pd.Timedelta(weeks=count)


@each(BASES)
def test_the_answers_are_those_of_the_paths(cls):
    y = panel(84)
    model = cls().fit(y)
    if "revision" in model.get_params():
        model = cls(revision=0).fit(y)
    span = {"start": y.index.levels[-1][0], "end": weeks_on(model, 5)}
    ahead = model.predict_paths(35, N_PATHS).to_numpy().reshape(3, 5, 7, -1).sum(axis=2)
    seen = y.to_numpy().reshape(3, 12, 7).sum(axis=2)
    weeks = np.concatenate([np.repeat(seen[..., None], N_PATHS, axis=2), ahead], axis=1)

    def quantiles(values):
        return np.quantile(values, LEVELS, axis=1, method="hazen").T

    assert_allclose(model.predict_peak(**span, alpha=LEVELS), quantiles(weeks.max(axis=1)))
    remaining = model.predict_remaining(end=span["end"], alpha=LEVELS)
    assert_allclose(remaining, quantiles(ahead.sum(axis=1)), atol=1e-6)
    chances = model.predict_peak_week(**span)
    is_highest = np.isclose(weeks, weeks.max(axis=1, keepdims=True), rtol=1e-12)
    shared = is_highest / is_highest.sum(axis=1, keepdims=True)
    assert_allclose(chances, shared.mean(axis=2), atol=0.02)
    assert_allclose(chances.sum(axis=1), 1)
    assert chances.columns.tolist() == [weeks_on(model, count) for count in range(-11, 6)]
    for table in (remaining, chances):
        assert_index_equal(table.index, model.estimates_.index)


@each(FORECASTERS)
def test_a_peak_that_has_plainly_passed_is_the_one_seen(cls):
    y = bell(40, 14, 4, floor=3, start="2023-01-07", freq="W-SAT")
    model = cls().fit(y)
    peak = model.predict_peak(end=weeks_on(model, 8))
    assert peak.columns.tolist() == list(HUB_QUANTILES)
    assert (peak.loc["cases", :0.7] == 1003).all()
    assert peak.loc["cases", 0.9] < 1.03 * 1003
    assert model.predict_peak_week(end=weeks_on(model, 8)).loc["cases", y.idxmax()] > 0.97


def test_only_data_that_are_revised_leave_a_seen_peak_in_doubt():
    y = bell(40, 14, 4, start="2023-01-07", freq="W-SAT")
    final, revised = (
        AutoEpiForecaster(course="outbreak", revision=revision).fit(y).predict_peak()
        for revision in (0, 0.06)
    )
    assert (final == 1000).all(axis=None)
    assert 1050 < revised.loc["cases", 0.975] < 1150


def test_the_highest_of_some_blocks_by_hand():
    seen = np.array([[np.nan, 5.0, 5.0]])
    ahead = np.array([[[1.0, 5.0, 9.0, 7.0], [0.0, 0.0, 2.0, 8.0]]])
    heights, chances = peaks(seen, ahead, np.ones((1, 4)))
    assert heights.tolist() == [[5, 5, 9, 8]]
    assert_allclose(4 * chances[0], [0, 1 / 2 + 1 / 3, 1 / 2 + 1 / 3, 1 + 1 / 3, 1])


def test_the_span_starts_with_each_series_present_wave():
    calendar = {"start": "2023-01-07", "freq": "W-SAT"}
    large = bell(46, 10, 3, 5000, 20, **calendar)
    y = panel_of(once=large, twice=large + bell(46, 38, 3, 900, **calendar))
    model = BaselineForecaster().fit(y)
    assert model.predict_peak(alpha=0.5)[0.5].tolist() == pytest.approx([5020, 920], rel=0.05)
    assert model.predict_peak(start="2023-01-01", alpha=0.5)[0.5].tolist() == [5020, 5020]
    chances = model.predict_peak_week()
    assert chances.columns[[0, -1]].tolist() == [large.index[0], weeks_on(model, 26)]
    assert chances.idxmax(axis=1).tolist() == large.index[[10, 38]].tolist()


def test_a_stray_case_in_the_tail_is_no_new_wave():
    y = dated([1, 4, 20, 61, 90, 44, 12, 3, 0, 0, 0, 0, 1, 0, 4, 2], freq="W-SAT")
    assert BaselineForecaster().fit(y).predict_peak(alpha=0.5).iloc[0, 0] == 90


def test_an_outbreak_keeps_its_earlier_peaks_but_not_an_earlier_outbreaks():
    calendar = {"start": "2023-01-07", "freq": "W-SAT"}
    first = bell(75, 20, 6, 1000, **calendar)
    later = {"again": (67, 2, 300), "flare": (45, 2, 300), "twin": (38, 4, 600)}
    y = panel_of(**{name: first + bell(75, *shape, **calendar) for name, shape in later.items()})
    model = SimulationTrainedForecaster(course="outbreak").fit(y)
    assert model.predict_peak(alpha=0.5)[0.5].tolist() == [300, 1000, 1000]


def test_with_a_course_a_place_that_fell_silent_goes_on_fading():
    weeks = bell(26, 10, 4, 130, freq="W-SAT")
    with pytest.warns(DataWarning, match="'silent'.*over 28 days"):
        model = AutoEpiForecaster(course="outbreak").fit(panel_of(a=weeks, silent=weeks.iloc[:18]))
    assert not model.estimates_["fallback"].any()
    assert model.predict_peak(alpha=0.7).loc["silent", 0.7] == 130
    assert model.predict_remaining(alpha=0.5).loc["silent", 0.5] < weeks.iloc[17]


@pytest.mark.parametrize("factor", [1, 3])
@pytest.mark.parametrize("seen", [8, 13])
def test_a_copy_of_an_outbreak_says_little_new(factor, seen):
    weeks = dated([2, 1, 4, 7, 13, 19, 36, 52, 81, 97, 126, 118, 104][:seen], freq="W-SAT")
    alone, beside = (
        AutoEpiForecaster(course="outbreak").fit(y).predict_remaining(alpha=0.5).iloc[0, 0]
        for y in (weeks, panel_of(a=weeks, b=factor * weeks))
    )
    assert 0.5 < beside / alone < 2


def test_a_span_that_ends_before_the_peak_is_told_and_a_later_end_mends_it(recwarn):
    means = 20 + 1000 * np.exp(4 * (np.cos(2 * np.pi * np.arange(196) / 52.18) - 1))
    y = dated(np.random.default_rng(0).poisson(means), "2020-01-25", "W-SAT")
    model = SimulationTrainedForecaster(course="seasonal").fit(y)
    model.predict_peak(end="2024-05")
    assert not recwarn
    assert model.predict_peak_week(end="2024-05").columns[-1] == pd.Timestamp("2024-05-25")
    with pytest.warns(DataWarning, match="give a later end"):
        model.predict_peak(end="2024-01-06")


def test_a_gap_that_may_hide_the_peak_is_told_and_its_rows_mend_it(recwarn):
    weeks = bell(40, 15, 4, freq="W-SAT")
    for known in (weeks, weeks.drop(weeks.index[20:24])):
        assert BaselineForecaster().fit(known).predict_peak(alpha=0.5).iloc[0, 0] == 1000
    assert not recwarn
    model = BaselineForecaster().fit(panel_of(whole=weeks, gappy=weeks.drop(weeks.index[14:18])))
    with pytest.warns(DataWarning, match="Series 'gappy'[^,]* has no values in the weeks beside"):
        model.predict_peak()


def test_a_backlog_of_one_day_is_no_peak_unless_every_row_is_believed(recwarn):
    days = bell(210, 60, 20, floor=50)
    true_peak = days.to_numpy().reshape(-1, 7).sum(axis=1).max()
    days.iloc[170] += 9000
    assert BaselineForecaster().fit(days).predict_peak(alpha=0.5).iloc[0, 0] == true_peak
    assert BaselineForecaster(clean=False).fit(days).predict_peak(alpha=0.5).iloc[0, 0] > 9000
    assert not recwarn


@pytest.mark.filterwarnings("ignore:.*stopped")
@pytest.mark.parametrize("course", [None, "outbreak"])
@pytest.mark.parametrize(
    ("height", "floor", "backlog", "week"), [(200, 0, 600, 40), (195, 5, 600, 35), (70, 1, 600, 48)]
)
def test_a_backlog_long_after_an_outbreak_is_not_its_peak(height, floor, backlog, week, course):
    y = bell(50, 10, 3, height, floor, freq="W-SAT")
    y.iloc[week] = backlog
    model = SimulationTrainedForecaster(course=course).fit(panel_of(a=y, stopped=y.iloc[:20]))
    assert model.predict_peak(alpha=0.5).loc["a", 0.5] == height + floor
    assert model.predict_peak_week().loc["a"].idxmax() == y.index[10]


@pytest.mark.parametrize(
    "counts",
    [
        [2, 3, 1, 2, 4, 2, 3, 2, 150, 9, 3, 2, 2, 1],
        [5, 40, 200, 90, 20, 4, 2, 1, 2, 1, 3, 2, 1, 2, 600, 420, 150, 40, 9, 2],
    ],
    ids=["more than all before it", "a second wave"],
)
def test_a_sudden_peak_that_is_no_backlog_stays(counts):
    model = BaselineForecaster().fit(dated(counts, freq="W-SAT"))
    assert model.predict_peak(alpha=0.5).iloc[0, 0] == max(counts)


def winters(start, end, peak="2024-01-13", height=510, width=5, seed=0):
    weeks = pd.date_range(start, end, freq="W-SAT")
    from_peak = ((weeks - pd.Timestamp(peak)).days / 7 + 26) % 52.18 - 26
    means = height * (0.04 + np.exp(-0.5 * (from_peak / width) ** 2))
    return dated(np.random.default_rng(seed).poisson(means), weeks[0], "W-SAT")


@pytest.mark.parametrize("course", [None, "seasonal"])
@pytest.mark.parametrize(
    "y",
    [
        winters("2023-10-07", "2024-07-06"),
        winters("2020-07-11", "2024-07-06", width=4, seed=1),
        winters("2022-07-09", "2024-07-06", width=7, seed=2),
        winters("2021-03-06", "2024-12-14", "2024-07-20", 9000),
    ],
    ids=["one season", "narrow", "broad", "southern"],
)
def test_after_a_season_its_peak_has_passed(y, course):
    model, highest = SimulationTrainedForecaster(course=course).fit(y), y.iloc[-40:].max()
    assert model.predict_peak_week().loc["cases", : y.index[-1]].sum() > 0.9
    median, upper = model.predict_peak(alpha=[0.5, 0.95]).iloc[0]
    assert highest == median <= upper < 1.15 * highest


def test_each_place_has_its_own_season_and_an_end_that_is_given_holds():
    north = winters("2021-07-10", "2024-07-06")
    y = panel_of(north=north, south=winters("2021-07-10", "2024-07-06", "2024-08-10"))
    model = SimulationTrainedForecaster(course="seasonal").fit(y)
    passed = model.predict_peak_week().loc[:, :"2024-07-06"].sum(axis=1)
    assert passed["north"] > 0.95 > 0.2 > passed["south"]
    to_come, by_march = (model.predict_remaining(end=e, alpha=0.5)[0.5] for e in (None, "2025-03"))
    assert to_come["north"] < north.max() < 5 * north.max() < by_march["north"]
    assert model.predict_peak_week(end="2025-03").loc["north", "2024-12-01":].sum() > 0.2


def test_a_date_that_countries_read_differently_is_refused():
    model = BaselineForecaster().fit(bell(20, 15, 4, start="2026-01-03", freq="W-SAT"))
    with pytest.raises(ValueError, match="year first"):
        model.predict_peak(end="06/07/2026")
    assert model.predict_peak_week(end="6 July 2026").columns[-1] == pd.Timestamp("2026-07-04")


def test_an_ensemble_of_ensembles_keeps_its_members_course():
    y = bell(60, 20, 4, freq="W-SAT") + bell(60, 34, 3, 600, freq="W-SAT")
    inner = QuantileEnsembleForecaster([("net", SimulationTrainedForecaster(course="outbreak"))])
    outer = QuantileEnsembleForecaster([("inner", inner)]).fit(y)
    assert outer.predict_peak(alpha=0.5).iloc[0, 0] == y.max()


def test_between_seasons_the_peak_is_the_next_seasons():
    weeks = np.arange(196)
    means = 20 + 1000 * np.exp(4 * (np.cos(2 * np.pi * weeks / 52.18) - 1))
    y = dated(np.random.default_rng(0).poisson(means), "2020-01-25", "W-SAT")
    model = AutoEpiForecaster(course="seasonal").fit(y)
    likeliest = model.predict_peak_week().idxmax(axis=1).item()
    assert abs(likeliest - pd.Timestamp("2024-01-27")) <= pd.Timedelta(weeks=2)
    assert model.predict_peak(alpha=0.5).iloc[0, 0] == pytest.approx(1020, rel=0.2)


def test_totals_have_the_course_of_their_new_counts():
    y = wave(91)
    new, totals = (
        SimulationTrainedForecaster(cumulative=cumulative).fit(values)
        for cumulative, values in ((False, y.iloc[1:]), (True, y.cumsum()))
    )
    assert_frame_equal(new.predict_peak(), totals.predict_peak())
    assert_frame_equal(new.predict_remaining(), totals.predict_remaining())


def test_weeks_may_end_on_another_day_and_the_seen_days_count():
    y = dated([10] * 27, "2024-01-07")  # It ends on a Friday.
    y.iloc[-6:] = [300, 310, 320, 330, 340, 350]
    model = BaselineForecaster(clean=False).fit(y)
    span = {"start": "2024-01-01", "end": "2024-02-03", "freq": "W-SAT"}
    assert model.predict_peak_week(**span).columns.day_name().unique().tolist() == ["Saturday"]
    assert model.predict_peak(**span, alpha=0.5).iloc[0, 0] == pytest.approx(1950 + 10, abs=5)


def test_a_late_place_has_its_missing_weeks_forecast():
    rising = dated(100 * 1.3 ** np.arange(12), freq="W-SAT").round()
    model = SimulationTrainedForecaster().fit(panel_of(late=rising.iloc[:-2], prompt=rising))
    peak = model.predict_peak(end=weeks_on(model, 1), alpha=0.5)[0.5]
    assert peak["late"] == pytest.approx(peak["prompt"], rel=0.3)


def test_a_week_of_measurements_is_their_mean_and_they_do_not_add_up():
    y = bell(98, 45, 12, 400, 30)
    model = BaselineForecaster(kind="level").fit(y)
    highest = y.to_numpy().reshape(-1, 7).mean(axis=1).max()
    assert model.predict_peak(alpha=0.5).iloc[0, 0] == pytest.approx(highest)
    with pytest.raises(ValueError, match=r"measurements.*predict_peak"):
        model.predict_remaining()


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2020-01", periods=12, freq="M"),
        pd.date_range("2020-01-01", periods=12, freq="MS"),
        pd.date_range("2020-01-04", periods=12, freq="W-SAT", tz="Europe/Kyiv"),
        pd.period_range("2000", periods=12, freq="Y"),
    ],
    ids=["periods", "months", "a time zone", "years"],
)
def test_a_longer_row_stands_for_a_week(index):
    y = pd.Series([5, 30, 200, 900, 500, 200, 80, 30, 12, 8, 5, 4.0], index)
    model = BaselineForecaster(clean=False).fit(y)
    for start in (index[0], str(index[0])[:10]):
        assert model.predict_peak_week(start=start).idxmax(axis=1).item() == index[3]
        assert model.predict_peak(start=start, alpha=0.5).iloc[0, 0] == 900


def test_numbered_rows_are_days():
    model = BaselineForecaster().fit(bell(70, 30, 6).reset_index(drop=True))
    chances = model.predict_peak_week(start=10, end=90)
    assert chances.columns.tolist() == list(range(13, 91, 7))
    assert chances.idxmax(axis=1).item() == 34
    with pytest.raises(ValueError, match="integers"):
        model.predict_peak(end="2021-06-01")


def test_closed_cases_have_no_row():
    model = SIRForecaster(removed=["recovered", "deaths"]).fit(with_closed())
    seen = with_closed()["cases"].iloc[6:].to_numpy().reshape(-1, 7).sum(axis=1).max()
    assert model.predict_peak(alpha=0.25)[0.25].to_dict() == {"cases": seen}


@pytest.mark.parametrize(
    ("span", "words"),
    [
        ({"end": "2021-05-29"}, "is over.*2021-05-30"),
        ({"start": "2021-08-01", "end": "2021-07-01"}, "reversed"),
        ({"start": "2022-06-01"}, "reversed"),
        ({"end": "2031-01-01"}, "too long.*2022-11-30"),
        ({"end": "9999-01-01"}, "too long|no date"),
        ({"end": "2021-06-01"}, "No week ends"),
        ({"end": "soon"}, "no date"),
        ({"start": 3}, "no date"),
    ],
)
def test_a_wrong_span_is_named(span, words):
    model = BaselineForecaster().fit(wave())
    for answer in (model.predict_peak, model.predict_peak_week):
        with pytest.raises(ValueError, match=words):
            answer(**span)


@pytest.mark.filterwarnings("ignore::UserWarning")
@each(FORECASTERS)
def test_no_answer_depends_on_the_parts_that_a_panel_is_read_in(cls, monkeypatch):
    y = panel(60).assign(deaths=lambda table: table["cases"] // 9).drop(("b", wave(60).index[-1]))
    model = cls().fit(pd.concat([y, panel_of(young=wave(60).iloc[-2:]).assign(deaths=0.0)]))

    def answers():
        end = weeks_on(model, 2)
        return model.predict_paths(9, 20), model.predict_peak(end=end), model.predict_aggregate(3)

    at_once = answers()
    monkeypatch.setattr(_bounded, "_PATH_CELLS", 1)
    for whole, in_parts in zip(at_once, answers(), strict=True):
        assert_frame_equal(whole, in_parts, rtol=1e-7)


def test_nor_does_that_of_another_packages_forecaster(monkeypatch):
    model = QuantileEnsembleForecaster([("naive", NaiveForecaster())]).fit(panel(30))
    at_once = model.predict_paths(3, 20)
    monkeypatch.setattr(_bounded, "_PATH_CELLS", 1)
    assert_frame_equal(model.predict_paths(3, 20), at_once)
