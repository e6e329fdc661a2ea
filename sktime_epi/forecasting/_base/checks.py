"""Refuse values that cannot be what they are said to be, and ask or warn of what is in doubt."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._advice import as_new_counts, option
from ..._warnings import DataWarning, issue_warning, name_some, warn
from ...diagnosis._diagnosis import MOST_NEGATIVE, Diagnosis
from ...diagnosis._findings import Wording
from ...diagnosis._kinds import LEAST_RISES
from ...diagnosis._year_to_date import restarts
from ...engine._arrays import Bools, next_true
from ...engine.panel._panel import Panel

_CUT_BY_POSITION = (
    "sktime's splitters cut each series by position, so those that start on different dates end "
    "their training on different dates. A relative horizon counts from the panel's last date, and "
    "the forecasts would be scored against the wrong dates. Use cv=sktime_epi.DateSplitter(...), "
    "which cuts every series at the same date."
)


@dataclass(frozen=True)
class Checks:
    """As of each of the diagnosis' origins, which ``at`` numbers."""

    panel: Panel
    diagnosis: Diagnosis
    cumulative: bool

    @property
    def refused(self) -> Bools:
        """Per origin, whether the data cannot be counts."""
        has_restarted = self.diagnosis.origins >= self._first_restart
        return np.asarray((self.diagnosis.too_negative | self._too_large).any(0) | has_restarted)

    @property
    def doubted(self) -> Bools:
        """Per origin, whether there is a warning."""
        found = self.diagnosis.latest
        return np.isin(self.diagnosis.origins, found.origin[found.warns])

    def warn(self, at: int = 0) -> None:
        """Once for each kind of finding that the user should settle."""
        found = self.diagnosis.latest
        found = found.take(found.origin == self.diagnosis.origins[at])
        for warning in Wording(self.panel, self.diagnosis.counts, found).warnings():
            issue_warning(warning)

    def report(self) -> None:
        """Raise or warn, as of the first origin."""
        panel, diagnosis = self.panel, self.diagnosis
        if np.isnan(panel.values).all():
            raise ValueError("Every value of y is missing. Give at least one number.")
        if (restart := self._first_restart) <= diagnosis.origins[0]:
            by_place = "" if panel.locations is None else ".groupby(y.index.droplevel(-1))"
            raise ValueError(
                f"The running totals start again on {panel.date(restart)}, as those of the year to "
                f"date do. Forecast their new counts, y{by_place}.diff().mask(lambda new: new < "
                f"-y, y), and {as_new_counts()}."
            )
        for series in np.flatnonzero(self._too_large[:, 0])[:1]:
            what = "a total"
            remedy = f", or pass {option('cumulative', True)} if y holds running totals"
            if diagnosis.counts.measured:
                what, remedy = "a level", ""
            raise ValueError(
                f"Series {panel.name(series)} has {what} above its population of "
                f"{diagnosis.counts.population[series]:,.0f}. Correct population{remedy}."
            )
        for series in np.flatnonzero(diagnosis.too_negative[:, 0])[:1]:
            what = "falls" if self.cumulative else "is negative"
            remedy = f"If it holds new counts, {as_new_counts()}. " if self.cumulative else ""
            raise ValueError(
                f"Series {panel.name(series)} {what} in {diagnosis.n_negative[series, 0]} rows, "
                f"over {MOST_NEGATIVE:.0%} of them and too many for corrections. {remedy}For "
                "differenced, detrended or logged values, pass nonnegative=False to the moving "
                "trend, local median, Holt-Winters, baseline or FunctionForecaster."
            )
        self.warn()

    def ask_if_totals(self, otherwise: str) -> None:
        """Stop where new counts look like running totals. ``otherwise`` says that they are not."""
        if names := self._mostly("running_total"):
            raise ValueError(
                f"The values of {names} hardly ever fall. If they are running totals, pass "
                f"{option('cumulative', True)}; if they are new counts, {otherwise}."
            )

    def ask_if_levels(self) -> None:
        """Stop before adding up rows that look like measurements."""
        if names := self._mostly("measurement"):
            level, share, percent, count = (
                option("kind", kind) for kind in ("level", "share", "percent", "count")
            )
            raise ValueError(
                f"The values of {names} look like levels or shares, which do not add up over time. "
                f"If they are, pass {level}, {share} or {percent}; if they are new counts, {count}."
            )

    def _mostly(self, finding: str) -> str:
        """The columns in which this is likely of most places, those with too few counts aside."""
        found, panel = self.diagnosis.latest, self.panel
        has_it = np.zeros(len(panel.values), bool)
        has_it[found.series[(found.name == finding) & (found.probability > 0.5)]] = True
        if not has_it.any():
            return ""
        n_changes = (np.abs(np.diff(self.diagnosis.counts.new, axis=1)) > 0).sum(axis=1)
        could_tell = has_it | (n_changes >= LEAST_RISES)
        n_found, n_places = (
            marked.reshape(-1, len(panel.columns)).sum(axis=0) for marked in (has_it, could_tell)
        )
        columns = panel.columns[2 * n_found > n_places].tolist()
        return "y" if columns == [0] else name_some(map(repr, columns))

    @property
    def _first_restart(self) -> int:
        """Its position; past the end, if running totals never start again."""
        if not (self.cumulative and self.diagnosis.counts.nonnegative):
            return self.panel.length
        return int(next_true(restarts(self.panel))[:, 0].min())

    @property
    def _too_large(self) -> Bools:
        counts = self.diagnosis.counts
        series = np.arange(len(counts.new))[:, None]
        last_obs = counts.last_obs[:, self.diagnosis.origins]
        size = counts.total_at(series, last_obs)
        if counts.measured:
            size = counts.latest(series, last_obs, 1)[..., 0] * (counts.kind == "level")
        return np.asarray((size > counts.population[:, None]) & counts.nonnegative)


def check_fold(y: pd.DataFrame, fh: Any) -> None:
    """Warn of equally long series that end on different dates, and refuse them as a fold.

    A fold comes with a relative horizon, and its index still names the later dates that were cut.
    """
    if y.index.nlevels == 1:
        return
    n_places, n_times = (np.count_nonzero(np.bincount(y.index.codes[i])) for i in (0, -1))
    if len(y) == n_places * n_times:
        return
    times = y.index.get_level_values(-1)
    series = pd.Series(times).groupby(list(y.index.codes[:-1])).agg(["size", "max"])
    if series["size"].nunique() > 1 or series["max"].nunique() == 1:
        return
    # By default evaluate hides an error's text, so the warning comes either way.
    warn(
        "The series of y are equally long and end on different dates, as in a fold of a "
        f"cross-validation. If it is one: {_CUT_BY_POSITION}",
        DataWarning,
    )
    if fh is not None and fh.is_relative and y.index.levels[-1].max() > times.max():
        raise ValueError(f"{_CUT_BY_POSITION} If y is no fold, give fh to predict and not to fit.")
