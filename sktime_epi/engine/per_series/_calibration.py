"""Intervals from a method's own errors at recent origins.

Errors are absolute differences of log(x + c), where the offset c is one case plus a share of the
recent count. Without the offset, one forecast of zero for a busy series would widen the interval to
its ceiling for the next three months.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy.special import stdtrit

from .._arrays import LARGEST, Floats, Ints, row_sums, span_sums
from .._span_forecast import PathRequest, joined_paths
from .._stored import stored_as
from ._fits import Fits, PanelMethod, model_quantiles

N_ORIGINS = 28
_OFFSET_SHARE = 0.5
# With fewer errors than this, the model's interval makes up the difference.
_ENOUGH_ERRORS = 12
# The least scale, a day ahead, that a short history may claim; it grows as a random walk's.
_VAGUE_SCALE = 0.06
# Quarters and years sum whole waves, and so differ no more than months do.
_LONGEST_WALK = 31
_VAGUE_FREEDOM = 3
_PRIOR_PATHS = 100
# The weekly change that even a calm series must allow for, and how many times more turbulent an
# earlier time may be for its errors to count in full.
_CALM, _ALIKE, _SHRINKING_POWER = 0.15, 3.0, 2


def past_origins(panel_method: PanelMethod, groups: Ints, last_obs: Ints) -> Ints:
    """The earlier positions that calibrate each forecast, (rows, N_ORIGINS); -1 for none.

    They are three days apart, which visits every weekday equally.
    """
    origins = last_obs[:, None] - panel_method.counts.step.rows(3) * np.arange(1, N_ORIGINS + 1)
    past = panel_method.last_obs[groups[:, None], np.maximum(origins, 0)]
    usable = (origins >= 0) & (
        panel_method.lengths(groups[:, None], past) >= panel_method.method.min_length
    )
    usable[:, 1:] &= past[:, 1:] != past[:, :-1]
    return np.where(usable, past, -1)


def error_scales(past: Fits, current: Ints, slots: Ints) -> Floats | None:
    """Factors on the past fits' errors, which shrink those of far more turbulent times than now.

    ``current`` and ``slots`` index ``past``.
    """
    if not past.counts.nonnegative:
        return None
    turbulence = _turbulence(past)
    ratio = turbulence[current, None] / turbulence[slots]
    return np.asarray(np.minimum((_ALIKE * ratio) ** _SHRINKING_POWER, 1.0))


def _turbulence(fits: Fits) -> Floats:
    """The size of the last two weeks' log changes and of their chance error: (rows, columns)."""
    counts, series, last_obs = fits.counts, fits.series, fits.last_obs[:, None]
    weeks = counts.week_sums(series, last_obs, 3)[0]
    weeks = 1 + np.maximum(weeks, 0.0) / counts.case_size(series, last_obs)[..., None]
    changes = np.diff(np.log(weeks), axis=-1)
    return np.asarray(np.sqrt(_CALM**2 + row_sums(changes**2) / 2 + 1 / weeks[..., 0]))


def error_quantiles(errors: Floats, coverage: Floats, per_origin: int = 1) -> tuple[Floats, Ints]:
    """The absolute error that each coverage needs, and how many errors (last axis) there are.

    Coverage p takes order statistic p (n + 1), the conformal correction. Past the coverage that
    the origins can vouch for, each giving ``per_origin`` errors, the tail is exponential.
    """
    ordered = np.sort(errors, axis=-1)
    missing = np.isnan(ordered)
    n = ordered.shape[-1] - missing.sum(axis=-1, keepdims=True, dtype=np.int16)
    ordered[missing] = 0.0
    starts = np.arange(n.size).reshape(n.shape) * ordered.shape[-1]

    def smallest(k: Ints) -> Floats:
        return np.where(k > 0, ordered.take(starts + k - 1), 0.0)

    rank = coverage * (n + 1)
    low = np.minimum(rank.astype(np.intp), n)
    below, above = smallest(low), smallest(np.minimum(low + 1, n))
    mean = row_sums(ordered)[..., None] / np.maximum(n, 1)
    tail = mean * np.maximum(-np.log1p(-coverage) - np.log(n / per_origin + 1), 0.0)
    return below + (rank - low) * (above - below) + tail, n


