"""The state, the intensity and the alarm, which read the past alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import polygamma
from scipy.stats import poisson

from sktime_epi import BaselineForecaster, NowcastForecaster, make_reports, read_counts, situation
from sktime_epi.methods.monitoring._state import FALSE_CALLS, weekly_noise
from sktime_epi.summaries._situation import situation_of
from tests.series import dated, near, panel_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
#: No forecast enters these columns, so the quickest forecaster serves.
QUICK = BaselineForecaster(intervals="model")
BELIEVING = BaselineForecaster(intervals="model", clean=False)


def weekly(values):
    return dated(values, freq="W-SAT")


def row_of(y, forecaster=QUICK, **options):
    return situation(y, forecaster=forecaster, **options).iloc[0]


def simulated(mean, size, freq="W-SAT", n_places=1000):
    """Poisson counts, or negative binomial ones of the variance m + m^2 / size."""
    rng, shape = np.random.default_rng(0), (n_places, len(mean))
    counts = (
        rng.negative_binomial(size, size / (size + mean), shape)
        if size
        else rng.poisson(mean, shape)
    )
    index = pd.MultiIndex.from_product([range(n_places), dated(mean, freq=freq).index])
    return situation(pd.Series(counts.ravel(), index), forecaster=QUICK)


@pytest.mark.parametrize("size", [None, 20, 5])
@pytest.mark.parametrize(
    ("level", "length", "freq"),
    [(5, 30, "W-SAT"), (100, 12, "W-SAT"), (100, 60, "W-SAT"), (5000, 160, "W-SAT"), (30, 70, "D")],
)
def test_flat_places_are_seldom_growing_declining_or_unusual(level, length, freq, size):
    table = simulated(np.full(length, level), size, freq)
    assert table["state"].isin(["growing", "declining"]).mean() <= 0.10
    assert table["unusual"].mean() <= 0.01


@pytest.mark.parametrize(
    ("weeks_of_growth", "size"), [(2, None), (2, 50), (3, 20), (5, None), (5, 20), (5, 10)]
)
def test_places_that_double_in_two_weeks_from_100_are_growing(weeks_of_growth, size):
    weeks = np.maximum(np.arange(-39, 1) + weeks_of_growth, 0)
    assert (simulated(100 * 2 ** (weeks / 2), size)["state"] == "growing").mean() >= 0.9


@pytest.mark.parametrize(("length", "size"), [(21, None), (28, 10), (70, 10)])
def test_so_are_such_places_by_day(length, size):
    days = np.maximum(np.arange(length) - length + 21, 0)
    mean = 100 / 7 * 2 ** (days / 14) * np.resize([1.3, 1.2, 1.1, 1.1, 1, 0.7, 0.6], length)
    assert (simulated(mean, size, "D")["state"] == "growing").mean() >= 0.9


@pytest.mark.parametrize("size", [5, 50])
def test_the_noise_is_that_of_the_simulation_whatever_the_growth(size):
    mean = 300 * 1.05 ** np.arange(54)
    cases = np.random.default_rng(0).negative_binomial(size, size / (size + mean), (400, 54))
    noise = weekly_noise(cases.astype(float), np.zeros(400), 4)
    assert noise.excess.mean() == pytest.approx(polygamma(1, size), rel=0.15)  # of a gamma's log


@pytest.mark.parametrize(
    ("end", "state"),
    [
        ([1300, 1700, 2200], "growing"),
        ([750, 550, 400], "declining"),
        ([1500, 2200, 3200, 4500, 3600], "stable"),  # just past a peak
        ([1500, 2200, 3000, 3020, 2990, 3010], "stable"),  # on a new plateau
    ],
)
def test_the_state_is_of_the_last_weeks(end, state):
    assert row_of(weekly([*near(1000, 30), *end]))["state"] == state


def test_the_same_step_is_growth_in_a_calm_series_and_not_in_a_noisy_one():
    noisy = np.resize([1000, 600, 1500, 800, 1300, 700, 1100], 35)
    calm, noisy = (row_of(weekly([*past, 1000, 1150, 1300])) for past in (near(1000, 35), noisy))
    assert (calm["state"], noisy["state"]) == ("growing", "stable")


def test_a_short_outbreak_that_collapses_is_declining_however_rough_it_is():
    assert row_of(weekly([4, 9, 326, 207, 19, 9, 4]), BELIEVING)["state"] == "declining"


@pytest.mark.parametrize(
    ("weeks", "state"),
    [
        ([176, 81, 71, 34], "declining"),
        ([2, 9, 40, 130, 75, 190, 176, 81, 71, 34], "declining"),
        ([3, 60, 471, 150, 10], "declining"),
        ([1, 12, 900, 2600, 2500, 1100], "declining"),
        ([1, 8, 70, 210, 100], "declining"),  # halved from its peak
        ([1, 3, 30, 90, 12, 25, 60], "growing"),
        ([0, 2, 300, 90, 6, 11, 70, 160], "growing"),
        (
            [1, 30, 200, 40, 6, 5, 6, 5, 3, 6, 8],
            "stable",
        ),  # doubled, but by chance alone it could be
    ],
)
def test_an_outbreaks_own_rise_and_fall_are_no_noise(weeks, state):
    assert row_of(weekly(weeks))["state"] == state


def test_a_halving_is_no_decline_where_a_flat_series_often_does_so():
    past = np.resize([100, 45, 170, 60, 80, 190, 110, 50, 150], 36)
    assert row_of(weekly([*past, 130, 90, 60]))["state"] == "stable"


def test_simulated_outbreaks_get_the_word_of_their_true_course():
    """Bell curves that rise or fall by 30% a week or more, seen through a noise of 32%."""
    for past_peak, word, opposite in [(5, "declining", "growing"), (-3, "growing", "declining")]:
        mean = 1 + 400 * np.exp(-((np.arange(-11, 1) + past_peak) ** 2) / 18)
        states = simulated(mean, 10)["state"]
        assert (states == word).mean() >= 0.85
        assert (states == opposite).mean() <= FALSE_CALLS


def test_a_last_row_in_doubt_never_leaves_the_opposite_word():
    y = weekly([*near(100, 20), 200, 400, 800, 1600, 1590, 60])
    assert row_of(y)["state"] != "growing"


def test_real_outbreaks_at_their_turns(data_dir):
    curves = pd.read_csv(data_dir / "outbreaks/curves.csv.gz", parse_dates=["date"])
    korsoer = curves[curves["outbreak"] == "cholera-korsoer-1857"].set_index("date")["cases"]
    assert row_of(korsoer[:35])["state"] == "declining"

    turns = {"declining": {}, "growing": {}}
    for name, curve in curves.groupby("outbreak"):
        rows = curve.set_index("date")["cases"]
        weeks = rows.resample("7D").sum().tolist()
        weeks = weeks[: len(rows) // 7] if rows.index.diff().min().days == 1 else weeks
        for end in range(4, len(weeks) + 1):
            a, b, c = weeks[end - 3 : end]
            if (a - b) * (b - c) > 0 and max(a, c) >= max(30, 2 * min(a, c)):
                padded = weekly([np.nan] * (200 - end) + weeks[:end])
                turns["growing" if c > a else "declining"][f"{name} {end}"] = padded
    for word, series in turns.items():
        states = situation(panel_of(**series).dropna(), forecaster=QUICK)["state"]
        assert len(states) > 100
        assert set(states) <= {word, "stable"}
        assert (states == word).mean() >= 0.9


@pytest.mark.parametrize(
    ("year", "month", "state"),
    [
        ([6, 5, 7, 11.5, 20, 28.3, 24, 12, 7, 9, 12, 8], 6, "growing"),
        ([0.9, 0.4, 1, 1.4, 1.7, 2, 1.8, 1.5, 0.5, 0.9, 1.5, 0.6], 6, "growing"),
        ([0.9, 0.4, 1, 1.4, 1.7, 2, 1.6, 1.3, 0.5, 0.9, 1.5, 0.6], 8, "declining"),
    ],
)
def test_a_regular_season_is_no_noise(year, month, state):
    mean = 1000 * np.array([*year * 4, *year[:month]])
    assert (simulated(mean, 1000, "MS", 100)["state"] == state).mean() >= 0.9


def test_flat_months_are_not_taken_for_a_season():
    for length in (20, 60):
        states = simulated(np.full(length, 1000), 20, "MS")["state"]
        assert (states != "stable").mean() <= 0.10


def test_a_sure_but_slow_change_is_stable():
    slow, fast = (row_of(weekly(np.round(1e6 * rate ** np.arange(30)))) for rate in (1.03, 1.05))
    assert (slow["state"], fast["state"]) == ("stable", "growing")


def test_under_ten_cases_in_three_weeks_are_too_few():
    states = [row_of(weekly([3] * 20 + [last]))["state"] for last in (3, 4)]
    assert states == ["too few cases", "stable"]


@pytest.mark.parametrize(("kind", "level"), [("level", 8), ("share", 0.02), (None, 0.5)])
def test_small_measurements_and_rates_are_not_few_cases(kind, level):
    y = weekly([*near(level, 30), 1.2 * level, 1.45 * level, 1.75 * level])
    row = row_of(y, kind=kind)
    assert (row["state"], row["unusual"]) == ("growing", True)


def test_rows_that_are_likely_unfinished_make_no_decline():
    row = row_of(dated([*near(1000, 68), 200, 20]))
    assert row["change"] < -0.2
    assert row["state"] == "stable"


def test_a_nowcasts_own_error_counts_against_a_trend():
    truth = dated(np.random.default_rng(0).poisson(500, 120))
    reports = make_reports(truth)
    y = reports.groupby("date")["value"].sum()
    found = situation_of(NowcastForecaster(QUICK, reports=reports).fit(y), serial_interval=10)
    error = abs(found.table["latest"].item() - truth[-7:].sum())
    assert error < 3 * found.weeks.unsure.item() < 0.5 * truth[-7:].sum()
    assert found.table["state"].item() == "stable"
    completed = found.ahead.model._fitted_panel.to_pandas()
    as_if_final = situation(completed, forecaster=QUICK, serial_interval=10).iloc[0]
    assert found.table["r"].item() == pytest.approx(as_if_final["r"])
    assert found.table["r_upper"].item() > as_if_final["r_upper"] + 0.01


def season(height, low=10):
    """From its lowest week: ten weeks at one height, between slopes that stay under half of it."""
    slope = np.linspace(low, height / 2, 21).round()
    return [*slope, *[height] * 10, *slope[::-1]]


def after_three_seasons(latest):
    return weekly([*season(100), *season(200), *season(400), *np.linspace(10, latest, 24).round()])


def test_the_thresholds_worked_on_paper():
    """Three seasons give their 10 highest weeks each: 100, 200 and 400. The logs' mean is ln 200,
    and their sd is ln 2 x sqrt(20 / 29) = 0.57563. With z = -0.25335, 1.28155 and 1.95996, the
    thresholds are 200 exp(z sd) = 172.86, 418.22 and 618.03."""
    found = situation_of(BELIEVING.clone().fit(after_three_seasons(300)))
    assert found.present.thresholds[0] == pytest.approx([172.86, 418.22, 618.03], abs=0.01)
    y = panel_of(**{str(n): after_three_seasons(n) for n in (172, 173, 418, 419, 618, 619)})
    assert situation(y, forecaster=BELIEVING)["intensity"].sort_index().tolist() == [
        *("low", "medium", "medium", "high", "high", "very high")
    ]


def test_only_the_last_ten_seasons_count():
    """Each gives 3 weeks, all of 100, so every threshold is 100."""
    tall = [9000 if count == 100 else count for count in season(100)]
    y = weekly([*tall * 2, *season(100) * 10, *np.linspace(10, 101, 24)])
    assert situation_of(BELIEVING.clone().fit(y)).present.thresholds[0] == pytest.approx([100] * 3)


def test_days_have_the_intensity_of_their_weeks():
    y = dated(np.repeat(after_three_seasons(420).to_numpy(), 7))
    found = situation_of(BELIEVING.clone().fit(y))
    assert found.present.thresholds[0] / 7 == pytest.approx([172.86, 418.22, 618.03], abs=0.01)


def test_the_tail_of_a_season_is_no_earlier_season():
    tail_only, whole = (
        row_of(weekly([*season(200)[first:], *season(200) * 2, *np.linspace(10, 150, 24)]))
        for first in (38, 52)
    )
    assert tail_only["intensity"] == whole["intensity"] == "low"
    one_and_a_tail = weekly([*season(200)[38:], *season(200), *season(200)[:45]])
    assert row_of(one_and_a_tail)["intensity"] == ""


def test_a_short_series_and_an_outbreak_have_no_intensity():
    assert row_of(weekly(season(200)[:40]))["intensity"] == ""
    assert situation(after_three_seasons(300), course="outbreak")["intensity"].item() == ""


def test_seasons_without_summer_rows_count():
    y = after_three_seasons(419)
    assert row_of(y[(y > 25) | (y.index == y.index[0])], BELIEVING)["intensity"] == "high"


def test_a_stray_case_after_next_to_empty_seasons_is_low():
    assert row_of(weekly([*([0] * 25 + [1] + [0] * 26) * 3, 0, 2]))["intensity"] == "low"


@pytest.mark.parametrize("n_seasons", range(2, 9))
def test_the_thresholds_are_those_of_the_r_package_mem(data_dir, n_seasons):
    """Its seasons run from week 40 to week 20, and have no week 53."""
    seasons = pd.read_csv(data_dir / "reference/mem_seasons.csv", index_col="week")
    expected = pd.read_csv(data_dir / "reference/mem_thresholds.csv", index_col="seasons")
    rates = {
        pd.Timestamp.fromisocalendar(2001 + n + (week < 40), week, 7): rate
        for n in range(n_seasons + 1)
        for week, rate in seasons.iloc[: 33 if n < n_seasons else 10, n % 8].items()
    }
    found = situation_of(QUICK.clone().fit(pd.Series(rates)))
    thresholds = [found.table["epidemic_threshold"].item(), *found.present.thresholds[0]]
    assert thresholds == pytest.approx(expected.loc[n_seasons].tolist(), rel=0.001)


def test_the_epidemic_threshold_worked_on_paper():
    """Eight weeks hold 87% of each season, and the smoothing adds a week before them. The 15
    highest weeks before that are five of 30 and ten of 20 in both seasons. Their mean is 23.333,
    and their sd 4.795, so the threshold is 23.333 + 1.645 x 4.795 = 31.22."""
    year = [10] * 5 + [20] * 10 + [30] * 5 + [40] + [700] * 8 + [20] * 10 + [10] * 13
    row = row_of(weekly([*year * 2, *year[:18]]), BELIEVING)
    assert row["epidemic_threshold"] == pytest.approx(31.22, abs=0.01)


def test_a_series_without_epidemics_has_no_epidemic_threshold():
    row = row_of(weekly([*near(100, 170), 130, 190, 260]))
    assert row["intensity"] == "very high"
    assert np.isnan(row["epidemic_threshold"])


@pytest.mark.parametrize("share", [0, np.nan, 0.02, 0.1])
@pytest.mark.parametrize("n_lost", [1, 2])
def test_empty_absent_and_lost_seasons_are_left_out(share, n_lost):
    usual, now = [*season(300), *season(400), *season(350)], np.linspace(10, 800, 26).round()
    lost = np.round(share * np.array(season(350) * n_lost))
    found, without = (
        situation_of(BELIEVING.clone().fit(weekly([*usual, *gap, *now]))) for gap in (lost, [])
    )
    assert found.present.thresholds == pytest.approx(without.present.thresholds)
    assert found.table[["intensity", "unusual"]].iloc[0].tolist() == ["very high", True]


def test_a_mild_season_counts_and_so_do_usual_ones_beside_a_pandemic():
    for heights in [(400, 120, 380), (4000, 400, 380)]:
        y = weekly([*np.ravel([season(height) for height in heights]), *season(400)[:20]])
        assert situation_of(BELIEVING.clone().fit(y)).present.seasons.n_earlier.item() == 3


def test_a_quiet_year_stays_the_reference_beside_one_outbreak():
    y = weekly([*season(400), *near(10, 52), *near(10, 25), 60])
    assert not situation_of(BELIEVING.clone().fit(y)).present.seasons.lost.any()


def test_twice_the_record_after_two_lost_seasons():
    row = row_of(read_counts(Path(__file__).parent / "cases/pandemic_gap.csv"))
    assert row[["intensity", "unusual"]].tolist() == ["very high", True]


def test_a_usual_winter_is_not_unusual_but_the_same_count_in_summer_is():
    winter = weekly([*season(400) * 3, *season(400)[:23]])
    summer = weekly([*season(400) * 3, 12, 14, 400])
    assert not row_of(winter, BELIEVING)["unusual"]
    assert row_of(summer, BELIEVING)["unusual"]


def test_the_limit_of_a_calm_series_is_a_little_above_poissons():
    found = situation_of(QUICK.clone().fit(weekly([20] * 40)))
    assert poisson.ppf(0.9975, 20) <= found.present.plausible.item() <= poisson.ppf(0.9999, 20)


def test_an_earlier_outbreak_does_not_hide_the_next():
    assert row_of(weekly([*near(20, 12), 400, *near(20, 14), 120]), BELIEVING)["unusual"]


def test_a_level_that_has_held_for_months_is_no_longer_unusual():
    new, held = (row_of(weekly([*near(100, 150), *near(200, n)]))["unusual"] for n in (3, 30))
    assert (new, held) == (True, False)


def test_a_spike_that_may_be_a_backlog_is_unusual_until_it_is_settled():
    still_open, settled = (row_of(dated([*near(100, 90), *end])) for end in ([9000], [9000, 100]))
    assert still_open["latest"] == pytest.approx(700, rel=0.05)
    assert (still_open["unusual"], settled["unusual"]) == (True, False)


def test_a_series_that_has_stopped_has_no_present():
    y = panel_of(on=weekly(near(100, 200)), off=after_three_seasons(900))
    row = situation(y, forecaster=QUICK).loc["off"]
    assert row[["state", "intensity", "unusual"]].tolist() == ["too few cases", "", False]
