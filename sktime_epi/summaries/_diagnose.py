"""What is doubtful in the data: as a table, and in a few words for each series."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._params import BOOLEAN
from ..diagnosis._findings import WORDS, Wording
from ..diagnosis._last_rows import RECENT_DAYS
from ..diagnosis._levels import is_subtotal
from ..diagnosis._sums import Sums
from ..engine._arrays import Bools
from ..engine.panel._arguments import kind_read
from ..engine.panel._panel import Panel, on_their_weekday
from ..forecasting._base.checks import Checks
from ..forecasting._base.inputs import diagnosed
from ..methods.monitoring._state import LONGEST_TREND
from ..nowcasting._findings import ReportFindings
from ..nowcasting._reports import is_reports
from ..nowcasting._vintages import NowcastOptions, Vintages

_FALLBACK = "The data are too short or sparse for the model, so the baseline forecasts."


def diagnose(
    y: pd.Series | pd.DataFrame,
    *,
    kind: str | None = None,
    cumulative: bool = False,
    now: Any = None,
    max_delay: int | None = None,
    holidays: Any = None,
) -> pd.DataFrame:
    """List the rows that may not be what they seem, as every forecaster reads them.

    Parameters
    ----------
    y : pd.Series or pd.DataFrame
        As for ``fit``. Or a reports table, for the findings of its vintages: outages, batches,
        stray report dates and delays that outlast the data.
    kind : {"count", "level", "share", "percent"} or None, default=None
        What the values are. None reads counts or rates, and says if they look like measurements.
    cumulative : bool, default=False
        Whether ``y`` holds running totals. The findings are of new counts either way.
    now, max_delay, holidays
        For a reports table, as for ``nowcast``.

    Returns
    -------
    pd.DataFrame
        A row per finding, by series and date: ``location`` for a panel and ``variable`` for several
        columns; the ``start`` and ``end`` of the rows; the ``finding``; its ``chance``, which is 1
        where it is certain or settled; the rows' sum, or their mean for measurements, as
        ``reported`` and as ``expected``; and ``advice``.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import diagnose
    >>> y = pd.Series([60] * 20 + [720, 60], pd.date_range("2024-01-01", periods=22))
    >>> diagnose(y)[["finding", "chance", "reported", "expected"]]
       finding  chance  reported  expected
    0  backlog     1.0     720.0      60.0
    """
    BOOLEAN.check("cumulative", cumulative)
    if not isinstance(y, pd.Series | pd.DataFrame):
        raise TypeError(f"y must be a pandas Series or DataFrame; got {type(y).__name__}.")
    if is_reports(y):
        if cumulative:
            raise ValueError("A reports table holds newly reported counts. Leave out cumulative.")
        vintages = Vintages.as_of(y, now, NowcastOptions(max_delay, holidays, kind))
        return ReportFindings.of(vintages).table()
    if any(option is not None for option in (now, max_delay, holidays)):
        raise ValueError(
            "now, max_delay and holidays are for a reports table, which read_reports makes. Give "
            "one, or leave them out."
        )
    panel = Panel.from_pandas(on_their_weekday(y))
    kind = kind if kind or cumulative else kind_read(y)
    diagnosis = diagnosed(panel, kind=kind, cumulative=cumulative)
    return Wording(panel, diagnosis.counts, diagnosis.all_findings()).table()


@dataclass(frozen=True)
class DataNotes:
    """The findings of a fitted forecaster's last weeks."""

    wording: Wording
    fallback: Bools

    @classmethod
    def of(cls, model: Any, checks: Checks | None = None) -> DataNotes:
        """As of the forecaster's cutoff. Its ``checks``, if at hand, spare a second diagnosis."""
        checks = checks or model._checks()
        panel, counts = checks.panel, checks.diagnosis.counts
        found = checks.diagnosis.all_findings()
        age = counts.last_obs[found.series, -1] - found.end
        recent = found.take(age < max(counts.step.rows(RECENT_DAYS), 2))
        index = panel.series_index(panel.columns)
        fallback = model.estimates_["fallback"].reindex(index, fill_value=False)
        return cls(Wording(panel, counts, recent), fallback.to_numpy(bool))

    @property
    def silent(self) -> Bools:
        """The series that have no recent count, and so no trend."""
        return np.asarray(self.having("stale") | ~self.wording.counts.observed.any(axis=1))

    def having(self, name: str, *, still_open: bool = False) -> Bools:
        """The series with this finding."""
        found = self.wording.findings
        entries = (found.name == name) & ~(found.settled & still_open)
        return np.isin(np.arange(len(self.fallback)), found.series[entries])

    def in_doubt(self) -> tuple[Bools, Bools]:
        """The series whose last rows may be too high, and those whose may be too low."""
        backlog, surge, unfinished = (
            self.having(name, still_open=True) for name in ("backlog", "surge", "unfinished")
        )
        return backlog | surge, unfinished

    def of_total(self, total: Sums) -> list[str]:
        """For each sum, how it deals with the places that do not cover its last weeks."""
        counts, counted = self.wording.counts, ~total.left_out
        ends = counts.last_obs[:, -1]
        last, first = total.spread(total.largest(ends)), counts.first_count
        is_new = first > np.maximum(last - LONGEST_TREND * counts.step.rows(7), first.min())
        is_new &= first < counts.new.shape[1]
        # Beside rows that say "Total", this goes without saying.
        is_repeated = ~total.counted[:, -1] & (not self._has_subtotals)
        marked = {
            "The total leaves out {} with no recent report.": total.silent,
            "The total has an earlier week for {} that lagged behind the others.": (
                counted & (ends < last)
            ),
            "The total includes {} whose data began only lately.": total.counted[:, 0] & is_new,
            "The total leaves out {} whose cases are in other rows.": is_repeated,
        }
        by_sum = total.of_every(np.column_stack(list(marked.values()))).astype(int)
        return [
            " ".join(
                words.format(f"{n:,} place{'s' * (n > 1)}")
                for words, n in zip(marked, numbers, strict=True)
                if n
            )
            for numbers in by_sum.tolist()
        ]

    @cached_property
    def _has_subtotals(self) -> bool:
        return any(map(is_subtotal, self.wording.panel.places))

    @cached_property
    def sentences(self) -> list[str]:
        """Those of each series; mostly none."""
        found, silent = self.wording.findings, self.silent
        has_counts = np.asarray(self.wording.counts.observed.any(axis=1))
        notes = [[] if has else ["It has no counts."] for has in has_counts]
        for name in WORDS:
            entries = np.flatnonzero(found.name == name)
            latest = dict(zip(found.series[entries].tolist(), entries.tolist(), strict=True))
            for series, entry in latest.items():
                if name == "stale" or not silent[series]:
                    notes[series].append(self.wording.note(entry))
        for series in np.flatnonzero(self.fallback & ~silent):
            notes[series].append(_FALLBACK)
        return [" ".join(sentences) for sentences in notes]
