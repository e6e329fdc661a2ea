"""Fitting and updating: sktime's life cycle, on one array."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from ..._advice import option, phrase, setting
from ..._params import BOOLEAN, MAPPING, NONE, SEED, Allowed, check_params, number, one_of
from ..._warnings import DataWarning, FallbackWarning, name_some, warn
from ...diagnosis._diagnosis import Diagnosis
from ...diagnosis._findings import Wording
from ...engine._arrays import Bools, Floats, Ints, chunks
from ...engine._bounded import BoundedForecast
from ...engine._counts import Counts
from ...engine._kinds import TOPS, is_measurement
from ...engine._limits import MaxGrowth
from ...engine._span_forecast import SpanForecast
from ...engine._stored import KnownToSklearn, Saved
from ...engine.panel._arguments import KIND, kind_read
from ...engine.panel._merge import merge
from ...engine.panel._panel import Panel, on_their_weekday, with_timestamps
from ...engine.panel._signals import align_signals, merge_signals
from ...engine.per_series._batch import baseline_on_panel, cause, obstacles, warming_up
from ...ensemble._fallback import WithFallback
from ...methods._signals import USUAL_REVISION
from ...methods.endemic._effects import Effects
from .checks import Checks, check_fold
from .inputs import FitData, diagnosed, seed_from
from .known import KnownCovariatesMixin, as_reported_units, merge_known, net_panel, of_each_series

if TYPE_CHECKING:
    from optuna.distributions import BaseDistribution

# The working memory of one forecast unit of a model that reads the whole panel.
_CELLS_PER_UNIT = 1000
_FRAMES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]

SHARED_RANGES = {
    "kind": KIND,
    "clean": BOOLEAN,
    "cumulative": BOOLEAN,
    "initial_total": number(0) | MAPPING,
    "population": NONE | number(0, above=True) | MAPPING,
    "intervals": one_of("calibrated", "model"),
    "max_growth": one_of("auto") | NONE | number(1),
    "on_failure": one_of("fallback", "raise"),
    "random_state": SEED,
}


class SweepPart(NamedTuple):
    """The forecasts of some series at some origins, and their codes as (origins, series)."""

    origins: slice
    series: slice
    forecast: BoundedForecast
    codes: Ints


class PanelEstimator(Saved, KnownToSklearn, KnownCovariatesMixin, BaseForecaster):  # type: ignore[misc]
    """Reads the data, fits a model to them, and adds the fallback and the bounds to its forecast.

    A subclass gives ``_fit_model``, ``_moved_model``, ``_estimates`` and ``search_space``.
    """

    _tags = {
        "authors": "sktime_epi developers",
        "maintainers": "sktime_epi developers",
        "y_inner_mtype": _FRAMES,
        "X_inner_mtype": _FRAMES,
        "capability:multivariate": True,
        "capability:exogenous": False,
        "capability:categorical_in_X": True,
        "X-y-must-have-same-index": False,
        "capability:missing_values": True,
        "capability:update": True,
        "capability:random_state": True,
        "property:randomness": "derandomized",
        "requires-fh-in-fit": False,
    }

    #: The allowed values of a subclass's own parameters.
    _ranges: ClassVar[dict[str, Allowed]] = {}
    #: Whether it has learned what follows spikes and drops.
    _learns: ClassVar[bool] = False
    #: Whether ``_sweep`` gives just what a fresh fit at each origin would.
    _sweeps: ClassVar[bool] = False
    #: ``X`` on the rows of ``y``, for the forecasters that read it.
    _signals: Panel | None = None
    #: What the table said of its values, where the arguments say nothing.
    _kind_read: str | None = None

    def __init__(
        self,
        *,
        cumulative: bool,
        initial_total: Any,
        population: Any,
        intervals: str,
        max_growth: MaxGrowth,
        on_failure: str,
        random_state: Any,
        kind: str | None = None,
        clean: bool = True,
    ) -> None:
        self.kind = kind
        self.clean = clean
        self.cumulative = cumulative
        self.initial_total = initial_total
        self.population = population
        self.intervals = intervals
        self.max_growth = max_growth
        self.on_failure = on_failure
        self.random_state = random_state
        super().__init__()

    def __post_init__(self) -> None:
        check_params(self, SHARED_RANGES | self._ranges)

    def __rmul__(self, other: Any) -> Any:
        """``transformer * forecaster``, which transforms ``y``."""
        return _as_our_pipeline(super().__rmul__(other))

    def __mul__(self, other: Any) -> Any:
        """``forecaster * transformer``, which transforms the forecast."""
        return _as_our_pipeline(super().__mul__(other))

    def __rpow__(self, other: Any) -> Any:
        """``transformer ** forecaster``, which transforms the signals."""
        return _as_our_pipeline(super().__rpow__(other))

    @property
    def findings_(self) -> pd.DataFrame:
        """What ``diagnose`` gives for the fitted data, as this forecaster reads them."""
        self.check_is_fitted()
        return self._wording().table()

    def pretrain(self, y: Any, X: Any = None, fh: Any = None) -> Any:
        """Learn from another panel too, as Auto and the pooled model can. The others warn."""
        if not self.get_tag("capability:pretrain", False, raise_error=False):
            warn(
                f"{type(self).__name__}: pretrain has no effect. Call it on Auto or the pooled "
                "model itself, before that joins an ensemble.",
                DataWarning,
            )
        return super().pretrain(y, X=X, fh=fh)

    def search_space(self) -> dict[str, BaseDistribution]:
        """Optuna distributions for the parameters worth tuning.

        Returns
        -------
        dict
            By parameter name, as ``ForecastingOptunaSearchCV`` takes its ``param_grid``.
        """
        raise NotImplementedError

    def _fit_model(self, data: FitData, origins: Ints) -> tuple[SpanForecast | None, Ints]:
        """The model at these positions, each seeing nothing after itself; None if it fits nowhere.

        Also returns (origins, series) codes: why the baseline must stand in, or 0.
        """
        raise NotImplementedError

    def _moved_model(self, data: FitData, shift: int) -> SpanForecast:
        """The fitted model at the end of newer data, which begin ``shift`` rows earlier."""
        raise NotImplementedError

    def _estimates(self, data: FitData) -> dict[str, Any]:
        """The fitted model's columns of ``estimates_``."""
        raise NotImplementedError

    def _least_rows(self, data: FitData) -> int:
        """The counts that a series needs."""
        return 1

    def _failures(self, data: FitData) -> dict[int, str]:
        """The model's own reasons for a fallback, by code."""
        return {}

    def _without_effect(self, data: FitData, codes: Ints) -> Iterator[str]:
        """A sentence for each argument that was given, and that this fit cannot use."""
        if self._totals and (hasattr(self.initial_total, "items") or self.initial_total):
            yield "initial_total has no effect on running totals, which hold the earlier cases."

    @property
    def _totals(self) -> bool:
        """Whether ``y`` holds running totals."""
        return self.cumulative

    @property
    def _kind(self) -> str | None:
        """What the values are."""
        return self.kind or self._kind_read

    @property
    def _cleans(self) -> bool:
        """Whether any row may be doubted."""
        return self.clean

    @property
    def _course(self) -> str | None:
        """What the user has said of the epidemic's course."""
        return getattr(self, "course", None)

    @property
    def _revision(self) -> float:
        """The share that the latest row typically lacks. A measurement is revised either way."""
        revision: float | None = getattr(self, "revision", 0.0)
        if revision is None:
            return 0.0 if is_measurement(self._kind) else USUAL_REVISION
        return revision

    @property
    def _growth_limit(self) -> MaxGrowth:
        return self.max_growth

    @property
    def _fitted_panel(self) -> Panel:
        """The values that the fit read."""
        return self._panel

    def _last_week_error(self) -> Floats:
        """The standard deviation of each series' last week's sum, where that is an estimate."""
        return np.zeros(len(self._panel.values))

    def _case_columns(self, panel: Panel) -> pd.Index:
        """The columns that count cases, as opposed to closed cases."""
        return panel.columns

    def _case_series(self, panel: Panel) -> Bools:
        """The series that have a row in ``estimates_``."""
        return np.tile(panel.columns.isin(self._case_columns(panel)), len(panel.places))

    def _obstacles(self, data: FitData, origins: Ints) -> Ints:
        """The codes of series that are empty, too short or stale. A ``course`` sees past a gap."""
        panel_method = baseline_on_panel(data.counts, None, 0)
        return obstacles(panel_method, origins, self._least_rows(data), far=bool(self._course))

    def _report_fallbacks(self, data: FitData, codes: Ints) -> None:
        """Warn once, or raise, for the series whose code is not 0."""
        if not codes.any():
            return
        panel, least, failures = data.panel, self._least_rows(data), self._failures(data)
        codes = codes * self._case_series(panel)
        causes = {
            cause(code, least, failures): np.flatnonzero(codes == code)
            for code in np.unique(codes[codes != 0])
        }
        listed = "; ".join(
            f"series {name_some(map(panel.name, rows))}: {why}" for why, rows in causes.items()
        )
        problem = f"{type(self).__name__} cannot fit {listed}."
        if self.on_failure == "raise":
            raise ValueError(
                f"{problem} Pass {setting('on_failure', 'fallback')} to use the baseline there."
            )
        shown = phrase(", as estimates_['fallback'] shows", "")
        warn(
            f"{problem} The baseline forecasts in its place{shown}. Pass "
            f"{setting('on_failure', 'raise')} to stop instead.",
            FallbackWarning,
            problem=problem.removesuffix("."),
            series=tuple(np.concatenate(list(causes.values())).tolist()),
        )

    def _diagnose(self, panel: Panel, origins: Ints | None = None) -> Diagnosis:
        """As of the panel's last date, or of some earlier positions."""
        diagnose = partial(
            diagnosed,
            origins=origins,
            kind=self._kind,
            cumulative=self._totals,
            clean=self._cleans,
            learner=self._learns,
            nonnegative=getattr(self, "nonnegative", True),
            initial_total=self.initial_total,
            population=self.population,
            case_columns=self._case_columns(panel),
        )
        as_reported, factors = diagnose(panel), self._factors(panel.length)
        if factors is None:
            return as_reported
        net = net_panel(panel, factors, self._totals)
        of_net = diagnose(net, case_sizes=as_reported.counts.case_sizes)
        return as_reported_units(as_reported, of_net, factors)

    def _checks(self) -> Checks:
        """Of the fitted data."""
        return Checks(self._fitted_panel, self._diagnose(self._fitted_panel), self._totals)

    def _check_rows_add_up(self) -> None:
        """Ask what the values are, where that is in doubt and decides a sum over time."""
        self.check_is_fitted()
        if not (self._kind or self._totals):
            checks = self._checks()
            checks.ask_if_totals(option("kind", "count"))
            checks.ask_if_levels()

    def _wording(self) -> Wording:
        """Every finding of the fitted data."""
        diagnosis = self._diagnose(self._fitted_panel)
        return Wording(self._fitted_panel, diagnosis.counts, diagnosis.all_findings())

    def _fit(self, y: pd.DataFrame, X: Any = None, fh: Any = None) -> Self:
        panel = Panel.from_pandas(on_their_weekday(y))
        check_fold(y, fh)
        self._kind_read = None
        if not (self._kind or self._totals):
            self._kind_read = kind_read(y)
        known = merge_known(None, X, self._known_names, panel)
        return self._fit_panel(panel, align_signals(self._leading(X), panel), known)

    def _update(self, y: pd.DataFrame, X: Any = None, update_params: bool = True) -> Self:
        panel: Panel = self._panel
        if self._kind_read and (y > TOPS["percent"]).any(axis=None):
            self._kind_read = "level"
        cutoff = int(panel.calendar.positions(self.cutoff)[0])
        if cutoff < panel.length - 1:
            # update_predict winds the cutoff back to replay data: forget what came after it.
            panel = merge(panel.until(cutoff), y)[0] if cutoff >= 0 else Panel.from_pandas(y)
            signals = self._signals.until(cutoff) if self._signals and cutoff >= 0 else None
            shift = None
        else:
            (panel, shift), signals = merge(panel, y), self._signals
        signals = merge_signals(signals, self._leading(X), panel)
        known = merge_known(self._known, X, self._known_names, panel)
        if update_params or shift is None:
            return self._fit_panel(panel, signals, known)
        return self._move_to_panel(panel, signals, known, shift)

    def _fit_panel(self, panel: Panel, signals: Panel | None, known: Panel | None = None) -> Self:
        """Read the data and fit, with every error and warning."""
        self._effects = None
        if self._takes_out_effects and (known := self._own_columns(known)):
            as_reported = self._diagnose(panel).rows.plain
            self._effects = Effects.fit(as_reported, of_each_series(known, len(panel.values)))
        data = self._read_data(panel, signals, known)
        self._fit_data(data)
        self._report_fallbacks(data, self._codes)
        self._report_unused(data, self._codes)
        return self

    def _report_unused(self, data: FitData, codes: Ints) -> None:
        for sentence in self._without_effect(data, codes):
            warn(f"{type(self).__name__}: {sentence}", DataWarning)

    def _move_to_panel(
        self, panel: Panel, signals: Panel | None, known: Panel | None, shift: int
    ) -> Self:
        """Read newer data, and forecast from their end without fitting again."""
        self._move_to_data(self._read_data(panel, signals, known), shift)
        return self

    def _read_data(self, panel: Panel, signals: Panel | None, known: Panel | None) -> FitData:
        self._known = self._own_columns(known)
        diagnosis = self._diagnose(panel)
        Checks(panel, diagnosis, self._totals).report()
        signals = signals if self._reads_signals else None
        return FitData(panel, diagnosis.counts, signals, self._known)

    def _fit_data(self, data: FitData) -> None:
        net = self._net(data)
        model, codes = self._fit_model(net, np.array([data.last]))
        self._model, self._codes = model, codes[0]
        self._keep(data)
        is_case = self._case_series(data.panel)
        estimates = {**self._estimates(net), "fallback": self._codes[is_case] != 0}
        series = data.panel.series_index(self._case_columns(data.panel))
        self.estimates_ = pd.DataFrame(estimates, series)

    def _move_to_data(self, data: FitData, shift: int) -> None:
        if self._model is not None:
            self._model = self._moved_model(self._net(data), shift)
        self._keep(data)

    def _keep(self, data: FitData) -> None:
        panel = data.panel
        self._panel, self._counts, self._signals = panel, data.counts, data.signals
        self._set_cutoff(panel.calendar.labels(np.array([data.last]), panel.time_name))

    @property
    def _reads_signals(self) -> bool:
        return bool(self.get_tag("capability:exogenous"))

    def _forecast(self) -> BoundedForecast:
        """The forecast from the cutoff."""
        return self._from_cutoff(self._model)

    def _from_cutoff(self, model: SpanForecast | None) -> BoundedForecast:
        model = model and self._with_effects(model, self._counts)
        return self._finished(model, self._codes, self._counts, np.array([self._panel.length - 1]))

    def _finished(
        self, model: SpanForecast | None, codes: Ints, counts: Counts, origins: Ints
    ) -> BoundedForecast:
        """A model's forecast with the baseline where it has none, held to possible numbers."""
        limit, seed, failed = self._growth_limit, seed_from(self.random_state), codes.ravel() != 0
        calibrate = self.intervals == "calibrated"
        whole = WithFallback(model, failed, counts, origins, limit, seed, calibrate)
        return BoundedForecast(counts, origins, whole, self._totals, limit)

    def _sweep(self, data: FitData, origins: Ints, cells: int) -> Iterator[SweepPart]:
        """Forecasts from many origins, in parts of bounded size. A unit's take ``cells``."""
        for part in chunks(len(origins), len(data.counts.new) * max(cells, _CELLS_PER_UNIT)):
            model, codes = self._fit_model(data, origins[part])
            forecast = self._finished(model, codes, data.counts, origins[part])
            yield SweepPart(part, slice(None), forecast, codes)

    def _one_step(self, data: FitData, origins: Ints, levels: Floats | None) -> Floats:
        """Forecasts one step on from past positions: (origins, series, levels or 1)."""
        runs = []
        for run in data.runs_of_like_signals(origins, self._totals):
            width = 1 if levels is None else len(levels)
            runs.append(np.empty((len(run), len(data.counts.new), width)))
            for part in self._sweep(data.with_signals_until(run[-1]), run, width):
                runs[-1][part.origins, part.series] = next_row(part.forecast, part.codes, levels)
        return np.concatenate(runs)

    def _data_at(self, panel: Panel, signals: Panel | None, origins: Ints) -> FitData:
        """The data as this forecaster reads them at earlier positions."""
        counts = self._diagnose(panel, origins).counts
        return self._net(FitData(panel, counts, signals if self._reads_signals else None))

    def _set_cutoff_from_y(self, y: Any) -> None:
        """Leave the cutoff to ``_keep``: sktime's has no frequency, and can move back."""

    def _check_X(self, X: Any = None) -> tuple[Any, None]:
        """Leave what is given to ``predict`` as it is, so that none of it is dropped in silence."""
        return X, None

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> Any:
        """Also accept rows in any order, a Series as a panel, and signals on any index."""
        if isinstance(X, pd.Series | pd.DataFrame | np.ndarray):
            _, y, *schemas = self._check_X_y(y=y, **options)
            return X if self._reads_signals else None, y, *schemas
        nested = isinstance(y, pd.DataFrame) and y.size and isinstance(y.iat[0, 0], pd.Series)
        if nested or not isinstance(y, pd.Series | pd.DataFrame):
            return super()._check_X_y(X=X, y=y, **options)
        y = with_timestamps(y)
        if isinstance(y, pd.Series) and isinstance(y.index, pd.MultiIndex):
            y = y.to_frame()
        try:
            # sktime learns the container from one row. Panel checks all rows, and far sooner.
            X, *_ = super()._check_X_y(X=X, y=y.iloc[:1], **options)
        except (TypeError, ValueError):
            Panel.from_pandas(y)  # raises the clearer error, where it knows one
            raise
        return X, y.to_frame() if isinstance(y, pd.Series) else y, None, None

    def _check_fh(self, fh: Any, pred_int: bool = False) -> Any:
        dates = fh.to_pandas() if isinstance(fh, ForecastingHorizon) else fh
        if isinstance(dates, pd.DatetimeIndex):
            # sktime refuses dates whose own spacing is not spelled as the data's is.
            fh = pd.DatetimeIndex(dates, freq=None)
        return super()._check_fh(fh, pred_int=pred_int)


def next_row(forecast: BoundedForecast, codes: Ints, levels: Floats | None) -> Floats:
    """Points or quantiles as (origins, series, levels or 1); NaN while a series is too short."""
    step = np.array([1])
    values = forecast.points_at(step) if levels is None else forecast.quantiles_at(step, levels)
    return np.where(warming_up(codes)[..., None], np.nan, values.reshape(*codes.shape, -1))


def _as_our_pipeline(made: Any) -> Any:
    from ..pipeline import as_ours  # which imports this module

    return as_ours(made)
