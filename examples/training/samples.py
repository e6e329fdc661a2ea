"""Training samples: a simulated past as a user would have it, with what came next.

A period is a week, or one row of longer steps.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sktime_epi.engine._arrays import Bools, Floats, Ints, interpolate
from sktime_epi.methods.network._guides import Guides
from sktime_epi.methods.network._inputs import Circumstances, network_inputs
from sktime_epi.methods.network._layers import HORIZONS
from sktime_epi.methods.network._recent import (
    DAYS_NEEDED,
    LEAST_PERIODS,
    N_DAYS,
    TRAINED_YEARS,
    RecentPast,
    days_and_pattern,
    periods_needed,
    with_first_week,
)
from sktime_epi.methods.network._seasons import EarlierSeasons

from .recipes import RECIPES, Source
from .simulator import KINDS, Kind, SimulatedPanels, simulate
from .simulator.epidemics import ONSET_DAY

#: Each sample's spans begin with so many that teach quantiles. After them come the seven days
#: of one period, and then each of the first periods, which teach paths.
N_SCORED = 22
#: By expert, the periods of a path.
PATH_PERIODS = {expert: min(horizon, 26) for expert, horizon in HORIZONS.items()}
_PANEL_SIZES = (1, 1, 3, 8, 24)
_NEAR_PERIODS = 8
_LEAST_ROWS = 4
# An outbreak is forecast once it has so many cases, and is over with this share of them.
_NOTICED, _OVER = 6, 0.99


class TrainingSamples(NamedTuple):
    """A row per series and origin, and in all but ``inputs`` a column per span.

    ``after`` and ``through`` bound the spans in the network's days. ``truth`` is log(1 + count),
    ``unchanged`` the same if the last period were repeated, and ``weight`` how much a span counts.
    """

    inputs: Floats
    after: Ints
    through: Ints
    truth: Floats
    unchanged: Floats
    guides: Floats
    weight: Floats


def make_samples(expert: str, seed: tuple[int, ...], n_series: int) -> TrainingSamples:
    """A round of each of an expert's sources and every size of panel, from about so many series."""
    rng, parts = np.random.default_rng(seed), []
    for source in RECIPES[expert].sources:
        for n_places in _PANEL_SIZES:
            n_panels = max(1, round(n_series * source.series / 100 / len(_PANEL_SIZES) / n_places))
            simulated = simulate(
                source.kind, n_panels, n_places, rng, source.measurements, source.alike
            )
            parts.append(_samples_of(simulated, source, expert, rng))
    return TrainingSamples(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def _samples_of(
    simulated: SimulatedPanels, source: Source, expert: str, rng: np.random.Generator
) -> TrainingSamples:
    pasts = Pasts.draw(source, simulated.cases, rng)
    cases, signal = (
        np.pad(np.cumsum(counts, axis=-1, dtype=float), ((0, 0), (0, 0), (1, 0)))
        for counts in (simulated.cases, simulated.signal)
    )
    known = _circumstances(source, expert, simulated.first_day[pasts.panels], pasts, rng)
    own = pasts.seen(cases, rng)
    seasons = EarlierSeasons.of(own, ~known.outbreak, TRAINED_YEARS)
    inputs = network_inputs(seasons, pasts.of_signals(rng).seen(signal, rng), known)
    panels, places = np.nonzero(own.current)
    guides = Guides.of(seasons, (panels, places))

    after, through, weight = _spans(pasts.daily, expert, rng)
    start, end = (np.rint(days * source.period_days / 7).astype(int) for days in (after, through))
    counts = np.maximum(pasts.sums(cases, end) - pasts.sums(cases, start), 0)
    weight *= pasts.origins[:, None] + end < simulated.cases.shape[-1]
    after, through, weight = (v.repeat(inputs.shape[1], axis=0) for v in (after, through, weight))
    reported = guides.reported_periods(after, through)
    # A day on which nothing is reported teaches nothing, and a dead series little.
    weight *= reported > 1e-9
    weight *= np.where(np.nansum(own.periods[..., :8], axis=-1) > 0, 1, 0.3).reshape(-1, 1)
    return TrainingSamples(
        inputs=inputs.reshape(len(after), -1).astype(np.float16),
        after=after.astype(np.int16),
        through=through.astype(np.int16),
        truth=np.log1p(counts.reshape(after.shape), dtype=np.float32),
        unchanged=np.log1p(guides.level[:, None] * np.maximum(reported, 0), dtype=np.float32),
        guides=guides.log_changes(after, through).astype(np.float16),
        weight=weight.astype(np.float16),
    )


def _circumstances(
    source: Source, expert: str, first_day: Floats, pasts: Pasts, rng: np.random.Generator
) -> Circumstances:
    """Users do not always give dates, nor say what they know."""
    n, course = len(pasts.panels), KINDS[source.kind].course
    dated, told = (rng.random(n) < 0.9) & (source.period_days == 7), rng.random(n) < source.told
    return Circumstances(
        day_of_year=np.where(dated, first_day + pasts.origins, np.nan),
        revision=pasts.revision,
        outbreak=told & (course == "outbreak"),
        seasonal=told & (course == "seasonal"),
        measured=source.measurements & (rng.random(n) < RECIPES[expert].kind_told),
    )


def _spans(daily: Bools, expert: str, rng: np.random.Generator) -> tuple[Ints, Ints, Floats]:
    """The first periods, and random spans: later periods, single rows, totals and any others."""
    n, horizon = len(daily), HORIZONS[expert]
    row = np.where(daily, 1, 7)[:, None]

    def ends(count: int, periods: int, unit: Ints | int) -> Ints:
        """Of a unit within so many periods, and more often of an early one."""
        before = (rng.random((n, count)) ** 2 * (7 * periods // unit)).astype(int)
        return np.asarray(unit * (before + 1))

    def each_period(count: int) -> Ints:
        return np.broadcast_to(7 * np.arange(1, count + 1), (n, count))

    near, path = each_period(_NEAR_PERIODS), each_period(PATH_PERIODS[expert])
    later = 7 * _NEAR_PERIODS + ends(5, horizon - _NEAR_PERIODS, 7)
    first_rows = row * rng.choice([1, 1, 2, 3], (n, 1))
    rows, totals, others = (
        np.hstack([ends(count, _NEAR_PERIODS, row), ends(1, horizon, row)]) for count in (2, 2, 1)
    )
    days = ends(1, PATH_PERIODS[expert], 7) + np.arange(-6, 1)
    groups: list[tuple[Ints, Ints, Floats | float]] = [
        (near - 7, near, np.where(near[0] <= 28, 1, 0.35)),
        (later - 7, later, 0.3),
        (first_rows - row, first_rows, 1),
        (rows - row, rows, 0.35),
        (0 * totals, totals, 0.35),
        (row * (rng.random(others.shape) * others / row).astype(int), others, 0.25),
        (days - 1, days, daily[:, None]),
        (path - 7, path, 1),
    ]
    columns = [(start, end, weight * np.ones(end.shape)) for start, end, weight in groups]
    after, through, weights = map(np.hstack, zip(*columns, strict=True))
    return after, through, weights


@dataclass(frozen=True)
class Pasts:
    """What a user has of simulated panels, with a row for each origin.

    Attributes
    ----------
    origins : the last day that is seen.
    history : the days that the user has.
    revision : the share that the last row is said to lack.
    """

    panels: Ints
    origins: Ints
    history: Ints
    daily: Bools
    revision: Floats
    source: Source

    @classmethod
    def draw(cls, source: Source, cases: Floats, rng: np.random.Generator) -> Pasts:
        """From a source's (panels, places, days)."""
        kind, panels = KINDS[source.kind], np.repeat(np.arange(len(cases)), source.origins)
        n, shortest = len(panels), int(_LEAST_ROWS * source.period_days) + 1
        last = cases.shape[-1] - 2 * int(source.period_days) - 57
        origins = np.clip(_origins(source, cases, panels, rng), max(shortest, DAYS_NEEDED), last)
        daily = rng.random(n) < source.daily
        history = _history(kind, origins, source.period_days, rng)
        history = np.clip(history, np.where(daily, _LEAST_ROWS, shortest - 1), origins + 1)
        history += ~daily
        is_final = rng.random(n) < (0.75 if source.measurements else 0.3)
        revision = np.select([is_final, rng.random(n) < 0.75], [0, 0.06], rng.uniform(0, 0.4, n))
        return cls(panels, origins, np.minimum(history, origins + 1), daily, revision, source)

    def of_signals(self, rng: np.random.Generator) -> Pasts:
        """Most have no signal, some a shorter one, and many a final one."""
        n = len(self.panels)
        share = np.where(rng.random(n) < 0.8, 1, rng.uniform(0.2, 1, n)) * (rng.random(n) < 0.35)
        history = np.minimum(share * self.history, LEAST_PERIODS * self.period_days + 1).astype(int)
        return replace(self, history=history, revision=self.revision * (rng.random(n) < 0.4))

    def sums(self, running: Floats, days_ahead: Ints) -> Floats:
        """The running totals so many days after each origin: (pasts, places, days)."""
        ends = np.clip(self.origins[:, None] + 1 + days_ahead, 0, running.shape[-1] - 1)
        return np.asarray(running[self.panels[:, None], :, ends].swapaxes(1, 2))

    def seen(self, running: Floats, rng: np.random.Generator) -> RecentPast:
        """With its first rows cut off, a few gaps, and its last rows short."""
        n_known = self.history.max() // self.period_days
        n_periods = np.clip(n_known, LEAST_PERIODS, periods_needed(self.period_days, TRAINED_YEARS))
        ago = np.rint(self.period_days * np.arange(n_periods + 1)).astype(int)
        periods = np.maximum(-np.diff(self.sums(running, -ago)), 0).astype(np.float32)
        shortfall = _shortfall(self.revision, periods.shape[1], rng)
        periods = _with_gaps(periods, rng)
        periods[..., :4] *= np.exp(-shortfall)

        rows = np.flatnonzero(self.daily & (self.history > 0))
        days = self._last_days(running, rows, shortfall[rows], rng)
        weeks = days.reshape(*days.shape[:2], DAYS_NEEDED // 7, 7).sum(axis=-1)
        periods[rows, :, :4] = weeks[..., :-5:-1]
        history = self._history_by_place(periods.shape[1], rng)[..., None]
        periods = np.where(ago[1:] <= history, periods, np.nan)

        evened = np.full((*periods.shape[:2], N_DAYS), np.nan, np.float32)
        factors = np.ones((*periods.shape[:2], 7), np.float32)
        if rows.size:
            days = np.where(np.arange(DAYS_NEEDED)[::-1] < history[rows], days, np.nan)
            evened[rows], factors[rows] = days_and_pattern(days)
            periods[rows] = with_first_week(periods[rows], days)
        current = np.ones(periods.shape[:2], np.float32)
        return RecentPast(periods, evened, factors, current, self.period_days)

    @property
    def period_days(self) -> float:
        """The days in a period."""
        return self.source.period_days

    def _last_days(
        self, running: Floats, rows: Ints, shortfall: Floats, rng: np.random.Generator
    ) -> Floats:
        of_rows = replace(self, panels=self.panels[rows], origins=self.origins[rows])
        days = np.maximum(np.diff(of_rows.sums(running, np.arange(-DAYS_NEEDED, 1))), 0)
        days[..., -4:] *= np.exp(-shortfall[..., ::-1])
        days = _with_gaps(days.astype(np.float32), rng)
        return _sampled(days, self.source.sparse, rng) if self.source.sparse else days

    def _history_by_place(self, n_places: int, rng: np.random.Generator) -> Ints:
        """In some panels, a few places joined later."""
        shape, history = (len(self.history), n_places), self.history[:, None]
        joined = (rng.random(shape) < 0.25) & (rng.random(history.shape) < 0.3) & (n_places > 1)
        since = _LEAST_ROWS * self.period_days * np.exp(rng.uniform(0.05, 3, shape))
        return np.where(joined, np.minimum(since.astype(int), history), history)


def _origins(source: Source, cases: Floats, panels: Ints, rng: np.random.Generator) -> Ints:
    """Any day; or early in an epidemic that has just begun; or while an outbreak lasts."""
    kind, n, n_days = KINDS[source.kind], len(panels), cases.shape[-1]
    anywhere = rng.uniform(kind.onset or 100, n_days - max(150, 5 * source.period_days), n)
    if kind.onset is None or not kind.counted:
        return np.asarray(anywhere.astype(int))
    if kind.course != "outbreak":
        return np.asarray(kind.onset + 3 + rng.gamma(1.8, 22, n).astype(int))
    since_onset = cases[:, :, kind.onset :].sum(axis=1)
    start = (since_onset.cumsum(axis=1) < _NOTICED).sum(axis=1)
    excess = (since_onset - since_onset[:, -100:].mean(axis=1, keepdims=True)).cumsum(axis=1)
    end = (excess >= _OVER * excess.max(axis=1, keepdims=True)).argmax(axis=1)
    start = np.minimum(start, end)
    during = (
        start[panels] + rng.uniform(0, 1.15, n) * (end - start + 2 * source.period_days)[panels]
    )
    return np.where(rng.random(n) < 0.07, anywhere, kind.onset + during).astype(int)


def _history(kind: Kind, origins: Ints, period_days: float, rng: np.random.Generator) -> Ints:
    """The days that the user has: all, a few, or those since about the first case."""
    n = len(origins)
    some = np.exp(rng.uniform(np.log(1.7 * period_days), np.log(1000), n))
    days = np.where(rng.random(n) < 0.5, origins + 1, some)
    if kind.course == "outbreak":
        days = np.where(rng.random(n) < 0.75, origins + 1, days)
    if kind.onset == ONSET_DAY:
        before = rng.uniform(-15, 60, n)
        if kind.course == "outbreak":
            before = np.where(rng.random(n) < 0.7, rng.uniform(-7, 7, n), before)
        since_onset = rng.random(n) < (0.85 if kind.course == "outbreak" else 0.6)
        days = np.where(since_onset, origins - ONSET_DAY + before, days)
    return np.where(rng.random(n) < 0.03, rng.uniform(0, 14, n), days).astype(int)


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


def _sampled(days: Floats, share: float, rng: np.random.Generator) -> Floats:
    """This share of the series has a value every two to nine days, with straight lines between."""
    sparse = rng.random(days.shape[:2]) < share
    rows = days[sparse]
    gaps = rng.uniform(2, 8, (len(rows), 1)) + rng.uniform(-1, 1, rows.shape)
    days_ago = np.minimum(np.rint(gaps.cumsum(axis=1)).astype(int), DAYS_NEEDED - 1)
    taken = np.zeros(rows.shape, bool)
    np.put_along_axis(taken, DAYS_NEEDED - 1 - days_ago, True, axis=1)
    taken[:, -1] = True
    days[sparse] = interpolate(np.where(taken, rows, np.nan))
    return days
