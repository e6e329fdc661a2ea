"""The base of the forecasters that have learned: from the panel, from simulations, or from both."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ...data._panel import Panel
from ...engine._arrays import Floats, Ints, chunks
from ...engine._batch import Batch, baseline_runner, cause, obstacles, warming_up
from ...engine._bounded import BoundedForecast
from ...engine._counts import Counts, Tidying
from ...methods.learned._mixture import Mixture
from ...methods.learned._signals import Signals
from ...methods.learned.network._forecast import LEAST_ROWS, NetworkForecast, NetworkSettings
from ...methods.learned.pooled._pool import Pool, Settings, least_length
from ...methods.learned.pooled._spread import HELD_OUT, spread_factors
from ...methods.reporting._incomplete import Unfinished
from .findings import check_counts
from .forecaster import BaseEpiForecaster, SweepPart
from .inputs import prepare_counts, seed_from

# In-sample forecasts come from a pool that is fitted again whenever the data have grown so much.
_REFIT_GROWTH = 1.5
_CELLS_PER_TASK = 1000
# The share of the trees that the fit behind the calibration grows.
_CALIBRATION_EFFORT = 0.2

Borrowed = tuple[tuple[Counts, int], ...]


class LearningForecaster(BaseEpiForecaster):
    """Blends the pooled model and the network, with the baseline where neither can run."""

    _tags = {"capability:exogenous": True}
    revision: float

    def _pool_shares(self, counts: Counts, n_columns: int, end: int, borrowed: Borrowed) -> Floats:
        """Each series' weight on the pooled model, fitted up to ``end``."""
        raise NotImplementedError

    def _settings(self, counts: Counts) -> Settings:
        raise NotImplementedError

    def _estimates(self, mixture: Mixture, counts: Counts) -> dict[str, Any]:
        raise NotImplementedError

    def _least_length(self, counts: Counts) -> int:
        return LEAST_ROWS

    def _cleaned(self, counts: Counts) -> Counts:
        """The counts to learn from."""
        return counts

    def _unfinished(self, counts: Counts) -> Unfinished | None:
        """The last rows to doubt, if it doubts any."""
        return None

    def _borrowed(self, panel: Panel) -> Counts:
        return prepare_counts(
            panel,
            cumulative=self.cumulative,
            nonnegative=True,
            initial_total=0,
            population=None,
            tidying=Tidying(hindsight=False),
        )

    def _fit_counts(self, panel: Panel, counts: Counts) -> None:
        end = panel.length - 1
        mixture = self._either_way(
            counts, lambda read: self._mix(panel, read, end, np.array([end]))
        )
        codes = mixture.codes[0]
        self._report_fallbacks(panel, counts, codes)
        estimates = {**self._estimates(mixture, counts), "fallback": codes != 0}
        self.estimates_ = pd.DataFrame(estimates, panel.series_index(panel.columns))
        self._mixture = mixture

    def _report_fallbacks(self, panel: Panel, counts: Counts, codes: Ints) -> None:
        least, found = self._least_length(counts), np.unique(codes[codes != 0])
        self._fall_back(panel, {cause(c, least, {}): np.flatnonzero(codes == c) for c in found})

    def _advance(self, panel: Panel, counts: Counts, shift: int) -> None:
        signals = self._prepared_signals(panel, counts)
        self._mixture = self._either_way(
            counts, lambda read: self._mixture.advance(read, signals, shift)
        )

    def _either_way(self, counts: Counts, mix: Callable[[Counts], Mixture]) -> Mixture:
        """Mix without the last rows that look unfinished, and allow for their being right."""
        clean, unfinished = self._cleaned(counts), self._unfinished(counts)
        if unfinished is None or not unfinished.n_rows.any():
            return mix(clean)
        later = np.arange(counts.new.shape[1]) > counts.anchors[:, -1:] - unfinished.n_rows
        mixture = mix(clean.ending_before(later & (unfinished.n_rows > 0)))
        return replace(mixture, drops=unfinished.drops[:, 0])

    def _network_settings(self, panel: Panel) -> NetworkSettings:
        seed = seed_from(self.random_state)
        return NetworkSettings(len(panel.columns), self.revision, self.max_growth, seed)

    def _forecast(self) -> BoundedForecast:
        return self._bounded(self._mixture, self._counts)

    def _bounded(self, mixture: Mixture, counts: Counts) -> BoundedForecast:
        return BoundedForecast(
            counts, mixture.origins, mixture.forecast, self.cumulative, self.max_growth
        )

    def _sweep(
        self, panel: Panel, counts: Counts, origins: Ints, cells: int
    ) -> Iterator[SweepPart]:
        """Any pool is fitted at the first origin of each part."""
        clean = self._cleaned(counts)
        for part in chunks(len(origins), len(counts.new) * max(cells, _CELLS_PER_TASK)):
            mixture = self._mix(panel, clean, int(origins[part][0]), origins[part])
            yield SweepPart(part, slice(None), self._bounded(mixture, counts), mixture.codes)

    def _one_step(self, origins: Ints, levels: Floats | None) -> Floats:
        counts, step = self._counts, np.array([1])
        clean, least, parts = self._cleaned(counts), least_length(counts), []
        stage = np.floor(np.log(np.maximum(origins + 1, least) / least) / np.log(_REFIT_GROWTH))
        for value in np.unique(stage):
            at = origins[stage == value]
            end = min(int(least * _REFIT_GROWTH**value) - 1, int(at[0]))
            mixture = self._mix(self._panel, clean, end, at)
            forecast = self._bounded(mixture, counts)
            values = (
                forecast.points_at(step) if levels is None else forecast.quantiles_at(step, levels)
            )
            parts.append(values.reshape(*mixture.codes.shape, -1))
            parts[-1][warming_up(mixture.codes)] = np.nan
        return np.concatenate(parts).swapaxes(0, 1)

    def _mix(self, panel: Panel, counts: Counts, end: int, origins: Ints) -> Mixture:
        """The members at these origins, with any pool fitted up to ``end``."""
        seed, n_columns = seed_from(self.random_state), len(panel.columns)
        signals, borrowed = self._prepared_signals(panel, counts), self._lent(panel, counts)
        baseline = baseline_runner(counts, self.max_growth, seed)
        codes = obstacles(baseline, origins, self._least_length(counts))
        shares = self._pool_shares(counts, n_columns, end, borrowed)
        on_pool = shares * (obstacles(baseline, origins, least_length(counts)) == 0)
        on_network = (codes == 0) - on_pool
        pool = network = None
        weights = []
        if shares.any():
            pool = self._pool(counts, n_columns, end, borrowed, signals)
            weights.append(on_pool)
        if on_network.any():
            network = NetworkForecast.of(counts, signals, origins, self._network_settings(panel))
            weights.append(on_network)
        calibrate = self.intervals == "calibrated" and bool(codes.any())
        batches = {"baseline": Batch.fit(baseline, origins, calibrate=calibrate)}
        table = np.array([*weights, codes != 0], float).reshape(-1, codes.size)
        return Mixture(pool, batches, table, codes, network, signals)

    def _prepared_signals(self, panel: Panel, counts: Counts) -> Signals | None:
        if self._signals is None:
            return None
        return Signals.prepare(self._signals.values, len(panel.places), counts, self.cumulative)

    def _lent(self, panel: Panel, counts: Counts) -> Borrowed:
        """The pretraining panels, each with its number of columns."""
        borrowed = []
        for other in getattr(self, "pretrained_panels_", ()):
            steps = [p.calendar.step_days for p in (other, panel)]
            if round(steps[0] or 1) != round(steps[1] or 1):
                raise ValueError(
                    f"The pretraining panel has a step of {steps[0] or 1:g} days, and y one of "
                    f"{steps[1] or 1:g}. Sum the finer one to the other's step."
                )
            lent = self._cleaned(self._borrowed(other))
            borrowed.append((replace(lent, step=counts.step), len(other.columns)))
        return tuple(borrowed)

    def _pool(
        self, counts: Counts, n_columns: int, end: int, borrowed: Borrowed, signals: Signals | None
    ) -> Pool:
        settings = self._settings(counts)
        pool = Pool.fit(counts, n_columns, end, settings, borrowed, signals)
        before = end - HELD_OUT * counts.step.rows(7)
        if not settings.recalibrate or before < least_length(counts):
            return pool
        quicker = replace(settings, effort=_CALIBRATION_EFFORT, seasonal=pool.seasonal)
        earlier = Pool.fit(counts, n_columns, before, quicker, borrowed, signals)
        factors = spread_factors(earlier, counts, signals, end)
        models = (replace(m, spread=float(f)) for m, f in zip(pool.models, factors, strict=True))
        return replace(pool, models=tuple(models))


class PretrainableForecaster(LearningForecaster):
    """One with a pooled model, which can learn from other panels too."""

    _tags = {"capability:pretrain": True}

    def _pretrain(self, y: pd.DataFrame, X: Any = None, fh: Any = None) -> Self:
        panel = Panel.from_pandas(y)
        check_counts(panel, self._borrowed(panel), cumulative=self.cumulative)
        self.pretrained_panels_ = (*getattr(self, "pretrained_panels_", ()), panel)
        return self
