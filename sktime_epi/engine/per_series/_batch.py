"""One method's forecasts for a whole panel at any number of origins."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Bools, Floats, Ints, chunks, rows_within, span_sums
from .._counts import STALE_DAYS, Counts
from .._limits import MaxGrowth
from .._span_forecast import PathRequest, SpanForecast
from .._stored import stored_as
from ._baseline import Baseline
from ._calibration import N_ORIGINS, Calibration, error_scales, past_origins
from ._fits import Fits, PanelMethod, model_quantiles

# Why a series has no forecast. A method numbers its own reasons from 1.
EMPTY, STALE, _SHORT, BLANK = -4, -3, -2, -1


@stored_as("batch")
@dataclass(frozen=True)
class Batch(SpanForecast):
    """Each group is fitted once per last observation, for forecasts and calibration alike.

    Attributes
    ----------
    codes : (origins, groups); why the method's own fit failed, else 0.
    units : (fits, columns); the forecast units that each of the ``fits`` answers.
    calibration : None where the intervals are the model's own.
    """

    origins: Ints
    codes: Ints
    units: Ints
    fits: Fits
    calibration: Calibration | None

    @classmethod
    def fit(
        cls, panel_method: PanelMethod, origins: Ints, wanted: Bools, *, calibrate: bool
    ) -> Batch:
        """Fit the ``wanted`` of (origins, groups), each seeing nothing after its origin.

        There must be at least one.
        """
        n_series, n_groups = len(panel_method.counts.new), len(panel_method.groups)
        which, groups = np.divmod(np.flatnonzero(wanted), n_groups)
        units = which[:, None] * n_series + panel_method.groups[groups]
        last_obs = panel_method.last_finished_obs(groups, origins[which])
        fits, calibration, failures = _fit(panel_method, groups, last_obs, calibrate)
        codes = np.zeros((len(origins), n_groups), int)
        codes[which, groups] = failures
        batch = cls(origins, codes, units, fits, calibration)
        return batch._of_fits(np.flatnonzero(failures == 0)) if failures.any() else batch

    def advance(self, panel_method: PanelMethod, shift: int) -> Batch:
        """Forecast from the end of newer data with the same coefficients and calibration.

        The batch must have one origin. The new data begin ``shift`` rows before the old.
        """
        end = panel_method.counts.new.shape[1] - 1
        fits = self.fits.advance(
            panel_method, panel_method.last_finished_obs(self.fits.groups, end), shift
        )
        return replace(self, origins=np.array([end]), fits=fits)

    def under(self, factors: Floats) -> Batch:
        """The forecast with a factor on transmission at each step after the origin.

        The last factor lasts. The batch must have one origin.
        """
        lag = (self.origins[0] - self.fits.last_obs)[:, None]
        steps = np.arange(len(factors) + lag.max()) - lag
        transmission = np.where(steps < 0, 1.0, factors[steps.clip(0, len(factors) - 1)])
        return replace(self, fits=replace(self.fits, transmission=transmission))

    def point(self, after: Ints, through: Ints) -> Floats:
        sums = np.full(after.shape, np.nan)
        for part, start, end in self._pieces(after, through, 4):
            sums[part.units] = span_sums(part.fits.points(int(end.max()))[0], start, end)
        return sums

    def cut(self, through: Ints) -> Bools:
        cut = np.zeros(len(through), bool)
        for part, _, end in self._pieces(through[:, None], through[:, None], 4):
            steps = np.arange(1, end.max() + 1)
            cut[part.units] = (part.fits.points(len(steps))[1] & (steps <= end)).any(axis=-1)
        return cut

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        quantiles = np.full((*after.shape, len(levels)), np.nan)
        for part, start, end in self._pieces(after, through, 3 * N_ORIGINS + len(levels)):
            fits, n_paths = part.fits, part.fits.method.n_draws
            if part.calibration is None:
                quantiles[part.units] = model_quantiles(fits, start, end, levels, n_paths)
            else:
                quantiles[part.units] = part.calibration.quantiles(fits, start, end, levels)
        return quantiles

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        paths = np.full((*after.shape, request.n_paths), np.nan)
        for part, start, end in self._pieces(after, through, 2 * request.for_copula().n_paths):
            horizon, asked = int(end.max()), request.take(part.units[:, 0])
            if part.calibration is None:
                new = part.fits.paths(horizon, asked.n_paths, asked.loadings)
            else:
                new = part.calibration.paths(part.fits, horizon, asked)
            sums = span_sums(np.moveaxis(new, 3, 2), start[:, :, None], end[:, :, None])
            paths[part.units] = np.moveaxis(sums, 2, 3)
        return paths

    def take(self, units: slice) -> Batch:
        part = self._of_fits(rows_within(self.units[:, 0], units))
        return replace(part, units=part.units - units.start)

    def _of_fits(self, rows: Ints | slice) -> Batch:
        calibration = self.calibration and self.calibration.take(rows)
        fits = self.fits.take(rows)
        return replace(self, units=self.units[rows], fits=fits, calibration=calibration)

    def _pieces(
        self, after: Ints, through: Ints, cells_per_step: int
    ) -> Iterator[tuple[Batch, Ints, Ints]]:
        """Chunks of the fits, and their spans counted from their last observations."""
        last_obs = self.fits.last_obs[:, None, None]
        start, end = after[self.units] - last_obs, through[self.units] - last_obs
        cells = cells_per_step * int(end.max(initial=1)) * self.units.shape[1]
        for rows in chunks(len(self.units), cells):
            whole = rows.stop - rows.start >= len(self.units)
            yield self if whole else self._of_fits(rows), start[rows], end[rows]


def obstacles(panel_method: PanelMethod, origins: Ints, least: int, far: bool = False) -> Ints:
    """(origins, groups): why a group cannot be forecast from ``least`` counts or more; else 0.

    A method that sees ``far`` can carry a stale series on from its last count.
    """
    groups, last_obs = np.arange(len(panel_method.groups)), panel_method.last_obs[:, origins].T
    empty = panel_method.counts.first_total[panel_method.groups[:, 0]] > origins[:, None]
    stale = origins[:, None] - last_obs > panel_method.counts.step.rows(STALE_DAYS)
    short = (
        panel_method.lengths(groups, panel_method.last_finished_obs(groups, origins[:, None]))
        < least
    )
    return np.select([empty, short, stale & (not far)], [EMPTY, _SHORT, STALE])


def warming_up(codes: Ints) -> Bools:
    """Where the series is still too short."""
    return np.isin(codes, [_SHORT, EMPTY])


def cause(code: int, least: int, failures: dict[int, str]) -> str:
    """The reason for a fallback, in words."""
    return {
        EMPTY: "it has no values, so its forecast of zero rests on nothing",
        STALE: f"it has no value in the last {STALE_DAYS} days",
        _SHORT: f"it is too short: the method needs {least} counts",
        BLANK: "the fit gave no finite forecast",
        **failures,
    }[code]


def baseline_on_panel(counts: Counts, max_growth: MaxGrowth, seed: int) -> PanelMethod:
    """The baseline on every series."""
    each_alone = np.arange(len(counts.new))[:, None]
    return PanelMethod(Baseline.for_step(counts.step), counts, each_alone, max_growth, seed)


def _fit(
    panel_method: PanelMethod, groups: Ints, last_obs: Ints, calibrate: bool
) -> tuple[Fits, Calibration | None, Ints]:
    """Fit at the last observations and at those that calibrate them; also return the failure codes.

    The earlier fits are not restarted: that would take a fifth more time, and gain about 1%.
    """
    if not calibrate:
        current, codes = panel_method.restarted(*panel_method.fit(groups, last_obs))
        return current, None, codes
    earlier = past_origins(panel_method, groups, last_obs)
    length = panel_method.last_obs.shape[1]
    wanted = np.column_stack([last_obs, np.where(earlier < 0, last_obs[:, None], earlier)])
    unique, slots = np.unique(groups[:, None] * length + wanted, return_inverse=True)
    slots = slots.reshape(wanted.shape)
    cheaper = panel_method.for_calibration
    past, past_codes = cheaper.fit(*np.divmod(unique, length))
    past_codes = past_codes[slots]
    current, codes = past.take(slots[:, 0]), past_codes[:, 0]
    if cheaper is not panel_method:
        current, codes = panel_method.fit(groups, last_obs)
    current, codes = panel_method.restarted(current, codes)
    now, slots = slots[:, 0], np.where((earlier < 0) | (past_codes[:, 1:] != 0), -1, slots[:, 1:])
    # What a spike at the last observation is, only later rows tell.
    known = last_obs - panel_method.counts.is_spike(current.series, last_obs[:, None]).any(axis=1)
    calibration = Calibration(past, slots, known, error_scales(past, now, slots))
    return current, calibration, codes
