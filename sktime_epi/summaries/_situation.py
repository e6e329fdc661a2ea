"""What is happening now, how bad is it, and what comes next?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.compose import TransformedTargetForecaster

from .._advice import option
from .._params import BOOLEAN, MAPPING, NONE, number
from .._warnings import warn
from ..diagnosis._sums import Sums
from ..engine._arrays import Bools, Floats, Ints, known_mean
from ..engine._kinds import TOPS
from ..engine._quantile_table import LEVELS
from ..engine.panel._arguments import KIND, per_series
from ..engine.panel._panel import Panel, on_their_weekday
from ..engine.panel._signals import align_signals
from ..evaluation._known import Columns, warn_if_unread
from ..forecasting._auto import AutoEpiForecaster
from ..forecasting._base.checks import Checks
from ..forecasting._base.composites import outermost, parts, wherever_taken, with_known, with_params
from ..forecasting._base.forecaster import BaseEpiForecaster
from ..forecasting._base.inputs import COURSE
from ..forecasting._base.joint_paths import JointPaths
from ..methods.monitoring._seasons import INTENSITIES
from ..methods.monitoring._state import DECLINING, GROWING, STATES
from ..transformations._count_cleaner import CountCleaner
from ._ahead import Ahead, as_ours, whole_course
from ._diagnose import DataNotes
from ._present import Present, Weeks
from ._reproduction import reproduction, split_by_origin
from ._total import TotalRows

TRENDS = ["rising", "likely rising", "unclear", "likely falling", "falling"]
_UNCLEAR = TRENDS.index("unclear")
_RETURNS = {
    1: "The forecast is mostly a return from the latest dip.",
    -1: "The forecast is mostly a return from the latest jump.",
}
# A return by less than this share needs no note.
_NOTABLE = 0.1
_UNUSUAL = "The last week is far above what the series' past makes plausible."
_SURE, LIKELY = 0.9, 0.75
# Added to both sides of a ratio, so that one case after none is no surge.
_FEW_CASES = 5
_PEOPLE = 100_000


def situation(
    y: pd.Series | pd.DataFrame,
    *,
    forecaster: Any = None,
    population: Any = None,
    threshold: Any = None,
    serial_interval: Any = None,
    cumulative: bool | None = None,
    kind: str | None = None,
    course: str | None = None,
    total: bool = False,
    imported: pd.Series | pd.DataFrame | None = None,
    X: pd.Series | pd.DataFrame | None = None,
    known: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Where each series stands and where it is heading, the most pressing first.

    A week is the last seven days, or one row of longer steps. Unusual series come first, unless
    they decline, and then the growing ones. Within those come the ones likely to pass
    ``threshold``, and the others by ``trend`` and by the forecast's ratio to the last two weeks.

    Parameters
    ----------
    y : pd.Series or pd.DataFrame
        Counts or rates, as for ``fit``.
    forecaster : sktime forecaster or None, default=None
        By default ``AutoEpiForecaster``. A clone is fitted. After a ``CountCleaner`` in a
        pipeline, the table is of the cleaned counts. A search answers with its best forecaster.
    population : float, mapping by location or None, default=None
    threshold : float, mapping by location or None, default=None
        A week's count, in the unit of ``y``.
    serial_interval : default=None
        As for ``ReproductionNumber``, such as ``{"mean": 4.7, "sd": 2.9}`` in days. Without it
        there is no R.
    cumulative : bool or None, default=None
        Whether ``y`` holds running totals. The result is of new counts either way. With None,
        values that look like totals are an error.
    kind : {"count", "level", "share", "percent"} or None, default=None
        A week of measurements, the last three, is their mean, and they have no R. With None,
        values that look like measurements are an error.
    course : {"outbreak", "seasonal"} or None, default=None
        For a forecaster that takes it, as the default one does. It adds the peak. An outbreak has
        no seasons, and so no intensity.
    total : bool, default=False
        Put the sum over all places first, as "Total". A place that is called so, or that is the sum
        of the others, comes first instead. A single series is its own total. With several levels of
        places their subtotals follow, such as ("North", "Total").
    imported : pd.Series, pd.DataFrame or None, default=None
        The part of ``y`` that was infected elsewhere, indexed as ``y`` is. It changes only R.
    X : pd.Series, pd.DataFrame or None, default=None
        Leading signals and known covariates, as for ``fit``.
    known : list of str or None, default=None
        The columns of ``X`` whose future is known. They must reach two weeks past ``y``, and the
        peak is looked for no further than they go.

    Returns
    -------
    pd.DataFrame
        Indexed as ``estimates_`` is. ``date``, ``latest`` and ``per_100k`` are of the last week;
        ``change`` and ``doubling_days`` compare it with the week before; ``r`` has the 95% interval
        ``r_lower`` to ``r_upper``; ``predicted`` is the second week ahead, with the 90% interval
        ``lower`` to ``upper``; ``p_rise`` and ``p_above`` are its chances of exceeding ``latest``
        and ``threshold``; ``trend`` puts the first in words; ``notes`` says what is doubtful.

        The next three use no forecast. ``state`` is "growing", "stable", "declining" or "too few
        cases"; ``intensity`` is "low", "medium", "high" or "very high" against earlier seasons, or
        empty; ``unusual`` says that the last week is far above what the past makes plausible. With
        a course, ``p_peaked`` is the chance that the peak has passed, and ``peak_date`` and
        ``peak`` are its median week and height. Above ``epidemic_threshold``, a season has begun.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import situation
    >>> weeks = pd.date_range("2024-01-06", periods=6, freq="7D")
    >>> row = situation(pd.Series([25, 50, 100, 200, 400, 800], weeks)).iloc[0]
    >>> row["state"], round(float(row["doubling_days"]), 1), row["trend"]
    ('growing', 7.0, 'rising')
    """
    (BOOLEAN | NONE).check("cumulative", cumulative)
    BOOLEAN.check("total", total)
    KIND.check("kind", kind)
    COURSE.check("course", course)
    forecaster = AutoEpiForecaster() if forecaster is None else forecaster
    if not hasattr(forecaster, "predict_quantiles"):
        raise TypeError(f"forecaster must be an sktime forecaster; got {forecaster!r}.")
    given = {"cumulative": cumulative, "kind": kind}
    about_y = {name: value for name, value in given.items() if value}
    warn_if_unread([forecaster], known)
    model = _fitted(forecaster, y, X, known, about_y, course)
    checks = model._checks()
    if cumulative is None:
        checks.ask_if_totals(option("cumulative", False))
    checks.ask_if_levels()
    by_origin = None
    if imported is not None:
        as_given = Panel.from_pandas(on_their_weekday(y))
        by_origin = split_by_origin(as_given, imported, model._totals, model._kind)
        if serial_interval is None:
            warn("imported changes only R, which needs serial_interval. Give that.", UserWarning)
    asked = population, threshold, serial_interval
    return situation_of(model, *asked, total=total, by_origin=by_origin, checks=checks).table


