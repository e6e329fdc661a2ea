"""Panels of reported counts, each with a second signal that may or may not lead them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....engine._arrays import Floats
from ._dice import Dice, smoothed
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
class World:
    """Daily counts as (panels, places, days), and each panel's first day of the year."""

    cases: Floats
    signal: Floats
    first_day: Floats


def simulate(kind: str, n_panels: int, n_places: int, rng: np.random.Generator) -> World:
    """Independent panels of one of the ``KINDS``."""
    curves, n_days = KINDS[kind]
    dice = Dice(rng, n_days, n_panels, n_places)
    infections = curves(dice)
    if kind not in _COUNTED:
        size = dice.varied(dice.log_uniform(1, 8000), dice.uniform(0.3, 1.5))
        infections = infections * (size / infections.mean(axis=0))
    cases, signal = _two_views(dice, infections)
    tidy = dice.chance(0.5 if kind in ("steady", "endemic") else 0.04)
    disorder = ~tidy * dice.log_uniform(0.3, 3) * (1.5 if kind == "emerging" else 1)
    signal_disorder = disorder * dice.log_uniform(0.4, 2)
    return World(
        _by_series(_as_published(dice, cases, disorder)),
        _by_series(reported(dice, signal, signal_disorder)),
        dice.first_day[:, 0],
    )


def _two_views(dice: Dice, infections: Floats) -> tuple[Floats, Floats]:
    """The cases to forecast, and a signal that leads them, keeps pace, lags, or is unrelated."""
    lead = dice.chance(0.7) * dice.uniform(0, _LONGEST_LEAD)
    shift = np.clip(lead + dice.uniform(0, 3) * dice.by_place() * (lead > 0), 0, None).astype(int)
    earlier = np.maximum(np.arange(dice.n_days)[:, None, None] - shift, 0)
    late = smoothed(np.take_along_axis(infections, earlier, axis=0), 0.4 * lead + 0.3)
    # Severe outcomes are rarer, and swing less than infections do.
    typical = late.mean(axis=0) + 1e-9
    late = typical * (late / typical) ** dice.uniform(0.75, 1.05) * dice.log_uniform(0.02, 1)
    leads = dice.chance(0.4)
    cases, signal = np.where(leads, late, infections), np.where(leads, infections, late)
    ratio = dice.log_uniform(0.04, 0.5) * smoothed(
        dice.drift(dice.log_uniform(30, 200)), dice.uniform(0, 4)
    )
    signal = signal * np.exp(dice.daily(ratio)) * dice.log_uniform(1, 8)
    return cases, np.where(dice.chance(0.15), np.roll(signal, 1, axis=1), signal)


def _as_published(dice: Dice, expected: Floats, disorder: Floats) -> Floats:
    """Reports, some of them as weekly averages, rescaled, or taken from a smooth model."""
    # Counted in larger units, as rates are, a series shows less chance than its size suggests.
    per_case = np.where(
        dice.chance(np.where(disorder > 0, 0.15, 0.4)), dice.log_uniform(0.005, 2), 1
    )
    counts = reported(dice, expected / per_case, disorder) * per_case
    counts = np.where(dice.chance(0.5), np.rint(counts), counts)
    averaged = dice.chance(0.03)[:, 0]
    running = np.cumsum(counts[:, averaged], axis=0, dtype=float)
    counts[7:, averaged] = (running[7:] - running[:-7]) / 7
    return np.asarray(counts, np.float32)


def _by_series(values: Floats) -> Floats:
    return np.ascontiguousarray(np.moveaxis(values, 0, -1))
