"""Forecasts from past origins, beside what then happened."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sktime.exceptions import FitFailedWarning
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from .._params import integer, one_of
from .._warnings import DataWarning, FallbackWarning, warn
from ..data._calendar import describe
from ..data._panel import Panel
from ..forecasting._base.inputs import check_horizon
from ..methods._core.arrays import Ints
from ._job import Job, Outcome
from ._levels import check_levels
from ._metrics import HUB_QUANTILES
from ._origins import cut_views, vintage_views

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
        ``value``, or a mapping of origins to tables like ``y``. An origin sees the latest vintage
        published by then, and horizons count from that vintage's last date.
    backend : None or "loky", default=None
        "loky" uses a process for each core.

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
    _check_forecasters(forecasters)
    one_of(None, "loky").check("backend", backend)
    if not isinstance(y, pd.Series | pd.DataFrame):
        raise TypeError(f"y must be a pandas Series or DataFrame; got {type(y).__name__}.")
    steps, levels, panel = _steps(fh), check_levels(alpha), Panel.from_pandas(y)
    if np.isnan(panel.values).all():
        raise ValueError("Every value of y is missing. Give at least one number.")
    if vintages is None:
        views = cut_views(panel, origins, int(steps[-1]))
    else:
        views = vintage_views(panel, origins, vintages)
    plan = [
        (name, origin, Job(forecaster, known, steps, levels))
        for name, forecaster in forecasters.items()
        for origin, known in views
    ]
    outcomes = _run([job for *_, job in plan], backend)
    tables, notes = [], defaultdict(list)
    for (name, origin, job), outcome in zip(plan, outcomes, strict=True):
        tables.append(_rows(name, origin, job, outcome, panel))
        said = {_kind(category): text for category, text in outcome.warned.items()}
        for failure in tables[-1]["failure"].dropna().iloc[:1]:
            said[FitFailedWarning] = f"{failure} (The column 'failure' has every error.)"
        for kind, text in said.items():
            notes[name, kind].append(f"{describe(origin)}: {text}")
    for (name, kind), texts in notes.items():
        verb = "failed" if kind is FitFailedWarning else "warned"
        warn(f"{name!r} {verb} at {len(texts)} of {len(views)} origins, first at {texts[0]}", kind)
    return pd.concat(tables, ignore_index=True)


def _run(jobs: list[Job], backend: str | None) -> list[Outcome]:
    if backend is None:
        return [job.run() for job in jobs]
    return list(Parallel(n_jobs=-1, backend=backend)(delayed(job.run)() for job in jobs))


def _kind(category: type[Warning]) -> type[Warning]:
    return next((kind for kind in _KINDS if issubclass(category, kind)), UserWarning)


def _check_forecasters(forecasters: Any) -> None:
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


def _steps(fh: Any) -> Ints:
    if isinstance(fh, ForecastingHorizon):
        fh = fh.to_pandas() if fh.is_relative else [fh]
    given = list(fh) if pd.api.types.is_list_like(fh) else [fh]
    for step in given or [fh]:
        integer(1).check("fh counts steps from each origin, so each", step)
    check_horizon(max(given))
    return np.unique(given) if pd.api.types.is_list_like(fh) else np.arange(1, fh + 1)


def _rows(name: str, origin: Any, job: Job, outcome: Outcome, truth: Panel) -> pd.DataFrame:
    """A job's rows, for the series that had begun by its origin."""
    known, width = job.known, len(truth.columns)
    begun = np.flatnonzero(~np.isnan(known.values).all(axis=1))
    series = np.repeat(begun, len(job.steps))
    step = np.tile(np.arange(len(job.steps)), len(begun))
    place, column = np.divmod(series, width)
    dates = known.calendar.labels(known.length - 1 + job.steps)
    at = truth.calendar.positions(dates)[step]
    inside = (at >= 0) & (at < truth.length)
    values, failure = outcome.values[place, step, column], outcome.failure[place, column]
    failure[~np.isnan(values[:, 0])] = None
    failure[np.isnan(values[:, 0]) & pd.isna(failure)] = "The forecast is missing or infinite."
    places = [
        "/".join(map(str, label)) if isinstance(label, tuple) else label for label in truth.places
    ]
    columns: dict[Any, Any] = {
        "model": [name] * len(series),
        "location": pd.Index(places)[place],
        "variable": truth.columns[column],
        "origin": origin,
        "horizon": job.steps[step],
        "date": dates[step],
        "observed": np.where(inside, truth.values[series, at * inside], np.nan),
        "predicted": values[:, 0],
        **dict[Any, Any](zip(job.levels, values[:, 1:].T, strict=True)),
        "fallback": outcome.fallback[place, column],
        "failure": pd.Series(failure, dtype=object),
        "seconds": outcome.seconds / len(series),
    }
    return pd.DataFrame(columns)
