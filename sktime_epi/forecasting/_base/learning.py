"""The base of the forecasters that learn from a whole panel."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ...data._panel import Panel
from ...engine._arrays import Floats, Ints
from ...engine._batch import Batch, baseline_runner, cause, obstacles, warming_up
from ...engine._counts import Counts
from ...engine._method import Method
from ...engine._outlook import Outlook
from ...methods.learned._mixture import Mixture
from ...methods.learned.pooled._pool import Pool, Settings, least_length
from ...methods.learned.pooled._spread import HELD_OUT, spread_factors
from .findings import check_counts
from .forecaster import BaseEpiForecaster
from .inputs import prepare_counts, seed_from

# In-sample forecasts come from a pool that is fitted again whenever the data have grown so much.
_REFIT_GROWTH = 1.5


class LearningForecaster(BaseEpiForecaster):
    """Blends the pooled model with any per-series methods, and the baseline where it cannot run."""

    _tags = {"capability:pretrain": True}

    def _settings(self, counts: Counts) -> Settings:
        raise NotImplementedError

    def _cleaned(self, counts: Counts) -> Counts:
        """The counts to learn from."""
        return counts

    def _methods(self, counts: Counts, evidence: Floats) -> dict[str, tuple[Method, Floats]]:
        """Per-series methods by name, with their weights beside the pool's 1; any baseline last."""
        return {}

    def _more_estimates(self, counts: Counts) -> dict[str, Any]:
        return {}

    def _pretrain(self, y: pd.DataFrame, X: Any = None, fh: Any = None) -> Self:
        panel = Panel.from_pandas(y)
        check_counts(panel, self._borrowed(panel), cumulative=self.cumulative)
        self.pretrained_panels_ = (*getattr(self, "pretrained_panels_", ()), panel)
        return self

    def _borrowed(self, panel: Panel) -> Counts:
        return prepare_counts(
            panel, cumulative=self.cumulative, nonnegative=True, initial_total=0, population=None
        )

    def _fit_counts(self, panel: Panel, counts: Counts) -> None:
        clean, end = self._cleaned(counts), panel.length - 1
        pool = self._pool(panel, clean, end)
        fit = self._members(pool, clean, np.array([end]), self.intervals == "calibrated")
        codes = fit.codes[0]
        least = least_length(counts)
        self._fall_back(
            panel,
            {cause(c, least, {}): np.flatnonzero(codes == c) for c in np.unique(codes[codes != 0])},
        )
        names = ["pooled", *fit.batches]
        weights = {f"weight_{name}": w for name, w in zip(names, fit.weights, strict=True)}
        estimates = {
            **(weights if len(names) > 2 else {}),
            "n_examples": pool.per_series("evidence"),
            "spread": pool.per_series("spread"),
            "seasonal": pool.seasonal,
            **self._more_estimates(counts),
            "fallback": codes != 0,
        }
        self.estimates_ = pd.DataFrame(estimates, panel.series_index(panel.columns))
        self._mixture = fit

    def _advance(self, panel: Panel, counts: Counts, shift: int) -> None:
        self._mixture = self._mixture.advance(self._cleaned(counts), shift)

    def _outlook(self) -> Outlook:
        return self._outlook_of(self._mixture)

    def _one_step(self, origins: Ints, levels: Floats | None) -> Floats:
        counts, step = self._counts, np.array([1])
        clean, least, parts = self._cleaned(counts), least_length(counts), []
        stage = np.floor(np.log(np.maximum(origins + 1, least) / least) / np.log(_REFIT_GROWTH))
        for value in np.unique(stage):
            at = origins[stage == value]
            end = min(int(least * _REFIT_GROWTH**value) - 1, int(at[0]))
            fit = self._members(
                self._pool(self._panel, clean, end), clean, at, self.intervals == "calibrated"
            )
            outlook = self._outlook_of(fit)
            values = (
                outlook.points_at(step) if levels is None else outlook.quantiles_at(step, levels)
            )
            parts.append(values.reshape(*fit.codes.shape, -1))
            parts[-1][warming_up(fit.codes)] = np.nan
        return np.concatenate(parts).swapaxes(0, 1)

    def _pool(self, panel: Panel, counts: Counts, end: int) -> Pool:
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
        settings, width = self._settings(counts), len(panel.columns)
        pool = Pool.fit(counts, width, end, settings, tuple(borrowed))
        before = end - HELD_OUT * counts.step.rows(7)
        if self.intervals == "model" or before < least_length(counts):
            return pool
        quicker = replace(settings, effort=0.2, seasonal=pool.seasonal)
        factors = spread_factors(
            Pool.fit(counts, width, before, quicker, tuple(borrowed)), counts, end
        )
        models = (replace(m, spread=float(f)) for m, f in zip(pool.models, factors, strict=True))
        return replace(pool, models=tuple(models))

    def _members(self, pool: Pool, clean: Counts, origins: Ints, calibrate: bool) -> Mixture:
        baseline = baseline_runner(clean, self.max_growth, seed_from(self.random_state))
        codes = obstacles(baseline, origins, least_length(clean))
        methods = self._methods(clean, pool.per_series("evidence"))
        methods.setdefault("baseline", (baseline.method, np.zeros(1)))
        batches, weights = {}, [codes == 0]
        for name, (method, weight) in methods.items():
            batches[name] = Batch.fit(
                replace(baseline, method=method), origins, calibrate=calibrate
            )
            weights.append(weight * ((batches[name].codes == 0) & (codes == 0)))
        weights[-1] = weights[-1] + (codes != 0)
        table = np.array(weights).reshape(-1, codes.size)
        return Mixture(pool, batches, table / table.sum(axis=0), codes)

    def _outlook_of(self, mixture: Mixture) -> Outlook:
        return Outlook(
            self._counts, mixture.origins, mixture.forecast, self.cumulative, self.max_growth
        )
