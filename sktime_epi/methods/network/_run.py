"""Run the network on a panel: each variable with its signals, at any number of dates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...engine._arrays import Bools, Floats, Ints, chunks
from ...engine._counts import Counts
from ...engine._limits import MaxGrowth
from ...engine._stored import stored_as
from .._signals import CONVINCING, MOST_SIGNALS, Signals, evidence, layouts, signal_logs
from ._copies import are_copied
from ._guides import Guides
from ._inputs import Circumstances, network_inputs
from ._layers import expert_for, expert_outputs
from ._recent import RecentPast, recent_past
from ._seasons import EarlierSeasons
from ._trust import among_others

_CELLS_PER_SERIES = 800
# A signal is read once its t statistic passes this, and in full from ``CONVINCING``.
_DOUBTFUL = 1.5


@stored_as("network settings")
@dataclass(frozen=True)
class NetworkSettings:
    """The panel's number of variables, and the forecaster's parameters."""

    n_columns: int
    revision: float
    max_growth: MaxGrowth
    seed: int
    course: str | None = None


def read_panel(
    counts: Counts, signals: Signals | None, last_obs: Ints, settings: NetworkSettings
) -> tuple[Floats, Guides]:
    """The network's outputs and their guides, for last observations of (origins, series).

    A series is read beside the rest of the panel as that stood at its own last observation.
    """
    arrays: list[Floats] = []
    for layout in layouts(len(counts.new), settings.n_columns):
        series = layout[:, 0]
        sources = [(counts, other) for other in layout.T[1:]]
        if signals is not None:
            sources += [(signals.counts, rows) for rows in signals.rows[series].T]
        dates, which = np.unique(last_obs[:, series], return_inverse=True)
        which = which.reshape(len(last_obs), -1)
        for part in chunks(len(dates), _CELLS_PER_SERIES * len(series) * (1 + len(sources))):
            origin, place = np.nonzero((which >= part.start) & (which < part.stop))
            wanted = which[origin, place] - part.start, place
            read, guides = _read(counts, series, sources, dates[part], settings, wanted)
            found = [read, *vars(guides).values()]
            arrays = arrays or [np.empty((last_obs.size, *values.shape[1:])) for values in found]
            for array, values in zip(arrays, found, strict=True):
                array[origin * last_obs.shape[1] + series[place]] = values
    return arrays[0], Guides(*arrays[1:])


def _read(
    counts: Counts,
    series: Ints,
    sources: list[tuple[Counts, Ints]],
    dates: Ints,
    settings: NetworkSettings,
    wanted: tuple[Ints, Ints],
) -> tuple[Floats, Guides]:
    """One variable, for the wanted pairs of date and place.

    The network reads one signal at a time, and its outputs are averaged by their shares.
    """
    own = among_others(counts, series, dates)
    signals = [recent_past(*source, dates) for source in sources]
    copied = [are_copied(counts, series, source, dates) for source in sources]
    known = _circumstances(counts, dates, settings)
    seasons = EarlierSeasons.of(own, ~known.outbreak & (counts.step.days is not None))
    expert, outputs = expert_for(own.period_days, settings.course, counts.measured), []
    for signal, share in zip([*signals, None], _shares(own, signals, copied), strict=True):
        if share.any():
            outputs.append(expert_outputs(expert, network_inputs(seasons, signal, known)[wanted]))
            outputs[-1] *= share[wanted[0], None]
    return reduce(np.add, outputs), Guides.of(seasons, wanted)


def _circumstances(counts: Counts, dates: Ints, settings: NetworkSettings) -> Circumstances:
    # A longer row may be dated by its first day or by its last, so its date is not read.
    in_weeks = (counts.step.days or 0) <= 7
    return Circumstances(
        day_of_year=counts.days(dates) if in_weeks else np.full(len(dates), np.nan),
        revision=np.full(len(dates), settings.revision),
        outbreak=np.full(len(dates), settings.course == "outbreak"),
        seasonal=np.full(len(dates), settings.course == "seasonal"),
        measured=np.full(len(dates), counts.measured),
    )


def _shares(own: RecentPast, signals: list[RecentPast], copied: list[Bools]) -> Floats:
    """(signals + 1, dates): each signal's share, and last that of reading none.

    A signal earns nothing in the places where it is a copy of the series.
    """
    if not signals:
        return np.ones((1, len(own.periods)))
    pairs = zip(signals, own.weights * ~np.array(copied), strict=True)
    scores = np.array([evidence(own.logs, signal_logs(s.periods), say) for s, say in pairs])
    belief = np.clip((scores - _DOUBTFUL) / (CONVINCING - _DOUBTFUL), 0.0, 1.0)
    among_best = np.argsort(np.argsort(-scores, axis=0), axis=0) < MOST_SIGNALS
    shares = belief * scores**4 * among_best
    shares *= belief.max(axis=0) / np.maximum(shares.sum(axis=0), 1e-12)
    return np.vstack([shares, 1 - belief.max(axis=0)])
