"""From the pooled model, which learns the next four blocks, to the network for the rest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Bools, Floats, Ints, near_share
from ...engine._bounded import SpanForecast
from ...engine.intervals._copula import PathRequest, joined_paths


@dataclass(frozen=True)
class HandedOver:
    """A ``SpanForecast`` that passes from one to another, quantile by quantile on the log scale.

    Paths hang together as the far one's do. ``anchors`` are per task, and ``block`` is in rows.
    """

    near: SpanForecast
    far: SpanForecast
    anchors: Ints
    block: int

    def point(self, after: Ints, through: Ints) -> Floats:
        return self.quantiles(after, through, np.array([0.5]))[..., 0]

    def cut(self, through: Ints) -> Bools:
        is_near = self._near_share(through[:, None] - 1, through[:, None])[:, 0] > 0.5
        if is_near.all() or not is_near.any():
            return (self.near if is_near.all() else self.far).cut(through)
        return np.where(is_near, self.near.cut(through), self.far.cut(through))

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        share = self._near_share(after, through)
        if (share == 1).all():
            return self.near.quantiles(after, through, levels)
        values = self.far.quantiles(after, through, levels)
        if (spans := np.flatnonzero(share.any(axis=0))).size:
            near = self.near.quantiles(after[:, spans], through[:, spans], levels)
            far, share = values[:, spans], share[:, spans, None]
            mixed = np.expm1(share * np.log1p(near) + (1 - share) * np.log1p(far))
            values[:, spans] = np.select([share == 1, share == 0], [near, far], mixed)
        return values

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        scores = self.far.paths(after, through, request.for_scores())
        return joined_paths(self.quantiles, after, through, scores, request)

    def take(self, tasks: slice) -> HandedOver:
        return HandedOver(
            self.near.take(tasks), self.far.take(tasks), self.anchors[tasks], self.block
        )

    def _near_share(self, after: Ints, through: Ints) -> Floats:
        return near_share(((after + through) / 2 - self.anchors[:, None]) / self.block)