def _fitted(
    forecaster: Any, y: Any, X: Any, known: Any, about_y: dict[str, Any], course: str | None
) -> Any:
    """One of this package's forecasters, which answers for the one given.

    That of a search is its best, and that of a pipeline is fitted to what the cleaners leave.
    """
    model = forecaster if _wraps_ours(forecaster) else as_ours(forecaster)
    readers = outermost(parts(model, BaseEpiForecaster | CountCleaner))
    params = {prefix + name: value for prefix in readers for name, value in about_y.items()}
    if course:
        takers = wherever_taken(model, {"course": course})
        if not takers:
            raise ValueError(
                f"{type(forecaster).__name__} takes no course. Leave out course, or forecaster."
            )
        params |= takers
    model = with_known(with_params(model, params), known)
    its_X = Columns.of(model, known).table(X)
    if not _wraps_ours(model):
        return model.fit(y, its_X)
    if _is_search(model):
        # sktime's searches split X as they split y.
        on_rows = align_signals(its_X, Panel.from_pandas(y))
        best = model.fit(y, on_rows and on_rows.to_pandas().reindex(y.index)).best_forecaster_
        return _fitted(best, y, X, known, about_y, course)
    *cleaners, (_, last) = model.steps_
    for _, cleaner in cleaners:
        y = cleaner.fit_transform(y)
    return _fitted(last, y, X, known, about_y, course)


