"""Fitting and updating: sktime's life cycle, on one array."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from ..._advice import option, phrase, setting
from ..._params import BOOLEAN, MAPPING, NONE, SEED, Allowed, check_params, number, one_of
from ..._sklearn import KnownToSklearn
from ..._warnings import FallbackWarning, name_some, warn
from ...diagnosis._diagnosis import Diagnosis
from ...diagnosis._findings import Wording
from ...engine._arrays import Floats, Ints
from ...engine._counts import Counts
from ...engine._kinds import TOPS
from ...engine._limits import MaxGrowth
from ...engine.panel._kinds import KIND, kind_read
from ...engine.panel._merge import merge
from ...engine.panel._panel import Panel, on_their_weekday, with_timestamps
from ...engine.panel._signals import align_signals, merge_signals
from ...saving._saved import Saved
from .checks import Checks
from .folds import check_fold
from .inputs import diagnosed

if TYPE_CHECKING:
    from optuna.distributions import BaseDistribution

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


class PanelEstimator(Saved, KnownToSklearn, BaseForecaster):  # type: ignore[misc]
    """Keeps the data as a ``Panel`` and as ``Counts``, and the cutoff on their calendar."""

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
    #: ``X`` on the rows of ``y``, for the forecasters that read it.
    _signals: Panel | None = None
    #: What the table said of its values, where the arguments say nothing.
    _kind_read: str | None = None
    # For those saved without them.
    kind: str | None = None
    clean: bool = True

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

    def __rpow__(self, other: Any) -> Any:
        """``transformer ** forecaster``, which transforms the signals."""
        from .pipeline import needing_no_signals

        return needing_no_signals(super().__rpow__(other))

    @property
    def findings_(self) -> pd.DataFrame:
        """What ``diagnose`` gives for the fitted data, as this forecaster reads them."""
        self.check_is_fitted()
        return self._wording().table()

    def search_space(self) -> dict[str, BaseDistribution]:
        """Optuna distributions for the parameters worth tuning.

        Returns
        -------
        dict
            By parameter name, as ``ForecastingOptunaSearchCV`` takes its ``param_grid``.
        """
        raise NotImplementedError

    def _fit_counts(self, panel: Panel, counts: Counts) -> None:
        """Fit at the panel's last date, and set ``estimates_``."""
        raise NotImplementedError

    def _advance(self, panel: Panel, counts: Counts, shift: int) -> None:
        """Move on to newer data, which begin ``shift`` rows earlier, without fitting again."""
        raise NotImplementedError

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
    def _fitted_panel(self) -> Panel:
        """The values that the fit read."""
        return self._panel

    def _last_week_error(self) -> Floats:
        """The standard deviation of each series' last week's sum, where that is an estimate."""
        return np.zeros(len(self._panel.values))

    def _case_columns(self, panel: Panel) -> pd.Index:
        """The columns that count cases, as opposed to closed cases."""
        return panel.columns

    def _fall_back(self, panel: Panel, causes: dict[str, Ints]) -> None:
        """Warn once, or raise, for the series that cannot be fitted, given by cause."""
        if not causes:
            return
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
        return diagnosed(
            panel,
            origins,
            kind=self._kind,
            cumulative=self._totals,
            clean=self._cleans,
            learner=self._learns,
            nonnegative=getattr(self, "nonnegative", True),
            initial_total=self.initial_total,
            population=self.population,
            case_columns=self._case_columns(panel),
        )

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
        return self._take_in(panel, align_signals(X, panel), None)

    def _update(self, y: pd.DataFrame, X: Any = None, update_params: bool = True) -> Self:
        panel: Panel = self._panel
        if self._kind_read and (y > TOPS["percent"]).any(axis=None):
            self._kind_read = "level"
        cutoff = int(panel.calendar.positions(self.cutoff)[0])
        if cutoff < panel.length - 1:
            # update_predict winds the cutoff back to replay data: forget what came after it.
            panel = merge(panel.until(cutoff), y)[0] if cutoff >= 0 else Panel.from_pandas(y)
            signals = self._signals.until(cutoff) if self._signals and cutoff >= 0 else None
            return self._take_in(panel, merge_signals(signals, X, panel), None)
        panel, shift = merge(panel, y)
        signals = merge_signals(self._signals, X, panel)
        return self._take_in(panel, signals, None if update_params else shift)

    def _take_in(self, panel: Panel, signals: Panel | None, shift: int | None) -> Self:
        """Fit, or with a ``shift`` move on without fitting."""
        diagnosis = self._diagnose(panel)
        Checks(panel, diagnosis, self._totals).report()
        counts = diagnosis.counts
        if self.get_tag("capability:exogenous"):
            self._signals = signals
        if shift is None:
            self._fit_counts(panel, counts)
        else:
            self._advance(panel, counts, shift)
        self._panel, self._counts = panel, counts
        self._set_cutoff(panel.calendar.labels(np.array([panel.length - 1]), panel.time_name))
        return self

    def _set_cutoff_from_y(self, y: Any) -> None:
        """Leave the cutoff to ``_take_in``: sktime's has no frequency, and can move back."""

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> Any:
        """Also accept rows in any order, a Series as a panel, and signals on any index."""
        if isinstance(X, pd.Series | pd.DataFrame | np.ndarray):
            _, y, *schemas = self._check_X_y(y=y, **options)
            return X if self.get_tag("capability:exogenous") else None, y, *schemas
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
