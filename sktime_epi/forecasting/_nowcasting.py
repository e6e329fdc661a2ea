"""The forecaster that completes late reports first."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from optuna.distributions import BaseDistribution
from scipy.special import ndtri
from sktime.forecasting.base import BaseForecaster

from .._advice import setting
from .._params import NONE, Allowed, integer
from .._warnings import DataWarning, FallbackWarning, warn
from ..engine._arrays import Floats, Ints, windows
from ..engine._bounded import BoundedForecast
from ..engine._counts import new_counts
from ..engine._kinds import TOPS
from ..engine.panel._panel import Panel
from ..ensemble._widened import SCENARIO_LEVELS, WidenedForecast
from ..nowcasting._completed import PanelVintages, completed
from ..nowcasting._findings import ReportFindings
from ..nowcasting._nowcast import Nowcast
from ..nowcasting._vintages import NowcastOptions
from ._auto import AutoEpiForecaster
from ._base.composites import ours_in, reads_known, search_spaces, with_known
from ._base.ensemble_forecaster import EnsembleForecaster
from ._base.estimator import SHARED_RANGES
from ._base.forecaster import BaseEpiForecaster
from ._base.inputs import FitData
from ._base.known import KNOWN
from ._base.member import FittedMember, Member, steps_given
from ._baseline import BaselineForecaster

# A nowcast that has removed less of the reports' errors does no better than a forecaster's own
# allowance for them, which it would replace.
_LEAST_SKILL = 0.2


class NowcastForecaster(EnsembleForecaster):
    """Complete the last rows of ``y`` from their reports, then forecast with any forecaster.

    It sees the reports up to the last report date whose data end at ``y``'s last date, and takes
    ``y``'s values as they stood then, so cross-validation replays the data of the day. The
    forecast is widened by how far a low and a high nowcast move it. Where the nowcast has not
    helped on the reports' own past, the rows are forecast as they were reported.

    Parameters
    ----------
    forecaster : sktime forecaster or None, default=None
        By default ``AutoEpiForecaster``. ``X`` passes through to this package's forecasters, also
        in a pipeline. A ``revision`` of None becomes 0, since the nowcast has seen to that.
    reports : pd.DataFrame or None, default=None
        The reports table of ``y``'s first column, as ``read_reports`` returns it. With None there
        is nothing to complete, and the rows are forecast as they stand.
    max_delay, holidays
        As for ``nowcast``.
    known : list of str or None, default=None
        The columns of ``X`` whose future is known, for the forecaster.
    kind, clean, cumulative, initial_total, population
        What the data are: see ``BaseEpiForecaster``.
    intervals, max_growth, on_failure, random_state
        As for every forecaster: see ``BaseEpiForecaster``.
        Those that are not at their default are passed on to a forecaster from this package.

    Attributes
    ----------
    estimates_ : pd.DataFrame
        ``still_to_come``, the cases that the median nowcast adds; ``last_row``, as completed;
        ``skill``, the share of the last rows' error that past nowcasts removed, below 0.2 of which
        none is used; and ``fallback``.
    findings_ : pd.DataFrame
        Those of the completed data, and those of the reports.

    Examples
    --------
    >>> from sktime_epi import NowcastForecaster, make_reports
    >>> reports = make_reports()
    >>> y = reports.groupby("date")["value"].sum()
    >>> bool(NowcastForecaster(reports=reports).fit(y).predict(fh=1).iloc[0] > 5 * y.iloc[-1])
    True
    """

    _tags = {"capability:exogenous": True, "capability:pred_int:insample": False}
    _ranges = {
        "known": KNOWN,
        "forecaster": NONE
        | Allowed(lambda v: isinstance(v, BaseForecaster), "an sktime forecaster"),
        "reports": NONE
        | Allowed(lambda v: isinstance(v, pd.DataFrame), "a table from read_reports"),
        "max_delay": NONE | integer(0),
    }

    def __init__(
        self,
        forecaster: Any = None,
        *,
        reports: pd.DataFrame | None = None,
        max_delay: int | None = None,
        holidays: Any = None,
        known: Any = None,
        kind: str | None = None,
        clean: bool = True,
        cumulative: bool = False,
        initial_total: Any = 0,
        population: Any = None,
        intervals: str = "calibrated",
        max_growth: float | str | None = "auto",
        on_failure: str = "fallback",
        random_state: Any = None,
    ) -> None:
        self.forecaster = forecaster
        self.reports = reports
        self.max_delay = max_delay
        self.holidays = holidays
        self.known = known
        super().__init__(
            kind=kind,
            clean=clean,
            cumulative=cumulative,
            initial_total=initial_total,
            population=population,
            intervals=intervals,
            max_growth=max_growth,
            on_failure=on_failure,
            random_state=random_state,
        )

    def set_params(self, **params: Any) -> Self:
        """Set parameters, including the forecaster's as ``forecaster__parameter``."""
        if params.get("forecaster", self.forecaster) is None and any("__" in key for key in params):
            params["forecaster"] = AutoEpiForecaster()
        super().set_params(**params)
        return self

    @property
    def _inner(self) -> Any:
        return AutoEpiForecaster() if self.forecaster is None else self.forecaster

    @property
    def _wrapped(self) -> list[Any]:
        return [] if self.forecaster is None else [self.forecaster]

    @property
    def _reads_known(self) -> bool:
        return reads_known(self._inner)

    def _members(self, data: FitData) -> list[Member]:
        return [Member("forecaster", with_known(self._after_nowcast, self.known), self)]

    @property
    def _after_nowcast(self) -> Any:
        return for_final_rows(self._inner) if self._has_nowcast else self._inner

    def _for_sums(self) -> Any:
        """The counts have been completed already."""
        shared = {name: getattr(self, name) for name in SHARED_RANGES}
        return NowcastForecaster(self._after_nowcast, known=self.known, **shared)

    @property
    def _member(self) -> FittedMember:
        return self._fitted_members["forecaster"]

    @property
    def _fitted_panel(self) -> Panel:
        """As the nowcast completed it."""
        return self._panel_of(self._member)

    def _panel_of(self, member: FittedMember) -> Panel:
        if isinstance(member.model, BaseEpiForecaster):
            return member.model._fitted_panel
        return self._panel if member.model is None else member.model.panel

    def _last_week_error(self) -> Floats:
        """From how far the low and the high nowcast lie from the median."""
        counts, central = self._counts, self._fitted_panel.values
        last_week = np.arange(len(central)), counts.last_obs[:, -1], counts.step.rows(7)
        spread = np.zeros(len(central))
        for member in self._scenarios:
            added = new_counts(self._panel_of(member).values - central, self._totals)
            spread += np.abs(np.nansum(windows(added, *last_week), axis=1))
        return np.asarray(spread / np.ptp(ndtri(SCENARIO_LEVELS)))

    @property
    def findings_(self) -> pd.DataFrame:
        """What ``diagnose`` gives for the completed data, and for the reports."""
        self.check_is_fitted()
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            wording, matched = self._wording(), self._vintages_until(self._panel)
        if matched is None:
            return wording.table()
        wording = replace(wording, findings=matched.unexplained(wording.findings, ["gap"]))
        return matched.with_findings(wording.table(), self._panel)

    def _vintages_until(self, panel: Panel) -> PanelVintages | None:
        if self.reports is None:
            return None
        options = NowcastOptions(self.max_delay, self.holidays, self._kind, self._cleans)
        return PanelVintages.of(panel, self.reports, options, self._totals)

    def _completed(self, panel: Panel) -> tuple[list[Panel], float]:
        """By the median nowcast, and then twice with half of the places low and half high.

        Were all low together, a forecaster that reads the panel would see a common turn. With them
        comes the nowcast's skill, which is NaN where there is none.
        """
        matched = self._vintages_until(panel)
        if matched is None:
            return [panel], np.nan
        ReportFindings.of(matched.vintages).warn()
        nowcast = Nowcast.of(matched.vintages, np.array([0.5, *SCENARIO_LEVELS]))
        nowcast = nowcast if nowcast.skill >= _LEAST_SKILL else nowcast.as_reported()
        central, low, high = completed(panel, matched, self._totals, nowcast)
        every_other = (np.arange(len(panel.values)) // len(panel.columns) % 2 == 0)[:, None]
        mixed = (np.where(every_other, a.values, b.values) for a, b in ((low, high), (high, low)))
        # Values above the top are the user's own mistake, which the fit refuses, or a nowcast's.
        top = np.fmax(panel.values, TOPS.get(self._kind, np.inf))
        nowcasts = (np.minimum(values, top) for values in (central.values, *mixed))
        return [replace(panel, values=values) for values in nowcasts], nowcast.skill

    def _fit_panel(self, panel: Panel, signals: Panel | None, known: Panel | None = None) -> Self:
        (central, *others), skill = self._completed(panel)
        self._has_nowcast = skill >= _LEAST_SKILL
        super()._fit_panel(central, signals, known)
        added = central.values - panel.values
        last = np.arange(len(added)), self._counts.last_obs[:, -1]
        estimates = {
            "still_to_come": added[last] if self._totals else np.nansum(added, axis=1),
            "last_row": central.values[last],
            "skill": skill,
            "fallback": self._codes != 0,
        }
        self.estimates_ = pd.DataFrame(estimates, self.estimates_.index)
        self._scenarios, self._panel = self._forecasts_of(others), panel
        return self

    def _move_to_panel(
        self, panel: Panel, signals: Panel | None, known: Panel | None, shift: int
    ) -> Self:
        (central, *others), _ = self._completed(panel)
        super()._move_to_panel(central, signals, known, shift)
        self._scenarios, self._panel = self._forecasts_of(others), panel
        return self

    def _with_known(self, known: Panel) -> Self:
        twin = super()._with_known(known)
        twin._scenarios = [scenario.with_known(known) for scenario in self._scenarios]
        return twin

    def _forecasts_of(self, others: list[Panel]) -> list[FittedMember]:
        """The fitted forecaster on each nowcast that differs from the central one."""
        scenarios = []
        for panel in others:
            if not np.array_equal(panel.values, self._panel.values, equal_nan=True):
                data = FitData(panel, self._diagnose(panel).counts, self._signals, self._known)
                scenarios.append(self._member.moved(data, 0, steps_given(self, data)))
        return [scenario for scenario in scenarios if scenario.model is not None]

    def _report_fallbacks(self, data: FitData, codes: Ints) -> None:
        if not (problem := self._member.problem):
            super()._report_fallbacks(data, codes)
            return
        if self.on_failure == "raise":
            raise ValueError(f"{problem}. Pass {setting('on_failure', 'fallback')} to go on.")
        message = f"{problem}. The baseline forecasts in its place."
        warn(
            message, FallbackWarning, problem=problem, series=tuple(np.flatnonzero(codes).tolist())
        )

    def _without_effect(self, data: FitData, codes: Ints) -> Iterator[str]:
        yield from super()._without_effect(data, codes)
        if self.known and not self._reads_known:
            yield "known has no effect, since its forecaster takes no X."
        for name in ("max_delay", "holidays"):
            if self.reports is None and getattr(self, name) is not None:
                yield f"{name} has no effect without reports."

    def _forecast(self) -> BoundedForecast:
        if not self._scenarios:
            return super()._forecast()
        return self._from_cutoff(WidenedForecast(self._model, [*self._scenarios], self._counts))

    def search_space(self) -> dict[str, BaseDistribution]:
        return search_spaces([("forecaster", self._inner)])

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        days = pd.date_range("1990-01-01", periods=3)
        reports = pd.DataFrame({"date": days, "report_date": days, "value": 1.0})
        quick = BaselineForecaster(intervals="model")
        return [
            {"forecaster": quick, "reports": reports},
            {"forecaster": quick.clone(), "reports": reports, "max_delay": 1, "max_growth": 5},
        ]


def for_final_rows(model: Any) -> Any:
    """Any forecaster, for data whose unfinished rows have been completed or left out."""
    model = model.clone()
    for part in ours_in(model):
        if getattr(part, "revision", 0.0) is None:
            part.revision = 0.0
    return model
