"""The reproduction number at each series' last report, of the cases that were infected there."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv, ndtri

from .._advice import phrase
from .._warnings import DataWarning, name_some, warn
from ..diagnosis._sums import Sums
from ..engine._arrays import Floats, window_sum, windows
from ..engine._counts import Counts, new_counts
from ..engine._kinds import is_measurement
from ..engine.panel._panel import Panel, on_their_weekday
from ..transformations._reproduction_number import ReproductionNumber

# R reads no more than this of the past.
_R_ROWS = 400
COLUMNS = ["r", "r_lower", "r_upper"]
_ENDS = [0.025, 0.975]


def split_by_origin(panel: Panel, imported: Any, cumulative: bool, kind: str | None) -> Floats:
    """The new cases infected here, and elsewhere, as (series, 2, time); NaN where unknown."""
    name = phrase("imported", "--imported")
    if is_measurement(kind):
        raise ValueError(f"{name} is for R, and a {kind} has none. Leave it out.")
    if not isinstance(imported, pd.Series | pd.DataFrame):
        raise TypeError(f"imported must be indexed as y is; got a {type(imported).__name__}.")
    table, y = pd.DataFrame(on_their_weekday(imported)), panel.to_pandas()
    if table.shape[1] != y.shape[1]:
        raise ValueError(
            f"{name} has {table.shape[1]} columns, and the counts {y.shape[1]}. Give the imported "
            "cases of each, or leave out the other counts."
        )
    if set(table.columns) == set(y.columns):
        table = table[y.columns]
    fits = table.index.nlevels == y.index.nlevels and table.index.is_unique
    if not fits or not table.index.isin(y.index).any():
        raise ValueError(
            "imported is not indexed as y is. Give it the same places and dates, once."
        )
    if not all(map(pd.api.types.is_numeric_dtype, table.dtypes)):
        raise TypeError("imported holds text. Convert it with pandas.to_numeric.")
    values = Panel.from_pandas(table.reindex(y.index), panel.calendar).values
    # Where the counts are corrected downwards, so may their parts be.
    is_wrong = (panel.values >= 0) & ((values < 0) | (values > panel.values * (1 + 1e-9)))
    for series, at in np.argwhere(is_wrong)[:1]:
        raise ValueError(
            f"Series {panel.name(series)} has {values[series, at]:g} imported cases on "
            f"{panel.date(at)}, of {panel.values[series, at]:g} in all. {name} must be a part of "
            "the counts: give as those the local and the imported cases together."
        )
    parts = [new_counts(part, cumulative) for part in (panel.values - values, values)]
    return np.stack([np.where(np.isnan(parts[0]), np.nan, part) for part in parts], axis=1)


def reproduction(
    panel: Panel,
    counts: Counts,
    serial_interval: Any,
    by_origin: Floats | None,
    totals: list[Sums],
    unsure: Floats,
) -> dict[str, Floats]:
    """The ``COLUMNS`` at the last report, with any totals' rows last.

    ``unsure`` is the relative error of a last week that a nowcast has completed.
    """
    new, ends = counts.new, counts.last_obs[:, -1]
    cases = None if by_origin is None else _in_cases(by_origin, counts)
    for total in totals:
        total_new, total_ends = total.new_counts(counts)
        new, ends = np.concatenate([new, total_new]), np.concatenate([ends, total_ends])
    rows = np.arange(len(new))
    recent = windows(new, rows, ends, min(_R_ROWS, panel.length))
    found = _of_all_cases(panel, counts, recent, serial_interval)[:, -1]
    if cases is not None:
        last_week = cases[rows[: len(cases)], ends[: len(cases)]]
        unknown = np.flatnonzero(np.isnan(last_week[:, 0]) & np.isfinite(found[: len(cases), 0]))
        if unknown.size:
            warn(
                f"Series {name_some(unknown, describe=panel.name)} has no figure for its last "
                "week's imported cases, and so no R. Where there were none, give 0.",
                DataWarning,
            )
        last_week = np.concatenate([last_week, *(total.if_whole(last_week) for total in totals)])
        found = _of_local_cases(found, *last_week.T)
    found = np.where((unsure > 0)[:, None], _widened(found, ndtri(_ENDS) * unsure[:, None]), found)
    return dict(zip(COLUMNS, found.T, strict=True))


def reproduction_by_row(
    panel: Panel, counts: Counts, serial_interval: Any, by_origin: Floats | None
) -> Floats:
    """The same for one series at each of its rows: (time, ``COLUMNS``)."""
    (found,) = _of_all_cases(panel, counts, counts.new, serial_interval)
    if by_origin is None:
        return np.asarray(found)
    return _of_local_cases(found, *_in_cases(by_origin, counts)[0].T)


def _in_cases(by_origin: Floats, counts: Counts) -> Floats:
    """The local and the imported cases of the week up to each row: (series, time, 2)."""
    week, case_size = counts.step.rows(7), counts.case_sizes[:, -1:]
    is_known = window_sum(np.isfinite(by_origin[:, 0]), week) > 0
    sums = (window_sum(np.nan_to_num(by_origin[:, i]), week).clip(0) / case_size for i in (0, 1))
    return np.dstack([np.where(is_known, part, np.nan) for part in sums])


def _of_all_cases(panel: Panel, counts: Counts, new: Floats, serial_interval: Any) -> Floats:
    """(rows, time, ``COLUMNS``), were every case infected here."""
    if serial_interval is None:
        return np.full((*new.shape, len(COLUMNS)), np.nan)
    estimator = ReproductionNumber(
        serial_interval=serial_interval,
        overdispersion=True,
        alpha=_ENDS,
        statistics=["mean", *(f"q{level}" for level in _ENDS)],
    )
    values, _ = estimator._transform_panel(replace(panel, values=np.maximum(new, 0)))
    found = values.reshape(len(new), len(COLUMNS), -1).swapaxes(1, 2)
    return np.where(counts.measured, np.nan, found)


def _of_local_cases(of_all: Floats, local: Floats, imported: Floats) -> Floats:
    """Imported cases infect others, but nobody here infected them (Thompson et al. 2019).

    Cori's posterior is then that of all cases times an independent beta variable, the local share.
    """
    shapes = local[:, None] + 1, np.maximum(imported[:, None], 1e-9)
    share = shapes[0] / (shapes[0] + shapes[1])
    return _widened(of_all * share, np.log(betaincinv(*shapes, _ENDS) / share))


def _widened(found: Floats, by: Floats) -> Floats:
    """With an independent error: the widths of each end add up in squares, on the log scale."""
    mean, ends = found[:, :1], found[:, 1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        wider = mean * np.exp(np.hypot(np.log(ends / mean), by) * [-1, 1])
    return np.hstack([mean, np.where(mean > 0, wider, ends)])
