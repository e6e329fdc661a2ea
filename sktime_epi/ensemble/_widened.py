"""A forecast whose data are themselves uncertain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..engine._arrays import Bools, Floats, Ints
from ..engine._counts import Counts
from ..engine._span_forecast import PathRequest, SpanForecast, joined_paths
from ..engine._streams import normal_variates

#: The levels of the data's own distribution at which the low and the high forecast are made.
SCENARIO_LEVELS = np.array([0.1, 0.9])
# A forecaster's own interval already allows for noise in the last rows, so only part of this is
# new.
_NEW_SHARE = 0.7


@dataclass(frozen=True)
class WidenedForecast(SpanForecast):
    """The central forecast's error, and the independent one that its data add.

    The second is read from how far the ``scenarios``, on low and on high data, move the median.
    """

    central: SpanForecast
    scenarios: list[SpanForecast]
    counts: Counts

    def point(self, after: Ints, through: Ints) -> Floats:
        return self.central.point(after, through)

    def cut(self, through: Ints) -> Bools:
        return self.central.cut(through)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        to_log = self.counts.to_log
        # Here the levels are the first axis.
        median = to_log(self.central.point(after, through))
        errors = to_log(np.moveaxis(self.central.quantiles(after, through, levels), -1, 0)) - median
        moves = [to_log(scenario.point(after, through)) - median for scenario in self.scenarios]
        down, up = (pick.reduce([0 * median, *moves]) for pick in (np.fmin, np.fmax))
        distance = normal_variates(levels)[:, None, None] / ndtri(SCENARIO_LEVELS[1])
        from_data = _NEW_SHARE * np.where(distance < 0, down, up) * distance
        logs = median + np.sign(distance) * np.hypot(errors, from_data)
        return np.moveaxis(self.counts.from_log(logs), 0, -1)

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        variates = self.central.paths(after, through, request.for_copula())
        nonnegative = self.counts.nonnegative
        return joined_paths(self.quantiles, after, through, variates, request, nonnegative)

    def take(self, units: slice) -> WidenedForecast:
        scenarios = [scenario.take(units) for scenario in self.scenarios]
        return WidenedForecast(self.central.take(units), scenarios, self.counts.take(units))
