"""How the steps of a path hang together, as normal variates. ``xp`` is numpy or JAX's twin of it.

A period's variate has five parts, in shares that the network sets for each period ahead:

- the noise of that period alone;
- a rough wander, which lasts a few periods;
- a smooth one, which lasts a season;
- one that lasts throughout, as when the whole wave is higher;
- one that turns at a set pace, as when a wave that comes early also ends early.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from ...engine._arrays import Floats

#: The normal numbers that each period takes, and those that a whole path does.
PER_PERIOD, PER_PATH = 3, 3
_ROUGH_PERIODS, _SMOOTH_PERIODS = 3.0, 6.0
_FASTEST_TURN = 0.5


def period_variates(dependence: Any, by_period: Any, by_path: Any, xp: Any = np) -> tuple[Any, Any]:
    """What lasts and what passes of each period's variate, (rows, periods, paths) each.

    ``by_period`` and ``by_path`` are lists of normal numbers: (rows, periods or 1, paths).
    """
    shares = xp.exp(dependence[..., :5] - dependence[..., :5].max(axis=-1, keepdims=True))
    sizes = xp.sqrt(shares / shares.sum(axis=-1, keepdims=True) + 1e-9)
    noise, rough, smooth, whole, turning = (sizes[..., part, None] for part in range(5))
    pace = _FASTEST_TURN * _as_share(dependence[..., 5:6] - 1, xp)
    angle = xp.cumsum(pace, axis=1)
    to_rough, to_smooth = _wanders(dependence.shape[1])
    lasting = rough * (to_rough @ by_period[1]) + smooth * (to_smooth @ by_period[2])
    lasting += whole * by_path[0] + turning * xp.cos(angle) * by_path[1]
    lasting += turning * xp.sin(angle) * by_path[2]
    return lasting, noise * by_period[0]


def day_noise(dependence: Any, xp: Any = np) -> tuple[Any, Any]:
    """The share of a day's variance that is its own, and how much of that the next day keeps."""
    return _as_share(dependence[..., 6:7] - 1, xp), _as_share(dependence[..., 7:8] - 1, xp)


def _as_share(values: Any, xp: Any) -> Any:
    return 0.5 + 0.499 * xp.tanh(values)


@lru_cache(maxsize=4)
def _wanders(n_periods: int) -> tuple[Floats, Floats]:
    """From independent numbers to an AR(1) and a Matérn 3/2 process. No period needs later ones."""
    apart = np.abs(np.subtract.outer(np.arange(n_periods), np.arange(n_periods)))
    rough = np.exp(-apart / _ROUGH_PERIODS)
    smooth = (1 + apart / _SMOOTH_PERIODS) * np.exp(-apart / _SMOOTH_PERIODS)
    return np.linalg.cholesky(rough), np.linalg.cholesky(smooth)
