"""What the latest counts will come to once late reports are in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._params import HUB_QUANTILES, SEED, check_levels, integer
from ..engine._arrays import Bools, Floats, Ints
from ..engine._kinds import TOPS
from ..engine._streams import normal_variates
from ..engine.panel._arguments import check_kind
from ..engine.panel._panel import Panel
from ._calibration import expected_changes
from ._findings import ReportFindings
from ._report_dates import BUSY
from ._vintages import NowcastOptions, Vintages


def nowcast(
    reports: pd.DataFrame,
    *,
    now: Any = None,
    max_delay: int | None = None,
    window: int = 1,
    alpha: float | Sequence[float] = HUB_QUANTILES,
    holidays: Any = None,
    kind: str | None = None,
    clean: bool = True,
    random_state: Any = None,
) -> pd.DataFrame:
    """Estimate the recent counts as they will stand once late reports are in.

    It learns on which days reports come, and each delay's share from the reports of those days. Its
    own errors at past dates tell it how far to correct and how wide to be. It warns of an
    outage, a batch, a stray report date, and delays that outlast the data: see ``diagnose``.

    Parameters
    ----------
    reports : pd.DataFrame
        A reports table, as ``read_reports`` returns it.
    now : date, default=None
        No later report is read. By default the last report's date, unless that is a stray.
    max_delay : int, default=None
        The rows after a date at which its count is taken as final. By default, the delay within
        which 99.9% of the updates came, up to 60 days or 15 longer rows.
    window : int, default=1
        Give the sum over so many rows that end on each date: 7 for weekly sums of days.
        Measurements give their mean.
    alpha : float or sequence of float, default=HUB_QUANTILES
    holidays : list of dates, or a mapping of such lists by location, default=None
        Days on which daily reports come as they do on a Sunday, or not at all. Include the coming
        ones. For longer rows, days on which reports were due and none came.
    kind : {"count", "level", "share", "percent"} or None, default=None
        What the values are. The last three are measurements: each comes whole and is revised either
        way, and a date with no report is left out.
    clean : bool, default=True
        Whether to look for outages, batches and stray report dates. False believes every report,
        and every silence but those of holidays and of the usual days of rest.
    random_state : int or None, default=None
        The method draws nothing, so every seed gives the same result.

    Returns
    -------
    pd.DataFrame
        The dates from ``max_delay`` rows before ``now`` up to it, indexed by any places and the
        date: ``reported`` so far, ``predicted`` (the median), and a column for each quantile. With
        the default ``max_delay``, they count back from the last report date.

    Examples
    --------
    >>> from sktime_epi import make_reports, nowcast
    >>> latest = nowcast(make_reports(), window=7).iloc[-1]
    >>> bool(latest["reported"] < latest[0.05] < latest["predicted"])
    True
    """
    options = NowcastOptions(max_delay, holidays, kind, clean)
    integer(1).check("window", window)
    SEED.check("random_state", random_state)
    levels = check_levels(alpha)
    vintages = Vintages.as_of(reports, now, options)
    if kind in TOPS:
        check_kind(
            vintages.reports.panel(vintages.calendar, options.measured), kind, cumulative=False
        )
    found = Nowcast.of(vintages, np.array([0.5, *levels]), window)
    waited = (
        min(vintages.reporting.lags.min(), vintages.longest_silence) if max_delay is None else 0
    )
    shown = found.rows >= vintages.today - vintages.max_delay - waited
    if not shown.any():
        raise ValueError(
            f"No recent date has {window} rows up to it. Shorten window, or raise max_delay."
        )
    if np.isnan(found.reported[:, shown]).all():
        raise ValueError("No recent date has a value. Give an earlier now, or raise max_delay.")
    ReportFindings.of(vintages).warn()
    values = np.concatenate([found.reported[..., None], found.quantiles], axis=-1)[:, shown]
    layout = Panel(
        found.reported, vintages.calendar, vintages.reports.locations, pd.Index(["value"]), "date"
    )
    columns = pd.Index(["reported", "predicted", *levels])
    table = layout.table(values, vintages.calendar.labels(found.rows[shown]), columns)
    return table.dropna() if options.measured else table


# The standard deviation of the log of what comes after the longest delay in the data.
_DOUBT_BEYOND = 0.6


@dataclass(frozen=True)
class Nowcast:
    """For rising ``rows`` of the calendar.

    Attributes
    ----------
    reported : (places, rows); NaN for a measurement with no report.
    quantiles : the same, by level.
    unseen : the rows after a place's last vintage, unless its cases have likelier stopped.
    awaited : the rows with no report, where many cases are expected.
    skill : the share of the reports' errors that it has removed at past vintages.
    """

    rows: Ints
    reported: Floats
    quantiles: Floats
    unseen: Bools
    awaited: Bools
    skill: float

    @classmethod
    def of(cls, vintages: Vintages, levels: Floats, window: int = 1) -> Nowcast:
        """The rows from ``max_delay`` before the earliest last vintage, up to now.

        The first level is the median.
        """
        arrivals, measured = vintages.arrivals, vintages.options.measured
        lags = np.where(vintages.stale, 0, vintages.reporting.lags)
        sums = _WindowSums(vintages, vintages.max_delay + int(lags.max()) + 1, window)
        reported = sums.of(arrivals.cases)
        # By row, its age at each series' last vintage.
        ages = (arrivals.shape[1] - 1 - sums.rows) - lags[:, None]
        quantiles, skill = _by_delays(vintages, sums, reported, ages, levels)
        quantiles *= 1 + vintages.beyond * np.exp(_DOUBT_BEYOND * normal_variates(levels))
        # The cases may have stopped, and not the reports.
        probabilities = vintages.reporting.probabilities[:, None]
        stopped = (ages < 0)[..., None] & (levels <= 1 - probabilities[..., None])
        quantiles = np.where(stopped, np.minimum(reported[..., None], quantiles), quantiles)
        falls = np.bincount(arrivals.series, (arrivals.cases < 0) & arrivals.updates, len(lags)) > 0
        floor = np.where(falls[:, None] | measured, 0.0, np.maximum(reported, 0.0))
        quantiles = np.maximum(quantiles, floor[..., None])
        if vintages.reports.undated is not None:
            quantiles = _with_guessed_dates(
                quantiles, levels, reported, sums.of(vintages.reports.undated)
            )
        n_listed = sums.n_reported()
        if measured:
            n_values = np.where(n_listed > 0, n_listed, np.nan)
            reported, quantiles = reported / n_values, quantiles / n_values[..., None]
        unseen = (ages < 0) & (probabilities >= 0.5) & (not measured)
        awaited = (n_listed == 0) & (quantiles[..., 0] >= BUSY)

        rows, case_sizes = vintages.start + sums.rows, vintages.case_sizes[:, None]
        kept = vintages.calendar.wall(rows).to_numpy("datetime64[D]") <= vintages.now
        kept &= sums.rows - window + 1 >= arrivals.rows.min()
        quantiles = np.minimum(
            quantiles * case_sizes[..., None], TOPS.get(vintages.options.kind, np.inf)
        )
        return cls(
            rows=rows[kept],
            reported=(reported * case_sizes)[:, kept],
            quantiles=quantiles[:, kept],
            unseen=unseen[:, kept],
            awaited=awaited[:, kept],
            skill=skill,
        )

    def as_reported(self) -> Nowcast:
        """With no change expected in any row that a vintage has shown."""
        unseen = self.unseen | self.awaited
        quantiles = np.where(unseen[..., None], self.quantiles, self.reported[..., None])
        return replace(self, quantiles=quantiles, unseen=unseen)


def _by_delays(
    vintages: Vintages, sums: _WindowSums, reported: Floats, ages: Ints, levels: Floats
) -> tuple[Floats, float]:
    """What each series' last vintage showed, and what the delays add to it; and their skill."""
    arrivals, max_delay, ahead = vintages.arrivals, vintages.max_delay, -int(ages.min())
    triangle = vintages.triangle(max(max_delay + sums.window - 1, 1))
    changes, skill = expected_changes(triangle, max_delay, sums.window, ahead, levels)
    changes = np.take_along_axis(changes, (ages.clip(max=max_delay) + ahead)[..., None], axis=1)
    was_shown = arrivals.report_rows < arrivals.shape[1] - vintages.reporting.lags[arrivals.series]
    shown = sums.of(arrivals.cases * was_shown)
    is_final = (ages > max_delay) | vintages.stale[:, None]
    return np.where(is_final[..., None], reported[..., None], shown[..., None] + changes), skill


