"""Seeded epidemics of many kinds, as agencies would report them. The network trains on these.

Each panel comes with a second signal, which may or may not lead it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sktime_epi.engine._arrays import Floats

from .draws import RandomDraws, smoothed
from .epidemics import (
    LATE_ONSET_DAY,
    ONSET_DAY,
    SLOW_ONSET_DAY,
    chains,
    emerging,
    endemic,
    introduced,
    pandemic,
    seasonal,
    slow_surge,
    steady,
    surge,
    waves,
)
from .reporting import measured, reported

#: Raise it with any change to what is simulated, and train again.
VERSION = 3
_LONGEST_LEAD = 21
_COPIES = 0.3


@dataclass(frozen=True)
class Kind:
    """A kind of epidemic.

    Attributes
    ----------
    course : what a user could rightly say of it.
    onset : the day around which it begins, if it was not always there.
    counted : whether its curves are counts already. The others are given a size.
    tidy : the share of panels whose only noise is chance.
    disorder : how untidy the other panels' reports are, against the usual.
    """

    curves: Callable[[RandomDraws], Floats]
    n_days: int
    course: str | None = None
    onset: int | None = None
    counted: bool = False
    tidy: float = 0.04
    disorder: float = 1.0


KINDS = {
    "emerging": Kind(emerging, 380, onset=ONSET_DAY, counted=True, disorder=1.5),
    "steady": Kind(steady, 380, onset=ONSET_DAY, counted=True, tidy=0.5),
    "pandemic": Kind(pandemic, 1100),
    "introduced": Kind(introduced, 1000, onset=ONSET_DAY, disorder=1.3),
    "seasonal": Kind(seasonal, 2400, "seasonal"),
    "regular": Kind(partial(seasonal, regular=1), 2400, "seasonal", tidy=0.6, disorder=0.6),
    "endemic": Kind(endemic, 1500, tidy=0.5),
    "chains": Kind(chains, 680, "outbreak", ONSET_DAY, counted=True, tidy=0.25, disorder=1.5),
    "waves": Kind(waves, 740, "outbreak", ONSET_DAY, counted=True, tidy=0.1, disorder=1.7),
    "surge": Kind(surge, 1000, "outbreak", LATE_ONSET_DAY, counted=True, tidy=0.3),
    "slow surge": Kind(slow_surge, 2100, "outbreak", SLOW_ONSET_DAY, counted=True, tidy=0.3),
}


@dataclass(frozen=True)
class SimulatedPanels:
    """Daily counts as (panels, places, days), and each panel's first day of the year."""

    cases: Floats
    signal: Floats
    first_day: Floats


def simulate(
    kind: str,
    n_panels: int,
    n_places: int,
    rng: np.random.Generator,
    measurements: bool = False,
    alike: float = 0.0,
) -> SimulatedPanels:
    """Independent panels of one of the ``KINDS``; with ``measurements``, of levels and shares.

    In the share ``alike`` of the panels the places are parts of one epidemic, and in a few of those
    even their reports are in proportion. Without them, places that agree would mean a large wave.
    """
    epidemic = KINDS[kind]
    draws = RandomDraws(rng, epidemic.n_days, n_panels, n_places)
    infections = epidemic.curves(draws)
    if alike:
        infections = _in_proportion(draws, infections, alike, draws.log_uniform(0.01, 0.3))
    if not epidemic.counted:
        size = draws.varied(draws.log_uniform(1, 8000), draws.uniform(0.3, 1.5))
        infections = infections * (size / (infections.mean(axis=0) + 1e-20))
    cases, signal = _two_views(draws, infections, 0.1 if epidemic.course == "outbreak" else 0.4)
    disorder = ~draws.bernoulli(epidemic.tidy) * draws.log_uniform(0.3, 3) * epidemic.disorder
    signal_disorder = disorder * draws.log_uniform(0.4, 2)
    published = measured(draws, cases) if measurements else _as_published(draws, cases, disorder)
    if alike:
        published = _in_proportion(draws, published, alike * _COPIES, 0.0)
    return SimulatedPanels(
        _by_series(published),
        _by_series(reported(draws, signal, signal_disorder)),
        draws.first_day[:, 0],
    )


def _in_proportion(
    draws: RandomDraws, curves: Floats, share: float, leeway: Floats | float
) -> Floats:
    """In this share of the panels, all places follow the first one, give or take so much."""
    own = leeway * draws.drift(draws.log_uniform(10, 60), shared=0 * draws.togetherness)
    size = np.exp(draws.bernoulli(0.7) * 0.6 * draws.by_place() + draws.daily(own))
    return np.where(draws.bernoulli(share), size * curves[..., :1], curves)


def _two_views(draws: RandomDraws, infections: Floats, led: float) -> tuple[Floats, Floats]:
    """The cases to forecast, and a signal that leads them, keeps pace, lags, or is unrelated.

    In the share ``led`` of the panels the cases are the later and rarer outcome.
    """
    lead = draws.bernoulli(0.7) * draws.uniform(0, _LONGEST_LEAD)
    shift = np.clip(lead + draws.uniform(0, 3) * draws.by_place() * (lead > 0), 0, None).astype(int)
    earlier = np.maximum(np.arange(draws.n_days)[:, None, None] - shift, 0)
    late = smoothed(np.take_along_axis(infections, earlier, axis=0), 0.4 * lead + 0.3)
    # Severe outcomes are rarer, and swing less than infections do.
    typical = late.mean(axis=0) + 1e-9
    late = typical * (late / typical) ** draws.uniform(0.75, 1.05) * draws.log_uniform(0.02, 1)
    leads = draws.bernoulli(led)
    cases, signal = np.where(leads, late, infections), np.where(leads, infections, late)
    ratio = draws.log_uniform(0.04, 0.5) * smoothed(
        draws.drift(draws.log_uniform(30, 200)), draws.uniform(0, 4)
    )
    signal = signal * np.exp(draws.daily(ratio)) * draws.log_uniform(1, 8)
    return cases, np.where(draws.bernoulli(0.15), np.roll(signal, 1, axis=1), signal)


def _as_published(draws: RandomDraws, expected: Floats, disorder: Floats) -> Floats:
    """Reports, some of them as weekly averages, rescaled, or taken from a smooth model."""
    # Counted in larger units, as rates are, a series shows less chance than its size suggests.
    per_case = np.where(
        draws.bernoulli(np.where(disorder > 0, 0.15, 0.4)), draws.log_uniform(0.005, 2), 1
    )
    counts = reported(draws, expected / per_case, disorder) * per_case
    counts = np.where(draws.bernoulli(0.5), np.rint(counts), counts)
    averaged = draws.bernoulli(0.03)[:, 0]
    running = np.cumsum(counts[:, averaged], axis=0, dtype=float)
    counts[7:, averaged] = (running[7:] - running[:-7]) / 7
    return np.asarray(counts, np.float32)


def _by_series(values: Floats) -> Floats:
    return np.ascontiguousarray(np.moveaxis(values, 0, -1))
