"""The count cleaner."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from .._params import BOOLEAN, MAPPING, NONE, integer, number
from ..diagnosis._backlogs import SPIKE_RATIO, Spikes, usual_counts
from ..diagnosis._missed_reports import MissedReports
from ..engine._arrays import Bools, Floats, Ints, last_true
from ..engine._counts import Step, new_counts
from ..engine._kinds import case_sizes_of, is_measurement
from ..engine.panel._arguments import KIND, check_keys, check_kind, kind_read, without_last_rows
from ..engine.panel._panel import Panel
from ..methods._cleaning import move_back, share_reports
from ._base import PanelTransformer

_KINDS = np.array(["", "adjusted", "unreported", "dump", "correction", "incomplete"])


class CountCleaner(PanelTransformer):
    """Undo reporting artefacts, keeping each series' total.

    It judges rows as ``diagnose`` does. A report after unreported days is shared evenly among them.
    A negative correction or a backlog dump is set to the mean of the two weeks before it, and
    earlier counts are scaled to make up the difference. Unreported days that no report has followed
    yet become missing. A spike in the last row is moved only if it is likelier to be a backlog.

    Parameters
    ----------
    dump_ratio : float or None, default=5
        A dump is this many times the mean of the last 14 days (8 weeks), and half as many times
        their maximum, and the next report is back near that mean. None leaves dumps alone.
    max_gap : int or None, default=None
        The most zeros in a row that count as unreported: by default 7 days' worth.
    max_spread : int or None, default=None
        The rows before a dump or a correction that absorb it: by default all.
    cumulative : bool, default=False
        Whether the data are running totals. The output has the same form.
    incomplete : int or mapping by location, default=0
        The last rows that are still being reported, of every series or of the places named. They
        become missing. After ``update``, transforming its rows also gives the earlier ones that
        they changed, which is how a pipeline's forecaster gets the rows that have become complete.
    kind : {"count", "level", "share", "percent"} or None, default=None
        Measurements, the last three, are never moved: their artefacts become missing.

    Attributes
    ----------
    changes_ : pd.DataFrame
        A row for each value that cleaning the fitted data changes: ``location``, ``variable``,
        ``date``, ``kind``, and the count as ``reported`` and ``cleaned``. The kinds are
        "correction", "dump", "unreported", "incomplete", and "adjusted" for the counts that
        absorbed one of the first two.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import CountCleaner
    >>> y = pd.Series([60] * 19 + [720], pd.date_range("2024-01-01", periods=20))
    >>> clean = CountCleaner().fit_transform(y)
    >>> round(float(clean.sum())), round(float(clean.max()))
    (1860, 95)
    """

    #: What the table said of its values, where the arguments say nothing.
    _kind_read: str | None = None
    #: The rows of the last ``update``, and the earlier rows that are cleaned otherwise since.
    _revised: tuple[pd.Index, pd.Index] | None = None
    _ranges = {
        "dump_ratio": NONE | number(2),
        "max_gap": NONE | integer(0),
        "max_spread": NONE | integer(1),
        "cumulative": BOOLEAN,
        "incomplete": integer(0) | MAPPING,
        "kind": KIND,
    }

    def __init__(
        self,
        *,
        dump_ratio: float | None = SPIKE_RATIO,
        max_gap: int | None = None,
        max_spread: int | None = None,
        cumulative: bool = False,
        incomplete: int | Mapping[Any, int] = 0,
        kind: str | None = None,
    ) -> None:
        self.dump_ratio = dump_ratio
        self.max_gap = max_gap
        self.max_spread = max_spread
        self.cumulative = cumulative
        self.incomplete = incomplete
        self.kind = kind
        super().__init__()

    def fit(self, X: Any, y: Any = None) -> Self:
        """Keep the data, and list what cleaning changes in ``changes_``."""
        # sktime's conversions drop ``attrs``, so they are read here and put back in ``transform``.
        self._kind_read = None if self.kind or self.cumulative else kind_read(X)
        super().fit(X, y)
        return self

    def transform(self, X: Any, y: Any = None) -> Any:
        """The cleaned values, in the form of ``X``."""
        cleaned = super().transform(X, y)
        if self._kind_read:
            cleaned.attrs = getattr(X, "attrs", {})
        return cleaned

    def _fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        super()._fit(X)
        self._revised = None
        panel = Panel.from_pandas(X)
        if MAPPING.holds(self.incomplete):
            check_keys(panel, "incomplete", self.incomplete, integer(0))
        reported, cleaned, kinds = self._clean(panel)
        series, at = np.nonzero(kinds)
        place, column = np.divmod(series, len(panel.columns))
        self.changes_ = pd.DataFrame(
            {
                "location": [panel.places[i] for i in place],
                "variable": panel.columns[column],
                "date": panel.calendar.labels(np.arange(panel.length))[at],
                "kind": _KINDS[kinds[series, at]],
                "reported": reported[series, at],
                "cleaned": cleaned[series, at],
            }
        )
        return self

    def _update(self, X: pd.DataFrame, y: Any = None) -> Self:
        leaves_rows_out = MAPPING.holds(self.incomplete) or self.incomplete
        if not leaves_rows_out or self._kept_for(X) is None:
            return super()._update(X)
        before = super()._transform(self._seen)
        super()._update(X)
        after = super()._transform(self._seen)
        changed = after.notna() & after.ne(before.reindex(after.index)[after.columns])
        self._revised = X.index, after.index[changed.any(axis=1)].difference(X.index)
        return self

    def _transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        if self._revised is None or not X.index.equals(self._revised[0]):
            return super()._transform(X)
        cleaned = super()._transform(X.combine_first(self._seen)[X.columns])
        return cleaned[cleaned.index.isin(X.index) | cleaned.index.isin(self._revised[1])]

    def _transform_panel(self, panel: Panel) -> tuple[Floats, pd.Index]:
        reported, cleaned, _ = self._clean(panel)
        if not self.cumulative:
            return cleaned, panel.columns
        # Counted back from the last total, which therefore stays exactly as it was.
        moved = np.nan_to_num(cleaned - reported)
        later = np.cumsum(moved[:, ::-1], axis=1)[:, ::-1] - moved
        waiting = np.isnan(cleaned) & ~np.isnan(reported)
        totals = np.where(waiting, np.nan, panel.values - later)
        # A correction larger than all the counts before it comes off the starting level.
        lowest_later = np.fmin.accumulate(totals[:, ::-1], axis=1)[:, ::-1]
        return np.minimum(totals, lowest_later), panel.columns

    def _clean(self, panel: Panel) -> tuple[Floats, Floats, Floats]:
        """The new counts as reported and as cleaned, and each change's place in ``_KINDS``."""
        check_kind(panel, self.kind, self.cumulative)
        step, values = panel.step, panel.values
        measured = is_measurement(self.kind or self._kind_read)
        finished = without_last_rows(panel, self.incomplete)
        left_out = np.isnan(finished.values) & ~np.isnan(values)
        case_sizes = case_sizes_of(values, step.season, self.cumulative, measured)
        reported = new_counts(values, self.cumulative)
        kept = np.where(left_out, np.nan, reported)
        unreported, negative = self._unreported(kept, case_sizes, step), kept < 0
        if measured:
            shared = np.where(unreported, np.nan, kept)
            dumps = self._dumps(shared, case_sizes, step)
            cleaned = np.where(negative | dumps, np.nan, shared)
        else:
            shared, unreported = share_reports(kept, unreported)
            dumps = self._dumps(shared, case_sizes, step)
            usual = usual_counts(np.where(dumps, np.nan, shared), step)
            cleaned = move_back(shared, negative | dumps, usual, self.max_spread)
        changed = ~np.isclose(cleaned, reported, rtol=1e-12, equal_nan=True)
        kinds = np.select([left_out, negative, dumps, unreported], [5, 4, 3, 2], 1)
        return reported, cleaned, kinds * changed

    def _unreported(self, new: Floats, case_sizes: Floats, step: Step) -> Bools:
        longest = step.rows(7) if self.max_gap is None else self.max_gap
        missed = MissedReports.find(new, case_sizes, step, hindsight=True, longest=longest)
        # A closed weekday shows in its second week, and was closed in the first too.
        first_week = (new == 0) & np.pad(missed.closed, ((0, 0), (0, 7)))[:, 7:]
        run: Ints = np.arange(new.shape[1]) - last_true(new > 0)
        return np.asarray((missed.unreported | missed.closed | first_week) & (run <= longest))

    def _dumps(self, new: Floats, case_sizes: Floats, step: Step) -> Bools:
        if self.dump_ratio is None:
            return np.zeros(new.shape, bool)
        return Spikes.find(new, case_sizes, step, self.dump_ratio).left_out(~np.isnan(new))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameters for sktime's checks."""
        return [{}, {"dump_ratio": 3, "max_spread": 5, "cumulative": True}]
