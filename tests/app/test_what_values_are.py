"""Levels, running totals, percentages and sums of several days are not taken for a day's cases."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_epi import (
    AutoEpiForecaster,
    BaselineForecaster,
    CountCleaner,
    MovingTrendForecaster,
    QuantileEnsembleForecaster,
    backtest,
    diagnose,
    read_counts,
    situation,
    tune,
)
from tests.series import dated, panel_of

pytestmark = pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
CASES = Path(__file__).parent / "cases"
QUICK = {"forecaster": BaselineForecaster()}


def poisson(mean, length=None, seed=0):
    return np.random.default_rng(seed).poisson(mean, length)


def ward(size, stay, length=70):
    """Patients who arrive at random, and leave after ``stay`` days on average."""
    rng, patients = np.random.default_rng(0), [size]
    for _ in range(length - 1):
        patients.append(rng.binomial(patients[-1], 1 - 1 / stay) + rng.poisson(size / stay))
    return dated(patients)


@pytest.mark.parametrize(
    "y",
    [
        dated(poisson(420, 60)).rename("beds_occupied"),
        dated(poisson(35, 20)).rename("ICU patients"),
        dated(poisson(9000, 30)).rename("activeCases"),
        ward(420, 8).rename("value"),
        ward(3000, 12).rename(None),
    ],
    ids=lambda y: str(y.name),
)
def test_levels_are_not_added_up_unasked(y):
    with pytest.raises(ValueError, match=r"look like levels.*kind='level'.*kind='count'"):
        situation(y, **QUICK)
    model = BaselineForecaster().fit(y)
    for answer in (model.predict_period_sums, model.predict_peak, model.predict_remaining):
        with pytest.raises(ValueError, match="kind='level'"):
            answer()
    assert situation(y, kind="level", **QUICK)["latest"].item() == pytest.approx(y[-7:].mean())
    assert situation(y, kind="count", **QUICK)["latest"].item() == y[-7:].sum()


@pytest.mark.parametrize(
    "y",
    [
        dated(poisson(420, 60)).rename("new_icu_admissions"),
        dated(poisson(420, 60)).rename("value"),
        dated(poisson(420, 60) / 70).rename("per_100k"),
        dated(poisson(420, 60)).rolling(7).mean().round().dropna().rename("new_cases_smoothed"),
        dated([420] * 60).rename(None),
    ],
    ids=lambda y: str(y.name),
)
def test_counts_and_rates_are_added_up(y):
    assert situation(y, **QUICK)["latest"].item() == pytest.approx(y[-7:].sum())


@pytest.mark.parametrize("name", ["occupancy_zero", "occupancy_roughly_weekly"])
def test_what_looks_like_a_level_is_neither_owed_nor_spread(name):
    y = read_counts(CASES / f"{name}.csv")
    assert_allclose(AutoEpiForecaster().fit(y).predict(1), 420, rtol=0.15)


@pytest.mark.parametrize(
    ("new", "start", "name"),
    [
        ([100] * 60, 0, "cases"),
        (poisson(100, 60), 0, "cases"),
        (poisson(2000, 30), 900_000, "value"),
        (poisson(10 * 1.2 ** np.arange(9)), 0, "cumulative_cases"),
    ],
    ids=["even", "noisy", "late", "named"],
)
def test_running_totals_are_not_taken_for_new_counts(new, start, name):
    y = dated(start + np.cumsum(new)).rename(name)
    with pytest.raises(ValueError, match=r"hardly ever fall.*cumulative=True.*cumulative=False"):
        situation(y, **QUICK)
    with pytest.raises(ValueError, match="cumulative=True"):
        BaselineForecaster().fit(y).predict_peak()
    assert situation(y, cumulative=True, **QUICK)["latest"].item() == sum(new[-7:])
    assert situation(y, cumulative=False, **QUICK)["latest"].item() == y[-7:].sum()


@pytest.mark.parametrize(
    "means",
    [
        20 * 1.3 ** np.arange(14),
        np.linspace(50, 900, 12),
        30_000 * np.exp(-(np.linspace(-2.5, -0.3, 18) ** 2) / 2),
        np.r_[[200] * 20, 200 + 60 * np.arange(12)],
    ],
    ids=["exponential", "line", "towards a peak", "after a calm"],
)
def test_counts_that_rise_for_some_weeks_are_no_running_total(means):
    places = {f"place {seed}": dated(poisson(means, seed=seed), freq="W-SAT") for seed in range(50)}
    assert (diagnose(panel_of(**places))["finding"] == "running_total").sum() <= 1


@pytest.mark.parametrize("growth", [1.03, 1.04])
def test_large_counts_that_grow_steadily_seldom_pass_for_totals_and_totals_still_do(growth):
    def share_of_totals(make):
        places = {f"place {seed}": dated(make(seed)) for seed in range(100)}
        return (diagnose(panel_of(**places))["finding"] == "running_total").sum() / 100

    means = 10_000 * growth ** np.arange(30)
    assert share_of_totals(lambda seed: poisson(means, seed=seed)) < 0.15
    assert share_of_totals(lambda seed: 9000 + poisson(100, 30, seed).cumsum()) == 1


def test_active_surveillance_finds_new_cases():
    y = dated(poisson(100, 30)).rename("active_surveillance_cases")
    assert situation(y, **QUICK)["latest"].item() == y[-7:].sum()


def test_one_odd_place_does_not_stop_a_panel():
    places = {name: dated(poisson(100, 40, seed)) for seed, name in enumerate("abc")}
    table = situation(panel_of(**places, odd=places["a"].cumsum()), **QUICK)
    assert table.loc["b", "latest"] == places["b"][-7:].sum()


def test_the_commands_ask_too(run):
    asked = run("report", CASES / "occupancy.csv", "-o", "table.csv")
    assert asked.code == 1
    assert "--kind level" in asked.err
    dated(poisson(100, 60).cumsum()).to_csv("totals.csv")
    for command in ("report", "forecast", "compare", "tune"):
        asked = run(command, "totals.csv")
        assert asked.code == 1
        assert "pass --cumulative; if they are new counts, --no-cumulative" in asked.err
    assert "running_total" in run("check", "totals.csv").out
    assert run("forecast", "totals.csv", "--no-cumulative", "-m", "baseline").code == 0


@pytest.fixture
def percentages(tmp_path):
    shares = dated([5, 6, 8, 11, 15, 21, 28, 37, 48, 59, 70, 80, 85.5], freq="W-SAT")
    pd.DataFrame({"variant": shares.map("{:g}%".format), "tested": 500}).to_csv(tmp_path / "in.csv")
    return lambda value="variant": read_counts(tmp_path / "in.csv", value=value)


@pytest.mark.parametrize(
    "model",
    [
        AutoEpiForecaster(),
        MovingTrendForecaster(),
        QuantileEnsembleForecaster([MovingTrendForecaster()]),
        CountCleaner() * MovingTrendForecaster(),
    ],
    ids=["auto", "method", "ensemble", "pipeline"],
)
def test_a_percent_sign_reaches_the_forecaster(percentages, model):
    y = percentages()
    # sktime's own composites drop the attrs of a Series.
    for given in (y, y.iloc[2:] if hasattr(model, "steps") else y["variant"]):
        assert 90 < model.clone().fit(given).predict_quantiles(4, alpha=0.95).max().item() <= 100
    rows = backtest({"model": model}, y, fh=4, origins=y.index[-2:-1], alpha=[0.95])
    assert 90 < rows[0.95].max() <= 100


def test_a_percent_sign_reaches_a_search_and_gives_way_to_the_user(percentages):
    y, model = percentages(), MovingTrendForecaster()
    assert tune(model, y, fh=2, n_trials=2).best_forecaster_.predict(8).max().item() <= 100
    assert model.clone().set_params(kind="level").fit(y).predict(8).max().item() > 100
    assert model.fit(y).update(y[-1:].shift(freq="7D") + 20).predict(1).max().item() > 100
    with pytest.raises(ValueError, match="variant are percentages, and those of tested are not"):
        model.fit(percentages(["variant", "tested"]))


def test_counts_of_three_and_four_days_in_turn():
    y = read_counts(CASES / "three_four_days.csv")
    assert situation(y)["latest"].item() == pytest.approx(314)
    assert_allclose(AutoEpiForecaster().fit(y).predict(7).mean(), 45, rtol=0.15)


@pytest.mark.parametrize(
    "gaps", [[2, 2, 3], [2, 5], [4, 3], [3, 1, 1, 1, 1], [6, 1], [2, *[1] * 5]]
)
def test_reports_on_some_weekdays_hold_the_days_between(gaps):
    days = dated(poisson(800, 57))
    reports = days.cumsum().iloc[np.cumsum([0, *gaps * 8])].diff().dropna()
    assert situation(reports, **QUICK)["latest"].item() == pytest.approx(days[-7:].sum())
    assert_allclose(BaselineForecaster().fit(reports).predict(7), 800, rtol=0.1)
    assert "schedule_change" not in diagnose(reports.iloc[: -len(gaps) + 1])["finding"].tolist()


def test_a_monday_need_not_hold_the_weekend():
    days = dated(poisson(800, 68))
    workdays = days[days.index.weekday < 5]
    assert situation(workdays, **QUICK)["latest"].item() == pytest.approx(5600, rel=0.05)


def test_days_that_are_missing_at_random_are_not_in_the_next_count():
    days = dated(poisson(800, 70))
    kept = days[np.random.default_rng(0).random(70) < 0.6]
    assert situation(kept, **QUICK)["latest"].item() == pytest.approx(5600, rel=0.05)


@pytest.fixture
def late_and_surging():
    late = dated([*poisson(100, 57), 50, 25, 8])
    return panel_of(**{"Late Town": late, "Surge": dated([*poisson(100, 57, 1), 200, 400, 800])})


def test_incomplete_cuts_the_place_that_it_names(run, late_and_surging):
    late_and_surging.to_csv("in.csv")
    assert "--incomplete 'Late Town=3'" in run("forecast", "in.csv").err
    done = run("forecast", "in.csv", "--incomplete", "late town=3", "--horizon", 1)
    predicted = pd.read_csv(io.StringIO(done.out), index_col="location")["predicted"]
    assert predicted["Late Town"] == pytest.approx(100, rel=0.2)
    assert predicted["Surge"] > 300
    for option, words in [("Lake=3", "none of Late Town, Surge"), ("Surge", "as in North=3")]:
        assert words in run("forecast", "in.csv", "--incomplete", option).err


def test_the_cleaner_cuts_the_place_that_it_names(late_and_surging):
    y = late_and_surging
    advice = diagnose(y).query("finding == 'unfinished'")["advice"].item()
    assert "CountCleaner(incomplete={'Late Town': 3})" in advice
    cleaned = CountCleaner(incomplete={"Late Town": 3}).fit_transform(y)["cases"]
    assert cleaned.isna().groupby("location").sum().tolist() == [3, 0]
    assert cleaned.iloc[-1] == 800
    with pytest.raises(ValueError, match="names 'Lake', which is none of 'Late Town', 'Surge'"):
        CountCleaner(incomplete={"Lake": 3}).fit(y)
