"""Is it rising, how bad, and where?"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sktime.forecasting.compose import TransformedTargetForecaster

from .._params import BOOLEAN, MAPPING, NONE, number
from ..data._kinds import KIND
from ..data._panel import Panel
from ..engine._arrays import Bools, Floats, Ints, windows
from ..engine._counts import Counts
from ..engine._kinds import TOPS
from ..engine.intervals._quantile_table import LEVELS
from ..forecasting._auto import AutoEpiForecaster
from ..forecasting._base.forecaster import BaseEpiForecaster
from ..forecasting._base.inputs import per_series
from ..forecasting._base.learning import COURSE
from ..forecasting._ensemble import QuantileEnsembleForecaster
from ..transformations._count_cleaner import CountCleaner
from ..transformations._reproduction_number import ReproductionNumber
from ._notes import DataNotes

TRENDS = ["rising", "likely rising", "unclear", "likely falling", "falling"]
_REBOUND = "The rise would mostly make up for the latest dip."
_SURE, _LIKELY = 0.9, 0.75
# Added to both sides of a ratio, so that one case after none is no surge.
_FEW_CASES = 5
_PEOPLE = 100_000
# R reads no more than this of the past.
_R_ROWS = 400
_INFECTORS_SEEN = 0.75


def situation(
    y: pd.Series | pd.DataFrame,
    *,
    forecaster: Any = None,
    population: Any = None,
    threshold: Any = None,
    serial_interval: Any = None,
    cumulative: bool = False,
    kind: str | None = None,
    course: str | None = None,
) -> pd.DataFrame:
    """Where each series stands and where it is heading, the most pressing first.

    A week is the last seven days, or one row of longer steps. Rows are ordered by ``trend``, and
    within it by the forecast's ratio to the last two weeks. A rise that would mostly make up for a
    dip is ordered as if unclear.

    Parameters
    ----------
    y : pd.Series or pd.DataFrame
        Counts or rates, as for ``fit``.
    forecaster : sktime forecaster or None, default=None
        By default ``AutoEpiForecaster``. A clone is fitted. After a ``CountCleaner`` in a
        pipeline, the table is of the cleaned counts.
    population : float, mapping by location or None, default=None
    threshold : float, mapping by location or None, default=None
        A week's count, in the unit of ``y``.
    serial_interval : default=None
        As for ``ReproductionNumber``, such as ``{"mean": 4.7, "sd": 2.9}`` in days.
    cumulative : bool, default=False
        Whether ``y`` holds running totals. The result is of new counts either way.
    kind : {"count", "level", "share", "percent"} or None, default=None
        A week of measurements, the last three, is their mean, and they have no R.
    course : {"outbreak", "seasonal"} or None, default=None
        For a forecaster that takes it, as the default one does.

    Returns
    -------
    pd.DataFrame
        Indexed as ``estimates_`` is. ``date``, ``latest`` and ``per_100k`` are of the last week;
        ``change`` and ``doubling_days`` compare it with the week before; ``r`` has the 95% interval
        ``r_lower`` to ``r_upper``; ``predicted`` is the second week ahead, with the 90% interval
        ``lower`` to ``upper``; ``p_rise`` and ``p_above`` are its chances of exceeding ``latest``
        and ``threshold``; ``trend`` puts the first in words; ``notes`` says what is doubtful.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import situation
    >>> weeks = pd.date_range("2024-01-06", periods=6, freq="7D")
    >>> row = situation(pd.Series([25, 50, 100, 200, 400, 800], weeks)).iloc[0]
    >>> row["trend"], round(float(row["doubling_days"]), 1)
    ('rising', 7.0)
    """
    BOOLEAN.check("cumulative", cumulative)
    KIND.check("kind", kind)
    COURSE.check("course", course)
    model = AutoEpiForecaster() if forecaster is None else forecaster
    if not hasattr(model, "predict_quantiles"):
        raise TypeError(f"forecaster must be an sktime forecaster; got {model!r}.")
    if isinstance(model, TransformedTargetForecaster):
        *steps, (_, last) = model.steps_
        if isinstance(last, BaseEpiForecaster) and all(type(s) is CountCleaner for _, s in steps):
            model = last
            for _, cleaner in steps:
                y = cleaner.clone().fit_transform(y)
    if not isinstance(model, BaseEpiForecaster):
        model = QuantileEnsembleForecaster([("forecaster", model)])
    model = model.clone()
    model.cumulative = cumulative or model.cumulative
    model.kind = kind or model.kind
    if course:
        takers = [name for name in model.get_params() if name.rpartition("__")[2] == "course"]
        if not takers:
            raise ValueError(
                f"{type(forecaster).__name__} takes no course. Leave out course, or forecaster."
            )
        model.set_params(**dict.fromkeys(takers, course))
    return situation_of(model.fit(y), population, threshold, serial_interval).table


class Situation(NamedTuple):
    """The table, its rows' numbers in the panel, and which of them are only back from a dip."""

    table: pd.DataFrame
    series: Ints
    rebounds: Bools
    notes: DataNotes


