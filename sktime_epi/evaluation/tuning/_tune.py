"""Tuning by rolling origins, with a check on later ones."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import optuna
import pandas as pd
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import TrialState

from ..._advice import shorten_horizon
from ..._params import SEED, integer, number
from ..._warnings import name_some, warn
from ...engine._arrays import Ints
from ...engine._stored import Saved
from ...engine.panel._panel import Panel, on_their_weekday, with_timestamps
from ...engine.panel._signals import align_signals, without_gaps
from ...forecasting._base.composites import search_space, with_kind_read, with_known, with_params
from ...forecasting._base.inputs import seed_from
from ...forecasting._base.known import merge_known
from ...saving._studies import mark_known
from .._backends import BACKENDS, n_workers, progress_bar
from .._backtest import check_forecasters
from .._known import Columns, warn_if_unread
from .._origins import check_steps, origin_positions
from ._objective import METRICS, Objective
from ._study import Search, open_study, study_names

_ORIGINS = 24


@dataclass(frozen=True)
class TuneResult(Saved):
    """What ``tune`` found.

    Attributes
    ----------
    best_forecaster_ : the forecaster with ``best_params_``, fitted on all of ``y``.
    best_score_ : its score on ``search_origins_``, which flatters it.
    holdout_score_, default_holdout_score_ : its score, and that of the forecaster as it was given,
        on the later ``holdout_origins_``; NaN where it failed or nothing was held out.
    study_ : the Optuna study.
    """

    best_forecaster_: Any
    best_params_: dict[str, Any]
    best_score_: float
    holdout_score_: float
    default_holdout_score_: float
    search_origins_: pd.Index
    holdout_origins_: pd.Index
    study_: optuna.Study

    def __getstate__(self) -> dict[str, Any]:
        """Without the study's sampler, whose insides differ between Optuna's versions."""
        twin, study = copy(self), copy(self.study_)
        vars(study)["sampler"] = None
        vars(twin)["study_"] = study
        return Saved.__getstate__(twin)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.study_.sampler = optuna.samplers.TPESampler(seed=len(self.study_.trials))


def tune(
    forecaster: Any,
    y: pd.Series | pd.DataFrame,
    *,
    fh: Any,
    n_trials: int = 50,
    storage: Any = None,
    backend: str | None = None,
    random_state: Any = None,
    space: Mapping[str, Any] | None = None,
    metric: Any = "wis",
    origins: Any = None,
    holdout: float = 0.25,
    study_name: str | None = None,
    progress: bool = True,
    X: pd.Series | pd.DataFrame | None = None,
    known: str | Sequence[str] | None = None,
    offset: float = 1,
) -> TuneResult:
    """Search a forecaster's parameters with Optuna, and score the winner on later origins.

    The first trial is the forecaster as given. A trial that fails at any origin cannot win.

    Parameters
    ----------
    forecaster : any sktime forecaster
    y : pd.Series or pd.DataFrame
    fh : int or list of int
    n_trials : int, default=50
        The trials that this call adds.
    storage : path, database URL or Optuna storage, default=None
        Keeps the study, so that the same call resumes it and several processes can share it.
    backend : None, "loky" or "dask", default=None
        Runs four trials at a time; the study is the same with each.
    random_state : int or None, default=None
        Seeds the search. None is the same as 0.
    space : mapping, default=None
        Optuna distributions, or lists of choices, by parameter: by default ``search_space()``. In
        a pipeline or another composite, that of each of this package's forecasters inside it.
    metric : "wis", "log_wis", "mae" or an sktime metric, default="wis"
    origins : dates, default=None
        By default up to 24 over the last two thirds of ``y``.
    holdout : float, default=0.25
        The share of the origins, the latest, that the search does not see. Nor does it see any
        value after the first of them.
    study_name : str, default=None
        By default a digest of the problem, so that a different one gets its own study.
    progress : bool, default=True
        Show a bar on standard error, if that is a terminal or a notebook.
    X : pd.Series or pd.DataFrame, default=None
        Leading signals, as for ``backtest``.
    known : list of str, default=None
        The columns of ``X`` whose future is known, as for ``backtest``.
    offset : float, default=1
        What "log_wis" adds before taking logs, as for ``leaderboard``.

    Examples
    --------
    >>> from sktime_epi import MovingTrendForecaster, load_saint_petersburg, tune
    >>> result = tune(MovingTrendForecaster(), load_saint_petersburg(), fh=3, n_trials=5)
    >>> len(result.study_.trials), result.best_forecaster_.is_fitted
    (5, True)
    """
    check_forecasters({"forecaster": forecaster})
    integer(1).check("n_trials", n_trials)
    number(0, 0.9).check("holdout", holdout)
    number(0, above=True).check("offset", offset)
    METRICS.check("metric", metric)
    BACKENDS.check("backend", backend)
    SEED.check("random_state", random_state)
    n_workers(backend)  # raises if Dask has no client
    if offset != 1 and metric != "log_wis":
        warn("offset has no effect unless metric='log_wis'. Leave it out.", UserWarning)
    y = on_their_weekday(y)
    panel, steps = Panel.from_pandas(y), check_steps(fh)
    distributions = _space(forecaster, space)
    searched, held_out = _split(panel, origins, int(steps[-1]), holdout)
    names = Columns.of(with_known(forecaster, known), known).known
    warn_if_unread([forecaster], known)
    covariates, signals = merge_known(None, X, names, panel), align_signals(X, panel)
    if signals is None or not isinstance(X, pd.Series | pd.DataFrame):
        X = signals and signals.to_pandas()
    objective = Objective(panel, steps, metric, X, known, offset)
    seen = replace(objective, panel=panel.until(held_out[0])) if held_out.size else objective
    read = [Columns.of(forecaster, known).signals(signals), covariates]
    name = study_name or study_names(forecaster, seen, searched, distributions, read)
    forecaster = with_kind_read(forecaster, y)
    build = partial(with_params, forecaster)
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        study = open_study(storage, name, objective.lower_is_better)
        mark_known(study, names)
        search = Search(
            study, distributions, build, seen, searched, backend, seed_from(random_state)
        )
        with progress_bar("Tuning", n_trials, progress) as advance:
            for size in search.run(n_trials, forecaster.get_params()):
                advance(size)
    except optuna.exceptions.StorageInternalError as error:
        cause = getattr(error.__cause__, "orig", error)
        raise OSError(f"The study cannot be saved: {cause}. Check that there is room.") from error
    finally:
        optuna.logging.set_verbosity(verbosity)
    if not study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]):
        first = study.trials[0].user_attrs.get("failure")
        raise ValueError(f"Every trial failed, the first with: {first} Mend that, or change space.")
    best = with_known(build(study.best_params), known)
    its = Columns.of(best, known)
    if covariates and its.foreign:
        X = without_gaps(covariates, with_timestamps(y).index)
    tuned = untuned = np.nan
    if held_out.size:
        tuned, untuned = objective(best, held_out).value, objective(forecaster, held_out).value
    return TuneResult(
        best_forecaster_=best.fit(y, its.table(X), fh=steps),
        best_params_=study.best_params,
        best_score_=study.best_value,
        holdout_score_=tuned,
        default_holdout_score_=untuned,
        search_origins_=panel.calendar.labels(searched),
        holdout_origins_=panel.calendar.labels(held_out),
        study_=study,
    )


def _space(forecaster: Any, space: Mapping[str, Any] | None) -> dict[str, BaseDistribution]:
    if space is None:
        space = search_space(forecaster)
    if not space:
        raise ValueError(
            f"There is nothing to search for {type(forecaster).__name__}. Pass space, as in "
            "space={'window_length': [7, 14, 21]}."
        )
    if unknown := [name for name in space if name not in forecaster.get_params()]:
        raise ValueError(
            f"space names {name_some(map(repr, unknown))}, but {type(forecaster).__name__} has "
            f"{name_some(forecaster.get_params(), 30)}."
        )
    return {name: _distribution(name, values) for name, values in space.items()}


def _distribution(name: str, values: Any) -> BaseDistribution:
    if isinstance(values, BaseDistribution):
        return values
    if not pd.api.types.is_list_like(values):
        raise TypeError(f"space[{name!r}] must be an Optuna distribution or a list of choices.")
    return CategoricalDistribution([v.item() if isinstance(v, np.generic) else v for v in values])


def _split(panel: Panel, origins: Any, reach: int, holdout: float) -> tuple[Ints, Ints]:
    """The positions to search on, and the later ones to hold out."""
    if origins is None:
        seen = np.flatnonzero((~np.isnan(panel.values)).any(axis=0))
        first, last = seen[0] + (seen[-1] - seen[0]) // 3, seen[-1] - reach
        stride = max(1, math.ceil((last - first) / (_ORIGINS - 1)))
        if stride % 7 == 0:
            stride -= 1  # or every origin would fall on one weekday
        positions = np.arange(last, first - 1, -stride)[::-1][-_ORIGINS:]
    else:
        positions = origin_positions(panel, origins, reach)
    n_searched = len(positions) - int(np.ceil(holdout * len(positions)))
    if n_searched < 1:
        raise ValueError(
            f"There are {len(positions)} origins from which a forecast {reach} steps ahead can be "
            "checked, too few to search on. "
            f"{shorten_horizon('give more data or origins, or set holdout=0')}."
        )
    return positions[:n_searched], positions[n_searched:]