def _wraps_ours(forecaster: Any) -> bool:
    """Whether it is one of this package's inside searches, or after cleaners."""
    if _is_search(forecaster):
        inner = forecaster.forecaster
    elif isinstance(forecaster, TransformedTargetForecaster):
        *steps, (_, inner) = forecaster.steps_
        if any(type(step) is not CountCleaner for _, step in steps):
            return False
    else:
        return False
    return isinstance(inner, BaseEpiForecaster) or _wraps_ours(inner)


def _is_search(forecaster: Any) -> bool:
    """Whether it is one of sktime's searches, with one best forecaster for all series."""
    from sktime.forecasting.model_selection._base import BaseGridSearch

    if not isinstance(forecaster, BaseGridSearch):
        return False
    return not (forecaster.tune_by_instance or forecaster.tune_by_variable)


@dataclass(frozen=True)
class Situation:
    """The table, and what stands behind it.

    ``rows`` numbers the table's rows, as all other arrays have them: the panel's series, and then
    any sums over its places.

    Attributes
    ----------
    silent : the rows without a recent report, and so without a forecast.
    returns : 1 where the forecast only rises back from a dip, -1 where it falls back from a jump.
    course : what ``Ahead.courses`` gives, where the forecaster has one.
    """

    table: pd.DataFrame
    rows: Ints
    totals: TotalRows
    notes: DataNotes
    weeks: Weeks
    present: Present
    ahead: Ahead
    silent: Bools
    returns: Ints
    course: pd.DataFrame | None


