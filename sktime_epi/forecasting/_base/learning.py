"""The base of the forecasters that have learned: from the panel, from simulations, or from both."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._params import NONE, one_of
from ...diagnosis._diagnosis import Diagnosis
from ...engine._arrays import Floats, Ints, chunks
from ...engine._batch import Batch, baseline_runner, cause, obstacles, warming_up
from ...engine._bounded import BoundedForecast
from ...engine._counts import Counts
from ...engine._kinds import is_measurement
from ...engine.panel._panel import Panel
from ...methods.learned._mixture import Mixture
from ...methods.learned._signals import Signals, as_counts
from ...methods.network._forecast import LEAST_ROWS, NetworkForecast
from ...methods.network._reading import NetworkSettings
from ...methods.pooled._pool import Pool, Settings, least_length
from ...methods.pooled._spread import HELD_OUT, spread_factors
from .checks import Checks
from .forecaster import BaseEpiForecaster, SweepPart
from .inputs import diagnosed, seed_from

COURSE = NONE | one_of("outbreak", "seasonal")
#: The share that the latest row lacks, unless the user knows better.
USUAL_REVISION = 0.06
# In-sample forecasts come from a pool that is fitted again whenever the data have grown so much.
_REFIT_GROWTH = 1.5
_CELLS_PER_TASK = 1000
# The share of the trees that the fit behind the calibration grows.
_CALIBRATION_EFFORT = 0.2

Borrowed = tuple[tuple[Counts, int], ...]
Pooled = tuple[Floats, Pool | None]


class LearningForecaster(BaseEpiForecaster):
    """Blends the pooled model and the network, with the baseline where neither can run."""

    _tags = {"capability:exogenous": True}
    _learns = True
    revision: float
    # For the pooled model, and those saved without it.
    course: str | None = None

    @property
    def _revision(self) -> float:
        """Late reports add to counts. A measurement is as likely to be revised down as up."""
        return _if_final(self.revision) if is_measurement(self._kind) else self.revision

    def _pool_shares(self, counts: Counts, n_columns: int, end: int, borrowed: Borrowed) -> Floats:
        """Each series' weight on the pooled model, fitted up to ``end``."""
        raise NotImplementedError

    def _settings(self, counts: Counts) -> Settings:
        raise NotImplementedError

    def _estimates(self, mixture: Mixture, panel: Panel, counts: Counts) -> dict[str, Any]:
        raise NotImplementedError

    def _least_length(self, counts: Counts) -> int:
        return LEAST_ROWS

    def _borrowed(self, panel: Panel, origins: Ints | None = None) -> Diagnosis:
        return diagnosed(panel, origins, kind=self._kind, cumulative=self.cumulative)

    def _fit_counts(self, panel: Panel, counts: Counts) -> None:
        end = panel.length - 1
        mixture = self._mix(panel, counts, self._pooled(panel, counts, end), np.array([end]))
        codes = mixture.codes[0]
        self._report_fallbacks(panel, counts, codes)
        estimates = {**self._estimates(mixture, panel, counts), "fallback": codes != 0}
        self.estimates_ = pd.DataFrame(estimates, panel.series_index(panel.columns))
        self._mixture = mixture

    def _report_fallbacks(self, panel: Panel, counts: Counts, codes: Ints) -> None:
        least, found = self._least_length(counts), np.unique(codes[codes != 0])
        self._fall_back(panel, {cause(c, least, {}): np.flatnonzero(codes == c) for c in found})

    def _advance(self, panel: Panel, counts: Counts, shift: int) -> None:
        signals = self._prepared_signals(panel, counts, panel.length - 1)
        self._mixture = self._mixture.advance(counts, signals, shift)

    def _network_settings(self, panel: Panel) -> NetworkSettings:
        seed = seed_from(self.random_state)
        return NetworkSettings(
            len(panel.columns), self._revision, self.max_growth, seed, self.course
        )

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
        for part in chunks(len(origins), len(counts.new) * max(cells, _CELLS_PER_TASK)):
            pooled = self._pooled(panel, counts, int(origins[part][0]))
            mixture = self._mix(panel, counts, pooled, origins[part])
            yield SweepPart(part, slice(None), self._bounded(mixture, counts), mixture.codes)

    def _one_step(self, origins: Ints, levels: Floats | None) -> Floats:
        panel, step, parts = self._panel, np.array([1]), []
        counts = self._diagnose(panel, origins).counts
        least = least_length(counts)
        stage = np.floor(np.log(np.maximum(origins + 1, least) / least) / np.log(_REFIT_GROWTH))
        for value in np.unique(stage):
            at = origins[stage == value]
            pooled = self._pooled(panel, counts, min(int(least * _REFIT_GROWTH**value) - 1, at[0]))
            for run in self._runs_of_like_signals(counts, at):
                mixture = self._mix(panel, counts, pooled, run)
                forecast = self._bounded(mixture, counts)
                values = (
                    forecast.points_at(step)
                    if levels is None
                    else forecast.quantiles_at(step, levels)
                )
                parts.append(values.reshape(*mixture.codes.shape, -1))
                parts[-1][warming_up(mixture.codes)] = np.nan
        return np.concatenate(parts).swapaxes(0, 1)

    def _pooled(self, panel: Panel, counts: Counts, end: int) -> Pooled:
        """Each series' weight on the pooled model, and that fitted up to ``end`` if any has one."""
        n_columns, borrowed = len(panel.columns), self._lent(panel, counts)
        shares = self._pool_shares(counts, n_columns, end, borrowed)
        if not shares.any():
            return shares, None
        signals = self._prepared_signals(panel, counts, end)
        return shares, self._pool(counts, n_columns, end, borrowed, signals)

    def _mix(self, panel: Panel, counts: Counts, pooled: Pooled, origins: Ints) -> Mixture:
        """The members at these origins, with the signals as they stood at the last."""
        (shares, pool), signals = pooled, self._prepared_signals(panel, counts, origins[-1])
        baseline = baseline_runner(counts, self.max_growth, seed_from(self.random_state))
        codes = obstacles(baseline, origins, self._least_length(counts), far=bool(self.course))
        on_pool = shares * (obstacles(baseline, origins, least_length(counts)) == 0)
        on_network = (codes == 0) - on_pool
        network, weights = None, [on_pool] if pool else []
        if on_network.any():
            network = NetworkForecast.of(counts, signals, origins, self._network_settings(panel))
            weights.append(on_network)
        calibrate = self.intervals == "calibrated" and bool(codes.any())
        batches = {"baseline": Batch.fit(baseline, origins, calibrate=calibrate)}
        table = np.array([*weights, codes != 0], float).reshape(-1, codes.size)
        return Mixture(pool, batches, table, codes, network, signals)

    def _prepared_signals(self, panel: Panel, counts: Counts, end: int) -> Signals | None:
        """From their rows up to ``end`` alone."""
        if self._signals is None:
            return None
        values = self._signals.values[:, : end + 1]
        return Signals.prepare(values, len(panel.places), counts, self.cumulative)

    def _runs_of_like_signals(self, counts: Counts, origins: Ints) -> list[Ints]:
        """The origins, split wherever newer rows change how the earlier signals are read."""
        if self._signals is None:
            return [origins]
        values, starts = self._signals.values, []
        before = as_counts(values[:, : origins[0] + 1], counts.step, self.cumulative)
        for number, origin in enumerate(origins):
            now = as_counts(values[:, : origin + 1], counts.step, self.cumulative)
            if not np.array_equal(now[:, : before.shape[1]], before, equal_nan=True):
                starts.append(number)
            before = now
        return np.split(origins, starts)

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
            # Only its rows up to the cutoff are read, so none may be judged by later ones.
            lent = replace(self._borrowed(other, np.zeros(1, int)).counts, last_rows=None)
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
        Checks(panel, self._borrowed(panel), self.cumulative).report()
        self.pretrained_panels_ = (*getattr(self, "pretrained_panels_", ()), panel)
        return self


def for_final_rows(model: Any) -> Any:
    """Any forecaster, for data whose unfinished rows have been completed or left out."""
    if not isinstance(model, LearningForecaster):
        return model
    model = copy(model)
    model.revision = _if_final(model.revision)
    return model


def _if_final(revision: float) -> float:
    """The default is a guess that gives way to what is known. Another number is the user's word."""
    return 0.0 if revision == USUAL_REVISION else revision
