import numpy as np
import pandas as pd
import pytest
from optuna.distributions import CategoricalDistribution
from pandas.testing import assert_frame_equal
from sktime.forecasting.model_selection import (
    ForecastingGridSearchCV,
    ForecastingOptunaSearchCV,
    ForecastingRandomizedSearchCV,
)
from sktime.forecasting.naive import NaiveForecaster

from sktime_epi import (
    AutoEpiForecaster,
    BaselineForecaster,
    CountCleaner,
    DateSplitter,
    NowcastForecaster,
    ReproductionNumber,
    SimulationTrainedForecaster,
    make_outbreaks,
    make_reports,
    situation,
)
from sktime_epi.summaries._situation import TRENDS, _trend_ranks
from tests.series import dated, near, panel, panel_of, wave

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAYS, INTERVAL = np.arange(-69, 1), {"mean": 4.7, "sd": 2.9}


def test_the_columns_by_arithmetic():
    y = panel_of(
        up=dated(np.round(4000 * 2 ** (DAYS / 14))), down=dated(np.round(900 / 2 ** (DAYS / 21)))
    )
    table = situation(y, population={"up": 2e6, "down": None})
    assert table["trend"].str.removeprefix("likely ").to_dict() == {
        "up": "rising",
        "down": "falling",
    }
    assert table["doubling_days"].tolist() == pytest.approx([14, -21], rel=0.01)
    up, counts = table.loc["up"], y.loc["up", "cases"]
    assert (up["date"], up["latest"]) == (counts.index[-1], counts[-7:].sum())
    assert up["per_100k"] == pytest.approx(up["latest"] / 20)
    assert up["change"] == pytest.approx(2**0.5 - 1, abs=0.001)
    assert table.loc["down", ["per_100k", "p_above"]].isna().all()


def test_the_forecast_and_r_are_the_estimators():
    y = panel()
    weeks = AutoEpiForecaster().fit(y).predict_period_sums("W-SAT", 2, [0.05, 0.5, 0.95])
    second = weeks.groupby("location").last()["cases"]
    table = situation(y, threshold=second[0.95], serial_interval=INTERVAL).sort_index()
    np.testing.assert_allclose(table[["lower", "predicted", "upper"]], second)
    assert table["p_above"].tolist() == pytest.approx([0.05] * 3, abs=0.005)
    r = ReproductionNumber(serial_interval=INTERVAL, overdispersion=True).fit_transform(y)
    expected = r.groupby("location").last()[["mean", "q0.025", "q0.975"]]
    np.testing.assert_allclose(table[["r", "r_lower", "r_upper"]], expected)


@pytest.mark.parametrize("seed", range(3))
def test_a_small_place_that_surges_leads_thirty_large_quiet_ones(seed):
    rng = np.random.default_rng(seed)
    places = {f"large {i}": dated(rng.negative_binomial(30, 30 / 2030, 70)) for i in range(30)}
    places["small"] = dated(rng.poisson(2 + 30 * 2 ** (DAYS / 6)))
    assert situation(panel_of(**places)).index[0] == "small"


def test_totals_give_the_weeks_of_their_new_counts():
    new = situation(wave(), serial_interval=INTERVAL)
    totals = situation(wave().cumsum(), cumulative=True, serial_interval=INTERVAL)
    columns = ["latest", "change", "r", "predicted", "p_rise"]
    np.testing.assert_allclose(totals[columns], new[columns], rtol=0.05)


def test_doubtful_places_have_notes_and_silent_ones_no_trend():
    steady = np.random.default_rng(0).poisson(1000, 90).astype(float)
    y = panel_of(
        fine=dated(steady),
        late=dated([*steady[:-2], 300, 30]),
        backlog=dated([*steady[:-3], 20000, *steady[-2:]]),
        stopped=dated(steady[:40]),
        none=dated(np.zeros(90)),
    )
    table = situation(y)
    assert table.loc["fine", "notes"] == ""
    assert "2021-05-28 to 2021-05-29 look incomplete" in table.loc["late", "notes"]
    assert "backlog on 2021-05-27" in table.loc["backlog", "notes"]
    assert table.loc["backlog", "latest"] == pytest.approx(7000, rel=0.05)
    assert "since 2021-04-09" in table.loc["stopped", "notes"]
    assert np.isnan(table.loc["stopped", "p_rise"])
    assert set(table.loc[["stopped", "none"], "trend"]) == {"unclear"}
    assert table.index[-1] == "stopped"