@stored_as("calibration")
@dataclass(frozen=True)
class Calibration:
    """The earlier fits whose errors give a spread around each of some fits' point forecasts.

    Spans are steps ``after + 1`` to ``through`` from each last observation, as (rows, columns,
    spans).

    ``slots`` (rows, N_ORIGINS) indexes ``past``, -1 for none. Errors count only up to
    ``known_through``, the last observation at which the forecast was fitted. ``scales`` (rows,
    N_ORIGINS, columns) are the factors on those errors, from ``error_scales``.
    """

    past: Fits
    slots: Ints
    known_through: Ints
    scales: Floats | None = None

    def take(self, rows: Ints | slice) -> Self:
        """That of some of the fits."""
        scales = None if self.scales is None else self.scales[rows]
        return replace(
            self, slots=self.slots[rows], known_through=self.known_through[rows], scales=scales
        )

    def quantiles(self, fits: Fits, after: Ints, through: Ints, levels: Floats) -> Floats:
        """(rows, columns, spans, levels), with the point forecast as the median."""
        # A day's errors are pooled with those of the days on either side.
        new = fits.points(max(int(through.max()), 2) + 1)[0]
        point = span_sums(new, after, through)
        offset = _offset(fits, through - after)
        coverage, which = np.unique(np.abs(2 * levels - 1).round(12), return_inverse=True)
        coverage = np.minimum(coverage, 1 - 1e-12)
        width, n = self._widths(fits, new, after, through, coverage)
        short = np.flatnonzero((n < _ENOUGH_ERRORS).any(axis=(1, 2, 3)))
        if short.size:
            scale = _prior_scale(fits.take(short), after[short], through[short], offset[short])
            prior = scale[..., None] * stdtrit(_VAGUE_FREEDOM, 0.5 + coverage / 2)
            trust = np.minimum(n[short] / _ENOUGH_ERRORS, 1.0)
            width[short] = trust * width[short] + (1 - trust) * prior
        shift = np.sign(levels.round(12) - 0.5) * width[..., which]
        if not fits.counts.nonnegative:
            return np.asarray(point[..., None] + shift)
        growth = np.expm1(np.minimum(shift, 100.0))
        quantiles: Floats = point[..., None] + (point + offset)[..., None] * growth
        return np.clip(quantiles, 0.0, LARGEST)

    def paths(self, fits: Fits, horizon: int, request: PathRequest) -> Floats:
        """New counts, (rows, columns, steps, paths)."""
        through = np.broadcast_to(np.arange(1, horizon + 1), (*fits.series.shape, horizon))
        variates = self._variates(fits, through, request.for_copula())
        quantiles, nonnegative = partial(self.quantiles, fits), fits.counts.nonnegative
        return joined_paths(quantiles, through - 1, through, variates, request, nonnegative)

    def _widths(
        self, fits: Fits, new: Floats, after: Ints, through: Ints, coverage: Floats
    ) -> tuple[Floats, Ints]:
        """``error_quantiles`` for each span; a single day pools the errors of three horizons.

        Origins are three days apart, so one odd day is among the errors of every third horizon
        only, and would give the interval a saw's edge. The count is that of the day's own errors.
        """
        past_new = self._past_points(new.shape[-1])

        def errors(rows: Ints | slice, after: Ints, through: Ints) -> Floats:
            point = span_sums(new[rows], after, through)
            signed = self.take(rows)._errors(fits.take(rows), past_new[rows], after, through, point)
            return np.abs(np.moveaxis(signed, 1, -1), order="C")

        every_row, single = slice(None), (through - after == 1)[..., None]
        if fits.counts.step.rows(3) != 3 or not single.any():
            return error_quantiles(errors(every_row, after, through), coverage)
        day = np.where(single, through[..., None], 1)
        steps = np.broadcast_to(np.arange(1, new.shape[-1] + 1), new.shape)
        daily = errors(every_row, steps - 1, steps)
        pooled = np.concatenate([daily[:, :, :-2], daily[:, :, 1:-1], daily[:, :, 2:]], axis=-1)
        width = error_quantiles(pooled, coverage, per_origin=3)[0]
        width = np.take_along_axis(width, np.maximum(day - 2, 0), axis=2)
        n = np.take_along_axis((~np.isnan(daily)).sum(axis=-1, keepdims=True), day - 1, axis=2)
        if (rows := np.flatnonzero(~single.all(axis=(1, 2, 3)))).size:
            own_width, own_n = error_quantiles(errors(rows, after[rows], through[rows]), coverage)
            width[rows] = np.where(single[rows], width[rows], own_width)
            n[rows] = np.where(single[rows], n[rows], own_n)
        return width, n

    def _past_points(self, horizon: int) -> Floats:
        """What the past fits forecast: (rows, origins, columns, steps)."""
        used, slots = np.unique(np.maximum(self.slots, 0), return_inverse=True)
        return np.asarray(self.past.take(used).points(horizon)[0][slots.reshape(self.slots.shape)])

    def _errors(
        self, fits: Fits, past_new: Floats, after: Ints, through: Ints, point: Floats | None = None
    ) -> Floats:
        """Signed errors over the same spans from past origins: (rows, origins, columns, spans)."""
        counts, slots = self.past.counts, np.maximum(self.slots, 0)
        series, last_obs = self.past.series[slots], self.past.last_obs[slots][..., None]
        after, through = after[:, None], through[:, None]
        predicted = span_sums(past_new, after, through)
        if (through - after == 1).all():
            actual = span_sums(
                counts.following(series, last_obs, int(through.max())), after, through
            )
        else:
            actual = counts.sums(
                series[..., None], *(last_obs[..., None] + v for v in (after, through))
            )
        n_known = np.where(self.slots >= 0, self.known_through[:, None] - last_obs[..., 0], 0)
        usable = through <= n_known[..., None, None]
        if not counts.nonnegative:
            return np.where(usable, actual - predicted, np.nan)
        if point is not None:
            # Being right that nothing happens says little about a forecast that something will.
            usable &= (actual > 0) | (predicted > 0) | (point[:, None] == 0)
        recent = counts.recent_mean(series, last_obs)
        offset = _case_size(fits)[:, None] + _OFFSET_SHARE * recent[..., None] * (through - after)
        errors = np.where(usable, np.log((actual + offset) / (predicted + offset)), np.nan)
        return errors if self.scales is None else errors * self.scales[..., None]

    def _variates(self, fits: Fits, through: Ints, request: PathRequest) -> Floats:
        """Copula variates that hang together across steps, columns and places as past errors did.

        A random walk takes the weight of three errors, and all of it where there are none.
        """
        errors = self._errors(fits, self._past_points(through.shape[-1]), through - 1, through)
        n = np.isfinite(errors).sum(axis=1)
        errors = np.nan_to_num(errors)
        norm = np.sqrt((errors**2).sum(axis=1))
        loadings = errors / np.where(norm > 0, norm, 1.0)[:, None]
        streams, n_paths = fits.history(1, request.loadings).streams, request.n_paths
        mixing = streams.fork(1).shared().normal(N_ORIGINS, n_paths)
        empirical = np.moveaxis(loadings, 1, -1) @ mixing[:, None]
        walk = streams.fork(2).normal(through.shape[-1], n_paths).cumsum(axis=1)[:, None]
        weight = np.where(norm > 0, n / (n + 3), 0.0)[..., None]
        variates: Floats = (
            np.sqrt(weight) * empirical + np.sqrt((1 - weight) / through[..., None]) * walk
        )
        return variates


