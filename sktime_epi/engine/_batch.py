"""One method's forecasts for a whole panel at any number of origins, fallbacks included."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ._arrays import Bools, Floats, Ints, chunks, rows_within, span_sums
from ._baseline import Baseline
from ._counts import Counts
from ._fits import Fits, PanelMethod
from ._limits import MaxGrowth
from .intervals._calibration import N_ORIGINS, Calibration, error_scales, past_anchors
from .intervals._copula import PathRequest
from .intervals._from_model import model_quantiles

#: A method's extrapolation is not carried across a longer silence than this.
STALE_DAYS = 28
_EMPTY, _STALE, _SHORT, _BLANK = -4, -3, -2, -1


@dataclass(frozen=True)
class Forecasts:
    """Fits, the tasks (rows, columns) that they answer, and where their intervals come from.

    Without a calibration, the intervals are the model's own.
    """

    tasks: Ints
    fits: Fits
    calibration: Calibration | None

    def take(self, rows: Ints | slice) -> Forecasts:
        """Some of the rows."""
        calibration = self.calibration and self.calibration.take(rows)
        return Forecasts(self.tasks[rows], self.fits.take(rows), calibration)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        """(rows, columns, spans, levels), for spans counted from each anchor."""
        if self.calibration is not None:
            return self.calibration.quantiles(self.fits, after, through, levels)
        return model_quantiles(self.fits, after, through, levels, self.fits.runner.method.n_draws)

    def paths(self, horizon: int, request: PathRequest) -> Floats:
        """New counts, (rows, columns, steps, paths)."""
        request = request.take(self.tasks[:, 0])
        if self.calibration is not None:
            return self.calibration.paths(self.fits, horizon, request)
        return self.fits.paths(horizon, request.n_paths, request.loadings)


@dataclass(frozen=True)
class Batch:
    """A ``SpanForecast`` for every series at every origin.

    Task ``o * n_series + s`` is series s at origin o. Each group is fitted once per anchor,
    whether a forecast or its calibration needs it.

    Attributes
    ----------
    codes : (origins, groups); 0 where the method was fitted, else the reason for the fallback.
    """

    runner: PanelMethod
    origins: Ints
    codes: Ints
    own: Forecasts | None
    fallback: Forecasts | None

    @classmethod
    def fit(cls, runner: PanelMethod, origins: Ints, *, calibrate: bool) -> Batch:
        """Fit at these positions, each seeing nothing after itself."""
        n_series, n_groups = len(runner.counts.new), len(runner.groups)
        which, groups = np.divmod(np.arange(len(origins) * n_groups), n_groups)
        tasks = which[:, None] * n_series + runner.groups[groups]
        anchors = runner.fit_anchors(groups, origins[which])
        codes = obstacles(runner, origins, runner.method.min_length).ravel()
        if isinstance(runner.method, Baseline):
            codes[codes != _EMPTY] = 0
        own = fallback = None
        tried = np.flatnonzero(codes == 0)
        if tried.size:
            found, codes[tried] = _fit(
                runner, tasks[tried], groups[tried], anchors[tried], calibrate
            )
            fitted = np.flatnonzero(codes[tried] == 0)
            own = found.take(fitted) if fitted.size else None
        if codes.any():
            failed = tasks[codes != 0].ravel()
            baseline, series = (
                baseline_runner(runner.counts, runner.max_growth, runner.seed),
                failed % n_series,
            )
            anchors = baseline.fit_anchors(series, origins[failed // n_series])
            fallback = _fit(baseline, failed[:, None], series, anchors, calibrate)[0]
        return cls(runner, origins, codes.reshape(len(origins), n_groups), own, fallback)

    def advance(self, runner: PanelMethod, shift: int) -> Batch:
        """Forecast from the end of newer data with the same coefficients and calibration.

        The batch must have one origin. The new data begin ``shift`` rows before the old.
        """
        end = runner.counts.new.shape[1] - 1

        def moved(part: Forecasts | None, by: PanelMethod) -> Forecasts | None:
            if part is None:
                return None
            fits = part.fits
            return replace(part, fits=fits.advance(by, by.fit_anchors(fits.groups, end), shift))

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
        fits = self.own.fits
        lag = (self.origins[0] - fits.anchors)[:, None]
        steps = np.arange(len(factors) + lag.max()) - lag
        transmission = np.where(steps < 0, 1.0, factors[steps.clip(0, len(factors) - 1)])
        return replace(self, own=replace(self.own, fits=replace(fits, transmission=transmission)))

    def point(self, after: Ints, through: Ints) -> Floats:
        sums = np.empty(after.shape)
        for part, start, end in self._pieces(after, through, 4):
            sums[part.tasks] = span_sums(part.fits.points(int(end.max()))[0], start, end)
        return sums

    def cut(self, through: Ints) -> Bools:
        cut = np.zeros(len(through), bool)
        for part, _, end in self._pieces(through[:, None], through[:, None], 4):
            steps = np.arange(1, end.max() + 1)
            cut[part.tasks] = (part.fits.points(len(steps))[1] & (steps <= end)).any(axis=-1)
        return cut

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        quantiles = np.empty((*after.shape, len(levels)))
        for part, start, end in self._pieces(after, through, 3 * N_ORIGINS + len(levels)):
            quantiles[part.tasks] = part.quantiles(start, end, levels)
        return quantiles

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        paths = np.empty((*after.shape, request.n_paths))
        for part, start, end in self._pieces(after, through, 2 * request.for_scores().n_paths):
            new = np.moveaxis(part.paths(int(end.max()), request), 3, 2)
            paths[part.tasks] = np.moveaxis(
                span_sums(new, start[:, :, None], end[:, :, None]), 2, 3
            )
        return paths

    def take(self, tasks: slice) -> Batch:
        def within(part: Forecasts | None) -> Forecasts | None:
            if part is None or not (rows := rows_within(part.tasks[:, 0], tasks)).size:
                return None
            return replace(part.take(rows), tasks=part.tasks[rows] - tasks.start)

        return replace(self, own=within(self.own), fallback=within(self.fallback))

    def _pieces(
        self, after: Ints, through: Ints, cells_per_step: int
    ) -> Iterator[tuple[Forecasts, Ints, Ints]]:
        """Chunks of the forecasts, and the spans counted from their anchors."""
        for part in (self.own, self.fallback):
            if part is None:
                continue
            anchors = part.fits.anchors[:, None, None]
            start, end = after[part.tasks] - anchors, through[part.tasks] - anchors
            cells = cells_per_step * int(end.max()) * part.tasks.shape[1]
            for rows in chunks(len(part.tasks), cells):
                whole = rows.stop - rows.start >= len(part.tasks)
                yield part if whole else part.take(rows), start[rows], end[rows]


def obstacles(runner: PanelMethod, origins: Ints, least: int, far: bool = False) -> Ints:
    """(origins, groups): why a group cannot be forecast from ``least`` counts or more; else 0.

    A method that sees ``far`` can carry a stale series on from its last count.
    """
    groups, anchors = np.arange(len(runner.groups)), runner.anchors[:, origins].T
    empty = runner.counts.first_total[runner.groups[:, 0]] > origins[:, None]
    stale = origins[:, None] - anchors > runner.counts.step.rows(STALE_DAYS)
    short = runner.lengths(groups, runner.fit_anchors(groups, origins[:, None])) < least
    return np.select([empty, short, stale & (not far)], [_EMPTY, _SHORT, _STALE])


def warming_up(codes: Ints) -> Bools:
    """Where the series is still too short."""
    return np.isin(codes, [_SHORT, _EMPTY])


def cause(code: int, least: int, failures: dict[int, str]) -> str:
    """The reason for a fallback, in words."""
    return {
        _EMPTY: "it has no values, so its forecast of zero rests on nothing",
        _STALE: f"it has no value in the last {STALE_DAYS} days",
        _SHORT: f"it is too short: the method needs {least} counts",
        _BLANK: "the fit gave no finite forecast",
        **failures,
    }[code]


def baseline_runner(counts: Counts, max_growth: MaxGrowth, seed: int) -> PanelMethod:
    """The baseline on every series."""
    each_alone = np.arange(len(counts.new))[:, None]
    return PanelMethod(Baseline.for_step(counts.step), counts, each_alone, max_growth, seed)


def _fit(
    runner: PanelMethod, tasks: Ints, groups: Ints, anchors: Ints, calibrate: bool
) -> tuple[Forecasts, Ints]:
    """Fit at the anchors and at those that calibrate them; also return the failure codes.

    The earlier fits are not restarted: that would take a fifth more time, and gain about 1%.
    """
    if not calibrate:
        current, codes = runner.restarted(*runner.fit(groups, anchors))
        return Forecasts(tasks, current, None), codes
    earlier = past_anchors(runner, groups, anchors)
    length = runner.anchors.shape[1]
    wanted = np.column_stack([anchors, np.where(earlier < 0, anchors[:, None], earlier)])
    unique, slots = np.unique(groups[:, None] * length + wanted, return_inverse=True)
    slots = slots.reshape(wanted.shape)
    past_runner = runner.for_calibration
    past, past_codes = past_runner.fit(*np.divmod(unique, length))
    past_codes = past_codes[slots]
    current, codes = past.take(slots[:, 0]), past_codes[:, 0]
    if past_runner is not runner:
        current, codes = runner.fit(groups, anchors)
    current, codes = runner.restarted(current, codes)
    now, slots = slots[:, 0], np.where((earlier < 0) | (past_codes[:, 1:] != 0), -1, slots[:, 1:])
    # What a spike at the anchor is, only later rows tell.
    known = anchors - runner.counts.is_spike(current.series, anchors[:, None]).any(axis=1)
    calibration = Calibration(past, slots, known, error_scales(past, now, slots))
    return Forecasts(tasks, current, calibration), codes
