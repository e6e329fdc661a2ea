"""Forecasts from past origins, beside what then happened."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
from sktime.exceptions import FitFailedWarning
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from ..._advice import phrase
from ..._levels import HUB_QUANTILES, check_levels
from ..._params import integer
from ..._warnings import DataWarning, FallbackWarning, warn
from ...engine._arrays import Ints
from ...engine._kinds import is_measurement
from ...engine.panel._calendar import describe
from ...engine.panel._kinds import kind_read
from ...engine.panel._panel import Panel, on_their_weekday
from ...forecasting._base.forecaster import BaseEpiForecaster
from ...forecasting._base.inputs import check_horizon
from ...nowcasting._reports import is_reports
from .._progress import progress_bar
from ._backends import BACKENDS, n_workers, run_all
from ._job import Job, Outcome
from ._origins import cut_views, signal_views, vintage_views
from ._period_job import PeriodJob
from ._replay import replayed, without_later_reports
from ._rows import Layout
from ._sweep import Sweep, can_sweep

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
    steps, levels, panel = (
        check_steps(fh),
        check_levels(alpha),
        Panel.from_pandas(on_their_weekday(y)),
    )
    forecasters = {name: told_kind(forecaster, y) for name, forecaster in forecasters.items()}
    mean = period is not None and _are_measurements(forecasters)
    truth = panel if period is None else panel.summed(period, mean=mean)
    if np.isnan(panel.values).all():
        raise ValueError("Every value of y is missing. Give at least one number.")
    reach = int(steps[-1]) * (panel.length // truth.length)
    if is_reports(vintages):
        measured = any(_told_measured(forecasters))
        vintages, origins = replayed(vintages, panel, origins, reach, measured), None
    if vintages is None:
        views = cut_views(panel, origins, reach)
    else:
        views = vintage_views(panel, origins, vintages)
    dates, known = pd.Index([origin for origin, _ in views]), [view for _, view in views]
    scored = known if period is None else [view.summed(period, mean=mean) for view in known]
    signals = signal_views(X, panel, views, vintages)
    tasks: list[Job | Sweep] = []
    for forecaster in forecasters.values():
        reads_signals = X is not None and forecaster.get_tag("capability:exogenous")
        as_of = [
            forecaster if vintages is None else without_later_reports(forecaster, d) for d in dates
        ]
        if period is not None:
            tasks += [
                PeriodJob(model, s, steps, levels, v, period, signals=x)
                for model, s, v, x in zip(as_of, scored, known, signals, strict=True)
            ]
        elif vintages is None and can_sweep(forecaster) and not reads_signals:
            ends = np.array([view.length - 1 for view in known])
            blocks = np.array_split(ends, min(len(ends), n_workers(backend)))
            tasks += [Sweep(forecaster, panel, block, steps, levels) for block in blocks]
        else:
            tasks += [
                Job(model, view, steps, levels, signals=x)
                for model, view, x in zip(as_of, known, signals, strict=True)
            ]
    with progress_bar("Backtesting", len(tasks), progress and len(tasks) > 1) as advance:
        outcomes = chain.from_iterable(run_all([task.run for task in tasks], backend, advance))
    layout, tables = Layout(truth, dates, scored, steps), []
    for name in forecasters:
        own = list(islice(outcomes, len(known)))
        tables.append(layout.table(name, own, levels))
        _summarise(name, dates, own, tables[-1])
    return pd.concat(tables, ignore_index=True) if len(tables) > 1 else tables[0]


def told_kind(forecaster: BaseForecaster, y: pd.Series | pd.DataFrame) -> BaseForecaster:
    """With the kind that ``y`` was read as, since the parts of it that are fitted do not say."""
    if "percent" not in y.attrs:
        return forecaster
    parts = {"kind": forecaster} | {f"{k}__kind": v for k, v in forecaster.get_params().items()}
    ours = {path: part for path, part in parts.items() if isinstance(part, BaseEpiForecaster)}
    if not ours or any(part._kind or part._totals for part in ours.values()):
        return forecaster
    return forecaster.clone().set_params(**dict.fromkeys(ours, kind_read(y)))


def _told_measured(forecasters: Mapping[str, BaseForecaster]) -> set[bool]:
    """Whether each of this package's forecasters is told that the values are levels or shares."""
    told = set()
    for forecaster in forecasters.values():
        parts = forecaster, *forecaster.get_params().values()
        if kinds := [part._kind for part in parts if isinstance(part, BaseEpiForecaster)]:
            told.add(any(map(is_measurement, kinds)))
    return told


def _are_measurements(forecasters: Mapping[str, BaseForecaster]) -> bool:
    """Whether a period is the mean of its rows."""
    told = _told_measured(forecasters)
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
        for kind, text in {_kind(k): text for k, text in outcome.warned.items()}.items():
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


def check_steps(fh: Any) -> Ints:
    """A horizon as rising steps."""
    if isinstance(fh, ForecastingHorizon):
        fh = fh.to_pandas() if fh.is_relative else [fh]
    given = list(fh) if pd.api.types.is_list_like(fh) else [fh]
    for step in given or [fh]:
        integer(1).check("fh counts steps from each origin, so each", step)
    check_horizon(max(given))
    return np.unique(given) if pd.api.types.is_list_like(fh) else np.arange(1, fh + 1)