def test_a_rebound_follows_a_real_rise():
    weeks = {"dip": [1000, 1010, 990] * 7 + [280], "rise": np.round(50 * 1.2 ** np.arange(22))}
    table = situation(panel_of(**{name: dated(v, freq="W-SAT") for name, v in weeks.items()}))
    assert table.index.tolist() == ["rise", "dip"]
    assert "dip" in table.loc["dip", "notes"]


@pytest.mark.parametrize(("level", "end"), [(500, [250]), (9000, [6500]), (500, [300, 250])])
def test_a_return_from_a_dip_is_no_rise(level, end):
    row = situation(dated(np.round([*near(level, 40), *end]), freq="W-SAT")).iloc[0]
    assert row["p_rise"] > 0.75
    assert (row["trend"], "dip" in row["notes"]) == ("unclear", True)


def test_a_return_from_a_jump_is_no_fall():
    y = dated([*near(500, 40), 800], freq="W-SAT")
    row = situation(y, forecaster=NaiveForecaster("mean")).iloc[0]
    assert row["p_rise"] < 0.1
    assert (row["trend"], "jump" in row["notes"]) == ("unclear", True)


def test_the_week_after_a_dip_is_no_jump():
    row = situation(dated([*near(500, 30), 250, 500], freq="W-SAT")).iloc[0]
    assert (row["trend"], "jump" in row["notes"]) == ("unclear", False)


@pytest.mark.parametrize(("month", "trend"), [(6, "falling"), (12, "rising")])
def test_a_seasons_turn_is_a_trend(month, trend):
    year = [560, 700, 1000, 1400, 1900, 2400, 2200, 1800, 1300, 900, 650, 480]
    y = dated(np.random.default_rng(0).poisson([*year * 5, *year[:month]]), freq="MS")
    assert situation(y)["trend"].item().endswith(trend)


def test_there_is_no_r_without_a_serial_interval():
    table = situation(panel(), forecaster=BaselineForecaster(), total=True)
    assert table[["r", "r_lower", "r_upper"]].isna().all(axis=None)


def test_steady_counts_get_no_r_from_before_their_infectors_are_known():
    options = {"forecaster": BaselineForecaster(), "serial_interval": INTERVAL}
    found = [situation(dated([500] * length), **options)["r"].item() for length in (8, 12, 15, 30)]
    assert found == pytest.approx([np.nan, np.nan, 1, 1], abs=0.01, nan_ok=True)


@pytest.mark.parametrize("forecaster", [BaselineForecaster(), NaiveForecaster(sp=7)])
def test_any_forecaster_serves(forecaster):
    row = situation(wave(), forecaster=forecaster).iloc[0]
    assert row["predicted"] == pytest.approx(row["latest"], rel=0.03)
    assert not forecaster.is_fitted


def test_late_reports_are_completed_first():
    truth = dated(np.random.default_rng(0).poisson(500, 120))
    reports = make_reports(truth)
    y = reports.groupby("date")["value"].sum()
    row = situation(y, forecaster=NowcastForecaster(reports=reports)).iloc[0]
    assert y[-7:].sum() < 3000 < row["latest"] < 4000


@pytest.mark.parametrize("freq", ["W-SAT", "MS"])
def test_a_longer_row_is_the_week(freq):
    y = pd.DataFrame({"a": wave(40, freq=freq), "b": wave(40, 1, freq=freq) / 1e4})
    assert situation(y)["latest"].to_dict() == pytest.approx(y.iloc[-1].to_dict())


@pytest.mark.parametrize("name", ["population", "threshold", "serial_interval", "cumulative"])
def test_a_bad_argument_is_named(name):
    with pytest.raises((TypeError, ValueError), match=name):
        situation(wave(), **{name: -3})


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
def test_a_return_from_a_doubtful_row_is_no_trend():
    ends = {"drop": [60], "collapse": [90, 35, 12], "steady": [200], "spike": [2500]}
    weeks = {name: [*near(200, 33 - len(end)), *end] for name, end in ends.items()}
    table = situation(panel_of(**{name: dated(v, freq="W-SAT") for name, v in weeks.items()}))
    assert set(table["trend"]) == {"unclear"}
    assert table.index[0] == "spike"


