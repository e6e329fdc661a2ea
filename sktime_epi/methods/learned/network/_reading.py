"""Run the network on a panel: each variable with its signals, at any number of dates."""

import numpy as np

from ....engine._arrays import Floats, Ints, chunks
from ....engine._counts import Counts
from .._relevance import evidence, signal_logs
from .._signals import Signals, layouts
from ._inputs import RecentPast, network_inputs
from ._last_years import yearly_course
from ._layers import LEVELS, N_TERMS, shipped_weights, tables
from ._recent import recent_past

_CELLS_PER_SERIES = 500
_MOST_SIGNALS = 3
# A signal is read once its t statistic passes the first of these, and in full from the second.
_DOUBTFUL, _CONVINCING = 1.5, 3.0


def read_panel(
    counts: Counts, signals: Signals | None, anchors: Ints, n_columns: int, revision: float
) -> dict[str, Floats]:
    """The arrays of a ``NetworkForecast``, for anchors of (origins, series).

    A series is read beside the rest of the panel as that stood at its own anchor.
    """
    arrays: dict[str, Floats] = {}
    for layout in layouts(len(counts.new), n_columns):
        series = layout[:, 0]
        sources = [(counts, other) for other in layout.T[1:]]
        if signals is not None:
            sources += [(signals.counts, rows) for rows in signals.rows[series].T]
        dates, which = np.unique(anchors[:, series], return_inverse=True)
        which = which.reshape(len(anchors), -1)
        for part in chunks(len(dates), _CELLS_PER_SERIES * len(series) * (1 + len(sources))):
            origin, place = np.nonzero((which >= part.start) & (which < part.stop))
            wanted = which[origin, place] - part.start, place
            found = _read(counts, series, sources, dates[part], revision, wanted)
            for name, values in found.items():
                if name not in arrays:
                    arrays[name] = np.zeros((anchors.size, *values.shape[1:]))
                arrays[name][origin * anchors.shape[1] + series[place]] = values
    return arrays


def _read(
    counts: Counts,
    series: Ints,
    sources: list[tuple[Counts, Ints]],
    dates: Ints,
    revision: float,
    wanted: tuple[Ints, Ints],
) -> dict[str, Floats]:
    """One variable, for the wanted pairs of date and place."""
    own, factors = recent_past(counts, series, dates)
    signals = [recent_past(*source, dates)[0] for source in sources]
    # Rows longer than a week stand for weeks, so the network's calendar is not theirs.
    in_weeks = (counts.step.days or 0) <= 7
    days = counts.days(dates) if in_weeks else np.full(len(dates), np.nan)
    course, seasonality = yearly_course(own.logs[wanted])
    return {
        "tables": _tables(own, signals, days, revision, wanted),
        "level": np.nan_to_num(own.weeks[..., 0][wanted]),
        "factors": factors[wanted],
        "course": course,
        "seasonality": seasonality * in_weeks,
    }


def _tables(
    own: RecentPast,
    signals: list[RecentPast],
    days: Floats,
    revision: float,
    wanted: tuple[Ints, Ints],
) -> Floats:
    """The network reads one signal at a time. Its readings are averaged by their shares."""
    mean = np.zeros((len(wanted[0]), N_TERMS, len(LEVELS)))
    for signal, share in zip([*signals, None], _shares(own, signals), strict=True):
        if share.any():
            inputs = network_inputs(own, signal, days, np.full(len(days), revision))[wanted]
            mean += share[wanted[0], None, None] * np.mean(
                [tables(weights, inputs) for weights in shipped_weights()], axis=0
            )
    return mean


def _shares(own: RecentPast, signals: list[RecentPast]) -> Floats:
    """(signals + 1, dates): each signal's share, and last that of reading none."""
    if not signals:
        return np.ones((1, len(own.weeks)))
    scores = np.array([evidence(own.logs, signal_logs(s.weeks), own.weights) for s in signals])
    belief = np.clip((scores - _DOUBTFUL) / (_CONVINCING - _DOUBTFUL), 0.0, 1.0)
    among_best = np.argsort(np.argsort(-scores, axis=0), axis=0) < _MOST_SIGNALS
    shares = belief * scores**4 * among_best
    shares *= belief.max(axis=0) / np.maximum(shares.sum(axis=0), 1e-12)
    return np.vstack([shares, 1 - belief.max(axis=0)])
