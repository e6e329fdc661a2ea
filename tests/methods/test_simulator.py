"""The simulated epidemics are repeatable, and as varied as they claim."""

import numpy as np
import pytest

from examples.training.simulator import KINDS, simulate
from examples.training.simulator.draws import RandomDraws
from examples.training.simulator.epidemics import _transmit


def world(kind, n_panels=100, n_places=2, seed=0):
    return simulate(kind, n_panels, n_places, np.random.default_rng(seed))


def weekly_logs(days):
    weeks = days[..., : days.shape[-1] // 7 * 7].reshape(*days.shape[:-1], -1, 7)
    return np.log1p(weeks.sum(axis=-1))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_counts_are_possible_repeatable_and_of_every_size(kind):
    cases = world(kind, 300, 1).cases
    assert np.isfinite(cases).all()
    assert (cases >= 0).all()
    assert np.array_equal(world(kind, 5).cases, world(kind, 5).cases)
    assert not np.array_equal(world(kind, 5).cases, world(kind, 5, seed=1).cases)
    peaks = cases.max(axis=-1)
    assert peaks.min() < 100 < 30_000 < peaks.max()


def test_seasons_peak_in_both_hemispheres_and_in_between():
    seasons = world("seasonal", 400, 1)
    angle = 2 * np.pi * (seasons.first_day[:, None] + np.arange(1096)) / 365.25
    phase = np.angle((seasons.cases[:, 0, :1096] * np.exp(1j * angle)).sum(axis=1))
    quarters = np.bincount(((phase + np.pi / 4) // (np.pi / 2)).astype(int) % 4) / 400
    assert quarters.argmax() == 0
    assert quarters[2] > 0.12
    assert quarters.min() > 0.03


def test_emerging_diseases_grow_fast_and_then_slow():
    growth = np.diff(weekly_logs(world("emerging").cases))
    assert np.median(growth.max(axis=-1)) > np.log(3)
    assert abs(np.median(growth[..., -4:])) < 0.1


def test_places_move_together_and_signals_often_lead():
    panels = world("pandemic", 200)
    cases, signal = (np.diff(weekly_logs(days)) for days in (panels.cases, panels.signal))

    def correlations(one, other):
        return np.array([np.corrcoef(a, b)[0, 1] for a, b in zip(one, other, strict=True)])

    assert np.nanmedian(correlations(cases[:, 0], cases[:, 1])) > 0.15
    ahead = correlations(cases[:, 0, 2:], signal[:, 0, :-2])
    assert 0.1 < (ahead > correlations(cases[:, 0], signal[:, 0])).mean() < 0.6


@pytest.mark.parametrize("kind", ["chains", "waves"])
def test_outbreaks_end_and_are_small_or_large_and_quick_or_slow(kind):
    weeks = np.expm1(weekly_logs(world(kind, 300, 1).cases[:, 0]))
    weeks = weeks[weeks.max(axis=1) >= 10]
    assert np.mean(weeks[:, -4:].mean(axis=1) < 0.1 * weeks.max(axis=1)) > 0.9
    for measure in (weeks.sum(axis=1), (weeks > weeks.max(axis=1, keepdims=True) / 4).sum(axis=1)):
        assert np.quantile(measure, 0.9) > 3 * np.quantile(measure, 0.1)


def test_chains_are_whole_cases_that_multiply_by_their_reproduction_number():
    draws = RandomDraws(np.random.default_rng(0), 200, 4000, 1)
    first_case = np.zeros((200, 4000, 1))
    first_case[0] = 1
    cases = _transmit(draws, np.full(first_case.shape, 0.5), first_case, np.full((4000, 1), 6.0))
    assert (cases == np.rint(cases)).all()
    # Each first case leads to 1 / (1 - R) in all, and the second generation comes 6 days later.
    assert cases.sum(axis=0).mean() == pytest.approx(2, rel=0.12)
    assert np.average(np.arange(200), weights=cases.sum(axis=(1, 2))) == pytest.approx(6, rel=0.2)


def test_the_places_of_some_panels_follow_one_curve():
    def agreeing(alike):
        cases = simulate("chains", 300, 2, np.random.default_rng(0), alike=alike).cases
        growth = np.diff(weekly_logs(cases[cases.max(axis=-1).min(axis=1) > 50]))
        return np.mean([np.corrcoef(*pair)[0, 1] > 0.99 for pair in growth])

    assert agreeing(0) < 0.02
    assert 0.2 < agreeing(1) < 0.5


def test_some_seasons_leave_no_cases_and_measurements_have_no_backlogs():
    weeks = np.expm1(weekly_logs(world("seasonal", 200, 1).cases[:, 0]))
    assert np.mean(((weeks == 0).mean(axis=1) > 0.15) & (weeks.max(axis=1) > 200)) > 0.01
    levels = simulate("endemic", 100, 1, np.random.default_rng(0), measurements=True).cases[:, 0]
    assert (levels[levels.mean(axis=1) > 500] > 0).all()
