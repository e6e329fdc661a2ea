"""What the network is shown of a simulated past, with what came next."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sktime_epi.engine._arrays import Bools, Floats, Ints
from sktime_epi.methods.network._guides import Guides
from sktime_epi.methods.network._layers import HORIZONS
from sktime_epi.methods.network._recent import TRAINED_YEARS
from sktime_epi.methods.network.inputs._all import Circumstances, network_inputs
from sktime_epi.methods.network.inputs._seasons import EarlierSeasons

from ._pasts import Cuts
from ._recipes import RECIPES, Source
from .simulator._worlds import KINDS, SimulatedPanels, simulate

#: Each example's spans begin with so many that teach quantiles. After them come the seven days
#: of one block, and then each of the first blocks, which teach paths.
N_SCORED = 22
#: By expert, the blocks of a path.
PATH_BLOCKS = {expert: min(horizon, 26) for expert, horizon in HORIZONS.items()}
_PANEL_SIZES = (1, 1, 3, 8, 24)
_NEAR_BLOCKS = 8


class TrainingExamples(NamedTuple):
    """A row per series and origin, and in all but ``inputs`` a column per span.

    ``after`` and ``through`` bound the spans in the network's days. ``truth`` is log(1 + count),
    ``unchanged`` the same if the last block were repeated, and ``weight`` how much a span counts.
    """

    inputs: Floats
    after: Ints
    through: Ints
    truth: Floats
    unchanged: Floats
    guides: Floats
    weight: Floats


def make_examples(expert: str, seed: tuple[int, ...], n_series: int) -> TrainingExamples:
    """A round of each of an expert's sources and every size of panel, from about so many series."""
    rng, parts = np.random.default_rng(seed), []
    for source in RECIPES[expert].sources:
        for n_places in _PANEL_SIZES:
            n_panels = max(1, round(n_series * source.series / 100 / len(_PANEL_SIZES) / n_places))
            world = simulate(
                source.kind, n_panels, n_places, rng, source.measurements, source.alike
            )
            parts.append(_cut(world, source, expert, rng))
    return TrainingExamples(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def _cut(
    world: SimulatedPanels, source: Source, expert: str, rng: np.random.Generator
) -> TrainingExamples:
    cuts = Cuts.draw(source, world.cases, rng)
    cases, signal = (
        np.pad(np.cumsum(counts, axis=-1, dtype=float), ((0, 0), (0, 0), (1, 0)))
        for counts in (world.cases, world.signal)
    )
    known = _circumstances(source, expert, world.first_day[cuts.panels], cuts, rng)
    own = cuts.seen(cases, rng)
    seasons = EarlierSeasons.of(own, ~known.outbreak, TRAINED_YEARS)
    inputs = network_inputs(seasons, cuts.of_signals(rng).seen(signal, rng), known)
    panels, places = np.nonzero(own.current)
    guides = Guides.of(seasons, (panels, places))

    after, through, weight = _spans(cuts.daily, expert, rng)
    start, end = (np.rint(days * source.block_days / 7).astype(int) for days in (after, through))
    counts = np.maximum(cuts.sums(cases, end) - cuts.sums(cases, start), 0)
    weight *= cuts.origins[:, None] + end < world.cases.shape[-1]
    after, through, weight = (v.repeat(inputs.shape[1], axis=0) for v in (after, through, weight))
    reported = guides.reported_blocks(after, through)
    # A day on which nothing is reported teaches nothing, and a dead series little.
    weight *= reported > 1e-9
    weight *= np.where(np.nansum(own.blocks[..., :8], axis=-1) > 0, 1, 0.3).reshape(-1, 1)
    return TrainingExamples(
        inputs=inputs.reshape(len(after), -1).astype(np.float16),
        after=after.astype(np.int16),
        through=through.astype(np.int16),
        truth=np.log1p(counts.reshape(after.shape), dtype=np.float32),
        unchanged=np.log1p(guides.level[:, None] * np.maximum(reported, 0), dtype=np.float32),
        guides=guides.log_changes(after, through).astype(np.float16),
        weight=weight.astype(np.float16),
    )


def _circumstances(
    source: Source, expert: str, first_day: Floats, cuts: Cuts, rng: np.random.Generator
) -> Circumstances:
    """Users do not always give dates, nor say what they know."""
    n, course = len(cuts.panels), KINDS[source.kind].course
    dated, told = (rng.random(n) < 0.9) & (source.block_days == 7), rng.random(n) < source.told
    return Circumstances(
        day_of_year=np.where(dated, first_day + cuts.origins, np.nan),
        revision=cuts.revision,
        outbreak=told & (course == "outbreak"),
        seasonal=told & (course == "seasonal"),
        measured=source.measurements & (rng.random(n) < RECIPES[expert].kind_told),
    )


def _spans(daily: Bools, expert: str, rng: np.random.Generator) -> tuple[Ints, Ints, Floats]:
    """The first blocks, and random spans: later blocks, single rows, totals and any others."""
    n, horizon = len(daily), HORIZONS[expert]
    row = np.where(daily, 1, 7)[:, None]

    def ends(count: int, blocks: int, unit: Ints | int) -> Ints:
        """Of a unit within so many blocks, and more often of an early one."""
        before = (rng.random((n, count)) ** 2 * (7 * blocks // unit)).astype(int)
        return np.asarray(unit * (before + 1))

    def each_block(count: int) -> Ints:
        return np.broadcast_to(7 * np.arange(1, count + 1), (n, count))

    near, path = each_block(_NEAR_BLOCKS), each_block(PATH_BLOCKS[expert])
    later = 7 * _NEAR_BLOCKS + ends(5, horizon - _NEAR_BLOCKS, 7)
    first_rows = row * rng.choice([1, 1, 2, 3], (n, 1))
    rows, totals, others = (
        np.hstack([ends(count, _NEAR_BLOCKS, row), ends(1, horizon, row)]) for count in (2, 2, 1)
    )
    days = ends(1, PATH_BLOCKS[expert], 7) + np.arange(-6, 1)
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
