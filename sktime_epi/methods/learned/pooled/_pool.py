"""The pooled models of a panel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....engine._arrays import Floats, Ints
from ....engine._counts import Counts
from ._examples import LEAST_BLOCKS, Examples
from ._model import Model
from ._situations import FeatureSet

# Past this many columns, each is a place of its own rather than a signal for the others.
_MOST_SIGNALS = 4
# The time of year can be learned once some of it has been seen twice.
_DAYS_FOR_SEASONS = 380
_EXAMPLES_PER_TREE, _FEWEST_TREES, _MOST_TREES = 20, 30, 120
_LEAST_ROWS = 4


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
    features: FeatureSet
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
            seasonal = bool(longest * (counts.step.days or 0) > _DAYS_FOR_SEASONS)
        features = FeatureSet.choose(counts.step, seasonal)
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
                        panel, series, last, features, settings.revision, settings.seed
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
        return cls(tuple(models), layouts, features, settings.seed)

    @property
    def seasonal(self) -> bool:
        """Whether the time of year is a feature."""
        return bool(self.features.calendar)

    def per_series(self, name: str) -> Floats:
        """An attribute of each series' model."""
        values = np.empty(sum(len(layout) for layout in self.layouts))
        for model, layout in zip(self.models, self.layouts, strict=True):
            values[layout[:, 0]] = getattr(model, name)
        return values


def least_length(counts: Counts) -> int:
    """The counts that a series needs."""
    return max(LEAST_BLOCKS * counts.step.rows(7), _LEAST_ROWS)


def _n_trees(settings: Settings, examples: list[Examples]) -> int:
    # All places share a date's features, so a forest's noise does not average out over them.
    evidence = sum(len(part.ages) * part.worth for part in examples)
    usual = np.clip(evidence / _EXAMPLES_PER_TREE, _FEWEST_TREES, _MOST_TREES)
    return max(1, round(settings.effort * (settings.n_trees or usual)))


def _layouts(n_series: int, n_columns: int, leading: bool) -> tuple[Ints, ...]:
    if n_columns > _MOST_SIGNALS:
        return (np.arange(n_series)[:, None],)
    series = np.arange(n_series).reshape(-1, n_columns)
    return tuple(
        np.roll(series, -j, axis=1)[:, : n_columns if leading else 1] for j in range(n_columns)
    )
