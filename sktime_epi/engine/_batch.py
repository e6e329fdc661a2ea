"""One method's forecasts for a whole panel at any number of origins."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ._arrays import Bools, Floats, Ints, chunks, rows_within, span_sums
from ._baseline import Baseline
from ._counts import Counts
from ._fits import Fits, PanelMethod
from ._limits import MaxGrowth
from ._span_forecast import PathRequest, SpanForecast
from ._stored import stored_as
from .intervals._calibration import N_ORIGINS, Calibration, error_scales, past_anchors
from .intervals._from_model import model_quantiles

#: A method's extrapolation is not carried across a longer silence than this.
STALE_DAYS = 28
# Why a series has no forecast. A method numbers its own reasons from 1.
EMPTY, _STALE, _SHORT, BLANK = -4, -3, -2, -1


@stored_as("batch")
@dataclass(frozen=True)
class Batch(SpanForecast):
    """Each group is fitted once per last observation, for forecasts and calibration alike.

    Attributes
    ----------
    codes : (origins, groups); why the method's own fit failed, else 0.
    tasks : (fits, columns); the forecast units that each of the ``fits`` answers.
    calibration : None where the intervals are the model's own.
    """

    origins: Ints
    codes: Ints
    tasks: Ints
    fits: Fits
    calibration: Calibration | None

    @classmethod
    def fit(cls, runner: PanelMethod, origins: Ints, wanted: Bools, *, calibrate: bool) -> Batch:
        """Fit the ``wanted`` of (origins, groups), each seeing nothing after its origin.

        There must be at least one.
        """
        n_series, n_groups = len(runner.counts.new), len(runner.groups)
        which, groups = np.divmod(np.flatnonzero(wanted), n_groups)
        tasks = which[:, None] * n_series + runner.groups[groups]
        anchors = runner.fit_anchors(groups, origins[which])
        fits, calibration, failures = _fit(runner, groups, anchors, calibrate)
        codes = np.zeros((len(origins), n_groups), int)
        codes[which, groups] = failures
        batch = cls(origins, codes, tasks, fits, calibration)
        return batch._of_fits(np.flatnonzero(failures == 0)) if failures.any() else batch

    def advance(self, runner: PanelMethod, shift: int) -> Batch:
        """Forecast from the end of newer data with the same coefficients and calibration.

        The batch must have one origin. The new data begin ``shift`` rows before the old.
        """
        end = runner.counts.new.shape[1] - 1
        fits = self.fits.advance(runner, runner.fit_anchors(self.fits.groups, end), shift)
        return replace(self, origins=np.array([end]), fits=fits)

    def under(self, factors: Floats) -> Batch:
        """The forecast with a factor on transmission at each step after the origin.

        The last factor lasts. The batch must have one origin.
        """
        lag = (self.origins[0] - self.fits.anchors)[:, None]
        steps = np.arange(len(factors) + lag.max()) - lag
        transmission = np.where(steps < 0, 1.0, factors[steps.clip(0, len(factors) - 1)])
        return replace(self, fits=replace(self.fits, transmission=transmission))

    def point(self, after: Ints, through: Ints) -> Floats:
        sums = np.full(after.shape, np.nan)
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
        quantiles = np.full((*after.shape, len(levels)), np.nan)
        for part, start, end in self._pieces(after, through, 3 * N_ORIGINS + len(levels)):
            fits, n_paths = part.fits, part.fits.runner.method.n_draws
            if part.calibration is None:
                quantiles[part.tasks] = model_quantiles(fits, start, end, levels, n_paths)
            else:
                quantiles[part.tasks] = part.calibration.quantiles(fits, start, end, levels)
        return quantiles

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        paths = np.full((*after.shape, request.n_paths), np.nan)
        for part, start, end in self._pieces(after, through, 2 * request.for_scores().n_paths):
            horizon, asked = int(end.max()), request.take(part.tasks[:, 0])
            if part.calibration is None:
                new = part.fits.paths(horizon, asked.n_paths, asked.loadings)
            else:
                new = part.calibration.paths(part.fits, horizon, asked)
            sums = span_sums(np.moveaxis(new, 3, 2), start[:, :, None], end[:, :, None])
            paths[part.tasks] = np.moveaxis(sums, 2, 3)
        return paths

    def take(self, tasks: slice) -> Batch:
        part = self._of_fits(rows_within(self.tasks[:, 0], tasks))
        return replace(part, tasks=part.tasks - tasks.start)

    def _of_fits(self, rows: Ints | slice) -> Batch:
        calibration = self.calibration and self.calibration.take(rows)
        fits = self.fits.take(rows)
        return replace(self, tasks=self.tasks[rows], fits=fits, calibration=calibration)

    def _pieces(
        self, after: Ints, through: Ints, cells_per_step: int
    ) -> Iterator[tuple[Batch, Ints, Ints]]:
        """Chunks of the fits, and their spans counted from their last observations."""
        anchors = self.fits.anchors[:, None, None]
        start, end = after[self.tasks] - anchors, through[self.tasks] - anchors
        cells = cells_per_step * int(end.max(initial=1)) * self.tasks.shape[1]
        for rows in chunks(len(self.tasks), cells):
            whole = rows.stop - rows.start >= len(self.tasks)
            yield self if whole else self._of_fits(rows), start[rows], end[rows]


def obstacles(runner: PanelMethod, origins: Ints, least: int, far: bool = False) -> Ints:
    """(origins, groups): why a group cannot be forecast from ``least`` counts or more; else 0.

    A method that sees ``far`` can carry a stale series on from its last count.
    """
    groups, anchors = np.arange(len(runner.groups)), runner.anchors[:, origins].T
    empty = runner.counts.first_total[runner.groups[:, 0]] > origins[:, None]
    stale = origins[:, None] - anchors > runner.counts.step.rows(STALE_DAYS)
    short = runner.lengths(groups, runner.fit_anchors(groups, origins[:, None])) < least
    return np.select([empty, short, stale & (not far)], [EMPTY, _SHORT, _STALE])


def warming_up(codes: Ints) -> Bools:
    """Where the series is still too short."""
    return np.isin(codes, [_SHORT, EMPTY])


def cause(code: int, least: int, failures: dict[int, str]) -> str:
    """The reason for a fallback, in words."""
    return {
        EMPTY: "it has no values, so its forecast of zero rests on nothing",
        _STALE: f"it has no value in the last {STALE_DAYS} days",
        _SHORT: f"it is too short: the method needs {least} counts",
        BLANK: "the fit gave no finite forecast",
        **failures,
    }[code]


def baseline_runner(counts: Counts, max_growth: MaxGrowth, seed: int) -> PanelMethod:
    """The baseline on every series."""
    each_alone = np.arange(len(counts.new))[:, None]
    return PanelMethod(Baseline.for_step(counts.step), counts, each_alone, max_growth, seed)


def _fit(
    runner: PanelMethod, groups: Ints, anchors: Ints, calibrate: bool
) -> tuple[Fits, Calibration | None, Ints]:
    """Fit at the anchors and at those that calibrate them; also return the failure codes.

    The earlier fits are not restarted: that would take a fifth more time, and gain about 1%.
    """
    if not calibrate:
        current, codes = runner.restarted(*runner.fit(groups, anchors))
        return current, None, codes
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
    return current, calibration, codes
