"""Simulated pasts, as a forecaster would be given them, with what came next."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....engine._arrays import Floats, Ints, interpolate
from ..network._inputs import N_WEEKS, RecentPast, network_inputs
from ..network._layers import HORIZON_DAYS
from ..network._recent import DAYS_NEEDED, days_and_pattern, with_first_week
from ..simulator._spreading import ONSET_DAY
from ..simulator._worlds import SimulatedPanels, simulate

#: By kind: the panels simulated for each 100 series of a round, and the origins cut from each.
_MIX = {
    "emerging": (31, 7),
    "steady": (11, 8),
    "pandemic": (25, 24),
    "seasonal": (25, 26),
    "endemic": (8, 14),
}
_PANEL_SIZES = (1, 1, 3, 8, 24)
_DAILY_SHARE = {"emerging": 0.8, "steady": 0.7, "pandemic": 0.65, "seasonal": 0.15, "endemic": 0.6}
_LEAST_ROWS = 4
_RANDOM_SPANS = 8


class TrainingExamples(NamedTuple):
    """A row per series and origin.

    ``after`` and ``through`` bound spans of days. ``change`` is the truth for each, ``floor`` the
    change that a count of zero would be, and ``weight`` how much the span counts.
    """

    inputs: Floats
    after: Ints
    through: Ints
    change: Floats
    floor: Floats
    weight: Floats


def make_examples(seed: tuple[int, ...], n_series: int) -> TrainingExamples:
    """A round of every kind of epidemic and size of panel, from about so many series."""
    rng, parts = np.random.default_rng(seed), []
    for kind, (share, n_origins) in _MIX.items():
        for n_places in _PANEL_SIZES:
            n_panels = max(1, n_series * share // (100 * len(_PANEL_SIZES) * n_places))
            world = simulate(kind, n_panels, n_places, rng)
            panels = np.repeat(np.arange(n_panels), n_origins)
            parts.append(_cut(world, kind, panels, rng))
    return TrainingExamples(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def _cut(
    world: SimulatedPanels, kind: str, panels: Ints, rng: np.random.Generator
) -> TrainingExamples:
    n, last = len(panels), world.cases.shape[-1] - HORIZON_DAYS - 1
    origins = rng.integers(100, last, n)
    if kind in ("emerging", "steady"):
        origins = np.minimum(ONSET_DAY + 3 + rng.gamma(1.8, 22, n).astype(int), last)
    daily = rng.random(n) < _DAILY_SHARE[kind]
    history = _history(origins, daily, kind, rng)
    revision = np.select(
        [rng.random(n) < 0.3, rng.random(n) < 0.75], [0, 0.06], rng.uniform(0, 0.4, n)
    )

    def seen(counts: Floats, length: Ints, revision: Floats) -> tuple[RecentPast, Floats]:
        return _as_seen(counts, panels, origins, daily, length, revision, rng)

    own, factors = seen(world.cases, history, revision)
    signal_history = np.where(rng.random(n) < 0.8, history, rng.uniform(0.2, 1, n) * history)
    signal_history = (signal_history * (rng.random(n) < 0.35)).astype(int)
    signal = seen(world.signal, signal_history, revision * (rng.random(n) < 0.4))[0]
    day_of_year = np.where(rng.random(n) < 0.9, world.first_day[panels] + origins, np.nan)
    inputs = network_inputs(own, signal, day_of_year, revision)

    future = _window(world.cases, panels, origins + HORIZON_DAYS, HORIZON_DAYS)
    after, through, weight = _spans(np.repeat(daily, inputs.shape[1]), rng)
    unchanged = own.weeks[..., :1] / 7 * np.tile(factors, HORIZON_DAYS // 7)
    actual, expected = (_span_sums(days, after, through) for days in (future, unchanged))
    # Nothing is to be learned from a day on which nothing is reported, or from a dead series.
    weight *= _span_sums(np.tile(factors, HORIZON_DAYS // 7), after, through) > 0
    weight *= np.where(np.nansum(own.weeks[..., :8], axis=-1) > 0, 1, 0.2).reshape(-1, 1)
    floor = -np.log1p(expected)
    arrays = inputs.reshape(len(after), -1), after, through, np.log1p(actual) + floor, floor, weight
    return TrainingExamples(*(array.astype(np.float32) for array in arrays))


def _history(origins: Ints, daily: Floats, kind: str, rng: np.random.Generator) -> Ints:
    """The days that the user has: all, a few, or those since about the first case."""
    n = len(origins)
    days = np.where(
        rng.random(n) < 0.5, origins + 1, np.exp(rng.uniform(np.log(12), np.log(700), n))
    )
    if kind in ("emerging", "steady"):
        days = np.where(rng.random(n) < 0.6, origins - ONSET_DAY + rng.uniform(-15, 60, n), days)
    days = np.where(rng.random(n) < 0.03, rng.uniform(0, 14, n), days)
    days = np.minimum(np.maximum(days, np.where(daily, 1, 7) * _LEAST_ROWS), origins + 1)
    return np.asarray(days.astype(int))


def _window(counts: Floats, panels: Ints, ends: Ints, width: int) -> Floats:
    """(cuts, places, days) up to each end, in time order."""
    views = np.lib.stride_tricks.sliding_window_view(counts, width, axis=-1)
    return np.array(views[panels, :, ends + 1 - width])


def _as_seen(
    counts: Floats,
    panels: Ints,
    origins: Ints,
    daily: Floats,
    history: Ints,
    revision: Floats,
    rng: np.random.Generator,
) -> tuple[RecentPast, Floats]:
    """The past with its first rows cut off, a few gaps, and its last rows short."""
    running = np.pad(np.cumsum(counts, axis=-1, dtype=float), ((0, 0), (0, 0), (1, 0)))
    ago = 7 * np.arange(N_WEEKS + 1)
    ends = np.maximum(origins[:, None] + 1 - ago, 0)
    weeks = -np.diff(running[panels[:, None], :, ends].swapaxes(1, 2), axis=-1)
    days = _window(counts, panels, origins, DAYS_NEEDED)
    shortfall = _shortfall(revision, days.shape[1], rng)
    days[..., -4:] *= np.exp(-shortfall[..., ::-1])
    days, weeks = _with_gaps(days, rng), _with_gaps(weeks, rng)
    by_week = weeks[..., :4] * np.exp(-shortfall)
    by_day = days.reshape(*days.shape[:2], -1, 7).sum(axis=-1)[..., :-5:-1]
    weeks[..., :4] = np.where(daily[:, None, None], by_day, by_week)

    weeks = np.where(ago[1:] <= history[:, None, None], weeks, np.nan)
    has_day = (np.arange(DAYS_NEEDED)[::-1] < history[:, None]) & daily[:, None]
    days = np.where(has_day[:, None], days, np.nan)
    evened, factors = np.full((*days.shape[:2], 21), np.nan), np.ones((*days.shape[:2], 7))
    if has_day.any():
        evened[has_day[:, -1]], factors[has_day[:, -1]] = days_and_pattern(days[has_day[:, -1]])
    weeks = with_first_week(weeks, days)
    arrays = weeks, evened, np.ones(days.shape[:2])
    return RecentPast(*(array.astype(np.float32) for array in arrays)), factors


def _shortfall(revision: Floats, n_places: int, rng: np.random.Generator) -> Floats:
    """The log share that each of the last four rows still lacks, latest first.

    Its mean is about ``revision``, but many panels are final, and in others a few places lack most.
    """
    n = len(revision)
    usual = revision * (rng.random(n) < 0.7) * 1.7 * rng.gamma(1, 1, n)
    spread = rng.uniform(0.3, 1.5, (n, 1))
    latest = usual[:, None] * np.exp(spread * rng.normal(size=(n, n_places)) - spread**2 / 2)
    return np.asarray(
        np.minimum(latest, 3)[..., None] * rng.uniform(0, 0.5, (n, 1, 1)) ** np.arange(4)
    )


def _with_gaps(values: Floats, rng: np.random.Generator) -> Floats:
    """Some series lose rows, which are bridged as a user's gaps are."""
    gappy = rng.random(values.shape[:2]) < 0.05
    rows = values[gappy]
    rows[:, 1:-1][rng.random(rows[:, 1:-1].shape) < 0.15] = np.nan
    values[gappy] = interpolate(rows)
    return values


