"""The findings that could change the answer, worded to stand beside it."""

from __future__ import annotations

import numpy as np

from ..._warnings import DataWarning
from ...engine._arrays import Bools
from .._messages import without_remedy
from ._overview import Overview

#: By open finding.
_OPEN = {
    "unfinished": "the latest counts look incomplete. Leave them out with --incomplete.",
    "backlog": "the latest count is far above those before: a backlog, or the start of a surge.",
    "missed_report": "the latest rows are zero: a missed report, or a real stop.",
    "running_total": "the values hardly ever fall. If they are running totals, pass --cumulative.",
    "measurement": "the values look like levels or shares, but are read as counts. See --kind.",
}
_SETTLED = {
    "backlog": "a recent spike is left out as a backlog.",
    "correction": "a recent negative count is left out as a correction.",
}
_SILENT = "there is no recent report."
_FALLBACK = "the data are too short or sparse for the model, so the latest values are repeated."


def of_the_present(overview: Overview) -> list[str]:
    """What may be wrong with the last rows, and with their sum."""
    found, notes = overview.situation, overview.situation.notes
    still_open = {name: notes.having(name, still_open=True) for name in {*_OPEN, *_SETTLED}}
    marked = {words: still_open[name] for name, words in _OPEN.items()}
    marked |= {words: notes.having(name) & ~still_open[name] for name, words in _SETTLED.items()}
    cautions = _worded(overview, {words: rows & ~notes.silent for words, rows in marked.items()})
    cautions += _worded(overview, {_SILENT: notes.silent})
    of_total = filter(None, dict.fromkeys(notes.of_total(found.total))) if found.total else []
    return [*cautions, *of_total, *dict.fromkeys(map(without_remedy, overview.of_feed))]


def of_the_forecast(overview: Overview) -> list[str]:
    """Where it is not the model's own, and what it warned of."""
    notes = overview.situation.notes
    marked, general = {_FALLBACK: notes.fallback & ~notes.silent}, []
    for warning in overview.of_forecast:
        if isinstance(warning, DataWarning) and warning.series and warning.problem:
            marked[without_remedy(warning)] = np.isin(np.arange(len(notes.silent)), warning.series)
        else:
            general.append(without_remedy(warning))
    return [*_worded(overview, marked), *dict.fromkeys(general)]


def _worded(overview: Overview, marked: dict[str, Bools]) -> list[str]:
    """Each caution that some series has, with their names, the largest first."""
    sizes, cautions = np.nan_to_num(overview.situation.weeks.believed), []
    for words, has_it in marked.items():
        rows = sorted(np.flatnonzero(has_it), key=lambda row: -sizes[row])
        if len(has_it) == len(rows) == 1:
            cautions.append(words[0].upper() + words[1:])
        elif rows:
            cautions.append(f"In {overview.names(rows)}, {words}")
    return cautions
