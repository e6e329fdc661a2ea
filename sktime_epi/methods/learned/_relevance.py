"""Whether a signal has moved with, or ahead of, the series to forecast."""

import numpy as np

from ...engine._arrays import Floats

#: The weeks by which a signal may lead.
LEADS = range(5)
#: The weeks of growth that are compared.
N_WEEKS = 26
# A signal may be in any unit, so its offset in a log is this share of its recent mean.
_OFFSET_SHARE = 0.02
_LARGEST_GROWTH = 1.0
_WEEKS_OF_EVIDENCE = 108


def signal_logs(weeks: Floats) -> Floats:
    """The logs of (..., weeks), latest first, whatever their unit."""
    recent = weeks[..., :8]
    mean = np.nansum(recent, axis=-1, keepdims=True) / np.maximum(
        np.isfinite(recent).sum(axis=-1, keepdims=True), 1
    )
    return np.asarray(np.log(weeks / np.where(mean > 0, mean, np.nan) + _OFFSET_SHARE))


def co_movement(own: Floats, signal: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The correlation of weekly growth at each lead: per place, and over all of a panel's places.

    The logs are (panels, places, weeks), latest first and NaN where unknown. The results are
    (panels, places, leads) and (panels, 1, leads), shrunk to 0 where weeks are few.
    """
    own_growth, signal_growth = (
        _growth(own[..., : N_WEEKS + 1]),
        _growth(signal[..., : N_WEEKS + len(LEADS)]),
    )
    sums = []
    for lead in LEADS:
        earlier = signal_growth[..., lead : lead + N_WEEKS]
        known = np.isfinite(own_growth + earlier)
        x, y = np.where(known, own_growth, 0), np.where(known, earlier, 0)
        sums.append([(x * y).sum(-1), (x * x).sum(-1), (y * y).sum(-1), known.sum(-1)])
    xy, xx, yy, n = np.moveaxis(np.array(sums, own.dtype), 0, -1)
    by_place = xy / np.sqrt(xx * yy + 1e-12) * n / (n + 3)
    weights = weights[..., None] * n / (n + 3)
    total = weights.sum(axis=1, keepdims=True) + 1e-9
    return by_place, (weights * by_place).sum(axis=1, keepdims=True) / total


def _growth(logs: Floats) -> Floats:
    return np.asarray(np.clip(logs[..., :-1] - logs[..., 1:], -_LARGEST_GROWTH, _LARGEST_GROWTH))


def evidence(own: Floats, signal: Floats, weights: Floats) -> Floats:
    """Per panel, a t statistic for the signal's growth foretelling the series', at its best lead.

    Both are taken net of the series' own growth in the weeks before, so a signal scores nothing
    for being smooth. Places move together, so the weeks count as the sample, not the places.
    """
    own_growth, signal_growth = (_growth(logs[..., :_WEEKS_OF_EVIDENCE]) for logs in (own, signal))
    n_weeks = own_growth.shape[-1] - len(LEADS)
    now, *before = (own_growth[..., ago : ago + n_weeks] for ago in range(3))
    scores = []
    for lead in LEADS:
        columns = np.stack(
            [np.ones_like(now), *before, now, signal_growth[..., lead : lead + n_weeks]], -1
        )
        known = np.isfinite(columns).all(axis=-1, keepdims=True)
        columns = np.where(known, columns, 0) * np.sqrt(weights)[..., None, None]
        rows = columns.reshape(len(columns), -1, columns.shape[-1])
        controls, pair = rows[..., :-2], rows[..., -2:]
        gram = controls.swapaxes(1, 2) @ controls + 1e-6 * np.eye(controls.shape[-1])
        left = pair - controls @ np.linalg.solve(gram, controls.swapaxes(1, 2) @ pair)
        by_week = left.prod(axis=-1).reshape(now.shape).sum(axis=1)
        scores.append(by_week.sum(axis=-1) / np.sqrt((by_week**2).sum(axis=-1) + 1e-12))
    return np.asarray(
        np.take_along_axis(np.array(scores), np.abs(scores).argmax(axis=0)[None], 0)[0]
    )
