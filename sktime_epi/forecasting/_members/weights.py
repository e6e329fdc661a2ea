"""Weights for an ensemble's members, from their recent out-of-sample scores."""

from collections.abc import Callable

import numpy as np

from ...engine._arrays import Floats
from ...engine._counts import Counts
from .member import Member

_LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
# Inverse squares, as for variances: plain inverses hardly tell a good member from a poor one.
_POWER = 2


def score_weights(
    fit_until: Callable[[int], list[Member]], counts: Counts, n_origins: int, n_members: int
) -> Floats:
    """Inverse squared WIS, on log(1 + x), over the two weeks after each of the last origins.

    The origins are a week apart. A member is charged the worst score wherever it gave no forecast.
    """
    week, end, loss = counts.step.rows(7), counts.new.shape[1] - 1, np.zeros(n_members)
    series = np.arange(len(counts.new))[:, None]
    scale = np.log1p if counts.nonnegative else np.asarray
    for origin in range(end - week, max(end - (n_origins + 1) * week, week - 1), -week):
        through = np.tile(np.arange(origin + 1, min(origin + 2 * week, end) + 1), (len(series), 1))
        actual = scale(counts.sums(series, through - 1, through))[..., None]
        scores = np.full((n_members, *through.shape), np.nan)
        for score, member in zip(scores, fit_until(origin), strict=True):
            if member.usable.any():
                errors = actual - scale(member.quantiles(through - 1, through, _LEVELS))
                score[member.usable] = np.maximum(_LEVELS * errors, (_LEVELS - 1) * errors).mean(
                    -1
                )[member.usable]
        loss += np.nansum(np.where(np.isnan(scores), np.fmax.reduce(scores), scores), axis=(1, 2))
    return np.asarray((loss + 1e-9 * loss.max() + 1e-100) ** -float(_POWER))
