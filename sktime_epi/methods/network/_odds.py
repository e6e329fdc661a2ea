"""The network reads a share as its odds, which do not slow down as the share nears its top."""

import numpy as np

from ...engine._arrays import Floats
from ...engine._kinds import TOPS

# The odds of a share that has reached its top are about the inverse of this.
_HEADROOM = 0.01


def as_odds(means: Floats, kind: str | None) -> Floats:
    """In the shares' own unit, so small ones hardly change. Other kinds stay as they are."""
    if kind not in TOPS:
        return means
    return np.asarray(means / np.maximum(1 + _HEADROOM - means / TOPS[kind], _HEADROOM))


def from_odds(odds: Floats, kind: str | None) -> Floats:
    """The inverse."""
    if kind not in TOPS:
        return odds
    return np.asarray(odds * (1 + _HEADROOM) / (1 + odds / TOPS[kind]))
