"""The choice of features, and the table of them that the learners read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Bools, Floats, Ints
from ...engine._counts import Counts, Step
from ...engine._stored import stored_as
from .._signals import Signals, has_months
from ._formulas import OF_ONE, OF_PAIR, Weeks, growth, roughness

# At this roughness, a change is trusted half as much as in a smooth series.
_ROUGH = 0.3
# A signal needs this many periods before it is read.
_SIGNAL_PERIODS = 4

# fmt: off
_OWN = (
    "growth", "growth_1_ago", "growth_2_ago", "mean_growth_2", "mean_growth_4", "bend",
    "over_recent", "roughness", "last_day", "last_3_days", "last_5_days", "late_bend",
    "typical_day", "day_scatter", "over_year", "over_peak", "level", "long_growth",
    "panel_growth", "panel_growth_1_ago", "panel_last_3_days", "panel_over_year",
    "panel_mean_growth_4", "panel_bend", "panel_over_peak", "over_others", "over_share_4",
    "over_share_10", "chance",
)
_OWN_CHANGES = (
    "growth", "growth_1_ago", "growth_2_ago", "panel_growth", "panel_growth_1_ago", "last_3_days",
    "last_5_days", "typical_day", "over_share_4", "over_share_10",
)
_SIGNAL = (
    "growth", "growth_1_ago", "growth_2_ago", "mean_growth_2", "last_3_days", "signal_gap",
    "signal_gap_1_ago", "signal_ratio",
)
_SIGNAL_CHANGES = ("growth", "growth_1_ago", "last_3_days", "signal_gap", "signal_gap_1_ago")
_OUTSIDE = (
    "growth", "growth_1_ago", "growth_2_ago", "last_3_days", "panel_growth", "signal_gap",
    "signal_gap_1_ago",
)
_OUTSIDE_CHANGES = ("growth", "last_3_days", "signal_gap")
_CALENDAR = ("year_sine", "year_cosine", "before_new_year", "at_new_year", "after_new_year")
_ANOMALIES = ("anomaly_1", "anomaly_3", "anomaly_6")
_OF_MONTHS = (
    *_ANOMALIES, "panel_anomaly_1", "usual_change_1", "usual_change_2", "usual_change_3",
    "usual_change_4", "usual_change_6", "panel_usual_change_1", "panel_usual_change_3",
)
_NEED_DAYS = {
    "last_day", "last_3_days", "last_5_days", "late_bend", "typical_day", "day_scatter",
    "panel_last_3_days",
}
# fmt: on


@stored_as("features")
@dataclass(frozen=True)
class FeatureSet:
    """The names of a model's features, in the order of its columns.

    ``signal`` is repeated for each other column of ``y``, and ``outside`` for each signal in ``X``.
    The regression also gets each of the *changes* times
    the series' reliability, and times its smoothness, since a noisy change means less.
    """

    own: tuple[str, ...]
    signal: tuple[str, ...]
    calendar: tuple[str, ...]
    own_changes: tuple[str, ...]
    signal_changes: tuple[str, ...]
    outside: tuple[str, ...]
    outside_changes: tuple[str, ...]

    @classmethod
    def choose(cls, step: Step, seasonal: bool, revised: bool) -> FeatureSet:
        """The features of a new model. If rows are ``revised``, a drop may be unfinished."""
        left_out = set() if step.rows(7) > 1 else _NEED_DAYS

        def kept(names: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(name for name in names if name not in left_out)

        by_month = seasonal and has_months(step)
        return cls(
            own=kept(_OWN) + ("sudden_drop",) * revised + _OF_MONTHS * by_month,
            signal=kept(_SIGNAL),
            calendar=_CALENDAR if seasonal else (),
            own_changes=kept(_OWN_CHANGES),
            signal_changes=kept(_SIGNAL_CHANGES),
            outside=kept(_OUTSIDE) + _ANOMALIES * by_month,
            outside_changes=kept(_OUTSIDE_CHANGES),
        )


@dataclass(frozen=True)
class Features:
    """Series of one variable at some dates, a row each.

    Attributes
    ----------
    table : the features, for the forests. ``linear`` adds the products for the regression.
    case_size, level : what one case amounts to, and the last period's count in cases.
    profile : (rows, period); the share of a period that falls on each of the next steps.
    growth, noise : a cautious estimate of growth per period, and the roughness of recent periods.
    """

    series: Ints
    last_obs: Ints
    table: Floats
    linear: Floats
    case_size: Floats
    level: Floats
    profile: Floats
    growth: Floats
    noise: Floats

    def take(self, rows: Ints | slice) -> Features:
        """Some of the rows."""
        return Features(**{name: values[rows] for name, values in vars(self).items()})

    def unchanged(self, after: int, through: int) -> Floats:
        """The cases over these steps if the last period's count went on as it is."""
        period = self.profile.shape[1]
        steps = np.bincount(np.arange(after, through) % period, minlength=period)
        return np.asarray(self.level * (self.profile @ steps))


def features_of(
    counts: Counts,
    layout: Ints,
    origins: Ints,
    feature_set: FeatureSet,
    outside: Signals | None,
    reported: Floats | float = 1.0,
    counted: Bools | bool = True,
) -> Features:
    """Each location at each origin, location by location, from nothing after that origin.

    ``layout`` is (locations, variables): the series to forecast, then the other columns.
    ``reported`` (locations, origins) scales down the latest counts, as a first report would be.
    Only the ``counted`` locations have a say in the panel's means.
    """
    own = Weeks(counts, layout[:, 0], origins, reported, counted)
    found = {name: OF_ONE[name](own) for name in feature_set.own}
    columns, changes = [*found.values()], [found[name] for name in feature_set.own_changes]
    for series in layout.T[1:]:
        found = _of_signal(own, Weeks(counts, series, origins, counted=counted), feature_set.signal)
        columns += found.values()
        changes += [found[name] for name in feature_set.signal_changes]
    if outside is not None:
        for series in outside.rows[layout[:, 0]].T:
            signal = Weeks(outside.counts, series, origins, counted=counted)
            # Where the signal is missing, it says that nothing changes.
            up_to_date = own.last_obs - signal.last_obs < own.step.rows(7)
            there = signal.known[..., _SIGNAL_PERIODS - 1] & up_to_date
            found = _of_signal(own, signal, feature_set.outside)
            columns += [there * values for values in found.values()]
            changes += [there * found[name] for name in feature_set.outside_changes]
    columns += [OF_ONE[name](own) for name in feature_set.calendar]

    noise, n_rows = roughness(own), own.last_obs.size
    smoothness = 1 / (1 + (noise / _ROUGH) ** 2)
    products = [change * trust for change in changes for trust in (own.reliability, smoothness)]
    linear = np.stack([*columns, *products], axis=-1).reshape(n_rows, -1)
    return Features(
        series=np.repeat(layout[:, 0], len(origins)),
        last_obs=own.last_obs.ravel(),
        table=linear[:, : len(columns)].astype(np.float32),
        linear=linear,
        case_size=own.case_size.ravel(),
        level=own.sums[..., 0].ravel(),
        profile=own.weekday_shares.reshape(n_rows, -1),
        growth=(growth(own) * own.reliability).ravel(),
        noise=noise.ravel(),
    )


def _of_signal(own: Weeks, signal: Weeks, names: tuple[str, ...]) -> dict[str, Floats]:
    return {
        name: OF_PAIR[name](own, signal) if name in OF_PAIR else OF_ONE[name](signal)
        for name in names
    }
