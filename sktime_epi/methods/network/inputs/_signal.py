"""A second series that may lead the one to forecast."""

import numpy as np

from ....engine._arrays import Floats, known_mean
from ..._signals import LEADS, co_movement, signal_logs
from .._recent import LEAST_BLOCKS, RecentPast
from ._summaries import mean_of_others, mean_size, squeezed

_SIGNAL_BLOCKS, _LAST_DAYS, _MARKS = 10, (2, 4), [0, 2, 4]
_N_INPUTS = 2 * (_SIGNAL_BLOCKS + len(_LAST_DAYS)) + 5 * len(LEADS) + 1 + len(_MARKS)


def signal_inputs(own: RecentPast, signal: RecentPast | None) -> Floats:
    """The signal's growth, how far the series is from what it implies, and how well it has led."""
    if signal is None:
        return np.zeros((1, 1, _N_INPUTS))
    logs = signal_logs(signal.blocks[..., :LEAST_BLOCKS])
    growth = logs[..., :_SIGNAL_BLOCKS] - logs[..., 1 : _SIGNAL_BLOCKS + 1]
    offset = 0.02 * signal.blocks[..., :1] + 1e-30
    by_day = [
        np.log(
            (signal.days[..., :n].sum(-1, keepdims=True) + offset)
            / (signal.days[..., 7 : 7 + n].sum(-1, keepdims=True) + offset)
        )
        for n in _LAST_DAYS
    ]
    gaps, misfits = [], []
    for lead in LEADS:
        ratio = logs[..., lead : lead + _SIGNAL_BLOCKS] - own.logs[..., :_SIGNAL_BLOCKS]
        gaps.append(ratio[..., 0] - known_mean(ratio[..., 1:5]))
        misfits.append(mean_size(ratio[..., 2:] - ratio[..., :-2]))
    changes = np.concatenate([growth, *by_day, np.stack(gaps, axis=-1)], axis=-1)
    by_place, by_panel = co_movement(own.logs, logs, own.weights)
    parts = [
        squeezed(changes),
        squeezed(mean_of_others(changes, own.weights)),
        np.stack([*misfits, mean_size(np.diff(growth, axis=-1))], axis=-1),
        2 * by_place,
        np.broadcast_to(2 * by_panel, by_place.shape),
        np.isfinite(growth[..., _MARKS]),
    ]
    return np.where(np.isnan(growth[..., :1]), np.nan, np.concatenate(parts, axis=-1))