def test_rows_that_a_cleaner_leaves_out_are_not_in_the_table():
    y = dated([*near(200, 30), 60], freq="W-SAT")
    row = situation(y, forecaster=CountCleaner(incomplete=1) * AutoEpiForecaster()).iloc[0]
    assert (row["date"], row["latest"]) == (y.index[-2], y.iloc[-2])
    assert row["lower"] > 130


def test_trend_words_change_at_the_documented_chances():
    ranks = _trend_ranks(np.array([0.09, 0.11, 0.249, 0.251, 0.749, 0.75, 0.899, 0.9]))
    assert [TRENDS[rank] for rank in ranks] == [
        *("falling", "likely falling", "likely falling", "unclear"),
        *("unclear", "likely rising", "likely rising", "rising"),
    ]


def test_a_share_has_a_threshold_under_one():
    y = dated(near(0.2, 30), freq="W-SAT")
    low, high = (situation(y, kind="share", threshold=at)["p_above"].item() for at in (0.1, 0.4))
    assert high < 0.05 < 0.95 < low


@pytest.mark.parametrize(("days_ago", "is_noted"), [(13, True), (14, False)])
def test_notes_are_of_the_last_two_weeks(days_ago, is_noted):
    y = dated(near(100, 80))
    y.iloc[-1 - days_ago] = 2000
    assert bool(situation(y)["notes"].item()) == is_noted


def searched(search, model, name="max_growth"):
    """With one candidate, which is not the default."""
    folds = DateSplitter(fh=3, initial_window=80, step_length=99)
    if search is ForecastingOptunaSearchCV:
        return search(model, folds, {name: CategoricalDistribution([1])}, n_evals=1)
    return search(model, folds, {name: [1]}, backend=None)


@pytest.mark.parametrize(
    "search", [ForecastingGridSearchCV, ForecastingRandomizedSearchCV, ForecastingOptunaSearchCV]
)
def test_a_search_answers_with_its_best_forecaster(search):
    y, options = panel().groupby("location").cumsum(), {"course": "outbreak", "cumulative": True}
    table = situation(y, forecaster=searched(search, SimulationTrainedForecaster()), **options)
    best = SimulationTrainedForecaster(max_growth=1)
    assert table["peak"].notna().all()
    assert_frame_equal(table, situation(y, forecaster=best, **options))


def test_a_search_over_a_cleaning_pipeline_keeps_the_course_and_the_cleaned_counts():
    pipeline = CountCleaner(incomplete=1) * SimulationTrainedForecaster(course="outbreak")
    search = searched(ForecastingGridSearchCV, pipeline, "SimulationTrainedForecaster__max_growth")
    row = situation(wave(), forecaster=search).iloc[0]
    assert row["date"] == wave().index[-2]
    assert row["peak"] > 0


def test_a_cleaner_is_told_that_the_values_are_totals():
    """The 840 extra cases go to the 39 known counts before them, 3 of those in the last week."""
    y = dated([60] * 40 + [900] + [60] * 3)
    pipeline = CountCleaner() * BaselineForecaster(clean=False)
    of_totals = situation(y.cumsum(), forecaster=pipeline, cumulative=True)
    assert of_totals["latest"].item() == pytest.approx(7 * 60 + 3 * 840 / 39)


def test_a_course_keeps_what_the_forecaster_was_pretrained_on():
    def predicted(model, **options):
        pretrained = model.pretrain(make_outbreaks(n_locations=8, n_days=150))
        return situation(wave(), forecaster=pretrained, **options)["predicted"].item()

    told_later = predicted(AutoEpiForecaster(), course="seasonal")
    assert told_later == predicted(AutoEpiForecaster(course="seasonal"))


def test_imported_cases_without_a_serial_interval_say_that_they_have_no_effect():
    with pytest.warns(UserWarning, match="needs serial_interval"):
        situation(wave(), forecaster=BaselineForecaster(), imported=0 * wave())