def situation_of(
    model: Any,
    population: Any = None,
    threshold: Any = None,
    serial_interval: Any = None,
    *,
    total: bool = False,
    adds: bool = True,
    by_origin: Floats | None = None,
    checks: Checks | None = None,
) -> Situation:
    """As one of this package's fitted forecasters sees it.

    ``adds`` is as ``TotalRows.of`` takes it, ``by_origin`` as ``split_by_origin`` gives it, and
    ``checks`` as ``DataNotes.of`` takes them.
    """
    panel, counts, notes = model._panel, model._counts, DataNotes.of(model, checks)
    joint = JointPaths(model)
    totals = TotalRows.of(joint, notes.silent, adds=adds) if total else TotalRows.none(panel)
    summed = totals.added
    people, limits = _people(joint, population, totals), _limits(totals, threshold)
    silent = np.concatenate([notes.silent, *(sums.sum(~notes.silent) == 0 for sums in summed)])
    weeks = Weeks.of(model, summed)
    present = Present.of(weeks, counts, model._course, silent)
    ahead = Ahead(joint, summed)
    course = ahead.courses(whole_course(model), can_extend=False) if model._course else None

    spikes, unfinished = (weeks.touched_by(series, summed) for series in notes.in_doubt())
    second = _second_week(ahead, weeks, silent, limits)
    goes_back, returns = _returns(second, weeks, counts.step.rows(14) // counts.step.rows(7))
    rank = np.where(goes_back, _UNCLEAR, _trends(second, weeks, spikes, unfinished))

    before, latest = weeks.values[:, -2:].T
    with np.errstate(divide="ignore", invalid="ignore"):
        factor = np.where(before > 0, latest / before, np.nan)
        unsure = np.where(latest > 0, weeks.unsure / latest, 0.0)
        days = counts.step.rows(7) * (counts.step.days or 1)
        doubling = days / np.log2(np.where(factor > 0, factor, np.nan))
    has_counts = counts.observed.any(axis=1)
    has_counts = np.r_[has_counts, ~silent[len(has_counts) :]]
    dates = panel.calendar.labels(weeks.ends).where(has_counts)
    is_notable = np.abs(second["predicted"] - latest) > _NOTABLE * latest
    columns = {
        "date": dates,
        "latest": latest,
        "per_100k": _PEOPLE * latest / people * (np.nan if counts.kind in TOPS else 1),
        "change": factor - 1,
        "doubling_days": doubling,
        **reproduction(panel, counts, serial_interval, by_origin, summed, unsure),
        **second,
        "trend": np.array(TRENDS)[rank],
        "notes": _notes(notes, summed, present.unusual, returns * is_notable),
        "state": np.array(STATES)[present.state],
        "intensity": np.array([*INTENSITIES, ""])[present.intensity],
        "unusual": present.unusual,
        **_peaks(course, dates, silent),
        "epidemic_threshold": present.epidemic_threshold,
    }
    table = pd.DataFrame(columns, totals.labelled.series_index(panel.columns))

    coming = np.where(spikes, second["upper"], second["predicted"])
    urgency = np.where(second["p_above"] > 0.5, -1, rank)
    order = _most_pressing(weeks, present, urgency, coming, silent)
    subtotals = (order[np.isin(order, rows)] for rows in totals.of_subtotals)
    firsts = np.concatenate([totals.of_all, *subtotals])
    rows = np.r_[firsts, order[~np.isin(order, np.r_[firsts, totals.superseded])]]
    return Situation(
        table=table.iloc[rows],
        rows=rows,
        totals=totals,
        notes=notes,
        weeks=weeks,
        present=present,
        ahead=ahead,
        silent=silent,
        returns=returns,
        course=course,
    )


def _second_week(ahead: Ahead, weeks: Weeks, silent: Bools, limits: Floats) -> dict[str, Floats]:
    """The columns from ``predicted`` to ``p_above``."""
    quantiles = ahead.weeks(np.array([2]), LEVELS)[:, 0]
    quantiles[silent] = np.nan
    levels = {"predicted": 0.5, "lower": 0.05, "upper": 0.95}
    columns = {name: quantiles[:, np.abs(LEVELS - at).argmin()] for name, at in levels.items()}
    # A forecast of whole cases counts as rounded.
    whole = (weeks.case_sizes == 1) & (not ahead.model._counts.measured)
    for name, level in {"p_rise": weeks.values[:, -1], "p_above": limits}.items():
        bar = np.where(whole, np.floor(level + 1e-6) + 0.5, level)
        columns[name] = _probability_above(quantiles, bar)
    return columns


def _trends(second: dict[str, Floats], weeks: Weeks, spikes: Bools, unfinished: Bools) -> Ints:
    """Each row's place in ``TRENDS``."""
    (before, latest), p_rise = weeks.values[:, -2:].T, second["p_rise"]
    rank = _trend_ranks(p_rise)
    rank[(latest == 0) & (before == 0) & (p_rise < LIKELY)] = _UNCLEAR
    # A return from a row that is still in doubt would be no trend.
    rank[(spikes & (p_rise < 0.5)) | (unfinished & (p_rise > 0.5))] = _UNCLEAR
    return rank


def _returns(second: dict[str, Floats], weeks: Weeks, longest: int) -> tuple[Bools, Ints]:
    """Where the forecast mostly goes back to the level of up to ``longest`` rows ago.

    And ``Situation.returns``: those of them whose last week is a dip or a jump, and is not itself
    the return from one.
    """
    way = np.sign(_UNCLEAR - _trend_ranks(second["p_rise"]))
    values = np.pad(weeks.values, ((0, 0), (longest + 3, 0)), constant_values=np.nan)
    # The level that was left: before a dip, the highest of the rows that it may have lasted.
    level = way * np.fmax.reduce(way[:, None] * values[:, -longest - 1 : -1], axis=1)
    latest, earlier = values[:, -1], known_mean(values[:, -longest - 4 : -longest - 1])
    mostly_returns = way * (level - latest) > np.maximum(way * (second["predicted"] - level), 0)
    # After a longer slide or climb, the forecast is of a real turn.
    logs = np.log(np.maximum([earlier, level, latest], 0) + weeks.case_sizes)
    step_before, last_step = -way * np.diff(logs, axis=0)
    goes_back = mostly_returns & ~(step_before > last_step / 2)
    return goes_back, way * (goes_back & ~(step_before < -last_step / 2))


def _notes(notes: DataNotes, totals: list[Sums], unusual: Bools, returns: Ints) -> list[str]:
    """What is doubtful or unusual in each row, and whether its forecast is a mere return."""
    doubts = [*notes.sentences, *(text for total in totals for text in notes.of_total(total))]
    texts = []
    for doubt, is_unusual, way in zip(doubts, unusual.tolist(), returns.tolist(), strict=True):
        sentences = doubt, _UNUSUAL if is_unusual else "", _RETURNS.get(way, "")
        texts.append(" ".join(filter(None, sentences)))
    return texts


def _peaks(course: pd.DataFrame | None, dates: pd.Index, silent: Bools) -> dict[str, Any]:
    if course is None:
        no_dates = dates.where(np.zeros(len(dates), bool))
        return {"p_peaked": np.nan, "peak_date": no_dates, "peak": np.nan}
    return {name: course[name].mask(silent).array for name in ("p_peaked", "peak_date", "peak")}


def _most_pressing(
    weeks: Weeks, present: Present, rank: Ints, coming: Floats, silent: Bools
) -> Ints:
    before, latest = weeks.values[:, -2:].T
    before = np.where(np.isnan(before), latest, before)
    recent = np.maximum((latest + before) / 2, before)
    surge = (coming + _FEW_CASES * weeks.case_sizes) / (recent + _FEW_CASES * weeks.case_sizes)
    alarming = present.unusual & (present.state != DECLINING)
    return np.lexsort((-surge, rank, present.state != GROWING, ~alarming, silent))


def _people(joint: JointPaths, population: Any, totals: TotalRows) -> Floats:
    """A total has a population if each of its places has."""
    given = joint.model.population if population is None else population
    people = _by_series(totals.panel, "population", given, above=True)
    if totals.margins:
        people = np.where(np.isnan(people), (joint.as_parts > 0) @ people, people)
    people = np.concatenate([people, *(total.if_whole(people) for total in totals.added)])
    return np.where(people > 0, people, np.nan)


def _limits(totals: TotalRows, threshold: Any) -> Floats:
    """A plain number is for each place, and only a mapping can give an added total one."""
    if hasattr(threshold, "items"):
        return _by_series(totals.labelled, "threshold", threshold, above=False)
    limits = _by_series(totals.panel, "threshold", threshold, above=False)
    return np.concatenate([limits, *(np.full(len(sums), np.nan) for sums in totals.added)])


def _by_series(panel: Panel, name: str, given: Any, above: bool) -> Floats:
    allowed = number(0, above=above)
    (NONE | allowed | MAPPING).check(name, given)
    if hasattr(given, "items"):
        return per_series(panel, name, given, allowed, np.nan)
    return np.full(len(panel.values), np.nan if given is None else float(given))


def _probability_above(quantiles: Floats, level: Floats) -> Floats:
    pairs = zip(level, quantiles, strict=True)
    below = np.array([np.interp(at, values, LEVELS) for at, values in pairs])
    return np.where(np.isnan(level + quantiles[:, 0]), np.nan, 1 - below)


def _trend_ranks(p_rise: Floats) -> Ints:
    falling = (p_rise <= 1 - LIKELY).astype(int) + (p_rise <= 1 - _SURE)
    rising = (p_rise >= LIKELY).astype(int) + (p_rise >= _SURE)
    return np.asarray(_UNCLEAR + falling - rising)