class _WindowSums:
    """Sums over the reports of the windows that end on each of the last rows."""

    def __init__(self, vintages: Vintages, n_rows: int, window: int) -> None:
        arrivals = vintages.arrivals
        self.rows = np.arange(arrivals.shape[1] - n_rows, arrivals.shape[1])
        first = self.rows[0] - window + 1
        self.window, self._shape = window, (arrivals.shape[0], n_rows + window - 1)
        self._within = np.flatnonzero(arrivals.rows >= first)
        self._cells = (arrivals.series * self._shape[1] + arrivals.rows - first)[self._within]

    def of(self, values: Floats) -> Floats:
        """(series, rows), from a value of each report."""
        return self._summed(self._by_row(values[self._within]))

    def n_reported(self) -> Floats:
        """The rows of each window that have a report."""
        return self._summed(self._by_row(None) > 0)

    def _by_row(self, weights: Floats | None) -> Floats:
        return np.bincount(self._cells, weights, int(np.prod(self._shape))).reshape(self._shape)

    def _summed(self, by_row: Floats) -> Floats:
        windows = np.lib.stride_tricks.sliding_window_view(by_row, self.window, axis=1)
        return np.asarray(windows.sum(axis=-1), float)


def _with_guessed_dates(
    quantiles: Floats, levels: Floats, reported: Floats, guessed: Floats
) -> Floats:
    """Wider by the chance error of the cases that were dated by the delays, or will be."""
    median, variates = quantiles[..., :1], normal_variates(levels)
    share = np.clip(guessed / np.maximum(reported, 1), 0, 1)[..., None]
    spread = np.hypot(quantiles - median, variates * np.sqrt(share * np.abs(median)))
    return np.asarray(np.maximum(median + np.sign(variates) * spread, 0.0))
