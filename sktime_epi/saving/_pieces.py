"""The pieces of a fitted estimator as records: their stable names, and what is kept of each.

A kind's name and fields are the format. Its class may move or be renamed: change the path here.
A class with a ``restore`` method is built by that, and works out the rest from the fields.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from ._record import Record

#: By kind: the class within the package, and its fields.
PIECES = {
    "calendar": ("engine.panel._calendar.Calendar", "start freq tz clock"),
    "panel": ("engine.panel._panel.Panel", "values calendar locations columns time_name"),
    "step": ("engine._counts.Step", "days"),
    "read counts": (
        "engine._counts.Counts",
        "new total observed filled corrections first_count first_total units start_total "
        "population keys first_key step nonnegative first_day kind first_read as_reported settles "
        "silent_weekdays last_rows hides_lone_spikes",
    ),
    "last rows": (
        "engine.reports._interpretations.LastRows",
        "origins unfinished next_gap gap_after owed lost interpretations",
    ),
    "reading": (
        "engine.reports._interpretations.Interpretation",
        "side probability level spread owed fades stated",
    ),
    # Of formats 1 and 2. It is built by a migration, and never written.
    "counts": (
        "saving._format_2.stored_counts",
        "new total observed filled corrections first_count first_total units start_total "
        "population keys first_key step nonnegative first_day unreported gaps owed as_reported "
        "settles",
    ),
    "runner": (
        "engine._fits.PanelMethod",
        "method counts groups max_growth seed infectious_period pattern",
    ),
    "fits": ("engine._fits.Fits", "runner groups anchors params weekday_factors restart"),
    "trend": ("engine._backcast.Trend", "start level growth"),
    "weekday pattern": ("diagnosis._weekdays.WeekdayPattern", "only_if_clear renewed_every"),
    "calibration": ("engine.intervals._calibration.Calibration", "past slots known_through scales"),
    "forecasts": ("engine._batch.Forecasts", "tasks fits calibration"),
    "batch": ("engine._batch.Batch", "runner origins codes own fallback"),
    "baseline": ("engine._baseline.Baseline", "season window_length"),
    "user function": ("methods.trends._function.UserFunction", "function window_length"),
    "line scale": ("methods.trends._moving_trend.LineScale", "log totals"),
    "moving trend": ("methods.trends._moving_trend.MovingTrend", "lengths scale min_r2"),
    "local median": ("methods.trends._local_median.LocalMedian", "window_length subsets scale"),
    "percent growth": (
        "methods.trends._percent_growth.PercentGrowth",
        "window_length trend with_closed",
    ),
    "holt-winters": ("methods.trends._holt_winters.HoltWinters", "smoother given lengths trials"),
    "holt-winters recursion": (
        "methods.trends._holt_winters.Smoother",
        "period trend seasonal damping",
    ),
    "error correction": ("methods.trends._error_correction.ErrorCorrection", "lags window_length"),
    "sir": ("methods.transmission._sir.SIR", "beta gamma solver window_length least_length days"),
    "time basis": ("methods.transmission._stochastic_sir.Basis", "form"),
    "stochastic sir": (
        "methods.transmission._stochastic_sir.StochasticSIR",
        "window_length least_length binomial_infection binomial_removal bases n_phases "
        "min_phase_length damping median n_paths days",
    ),
    "age of infection": (
        "methods.transmission._age_of_infection.AgeOfInfection",
        "weights detection_rate n_periods breaks window_length initial_infected shortest",
    ),
    "logistic wave": (
        "methods.trends._logistic_wave.LogisticWave",
        "exponents solver shift smoothing weighted ridge window_length shortest week",
    ),
    "mixture": (
        "methods.learned._mixture.Mixture",
        "pool batches weights codes network signals drops",
    ),
    "signals": ("methods.learned._signals.Signals", "counts rows"),
    "network outputs": (
        "methods.network._forecast.NetworkForecast",
        "counts settings anchors outputs guides",
    ),
    "guides": ("methods.network._guides.Guides", "level factors changes courses"),
    "network settings": (
        "methods.network._reading.NetworkSettings",
        "n_columns revision max_growth seed course",
    ),
    # Of format 2, whose network saw eight weeks ahead.
    "network forecast": (
        "methods.network._format_2.EightWeekForecast",
        "counts settings anchors tables level factors course seasonality",
    ),
    "pool": ("methods.pooled._pool.Pool", "models layouts features seed signal_columns"),
    "pooled model": (
        "methods.pooled._model.Model",
        "examples weights ridge forests linear_weight spread",
    ),
    "features": (
        "methods.pooled._situations.FeatureSet",
        "own signal calendar own_changes signal_changes outside outside_changes centred_weekdays "
        "uneven_shortfalls",
    ),
    "examples": (
        "methods.pooled._examples.Examples",
        "counts layout end features revision seed series anchors signals",
    ),
    "ridge": ("methods.pooled._learners.Ridge", "mean scale penalty"),
    "forest": (
        "methods.pooled._learners.Forest",
        "roots children feature threshold ranked",
    ),
    "member": ("forecasting._members.member.Member", "name model usable problem strict"),
    "foreign member": (
        "forecasting._members.foreign.ForeignForecast",
        "fitted panel counts totals seed",
    ),
}
_KINDS = {f"sktime_epi.{path}": kind for kind, (path, _) in PIECES.items()}


def fields_of(kind: str) -> list[str]:
    """The names of what is kept of a piece."""
    return PIECES[kind][1].split()


def record_of(value: Any) -> Record | None:
    """None for anything else."""
    kind = _KINDS.get(f"{type(value).__module__}.{type(value).__name__}")
    if kind is None:
        return None
    return Record(kind, **{name: getattr(value, name) for name in fields_of(kind)})


def _build(path: str, /, **fields: Any) -> Any:
    module, _, name = path.rpartition(".")
    cls = getattr(import_module(module), name)
    return getattr(cls, "restore", cls)(**fields)


BUILDERS: dict[str, Callable[..., Any]] = {
    kind: partial(_build, path) for path, kind in _KINDS.items()
}
