"""The highest block of paths that go on from what has been seen."""

import numpy as np

from ...engine._arrays import Floats

# This share of seen counts is revised upwards long afterwards: most by little, and the odd one by
# up to twice what the latest row lacks.
_REVISED_SHARE, _TYPICAL_PART, _LARGEST_PART = 0.25, 1 / 6, 2.0


def revision_factors(revision: float, levels: Floats) -> Floats:
    """The quantiles of a seen count's final value over its present one."""
    rarity = np.maximum(_REVISED_SHARE / (1 - levels) - 1, 0.0)
    return np.asarray(1 + revision * np.minimum(_TYPICAL_PART * rarity, _LARGEST_PART))


def peaks(seen: Floats, ahead: Floats, revised: Floats) -> tuple[Floats, Floats]:
    """Each path's highest block, (series, paths); and each block's chance to be it.

    ``seen`` is (series, blocks) and ``ahead`` (series, blocks, paths). A block that is NaN lies
    outside its series' span. ``revised`` is each path's factor on the seen blocks. Blocks that tie
    share a path's chance.
    """
    highest_seen = np.fmax.reduce(seen, axis=1, keepdims=True, initial=-np.inf)
    heights = np.fmax(highest_seen * revised, np.fmax.reduce(ahead, axis=1))
    seen_ties, ahead_ties = seen == highest_seen, ahead == heights[:, None]
    passed = highest_seen * revised == heights
    shares = 1 / (passed * seen_ties.sum(axis=1, keepdims=True) + ahead_ties.sum(axis=1))
    of_seen = seen_ties * (passed * shares).mean(axis=1, keepdims=True)
    return heights, np.hstack([of_seen, (ahead_ties * shares[:, None]).mean(axis=2)])
