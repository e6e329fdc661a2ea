"""The pooled models of a panel, and their forecasts in the form that an ``Outlook`` reads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Bools, Floats, Ints, chunks
from .._core.copula import LEAST_PATHS, joined_paths
from .._core.counts import Counts
from .._core.streams import Streams
from .examples import LEAST_BLOCKS, Examples
from .features import Situations, describe
from .model import Model

_MEDIAN = np.array([0.5])
# Past this many columns, each is a place of its own rather than a signal for the others.
_MOST_SIGNALS = 4


@dataclass(frozen=True)
class Settings:
    """The forecaster's parameters, and the share of the trees to grow."""

    n_trees: int | None
    leaf: int
    half_life: float
    linear_weight: float
    revision: float
    leading: bool
    seasonal: bool | None
    seed: int
    effort: float = 1.0


@dataclass(frozen=True)
class Pool:
    """A model for each variable. ``layouts`` has their series as ``describe`` takes them."""

    models: tuple[Model, ...]
    layouts: tuple[Ints, ...]
    seasonal: bool
    seed: int

    @classmethod
    def fit(
        cls,
        counts: Counts,
        n_columns: int,
        end: int,
        settings: Settings,
        borrowed: tuple[tuple[Counts, int], ...] = (),
    ) -> Pool:
        """Learn from positions up to ``end``, and from other (counts, columns) up to its date."""
        others = [
            (c, n, min(end + counts.first_key - c.first_key, c.new.shape[1] - 1))
            for c, n in borrowed
        ]
        panels = [(counts, n_columns, end), *(other for other in others if other[2] >= 0)]
        seasonal = settings.seasonal
        if seasonal is None:
            longest = max(last + 1 - c.first_count.min() for c, _, last in panels)
            seasonal = bool(longest * (counts.step.days or 0) > 380)
        layouts, models = _layouts(len(counts.new), n_columns, settings.leading), []
        for variable, layout in enumerate(layouts):
            examples = []
            for panel, width, last in panels:
                series = layout
                if panel is not counts:
                    alike = _layouts(len(panel.new), width, settings.leading)
                    # A panel with other columns lends each as a series that leads itself.
                    alone = np.repeat(np.arange(len(panel.new))[:, None], layout.shape[1], axis=1)
                    series = alike[variable] if width == n_columns else alone
                examples.append(
                    Examples.collect(
                        panel, series, last, seasonal, settings.revision, settings.seed
                    )
                )
            models.append(
                Model.fit(
                    examples,
                    n_trees=_n_trees(settings, examples),
                    leaf=settings.leaf,
                    half_life=settings.half_life,
                    linear_weight=settings.linear_weight,
                    seed=settings.seed,
                )
            )
        return cls(tuple(models), layouts, seasonal, settings.seed)

    def forecast(self, counts: Counts, origins: Ints, max_growth: float | None) -> PooledForecast:
        """Forecast every series from these positions of the fitted counts, or of newer ones."""
        parts = []
        for model, layout in zip(self.models, self.layouts, strict=True):
            now = describe(counts, layout, origins, self.seasonal)
            tasks = np.tile(np.arange(len(origins)), len(layout)) * len(counts.new) + now.series
            batches = chunks(len(tasks), 2000)
            found = np.concatenate(
                [model.analogues(now.take(np.arange(len(tasks))[rows])) for rows in batches]
            )
            parts.append(_Part(model, now, found.astype(np.int32), tasks))
        return PooledForecast(counts, tuple(parts), max_growth, self.seed)

    def per_series(self, name: str) -> Floats:
        """An attribute of each series' model."""
        values = np.empty(sum(len(layout) for layout in self.layouts))
        for model, layout in zip(self.models, self.layouts, strict=True):
            values[layout[:, 0]] = getattr(model, name)
        return values


def least_length(counts: Counts) -> int:
    """The counts that a series needs."""
    return max(LEAST_BLOCKS * counts.step.rows(7), 4)


