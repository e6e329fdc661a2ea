"""The forecaster that completes late reports first."""

import warnings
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
from ..engine._batch import Batch, baseline_runner
from ..engine._bounded import BoundedForecast
from ..engine._counts import Counts, new_counts
from ..engine._kinds import TOPS
from ..engine.intervals._blend import BlendedForecast
from ..engine.intervals._widened import SCENARIO_LEVELS, WidenedForecast
from ..engine.panel._panel import Panel
from ..nowcasting._completed import PanelVintages, completed
from ..nowcasting._findings import ReportFindings
from ..nowcasting._nowcast import Nowcast
from ..nowcasting._vintages import NowcastOptions
from ._auto import AutoEpiForecaster
from ._base.forecaster import BaseEpiForecaster
from ._base.inputs import seed_from, steps_of
from ._base.learning import for_final_rows
from ._baseline import BaselineForecaster
from ._members.member import Member, shared_kind, with_shared_arguments

# A nowcast that has removed less of the reports' errors does no better than a forecaster's own
# allowance for them, which it would replace.
_LEAST_SKILL = 0.2


class NowcastForecaster(BaseEpiForecaster):
    """Complete the last rows of ``y`` from their reports, then forecast with any forecaster.

    It sees the reports up to the last publication whose data end at ``y``'s last date, and takes
    ``y``'s values as they stood then, so cross-validation replays the data of the day. The
    forecast is widened by how far a low and a high nowcast move it. Where the nowcast has not
    helped on the feed's own past, the rows are forecast as they were reported.

    Parameters
    ----------
    forecaster : sktime forecaster or None, default=None
        By default ``AutoEpiForecaster``. ``X`` passes through to this package's forecasters. A
        ``revision`` that is at its default becomes 0, since the nowcast has seen to that.
    reports : pd.DataFrame or None, default=None
        The reports table of ``y``'s first column, as ``read_reports`` returns it. With None there
        is nothing to complete, and the rows are forecast as they stand.
    max_delay, holidays
        As for ``nowcast``.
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
    def _totals(self) -> bool:
        return self.cumulative or getattr(self.forecaster, "cumulative", False)

    @property
    def _kind(self) -> str | None:
        return shared_kind(self, [self.forecaster])

    @property
    def _course(self) -> str | None:
        return getattr(self.forecaster, "_course", None)

    @property
    def _cleans(self) -> bool:
        return self.clean and getattr(self.forecaster, "clean", True)

    @property
    def _fitted_panel(self) -> Panel:
        """As the nowcast completed it."""
        return self._panel_of(self._member)

    def _panel_of(self, member: Member) -> Panel:
        if isinstance(member.model, BaseEpiForecaster):
            return member.model._fitted_panel
        return self._panel if member.model is None else member.model.panel

    def _last_week_error(self) -> Floats:
        """From how far the low and the high nowcast lie from the median."""
        counts, central = self._counts, self._fitted_panel.values
        last_week = np.arange(len(central)), counts.anchors[:, -1], counts.step.rows(7)
        spread = np.zeros(len(central))
        for member in self._scenarios:
            added = new_counts(self._panel_of(member).values - central, self._totals)
            spread += np.abs(np.nansum(windows(added, *last_week), axis=1))
        return np.asarray(spread / np.ptp(ndtri(SCENARIO_LEVELS)))

    @property
    def nonnegative(self) -> bool:
        """False if the forecaster takes real values."""
        return getattr(self.forecaster, "nonnegative", True)

    @property
    def findings_(self) -> pd.DataFrame:
        """What ``diagnose`` gives for the completed data, and for the reports."""
        self.check_is_fitted()
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            wording, matched = self._wording(), self._feed(self._panel)
        if matched is None:
            return wording.table()
        wording = replace(wording, findings=matched.unexplained(wording.findings, ["gap"]))
        return matched.with_findings(wording.table(), self._panel)

    def _feed(self, panel: Panel) -> PanelVintages | None:
        if self.reports is None:
            return None
        options = NowcastOptions(self.max_delay, self.holidays, self._kind, self._cleans)
        return PanelVintages.of(panel, self.reports, options, self._totals)

    def _completed(self, panel: Panel) -> tuple[list[Panel], float]:
        """By the median nowcast, and then twice with half of the places low and half high.

        Were all low together, a forecaster that reads the panel would see a common turn. With them
        comes the nowcast's skill, which is NaN where there is none.
        """
        matched = self._feed(panel)
        if matched is None:
            return [panel], np.nan
        ReportFindings.of(matched.vintages).warn()
        nowcast = Nowcast.of(matched.vintages, np.array([0.5, *SCENARIO_LEVELS]))
        nowcast = nowcast if nowcast.skill >= _LEAST_SKILL else nowcast.as_reported()
        central, low, high = completed(panel, matched, self._totals, nowcast)
        every_other = (np.arange(len(panel.values)) // len(panel.columns) % 2 == 0)[:, None]
        mixed = (np.where(every_other, a.values, b.values) for a, b in ((low, high), (high, low)))
        return [central, *(replace(panel, values=values) for values in mixed)], nowcast.skill

    def _take_in(self, panel: Panel, signals: Panel | None, shift: int | None) -> Self:
        nowcasts, skill = self._completed(panel)
        # Values above the top are the user's own mistake, which the fit refuses, or a nowcast's.
        top = np.fmax(panel.values, TOPS.get(self._kind, np.inf))
        central, *others = (replace(p, values=np.minimum(p.values, top)) for p in nowcasts)
        self._has_nowcast = skill >= _LEAST_SKILL
        super()._take_in(central, signals, shift)
        self._scenarios = [
            self._moved(other, 0)
            for other in others
            if not np.array_equal(other.values, central.values, equal_nan=True)
        ]
        if shift is None:
            added = central.values - panel.values
            last = np.arange(len(added)), self._counts.anchors[:, -1]
            estimates = {
                "still_to_come": added[last] if self._totals else np.nansum(added, axis=1),
                "last_row": central.values[last],
                "skill": skill,
                "fallback": ~self._member.usable,
            }
            self.estimates_ = pd.DataFrame(estimates, panel.series_index(panel.columns))
        self._panel = panel
        return self

    def _fit_counts(self, panel: Panel, counts: Counts) -> None:
        self._member = self._fitted(panel, counts)
        if not self._member.problem:
            return
        if self.on_failure == "raise":
            raise ValueError(
                f"{self._member.problem}. Pass {setting('on_failure', 'fallback')} to go on."
            )
        problem, series = self._member.problem, np.flatnonzero(~self._member.usable)
        message = f"{problem}. The baseline forecasts in its place."
        warn(message, FallbackWarning, problem=problem, series=tuple(series.tolist()))

    def _advance(self, panel: Panel, counts: Counts, shift: int) -> None:
        self._member = self._moved(panel, shift)

    def _fitted(self, panel: Panel, counts: Counts) -> Member:
        model = with_shared_arguments(self._inner, self)
        model = for_final_rows(model) if self._has_nowcast else model
        steps = None if self._fh is None else steps_of(self._fh, panel)
        seed, name = seed_from(self.random_state), type(model).__name__
        member = Member.fit(name, model, panel, self._signals, counts, self._totals, seed, steps)
        return replace(member, strict=self.on_failure == "raise")

    def _moved(self, panel: Panel, shift: int) -> Member:
        """The forecaster on other values: ours keep their fit, and others are fitted again."""
        if isinstance(self._member.model, BaseEpiForecaster):
            return self._member.advance(panel, self._signals, shift)
        return self._fitted(panel, self._diagnose(panel).counts)

    def _forecast(self) -> BoundedForecast:
        counts, last = self._counts, np.array([self._counts.new.shape[1] - 1])
        runner = baseline_runner(counts, self.max_growth, seed_from(self.random_state))
        usable = self._member.usable
        has_quantiles = self._inner.get_tag("capability:pred_int")
        ours = isinstance(self._member.model, BaseEpiForecaster)
        calibrate = self.intervals == "calibrated" and not (ours and usable.all())
        spare = Batch.fit(runner, last, calibrate=calibrate)
        central = BlendedForecast(
            (self._member, spare), np.array([usable, ~usable], float), "mean", counts.nonnegative
        )
        offsets = counts.unit(np.arange(len(usable)), last) if counts.nonnegative else None
        scenarios = tuple(member for member in self._scenarios if member.model is not None)
        forecast = WidenedForecast(central, scenarios, None if has_quantiles else spare, offsets)
        return BoundedForecast(counts, last, forecast, self._totals, self.max_growth)

    def _one_step(self, origins: Ints, levels: Floats | None) -> Floats:
        return self._member.one_step(self._panel, origins)[..., None]

    def search_space(self) -> dict[str, BaseDistribution]:
        space = self._inner.search_space() if hasattr(self._inner, "search_space") else {}
        return {f"forecaster__{name}": values for name, values in space.items()}

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        days = pd.date_range("1990-01-01", periods=3)
        reports = pd.DataFrame({"date": days, "report_date": days, "value": 1.0})
        quick = BaselineForecaster(intervals="model")
        return [
            {"forecaster": quick, "reports": reports},
            {"forecaster": quick.clone(), "reports": reports, "max_delay": 1, "max_growth": 5},
        ]
