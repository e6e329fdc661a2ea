"""Counts that hold the whole period since the one before, and when the next are due."""

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, lagged, last_true, next_true, values_at, windows
from ..engine._counts import Counts, Step

# Counts below this are too small to tell a sum from a single row.
_LEAST_SUM = 5.0
_GAPS_RECALLED, _LEAST_JUMPS = 5, 3
# Short gaps are a schedule once there are so many, and at most this share of rows follow another.
_LEAST_SHORT_GAPS, _FEW_CONSECUTIVE = 5, 0.15


def long_gap(step: Step) -> int:
    """Fewer rows between two reports than this may well be a missed one or two."""
    return step.pick(None, 5, 4)


def regular(gap: Ints, gap_before: Ints) -> Bools:
    """Whether two gaps in a row look like a schedule: alike, as months are, or making up a week."""
    make_a_week = (np.minimum(gap, gap_before) > 1) & (gap + gap_before == 7)
    return np.asarray(_alike(gap, gap_before) | make_a_week)


def next_gaps(covers: Ints, last_obs: Ints, step: Step) -> tuple[Ints, Ints]:
    """The rows to the next report and to the one after it; both 1 unless a pattern has repeated."""
    gaps, report = [], last_obs
    for _ in range(_GAPS_RECALLED):
        gaps.append(values_at(covers, report))
        report = report - gaps[-1]
    last, before, third = gaps[:3]
    repeated = _alike(last, third) | (_alike(last, before) & (last >= long_gap(step)))
    steady = regular(last, before) & repeated
    next_gap, gap_after = np.where(steady, before, 1), np.where(steady, last, 1)

    # Weekly reports stay weekly after one that was late or skipped.
    mostly_weekly = 2 * (np.array(gaps) == 7).sum(axis=0) > len(gaps)
    weekly = mostly_weekly & (last >= long_gap(step)) & (last != before)
    return np.where(weekly, 7, next_gap), np.where(weekly, 7, gap_after)


def schedule_starts(
    counts: Counts, series: Ints, covers: Ints, last_obs: Ints
) -> tuple[Ints, Bools]:
    """For some series: the first row of their present schedule, and whether another came before."""
    covers, last_obs, observed = covers[series], last_obs[series], counts.observed[series]
    position = np.arange(covers.shape[1])
    continues = regular(covers, values_at(covers, position - covers))
    first_report = values_at(last_true(observed & ~continues), last_obs)
    start = first_report + 1 - np.maximum(values_at(covers, first_report), 1)
    # A series' first two reports come before its schedule shows.
    n_reports = np.cumsum(observed & (counts.new[series] > 0), axis=1)
    changed = values_at(n_reports, start - 1) > 2
    # Uneven gaps that come back each week are one schedule.
    week_ago = last_obs - 7
    changed &= (start <= week_ago) | (values_at(covers, week_ago) != values_at(covers, last_obs))
    return np.where(changed, start, counts.first_count[series, None]), changed


def sums_of_absent_rows(cases: Floats, step: Step, hindsight: bool) -> tuple[Ints, Bools]:
    """The gap of each count that holds the absent rows before it; and where all counts so far do.

    It does if it is out of all proportion to the latest consecutive rows, as are those that follow
    it at gaps; or if most such counts have been, as Mondays that hold the weekend are; or if the
    series has only ever had long gaps, or hardly anything but gaps. With ``hindsight``, that last
    then goes for its first gaps too.
    """
    known, position = np.isfinite(cases), np.arange(cases.shape[1])
    before = lagged(last_true(known), 1, -1)
    gap = np.where(known & (before >= 0), position - before, 0)

    dense = last_true(gap == 1)
    rows, at = np.nonzero((gap > 1) & (dense >= 0))
    single = np.where(gap > 1, np.nan, cases)
    recent = np.nan_to_num(windows(single, rows, dense[rows, at], max(step.rows(7), 3)))
    mean = recent.sum(axis=1) / np.maximum((recent != 0).sum(axis=1), 1)
    rising = np.maximum(recent[:, -1] / np.maximum(mean, 1e-9), 1)
    ordinary = rising * np.maximum(0.6 * gap[rows, at] * mean, 1.5 * recent.max(axis=1))
    jumps = np.zeros_like(known)
    jumps[rows, at] = (cases[rows, at] > ordinary) & (mean >= _LEAST_SUM)

    n_gaps, n_consecutive, n_jumps = (np.cumsum(r, axis=1) for r in (gap > 1, gap == 1, jumps))
    is_habit = (n_jumps >= _LEAST_JUMPS) & (2 * n_jumps >= n_gaps)
    changed = (gap > 1) & ((last_true(jumps) > dense) | is_habit)

    always_sparse = (n_gaps >= _LEAST_SHORT_GAPS) & (n_consecutive <= _FEW_CONSECUTIVE * n_gaps)
    always_sparse |= last_true((gap > 0) & (gap < long_gap(step))) < 0
    if hindsight:
        always_sparse |= always_sparse[:, -1:]
    sparse = always_sparse & (gap > 1) & (np.fmax.accumulate(cases, axis=1) >= _LEAST_SUM)
    return np.where(changed | sparse, gap, 0), always_sparse & (last_true(sparse) >= 0)


def on_schedule(covers: Ints) -> Bools:
    """The reports whose gap is regular with that of the one before or after them."""
    position = np.arange(covers.shape[1])
    follows = regular(covers, values_at(covers, position - covers))
    series, at = np.nonzero(follows)
    follows[series, np.maximum(at - covers[series, at], 0)] = True
    return follows


def covered_rows(covers: Ints) -> Bools:
    """The rows that a report covers, its own included."""
    position, (start, report) = np.arange(covers.shape[1]), _periods(covers)
    return np.asarray((position > start) & (position <= report))


def spread(values: Floats, covers: Ints, takes_share: Bools) -> Floats:
    """Share each count that covers some rows among those of them that take a share."""
    position, (start, report) = np.arange(covers.shape[1]), _periods(covers)
    running = np.cumsum(takes_share, axis=1, dtype=np.int32)
    n_rows = values_at(running, report) - values_at(running, start) * (start >= 0)
    shares = values_at(values, report) / np.maximum(n_rows, 1)
    return np.where((position > start) & (position <= report), shares * takes_share, values)


def _periods(covers: Ints) -> tuple[Ints, Ints]:
    """For each row, the next report that covers some rows, after the last row before those."""
    report = np.minimum(next_true(covers > 0), covers.shape[1] - 1)
    return report - values_at(covers, report), report


def _alike(gap: Ints, other: Ints) -> Bools:
    shorter = np.minimum(gap, other)
    return np.asarray((shorter > 1) & (np.abs(gap - other) <= shorter // 4))