def situation_of(
    model: Any, population: Any = None, threshold: Any = None, serial_interval: Any = None
) -> Situation:
    """The situation as one of this package's fitted forecasters sees it."""
    panel, counts = model._panel, model._counts
    people = _by_series(
        panel, "population", model.population if population is None else population, above=True
    )
    limits = _by_series(panel, "threshold", threshold, above=False)
    series, ends = np.arange(len(panel.values)), counts.anchors[:, -1]
    week, unit = counts.step.rows(7), counts.unit(series, ends)
    before, latest = last_weeks(counts, 2).T
    notes = DataNotes.of(model)

    start = np.full((len(series), 1), panel.length - 1 + week)
    ahead = model._forecast().as_they_occur().quantiles(start, start + week, LEVELS)[:, 0]
    ahead /= week if counts.measured else 1
    ahead[notes.silent] = np.nan
    lower, predicted, upper = (ahead[:, np.abs(LEVELS - at).argmin()] for at in (0.05, 0.5, 0.95))
    # A forecast of whole cases counts as rounded.
    whole = (unit == 1) & (not counts.measured)
    p_rise, p_above = (
        _chance_above(ahead, np.where(whole, np.floor(level + 1e-6) + 0.5, level))
        for level in (latest, limits)
    )
    rank = _trend_ranks(p_rise)
    rank[(latest == 0) & (before == 0) & (p_rise < _LIKELY)] = TRENDS.index("unclear")
    # A return from a row that is still in doubt would be no trend.
    spikes = notes.having("backlog", still_open=True) | notes.having("surge", still_open=True)
    rank[spikes & (p_rise < 0.5)] = TRENDS.index("unclear")
    rank[notes.having("unfinished", still_open=True) & (p_rise > 0.5)] = TRENDS.index("unclear")
    rebounds = (p_rise >= _LIKELY) & (before - latest > np.maximum(predicted - before, 0))

    with np.errstate(divide="ignore", invalid="ignore"):
        factor = np.where(before > 0, latest / before, np.nan)
        doubling = week * (counts.step.days or 1) / np.log2(np.where(factor > 0, factor, np.nan))
    columns = {
        "date": panel.calendar.labels(ends).where(counts.observed.any(axis=1)),
        "latest": latest,
        "per_100k": _PEOPLE * latest / people * (np.nan if counts.kind in TOPS else 1),
        "change": factor - 1,
        "doubling_days": doubling,
        **_reproduction(panel, counts, serial_interval),
        "predicted": predicted,
        "lower": lower,
        "upper": upper,
        "p_rise": p_rise,
        "p_above": p_above,
        "trend": np.array(TRENDS)[rank],
        "notes": [
            f"{note} {_REBOUND * back}".strip()
            for note, back in zip(notes.notes(), rebounds.tolist(), strict=True)
        ],
    }
    before = np.where(np.isnan(before), latest, before)
    recent = np.maximum((latest + before) / 2, before)
    coming = np.where(spikes, np.fmax(predicted, upper), predicted)
    surge = (coming + _FEW_CASES * unit) / (recent + _FEW_CASES * unit)
    table = pd.DataFrame(columns, panel.series_index(panel.columns))
    urgency = np.where(rebounds, TRENDS.index("unclear"), rank)
    order = np.lexsort((-surge, urgency, notes.silent))
    return Situation(table.iloc[order], order, rebounds[order], notes)


def _by_series(panel: Panel, name: str, given: Any, above: bool) -> Floats:
    allowed = number(0, above=above)
    (NONE | allowed | MAPPING).check(name, given)
    if hasattr(given, "items"):
        return per_series(panel, name, given, allowed, np.nan)
    return np.full(len(panel.values), np.nan if given is None else float(given))


def last_weeks(counts: Counts, n_weeks: int) -> Floats:
    """(series, weeks) up to each last report, as the forecaster reads them; NaN unless whole.

    A week of measurements is the mean of its samples, or of the line between those around it.
    """
    series, anchors, week = np.arange(len(counts.new)), counts.anchors[:, -1], counts.step.rows(7)
    sums, whole = counts.week_sums(series, anchors, n_weeks)
    if counts.measured:
        samples = np.where(counts.filled, np.nan, counts.new)
        samples = windows(samples, series, anchors, n_weeks * week).reshape(-1, n_weeks, week)
        n_samples = np.isfinite(samples).sum(axis=-1)[:, ::-1]
        means = np.nansum(samples, axis=-1)[:, ::-1] / np.maximum(n_samples, 1)
        sums, whole = np.where(n_samples > 0, means, sums / week), whole | (n_samples > 0)
    return np.where(whole & counts.observed.any(axis=1, keepdims=True), sums, np.nan)[:, ::-1]


def _chance_above(quantiles: Floats, level: Floats) -> Floats:
    pairs = zip(level, quantiles, strict=True)
    below = np.array([np.interp(at, values, LEVELS) for at, values in pairs])
    return np.where(np.isnan(level + quantiles[:, 0]), np.nan, 1 - below)


def _trend_ranks(p_rise: Floats) -> Ints:
    falling = (p_rise <= 1 - _LIKELY).astype(int) + (p_rise <= 1 - _SURE)
    rising = (p_rise >= _LIKELY).astype(int) + (p_rise >= _SURE)
    return np.asarray(TRENDS.index("unclear") + falling - rising)


def _reproduction(panel: Panel, counts: Counts, serial_interval: Any) -> dict[str, Floats]:
    """At each series' last report."""
    estimator = ReproductionNumber(
        serial_interval=serial_interval,
        overdispersion=True,
        alpha=[0.025, 0.975],
        statistics=["mean", "q0.025", "q0.975"],
    )
    series = np.arange(len(counts.new))
    recent = windows(counts.new, series, counts.anchors[:, -1], min(_R_ROWS, panel.length))
    values, _ = estimator._transform_panel(replace(panel, values=np.maximum(recent, 0)))
    latest = values[:, -1].reshape(-1, 3)
    # Until most infectors lie within the data, R is too high.
    weights, _ = estimator._interval(counts.step)
    needed = counts.step.rows(7) + 1 + np.searchsorted(weights.cumsum(), _INFECTORS_SEEN)
    latest[(np.isfinite(recent).sum(axis=1) < needed) | counts.measured] = np.nan
    return dict(zip(["r", "r_lower", "r_upper"], latest.T, strict=True))
