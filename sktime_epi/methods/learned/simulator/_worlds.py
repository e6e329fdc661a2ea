"""Panels of reported counts, each with a second signal that may or may not lead them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....engine._arrays import Floats
from ._draws import RandomDraws, smoothed
from ._recurring import endemic, seasonal
from ._reporting import reported
from ._spreading import emerging, pandemic, steady

#: By kind: its curves, and the days simulated.
KINDS = {
    "emerging": (emerging, 250),
    "steady": (steady, 250),
    "pandemic": (pandemic, 900),
    "seasonal": (seasonal, 1250),
    "endemic": (endemic, 900),
}
# These kinds' curves are counts already. The others' are given a size.
_COUNTED = ("emerging", "steady")
_LONGEST_LEAD = 21


@dataclass(frozen=True)
class SimulatedPanels:
    """Daily counts as (panels, places, days), and each panel's first day of the year."""

    cases: Floats
    signal: Floats
    first_day: Floats


def simulate(kind: str, n_panels: int, n_places: int, rng: np.random.Generator) -> SimulatedPanels:
    """Independent panels of one of the ``KINDS``."""
    curves, n_days = KINDS[kind]
    draws = RandomDraws(rng, n_days, n_panels, n_places)
    infections = curves(draws)
    if kind not in _COUNTED:
        size = draws.varied(draws.log_uniform(1, 8000), draws.uniform(0.3, 1.5))
        infections = infections * (size / infections.mean(axis=0))
    cases, signal = _two_views(draws, infections)
    tidy = draws.chance(0.5 if kind in ("steady", "endemic") else 0.04)
    disorder = ~tidy * draws.log_uniform(0.3, 3) * (1.5 if kind == "emerging" else 1)
    signal_disorder = disorder * draws.log_uniform(0.4, 2)
    return SimulatedPanels(
        _by_series(_as_published(draws, cases, disorder)),
        _by_series(reported(draws, signal, signal_disorder)),
        draws.first_day[:, 0],
    )


def _two_views(draws: RandomDraws, infections: Floats) -> tuple[Floats, Floats]:
    """The cases to forecast, and a signal that leads them, keeps pace, lags, or is unrelated."""
    lead = draws.chance(0.7) * draws.uniform(0, _LONGEST_LEAD)
    shift = np.clip(lead + draws.uniform(0, 3) * draws.by_place() * (lead > 0), 0, None).astype(int)
    earlier = np.maximum(np.arange(draws.n_days)[:, None, None] - shift, 0)
    late = smoothed(np.take_along_axis(infections, earlier, axis=0), 0.4 * lead + 0.3)
    # Severe outcomes are rarer, and swing less than infections do.
    typical = late.mean(axis=0) + 1e-9
    late = typical * (late / typical) ** draws.uniform(0.75, 1.05) * draws.log_uniform(0.02, 1)
    leads = draws.chance(0.4)
    cases, signal = np.where(leads, late, infections), np.where(leads, infections, late)
    ratio = draws.log_uniform(0.04, 0.5) * smoothed(
        draws.drift(draws.log_uniform(30, 200)), draws.uniform(0, 4)
    )
    signal = signal * np.exp(draws.daily(ratio)) * draws.log_uniform(1, 8)
    return cases, np.where(draws.chance(0.15), np.roll(signal, 1, axis=1), signal)


def _as_published(draws: RandomDraws, expected: Floats, disorder: Floats) -> Floats:
    """Reports, some of them as weekly averages, rescaled, or taken from a smooth model."""
    # Counted in larger units, as rates are, a series shows less chance than its size suggests.
    per_case = np.where(
        draws.chance(np.where(disorder > 0, 0.15, 0.4)), draws.log_uniform(0.005, 2), 1
    )
    counts = reported(draws, expected / per_case, disorder) * per_case
    counts = np.where(draws.chance(0.5), np.rint(counts), counts)
    averaged = draws.chance(0.03)[:, 0]
    running = np.cumsum(counts[:, averaged], axis=0, dtype=float)
    counts[7:, averaged] = (running[7:] - running[:-7]) / 7
    return np.asarray(counts, np.float32)


def _by_series(values: Floats) -> Floats:
    return np.ascontiguousarray(np.moveaxis(values, 0, -1))