def _spans(daily: Floats, rng: np.random.Generator) -> tuple[Ints, Ints, Floats]:
    """Each of the eight weeks, and random spans: single days, totals so far, and any others."""
    shape = len(daily), _RANDOM_SPANS
    row = np.where(daily, 1, 7)[:, None]
    through = 1 + (rng.random(shape) ** 2 * (HORIZON_DAYS // row)).astype(int)
    through[:, 0] = np.where(daily, rng.choice([1, 1, 2, 3], len(daily)), through[:, 0])
    after = (rng.random(shape) * through).astype(int)
    after[:, :4], after[:, 4:6] = through[:, :4] - 1, 0
    after[:, 6] = np.where(daily, np.maximum(through[:, 6] - 7, 0), after[:, 6])
    week_ends = np.broadcast_to(np.arange(7, HORIZON_DAYS + 1, 7), (len(daily), HORIZON_DAYS // 7))
    weight = np.r_[np.where(week_ends[0] <= 28, 1, 0.35), 1, np.full(_RANDOM_SPANS - 1, 0.35)]
    return (
        np.hstack([week_ends - 7, after * row]),
        np.hstack([week_ends, through * row]),
        np.tile(weight, (len(daily), 1)),
    )


def _span_sums(days: Floats, after: Ints, through: Ints) -> Floats:
    running = np.pad(np.cumsum(days.reshape(len(after), -1), axis=1, dtype=float), ((0, 0), (1, 0)))
    ends = (np.take_along_axis(running, at, axis=1) for at in (through, after))
    return np.asarray(np.maximum(np.subtract(*ends), 0))
