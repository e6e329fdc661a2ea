"""The global model: one that all the places of a panel share, for each variable."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...engine._arrays import Floats, Ints
from ...engine._counts import Counts
from ...engine._stored import stored_as
from .._signals import Signals, layouts
from ..network._copies import are_copied, originals_throughout
from ..network._trust import among_others
from ._features import FeatureSet
from ._leads import telling
from ._training_samples import LEAST_PERIODS, Shortfall, TrainingSamples
from ._variable_model import VariableModel

# The time of year can be learned once some of it has been seen twice.
_DAYS_FOR_SEASONS = 380
_SAMPLES_PER_TREE, _FEWEST_TREES, _MOST_TREES = 20, 30, 120
_LEAST_ROWS = 4

#: Other panels to learn from, each with its number of columns.
Borrowed = tuple[tuple[Counts, int], ...]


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


@stored_as("pool")
@dataclass(frozen=True)
class GlobalModel:
    """A model for each variable. ``layouts`` has their series as ``features_of`` takes them.

    ``signal_columns`` has the signals that each model reads.
    """

    models: tuple[VariableModel, ...]
    layouts: tuple[Ints, ...]
    feature_set: FeatureSet
    seed: int
    signal_columns: tuple[tuple[int, ...], ...]

    @classmethod
    def fit(
        cls,
        counts: Counts,
        n_columns: int,
        end: int,
        settings: Settings,
        borrowed: Borrowed,
        signals: Signals | None,
    ) -> GlobalModel:
        """Learn from positions up to ``end``, and from other (counts, columns) up to its date."""
        lent = [
            (c, width, last) for c, width in borrowed if (last := _last_lent(c, counts, end)) >= 0
        ]
        seasonal = settings.seasonal
        if seasonal is None:
            longest = max(
                last + 1 - c.first_count.min() for c, _, last in [(counts, 0, end), *lent]
            )
            seasonal = bool(longest * (counts.step.days or 0) > _DAYS_FOR_SEASONS)
        feature_set = FeatureSet.choose(counts.step, seasonal, settings.revision > 0)
        collect = partial(
            TrainingSamples.collect,
            feature_set=feature_set,
            shortfall=Shortfall.of(settings.revision),
            seed=settings.seed,
        )
        variables, models, chosen = [], [], []
        for variable, whole in enumerate(layouts(len(counts.new), n_columns, settings.leading)):
            kept = _distinct_columns(counts, whole, end)
            layout = whole[:, kept]
            columns = telling(counts, layout[:, 0], signals, end)
            samples = [collect(counts, layout, end, signals=signals_for(counts, signals, columns))]
            for other, width, last in lent:
                if width == n_columns:
                    alike = layouts(len(other.new), width, settings.leading)[variable][:, kept]
                else:
                    # With other columns than y has, each series leads itself.
                    alike = np.arange(len(other.new))[:, None].repeat(layout.shape[1], axis=1)
                samples.append(
                    collect(other, alike, last, signals=signals_for(other, None, columns))
                )
            models.append(
                VariableModel.fit(
                    samples,
                    n_trees=_n_trees(settings, samples),
                    leaf=settings.leaf,
                    half_life=settings.half_life,
                    linear_weight=settings.linear_weight,
                    seed=settings.seed,
                )
            )
            variables.append(layout)
            chosen.append(columns)
        return cls(tuple(models), tuple(variables), feature_set, settings.seed, tuple(chosen))

    @property
    def seasonal(self) -> bool:
        """Whether the time of year is a feature."""
        return bool(self.feature_set.calendar)

    def estimates(self) -> dict[str, Any]:
        """What a forecaster shows of it, by column."""
        return {
            "n_examples": self._per_series("evidence"),
            "spread": self._per_series("spread"),
            "seasonal": self.seasonal,
        }

    def _per_series(self, name: str) -> Floats:
        """An attribute of each series' model."""
        values = np.empty(sum(len(layout) for layout in self.layouts))
        for model, layout in zip(self.models, self.layouts, strict=True):
            values[layout[:, 0]] = getattr(model, name)
        return values


def least_length(counts: Counts) -> int:
    """The counts that a series needs."""
    return max(LEAST_PERIODS * counts.step.rows(7), _LEAST_ROWS)


def n_periods(counts: Counts, end: int) -> Floats:
    """Each series' periods up to a position, less those that it needs before its first sample."""
    rows = counts.last_obs[:, end] + 1 - counts.first_count
    return np.asarray(np.maximum(rows / counts.step.rows(7) - LEAST_PERIODS, 0.0))


def periods_to_learn_from(counts: Counts, series: Ints, end: int) -> Floats:
    """For each of one variable's series: its own ``n_periods``, and the other places'.

    Copies count once, and the others as far as the series trusts them.
    """
    periods = n_periods(counts, end)[series]
    if len(series) == 1:
        return periods
    originals = originals_throughout(counts, series, end)
    trust = np.ravel(among_others(counts, series, np.array([end])).trust)
    of_others = periods[np.unique(originals)].sum() - periods[originals]
    return np.asarray(periods[originals] + trust * of_others)


def lent_periods(borrowed: Borrowed, counts: Counts, end: int) -> Floats:
    """The same for every borrowed series, up to that position's date."""
    lasts = [(other, _last_lent(other, counts, end)) for other, _ in borrowed]
    return np.concatenate([[], *(n_periods(other, last) for other, last in lasts if last >= 0)])


def signals_for(
    counts: Counts, signals: Signals | None, columns: tuple[int, ...]
) -> Signals | None:
    """The signals that a model reads, which are missing throughout if there are none."""
    if not columns:
        return None
    return Signals.missing(counts, len(columns)) if signals is None else signals.only(columns)


def _last_lent(other: Counts, counts: Counts, end: int) -> int:
    return int(min(end + counts.first_key - other.first_key, other.new.shape[1] - 1))


def _n_trees(settings: Settings, samples: list[TrainingSamples]) -> int:
    # All places share a date's features, so a forest's noise does not average out over them.
    independent = sum(part.n_independent for part in samples)
    usual = np.clip(independent / _SAMPLES_PER_TREE, _FEWEST_TREES, _MOST_TREES)
    return max(1, round(settings.effort * (settings.n_trees or usual)))


def _distinct_columns(counts: Counts, layout: Ints, end: int) -> list[int]:
    """The variable's own, and those that are not just its copy in every place."""
    own, now = layout[:, 0], np.array([end])
    others = enumerate(layout.T[1:], start=1)
    return [0, *(i for i, rows in others if not are_copied(counts, own, (counts, rows), now).all())]
