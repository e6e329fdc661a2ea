"""One method's forecasts for a whole panel at any number of origins, fallbacks included."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._baseline import Baseline
from .arrays import Bools, Floats, Ints, chunks, span_sums
from .calibration import N_ORIGINS, CalibratedForecast, past_anchors
from .counts import Counts
from .fits import Fits, Runner
from .model_intervals import ModelForecast

# A method's extrapolation is not carried across a longer silence than this.
_STALE_DAYS = 28
_EMPTY, _STALE, _SHORT, _BLANK = -4, -3, -2, -1


@dataclass(frozen=True)
class _Part:
    """Forecasts, and the tasks (rows, columns) that they answer."""

    tasks: Ints
    forecast: ModelForecast


@dataclass(frozen=True)
class Batch:
    """A ``Predictive`` for every series at every origin.

    Task ``o * n_series + s`` is series s at origin o. Each group is fitted once per anchor,
    whether a forecast or its calibration needs it.

    Attributes
    ----------
    codes : (origins, groups); 0 where the method was fitted, else the reason for the fallback.
    """

    runner: Runner
    origins: Ints
    codes: Ints
    own: _Part | None
    fallback: _Part | None

    @classmethod
    def fit(cls, runner: Runner, origins: Ints, *, calibrate: bool) -> Batch:
        """Fit at these positions, each seeing nothing after itself."""
        n_series, n_groups = len(runner.counts.new), len(runner.groups)
        which, groups = np.divmod(np.arange(len(origins) * n_groups), n_groups)
        tasks = which[:, None] * n_series + runner.groups[groups]
        anchors = runner.anchors[groups, origins[which]]
        codes = obstacles(runner, origins, runner.method.min_length).ravel()
        if isinstance(runner.method, Baseline):
            codes[codes != _EMPTY] = 0
        own = fallback = None
        tried = np.flatnonzero(codes == 0)
        if tried.size:
            forecast, codes[tried] = _fit(runner, groups[tried], anchors[tried], calibrate)
            fitted = np.flatnonzero(codes[tried] == 0)
            own = _Part(tasks[tried[fitted]], forecast.take(fitted)) if fitted.size else None
        if codes.any():
            failed = tasks[codes != 0].ravel()
            baseline, series = (
                baseline_runner(runner.counts, runner.max_growth, runner.seed),
                failed % n_series,
            )
            anchors = baseline.anchors[series, origins[failed // n_series]]
            fallback = _Part(failed[:, None], _fit(baseline, series, anchors, calibrate)[0])
        return cls(runner, origins, codes.reshape(len(origins), n_groups), own, fallback)

    def advance(self, runner: Runner, shift: int) -> Batch:
        """Forecast from the end of newer data with the same coefficients and calibration.

        The batch must have one origin. The new data begin ``shift`` rows before the old.
        """
        end = runner.counts.new.shape[1] - 1

        def moved(part: _Part | None, by: Runner) -> _Part | None:
            if part is None:
                return None
            fits = part.forecast.fits
            return _with_fits(part, fits.advance(by, by.anchors[fits.groups, end], shift))

        own, fallback = (
            moved(self.own, runner),
            moved(self.fallback, baseline_runner(runner.counts, runner.max_growth, runner.seed)),
        )
        return Batch(runner, np.array([end]), self.codes, own, fallback)

    def under(self, factors: Floats) -> Batch:
        """The forecast with a factor on transmission at each step after the origin.

        The last factor lasts. The batch must have one origin.
        """
        if self.own is None:
            return self
        fits = self.own.forecast.fits
        lag = (self.origins[0] - fits.anchors)[:, None]
        steps = np.arange(len(factors) + lag.max()) - lag
        transmission = np.where(steps < 0, 1.0, factors[steps.clip(0, len(factors) - 1)])
        return replace(self, own=_with_fits(self.own, replace(fits, transmission=transmission)))

    def point(self, after: Ints, through: Ints) -> Floats:
        sums = np.empty(after.shape)
        for tasks, forecast, start, end in self._pieces(after, through, 4):
            sums[tasks] = span_sums(forecast.fits.points(int(end.max()))[0], start, end)
        return sums

    def cut(self, through: Ints) -> Bools:
        cut = np.zeros(len(through), bool)
        for tasks, forecast, _, end in self._pieces(through[:, None], through[:, None], 4):
            steps = np.arange(1, end.max() + 1)
            cut[tasks] = (forecast.fits.points(len(steps))[1] & (steps <= end)).any(axis=-1)
        return cut

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        quantiles = np.empty((*after.shape, len(levels)))
        for tasks, forecast, start, end in self._pieces(
            after, through, 3 * N_ORIGINS + len(levels)
        ):
            quantiles[tasks] = forecast.quantiles(start, end, levels)
        return quantiles

    def paths(self, after: Ints, through: Ints, n_paths: int, totals: bool) -> Floats:
        paths = np.empty((*after.shape, n_paths))
        for tasks, forecast, start, end in self._pieces(after, through, 2 * max(n_paths, 200)):
            new = np.moveaxis(forecast.paths(int(end.max()), n_paths, totals), 3, 2)
            paths[tasks] = np.moveaxis(span_sums(new, start[:, :, None], end[:, :, None]), 2, 3)
        return paths

    def _pieces(
        self, after: Ints, through: Ints, cells_per_step: int
    ) -> Iterator[tuple[Ints, ModelForecast, Ints, Ints]]:
        """Chunks of tasks, their forecasts, and the spans counted from their anchors."""
        for part in (self.own, self.fallback):
            if part is None:
                continue
            anchors = part.forecast.fits.anchors[:, None, None]
            start, end = after[part.tasks] - anchors, through[part.tasks] - anchors
            cells = cells_per_step * int(end.max()) * part.tasks.shape[1]
            for rows in chunks(len(part.tasks), cells):
                yield part.tasks[rows], part.forecast.take(rows), start[rows], end[rows]


def obstacles(runner: Runner, origins: Ints, least: int) -> Ints:
    """(origins, groups): why a group cannot be forecast from ``least`` counts or more; else 0."""
    groups, anchors = np.arange(len(runner.groups)), runner.anchors[:, origins].T
    empty = runner.counts.first_total[runner.groups[:, 0]] > origins[:, None]
    stale = origins[:, None] - anchors > runner.counts.step.rows(_STALE_DAYS)
    return np.select(
        [empty, runner.lengths(groups, anchors) < least, stale], [_EMPTY, _SHORT, _STALE]
    )


def warming_up(codes: Ints) -> Bools:
    """Where the series is still too short."""
    return np.isin(codes, [_SHORT, _EMPTY])


def cause(code: int, least: int, failures: dict[int, str]) -> str:
    """The reason for a fallback, in words."""
    return {
        _EMPTY: "it has no values, so its forecast of zero rests on nothing",
        _STALE: f"it has no value in the last {_STALE_DAYS} days",
        _SHORT: f"it is too short: the method needs {least} counts",
        _BLANK: "the fit gave no finite forecast",
        **failures,
    }[code]


def _with_fits(part: _Part, fits: Fits) -> _Part:
    return _Part(part.tasks, replace(part.forecast, fits=fits))


def baseline_runner(counts: Counts, max_growth: float | None, seed: int) -> Runner:
    """The baseline on every series."""
    each_alone = np.arange(len(counts.new))[:, None]
    return Runner(Baseline.for_step(counts.step), counts, each_alone, max_growth, seed)


def _fit(
    runner: Runner, groups: Ints, anchors: Ints, calibrate: bool
) -> tuple[ModelForecast, Ints]:
    """Fit at the anchors and at those that calibrate them; also return the failure codes."""
    if not calibrate:
        current = runner.fit(groups, anchors)
        return ModelForecast(current), current.failures()
    earlier = past_anchors(runner, groups, anchors)
    length = runner.anchors.shape[1]
    wanted = np.column_stack([anchors, np.where(earlier < 0, anchors[:, None], earlier)])
    unique, slots = np.unique(groups[:, None] * length + wanted, return_inverse=True)
    slots = slots.reshape(wanted.shape)
    stand_in = runner.method.for_calibration
    past_runner = runner if stand_in is runner.method else replace(runner, method=stand_in)
    past = past_runner.fit(*np.divmod(unique, length))
    past_codes = past.failures()[slots]
    current, codes = past.take(slots[:, 0]), past_codes[:, 0]
    if past_runner is not runner:
        current = runner.fit(groups, anchors)
        codes = current.failures()
    slots = np.where((earlier < 0) | (past_codes[:, 1:] != 0), -1, slots[:, 1:])
    return CalibratedForecast(current, past, slots, anchors), codes