def _prior_scale(fits: Fits, after: Ints, through: Ints, offset: Floats) -> Floats:
    """The scale of the model's own interval, and no less than a short history warrants."""
    counts = fits.counts
    bounds = model_quantiles(fits, after, through, np.array([0.16, 0.84]), _PRIOR_PATHS)
    days = min(counts.step.days or 1, _LONGEST_WALK)
    vague = _VAGUE_SCALE * np.sqrt((after + 1 + through) / 2 * days)
    if counts.nonnegative:
        bounds = np.log(np.clip(bounds, 0.0, LARGEST) + offset[..., None])
        vague = np.hypot(vague, 0.5 / np.sqrt(3 * offset / _case_size(fits)))
    else:
        vague = vague * np.abs(offset - 1) / _OFFSET_SHARE
    scale: Floats = np.maximum((bounds[..., 1] - bounds[..., 0]) / 2, vague)
    return scale


def _case_size(fits: Fits) -> Floats:
    return fits.counts.case_size(fits.series, fits.last_obs[:, None])[..., None]


def _offset(fits: Fits, span_lengths: Ints) -> Floats:
    recent = fits.counts.recent_mean(fits.series, fits.last_obs[:, None])
    offset: Floats = _case_size(fits) + _OFFSET_SHARE * recent[..., None] * span_lengths
    return offset
