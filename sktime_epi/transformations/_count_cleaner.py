"""The count cleaner."""

from typing import Any, Self

import numpy as np
import pandas as pd

from .._params import BOOLEAN, NONE, integer, number
from ..data._panel import Panel
from ..engine._arrays import Floats, interpolate
from ..engine._counts import Step
from ..engine._units import case_units
from ..engine.schedules._dumps import DUMP_RATIO
from ..methods.reporting._cleaning import Artefacts, move_back, share_reports
from ._base import PanelTransformer

_KINDS = np.array(["", "adjusted", "unreported", "dump", "correction", "incomplete"])


class CountCleaner(PanelTransformer):
    """Undo reporting artefacts, keeping each series' total.

    A report after unreported days, which are zeros in a series that averaged 10 or more, is shared
    evenly among them. A negative correction or a backlog dump is set to the mean of the two weeks
    before it, and earlier counts are scaled to make up the difference. Unreported days that no
    report has followed yet become missing.

    Parameters
    ----------
    dump_ratio : float or None, default=5
        A dump is this many times the mean of the last 14 days (8 weeks), and half as many times
        their maximum. None leaves dumps alone.
    max_gap : int or None, default=None
        The most zeros in a row that count as unreported: by default 7 days' worth.
    max_spread : int or None, default=None
        The rows before a dump or a correction that absorb it: by default all.
    cumulative : bool, default=False
        Whether the data are running totals. The output has the same form.
    incomplete : int, default=0
        The last rows of each series that are still being reported. They become missing.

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

    incomplete = 0  # for those saved without it
    _ranges = {
        "dump_ratio": NONE | number(2),
        "max_gap": NONE | integer(0),
        "max_spread": NONE | integer(1),
        "cumulative": BOOLEAN,
        "incomplete": integer(0),
    }

    def __init__(
        self,
        *,
        dump_ratio: float | None = DUMP_RATIO,
        max_gap: int | None = None,
        max_spread: int | None = None,
        cumulative: bool = False,
        incomplete: int = 0,
    ) -> None:
        self.dump_ratio = dump_ratio
        self.max_gap = max_gap
        self.max_spread = max_spread
        self.cumulative = cumulative
        self.incomplete = incomplete
        super().__init__()

    def _fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        super()._fit(X)
        panel = Panel.from_pandas(X)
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
        step, reported = Step(panel.calendar.step_days), panel.values
        left_out = np.isnan(panel.without_last(self.incomplete).values) & ~np.isnan(reported)
        units = case_units(reported, step.season, self.cumulative)
        if self.cumulative:
            reported = np.diff(interpolate(reported), axis=1, prepend=np.nan)
        window = step.pick(None, 14, 8)
        gap = step.rows(7) if self.max_gap is None else self.max_gap
        kept = np.where(left_out, np.nan, reported)
        shared, unreported = share_reports(
            kept, Artefacts.find(kept, units, window, None, gap).unreported
        )
        found = Artefacts.find(shared, units, window, self.dump_ratio, 0)
        cleaned = move_back(shared, found.negative | found.dump, found.usual, self.max_spread)
        changed = ~np.isclose(cleaned, reported, rtol=1e-12, equal_nan=True)
        kinds = np.select([left_out, found.negative, found.dump, unreported], [5, 4, 3, 2], 1)
        return reported, cleaned, kinds * changed

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameters for sktime's checks."""
        return [{}, {"dump_ratio": 3, "max_spread": 5, "cumulative": True}]