def _n_trees(settings: Settings, examples: list[Examples]) -> int:
    # All places share a date's features, so a forest's noise does not average out over them.
    usual = np.clip(sum(len(part.ages) * part.worth for part in examples) / 20, 30, 120)
    return max(1, round(settings.effort * (settings.n_trees or usual)))


def _layouts(n_series: int, n_columns: int, leading: bool) -> tuple[Ints, ...]:
    if n_columns > _MOST_SIGNALS:
        return (np.arange(n_series)[:, None],)
    series = np.arange(n_series).reshape(-1, n_columns)
    return tuple(
        np.roll(series, -j, axis=1)[:, : n_columns if leading else 1] for j in range(n_columns)
    )


@dataclass(frozen=True)
class _Part:
    model: Model
    now: Situations
    analogues: Ints
    tasks: Ints


@dataclass(frozen=True)
class PooledForecast:
    """A ``Predictive``. Its point is its median."""

    counts: Counts
    parts: tuple[_Part, ...]
    max_growth: float | None
    seed: int

    def point(self, after: Ints, through: Ints) -> Floats:
        return self.quantiles(after, through, _MEDIAN)[..., 0]

    def cut(self, through: Ints) -> Bools:
        cut = np.zeros(len(through), bool)
        last = self.point(through[:, None] - 1, through[:, None])[:, 0]
        for part in self.parts:
            ceiling = self.counts.ceiling(part.now.series, part.now.anchors, self.max_growth)
            cut[part.tasks] = last[part.tasks] > ceiling
        return cut

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        sums = np.empty((*after.shape, len(levels)))
        for part in self.parts:
            anchors = part.now.anchors[:, None]
            start, end = after[part.tasks] - anchors, through[part.tasks] - anchors
            base = int(end.max()) + 1
            keys = start * base + end
            for key in np.unique(keys):
                rows, at = np.nonzero(keys == key)
                now, span = part.now.take(rows), divmod(int(key), base)
                change = part.model.changes(now, part.analogues[rows], *span, levels)
                unchanged = np.log1p(now.unchanged(*span))[:, None]
                cases = np.expm1(np.clip(unchanged + change, 0.0, 200.0))
                sums[part.tasks[rows], at] = now.unit[:, None] * cases
        return sums

    def paths(self, after: Ints, through: Ints, n_paths: int, totals: bool) -> Floats:
        size = max(n_paths, LEAST_PATHS)
        scores = np.empty((*after.shape, size))
        for part in self.parts:
            scores[part.tasks] = self._scores(
                part, through[part.tasks] - part.now.anchors[:, None], size
            )
        return joined_paths(self.quantiles, after, through, scores, totals)[..., :n_paths]

    def _scores(self, part: _Part, steps: Ints, n_paths: int) -> Floats:
        """Each path follows an analogue's future, and a random walk where that is not known."""
        labels, dates = (
            self.counts.keys[part.now.series],
            part.now.anchors + np.int64(self.counts.first_key),
        )
        streams, horizon = Streams.keyed(self.seed, labels, dates), int(steps.max())
        walk = (
            streams.normal(horizon, n_paths).cumsum(axis=1)
            / np.sqrt(np.arange(1, horizon + 1))[:, None]
        )
        if part.analogues.size:
            pick = (streams.fork(0).uniform(1, n_paths)[:, 0] * part.analogues.shape[-1]).astype(
                int
            )
            followed = np.take_along_axis(part.analogues[:, 0], pick, axis=1)
            for step in range(horizon):
                future = np.ma.masked_invalid(part.model.outcomes(step, step + 1)[followed])
                centred = future - future.mean(axis=1, keepdims=True)
                standard = (centred / (centred.std(axis=1, keepdims=True) + 1e-12)).filled(np.nan)
                # A little of the walk parts the paths that follow the same analogue.
                mixed = 0.95 * standard + 0.31 * walk[:, step]
                walk[:, step] = np.where(np.isnan(mixed), walk[:, step], mixed)
        return np.take_along_axis(walk, steps[..., None] - 1, axis=1)
