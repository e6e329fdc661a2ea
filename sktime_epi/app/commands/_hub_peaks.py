"""Which peak targets a hub has, and over which weeks."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...data.hubs._cells import as_days
from ...data.hubs._peaks import peak_weeks
from ...data.hubs._targets import is_peak
from ...data.hubs._tasks import model_tasks, targets_of
from .._options import Answers

# A round belongs to a season from so long before its first week.
_LEAD = pd.Timedelta(weeks=17)


def hub_peak_targets(hub: Path | None) -> list[str]:
    """All that it has, which must be some."""
    tasks = model_tasks(hub) if hub else []
    found = [target for task in tasks for target in targets_of(task) if is_peak(target or "")]
    if not found:
        lack = "This hub has no peak target" if hub else "--peak takes its targets from --hub"
        raise ValueError(f"{lack}. Leave it out, or name one, as in --target 'peak inc flu hosp'.")
    return list(dict.fromkeys(found))


def peak_span(answers: Answers, hub: Path | None, reference: Any) -> tuple[Any, Any]:
    """--start and --end; failing those, the hub's weeks for this round's season."""
    weeks, day = peak_weeks(hub) if hub else [], as_days([reference], "The round")[0]
    start, end = answers.span(dated=True)
    if not len(weeks) or (start and end):
        return start, end
    breaks = np.flatnonzero(np.diff(weeks) > np.timedelta64(7, "D")) + 1
    for first, last in zip(weeks[np.r_[0, breaks]], weeks[np.r_[breaks - 1, -1]], strict=True):
        if first - _LEAD <= day <= last:
            return start or first, end or last
    raise ValueError(
        f"The hub lists peak weeks from {weeks[0].date()} to {weeks[-1].date()}, which is not the "
        f"season of the round of {day.date()}. Check --reference-date, or give --start and --end."
    )
