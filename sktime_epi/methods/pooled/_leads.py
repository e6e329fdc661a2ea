"""Which signals have foretold a variable's series, and by how long."""

import numpy as np

from ...diagnosis._weekdays import cycle_length
from ...engine._arrays import Floats, Ints, known_mean
from ...engine._counts import Counts, Step
from .._signals import CONVINCING, MOST_SIGNALS, Signals, by_lead, has_months, signal_logs
from ..network._copies import are_copied
from ..network._recent import recent_past
from ..network._trust import among_others

_LEAST_YEARS = 3


def best_leads(counts: Counts, series: Ints, signals: Signals, end: int) -> Floats:
    """(3, signals): the size of each one's evidence at its best lead; that lead; and its slope."""
    now, found = np.array([end]), []
    own = among_others(counts, series, now)
    of_own = _beyond_the_season(own.logs, counts.step)
    for rows in signals.rows[series].T:
        logs = signal_logs(recent_past(signals.counts, rows, now).periods)
        weights = own.weights * ~are_copied(counts, series, (signals.counts, rows), now)
        scores, slopes = by_lead(of_own, _beyond_the_season(logs, counts.step), weights)
        lead = np.abs(scores).argmax()
        found.append([abs(scores[lead, 0]), lead * counts.step.rows(7), slopes[lead, 0]])
    return np.array(found).T


def telling(counts: Counts, series: Ints, signals: Signals | None, end: int) -> tuple[int, ...]:
    """The few signals that have clearly foretold these series. Others would only add noise."""
    if signals is None:
        return ()
    scores = best_leads(counts, series, signals, end)[0]
    best = np.argsort(-scores, kind="stable")[:MOST_SIGNALS]
    return tuple(int(column) for column in best if scores[column] > CONVINCING)


def _beyond_the_season(logs: Floats, step: Step) -> Floats:
    """Months less their usual level, or any two seasons would seem to lead one another."""
    cycle, logs = cycle_length(step), logs.copy()
    for month in range(cycle if has_months(step) else 0):
        same = logs[..., month::cycle]
        is_usual = np.isfinite(same).sum(axis=-1, keepdims=True) >= _LEAST_YEARS
        same -= np.where(is_usual, known_mean(same)[..., None], 0.0)
    return logs
