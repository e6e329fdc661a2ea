"""Forecasts from past origins, beside what then happened."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
from sktime.exceptions import FitFailedWarning
from sktime.forecasting.base import BaseForecaster

from .._advice import phrase
from .._params import HUB_QUANTILES, check_levels
from .._warnings import DataWarning, FallbackWarning, warn
from ..diagnosis._levels import joined
from ..engine._arrays import Bools, Ints
from ..engine.panel._calendar import describe
from ..engine.panel._panel import Panel, on_their_weekday
from ..engine.panel._signals import align_signals
from ..forecasting._base.composites import kinds_are_measurements, with_kind_read, with_known
from ..forecasting._base.forecaster import BaseEpiForecaster
from ..forecasting._base.known import as_names, merge_known
from ..nowcasting._reports import is_reports
from ._backends import BACKENDS, n_workers, progress_bar, run_all
from ._jobs import Job, Outcome, PeriodJob, Sweep, can_sweep
from ._known import Columns, up_to_horizon, warn_if_unread, warn_of_gaps
from ._origins import check_steps, origin_positions, replayed, vintage_views, without_later_reports

_MOST_LOOSE_COLUMNS = 50
_KINDS = (FallbackWarning, DataWarning, DeprecationWarning, FutureWarning, RuntimeWarning)


def backtest(
    forecasters: Mapping[str, BaseForecaster],
    y: pd.Series | pd.DataFrame,
    *,
    fh: Any,
    origins: Any = None,
    alpha: float | Sequence[float] = HUB_QUANTILES,
    vintages: pd.DataFrame | Mapping[Any, Any] | None = None,
    backend: str | None = None,
    period: str | None = None,
    X: pd.Series | pd.DataFrame | None = None,
    known: str | Sequence[str] | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Fit each forecaster afresh at each origin, on the data known then, and record its forecast.

    Parameters
    ----------
    forecasters : mapping of names to sktime forecasters
    y : pd.Series or pd.DataFrame
        Indexed by date or by (location, date). A series takes part from its first value on.
    fh : int, list of int or relative ForecastingHorizon
        Steps ahead; 3 means 1, 2 and 3.
    origins : dates, default=None
        The last date that each fit sees. By default, up to ten evenly spaced over the later half
        of ``y``, or those of ``vintages``.
    alpha : float or sequence of float, default=HUB_QUANTILES
    vintages : pd.DataFrame or mapping, default=None
        The data as published: a table of ``origin``, ``location``, ``target``, ``date`` and
        ``value``; a mapping of origins to tables like ``y``; or a reports table. An origin sees the
        latest vintage published by then, and horizons count from that vintage's last date.
    backend : None, "loky" or "dask", default=None
        "loky" uses a process for each core, and "dask" the current ``distributed.Client``.
    period : str, default=None
        Score sums of new counts over calendar periods, such as "W-SAT"; ``fh`` then counts periods
        from the one that holds the first unobserved day. This package's forecasters see the data as
        they are, and others see the sums of whole periods. Where their ``kind`` is a measurement,
        means take the place of sums.
    X : pd.Series or pd.DataFrame, default=None
        Leading signals, indexed as ``y`` is or by date alone. Each fit of a forecaster that takes
        ``X`` gets them up to its origin. A column that ``vintages`` has too is taken from there.
    known : list of str, default=None
        The columns of ``X`` whose future is known, such as holidays. Every forecaster that takes
        such columns gets their rows up to its horizon, and one of another package gets no others.
        One of this package's that names its own ``known`` keeps those.
    progress : bool, default=True
        Show a bar on standard error, if that is a terminal or a notebook.

    Returns
    -------
    pd.DataFrame
        A row per forecast: ``model``, ``location``, ``variable``, ``origin``, ``horizon``,
        ``date``, ``observed`` (from ``y``), ``predicted``, a column per level, ``fallback``,
        ``failure`` (the error, where there is no forecast) and ``seconds`` (the row's share).

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from sktime_epi import backtest
    >>> y = pd.Series([3, 5, 4, 8, 9], pd.date_range("2024-01-01", periods=5))
    >>> rows = backtest({"naive": NaiveForecaster()}, y, fh=2, origins=["2024-01-03"])
    >>> rows[["horizon", "observed", "predicted"]]
       horizon  observed  predicted
    0        1       8.0        4.0
    1        2       9.0        4.0
    """
    check_forecasters(forecasters)
    BACKENDS.check("backend", backend)
    if not isinstance(y, pd.Series | pd.DataFrame):
        raise TypeError(f"y must be a pandas Series or DataFrame; got {type(y).__name__}.")
    steps, levels = check_steps(fh), check_levels(alpha)
    panel = Panel.from_pandas(on_their_weekday(y))
    forecasters = {k: with_known(with_kind_read(f, y), known) for k, f in forecasters.items()}
    warn_if_unread(forecasters.values(), known)
    columns = {name: Columns.of(forecaster, known) for name, forecaster in forecasters.items()}
    mean = period is not None and _are_measurements(forecasters)
    truth = panel if period is None else panel.summed(period, mean=mean)
    if np.isnan(panel.values).all():
        raise ValueError("Every value of y is missing. Give at least one number.")
    reach = int(steps[-1]) * (panel.length // truth.length)
    if is_reports(vintages):
        measured = any(kinds_are_measurements(forecasters))
        vintages, origins = replayed(vintages, panel, origins, reach, measured), None

    names = as_names([name for its in columns.values() for name in its.known])
    covariates = merge_known(None, X, names, panel)
    swept, signals = set(), align_signals(X, panel)
    if vintages is None:
        ends = origin_positions(panel, origins, reach)
        dates = panel.calendar.labels(ends)
        if period is None:
            swept = {k for k, f in forecasters.items() if can_sweep(f, columns[k].table(X))}
        # A sweep reads the whole panel, so it is cut at each origin only for the refits.
        views = [panel.until(end) for end in ends] if len(swept) < len(forecasters) else []
        signals_then = [signals and signals.until(view.length - 1) for view in views]
        known_then = [covariates] * len(views)
    else:
        seen = vintage_views(panel, signals, covariates, origins, vintages)
        dates, views, signals_then, known_then = seen
    scored = views if period is None else [view.summed(period, mean=mean) for view in views]
    if covariates:
        known_then = _known_to_horizons(covariates, panel, views, known_then, steps[-1], period)

    jobs: list[Job | Sweep] = []
    for name, forecaster in forecasters.items():
        if name in swept:
            shares = np.array_split(ends, min(len(ends), n_workers(backend)))
            jobs += [Sweep(forecaster, panel, share, steps, levels) for share in shares]
            continue
        its = columns[name]
        for date, view, sums, x, k in zip(
            dates, views, scored, signals_then, known_then, strict=True
        ):
            model = forecaster if vintages is None else without_later_reports(forecaster, date)
            x, k = its.signals(x), k.only(its.known) if k and its.known else None
            if period is None:
                jobs.append(Job(model, view, steps, levels, signals=x, known=k))
            elif isinstance(model, BaseEpiForecaster):
                jobs.append(PeriodJob(model, sums, steps, levels, view, period, signals=x, known=k))
            else:
                x, k = x and x.summed(period), k and k.summed(period, mean=True)
                jobs.append(Job(model, sums, steps, levels, signals=x, known=k))
    with progress_bar("Backtesting", len(jobs), progress and len(jobs) > 1) as advance:
        outcomes = chain.from_iterable(run_all([job.run for job in jobs], backend, advance))

    if swept:
        begun = np.logical_or.accumulate(~np.isnan(panel.values), axis=1)[:, ends].T
    else:
        begun = np.array([~np.isnan(view.values).all(axis=1) for view in scored])
        last_keys = np.array([view.calendar.first_key + view.length - 1 for view in scored])
        ends = last_keys - truth.calendar.first_key
    layout, tables = _Layout(truth, dates, begun, ends, steps), []
    for name in forecasters:
        own = list(islice(outcomes, len(dates)))
        tables.append(layout.table(name, own, levels))
        _summarise(name, dates, own, tables[-1])
    return pd.concat(tables, ignore_index=True) if len(tables) > 1 else tables[0]


def _known_to_horizons(
    known: Panel, panel: Panel, views: list[Panel], then: list[Any], reach: int, period: str | None
) -> list[Panel | None]:
    """What each origin reads of the covariates as they were ``then``: so many rows or periods."""
    found, spans = list[Panel | None](), []
    for view, rows in zip(views, then, strict=True):
        last = view.length - 1
        end = view.calendar.periods_after(last, period, reach)[0][-1] if period else last + reach
        found.append(up_to_horizon(rows, last, end - last))
        shift = view.calendar.first_key - panel.calendar.first_key
        spans.append(slice(max(shift + last + 1, 0), max(shift + end + 1, 0)))
    warn_of_gaps(known, panel, spans)
    return found


def _are_measurements(forecasters: Mapping[str, BaseForecaster]) -> bool:
    """Whether a period is the mean of its rows."""
    told = kinds_are_measurements(forecasters)
    if len(told) > 1:
        raise ValueError(
            "A period is the sum of counts and the mean of measurements, and the forecasters "
            "differ in which they take y for. Give them all the same kind."
        )
    return told == {True}


def _summarise(name: str, origins: pd.Index, outcomes: list[Outcome], table: pd.DataFrame) -> None:
    """One warning of each kind for a model, rather than one for each origin."""
    notes = defaultdict(list)
    for at, outcome in enumerate(outcomes):
        by_kind = {_kind(category): text for category, text in outcome.warned.items()}
        for kind, text in by_kind.items():
            notes[kind].append((at, text))
    if (failed := table["failure"].notna().to_numpy()).any():
        first_rows = table.loc[failed, ["origin", "failure"]].drop_duplicates("origin")
        others = phrase(" (The column 'failure' has every error.)", "")
        for origin, failure in first_rows.itertuples(index=False):
            notes[FitFailedWarning].append((origins.get_loc(origin), failure + others))
    for kind, ((at, text), *later) in notes.items():
        verb = "failed" if kind is FitFailedWarning else "warned"
        where = f"{1 + len(later)} of {len(origins)} origins, first at {describe(origins[at])}"
        warn(f"{name!r} {verb} at {where}: {text}", kind)


def _kind(category: type[Warning]) -> type[Warning]:
    return next((kind for kind in _KINDS if issubclass(category, kind)), UserWarning)


def check_forecasters(forecasters: Any) -> None:
    """Raise unless it maps names to forecasters."""
    if not isinstance(forecasters, Mapping):
        raise TypeError("forecasters must map names to forecasters, as in {'mine': forecaster}.")
    if not forecasters:
        raise ValueError("forecasters is empty. Give at least one.")
    for name, forecaster in forecasters.items():
        if not isinstance(forecaster, BaseForecaster):
            raise TypeError(
                f"forecasters[{name!r}] must be an instance of an sktime forecaster, such as "
                f"BaselineForecaster(); got {forecaster!r}."
            )


def location_labels(panel: Panel) -> list[Any]:
    """The panel's locations as a table shows them, with a hierarchy's levels joined."""
    return [joined(place) for place in panel.places]


class _Layout:
    """A row per origin, step and series that had begun by the origin; the same for every model."""

    def __init__(
        self, truth: Panel, origins: pd.Index, begun: Bools, ends: Ints, steps: Ints
    ) -> None:
        """``begun`` is (origins, series), and ``ends`` the last position known at each origin."""
        self._at, series = (np.repeat(axis, len(steps)) for axis in np.nonzero(begun))
        self._step = np.tile(np.arange(len(steps)), begun.sum())
        self._place, self._column = np.divmod(series, len(truth.columns))
        position = ends[self._at] + steps[self._step]
        inside = (position >= 0) & (position < truth.length)
        distinct, which = np.unique(position, return_inverse=True)
        self._columns = {
            "location": pd.Index(location_labels(truth))[self._place],
            "variable": truth.columns[self._column],
            "origin": origins[self._at],
            "horizon": steps[self._step],
            "date": truth.calendar.labels(distinct)[which],
            "observed": np.where(inside, truth.values[series, position * inside], np.nan),
        }
        taken = {*self._columns, "model", "predicted", "fallback", "failure", "seconds"}
        levels = truth.level_columns(truth.places, taken)
        self._levels = {name: labels[self._place] for name, labels in levels.items()}

    def table(self, name: str, outcomes: Sequence[Outcome], levels: list[float]) -> pd.DataFrame:
        """One model's rows, from its outcome at each origin."""
        series = self._at, self._place, self._column
        values = np.array([o.values for o in outcomes])[*series[:2], self._step, self._column]
        failure = np.array([o.failure for o in outcomes])[series]
        failure[np.isnan(values[:, 0]) & pd.isna(failure)] = "The forecast is missing or infinite."
        seconds = np.array([o.seconds for o in outcomes]) / np.bincount(self._at)
        columns: dict[Any, Any] = {
            "model": pd.Index([name]).repeat(len(values)),
            **self._columns,
            "predicted": values[:, 0],
            **dict(zip(levels, values[:, 1:].T, strict=True)),
            "fallback": np.array([o.fallback for o in outcomes])[series],
            "failure": pd.Series(failure, dtype=object),
            "seconds": seconds[self._at],
            **self._levels,
        }
        # A copy only merges the columns, which pandas asks for once they are about a hundred.
        return pd.DataFrame(columns, copy=len(columns) > _MOST_LOOSE_COLUMNS)
