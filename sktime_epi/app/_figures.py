"""What the figures of the report and the portal share."""

from __future__ import annotations

from ..engine._arrays import Floats
from ..engine._counts import Counts
from ..methods.monitoring._weekly_alarm import weekly_sums

FIGURE_CONFIG = {"displayModeBar": False, "responsive": True}


def weekly_means(counts: Counts) -> Floats:
    """Of the week up to each row, as forecasters read it: without backlogs and corrections."""
    week = counts.step.rows(7)
    return weekly_sums(counts.new, week) / week
