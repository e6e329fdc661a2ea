"""The forecaster for long histories."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution

from .._params import BOOLEAN, NONE, number
from .._warnings import name_some
from ..engine._arrays import DAYS_IN_YEAR, Ints
from ..engine.panel._panel import Panel
from ..engine.per_series._batch import STALE
from ..methods.endemic._decomposition import by_period, by_series, period_ends
from ..methods.endemic._forecast import EndemicForecast, estimated, last_refits
from ..methods.endemic._parts import Parts
from ._base.forecaster import BaseEpiForecaster
from ._base.inputs import FitData, seed_from
from ._base.known import KNOWN

_LEAST_PERIODS = 2


class EndemicForecaster(BaseEpiForecaster):
    """A structural model for routine surveillance: level, trend, season, passing waves and noise.

    log(1 + count) is the sum of these parts, and each series gives each its own size. Days are
    summed to weeks, and shared out again by weekday. Gaps are left out of the fit, and so are
    unusual episodes that have ended, such as an old outbreak. It needs years of history to tell a
    trend or a season, and does not know how a new outbreak goes on.

    Parameters
    ----------
    known : list of str or None, default=None
        The columns of ``X`` whose future is known, such as holidays or a climate forecast. Their
        later rows are given to ``predict`` as ``X``, or to ``fit`` already.
    trend, seasonal, waves : bool, default=True
        Whether it has a slope, a yearly season, and waves that pass within months.
    history_years : float or None, default=None
        The years that it reads: by default 5 of days or weeks, 8 of months, and 40 of years.
    kind, clean, cumulative, initial_total, population
        What the data are: see ``BaseEpiForecaster``.
    intervals, max_growth, on_failure, random_state
        As for every forecaster: see ``BaseEpiForecaster``. Calibrated intervals have heavy tails,
        and follow the size of the latest errors.

    Attributes
    ----------
    estimates_ : pd.DataFrame
        ``trend_per_year``, as a fraction; ``season_peak``, the next date on which the season is
        highest; ``season_size``, its highest over its lowest; ``n_unusual``, the periods left out;
        each part's standard deviation in logs, as ``sd_<part>``; and ``fallback``.
    parts_ : pd.DataFrame
        The trend, the season and the waves by date, which ``plot_parts`` draws.

    References
    ----------
    Harvey, A. C. (1989). Forecasting, Structural Time Series Models and the Kalman Filter.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from sktime_epi import EndemicForecaster
    >>> years = pd.period_range("1995", periods=30, freq="Y")
    >>> y = pd.Series(np.rint(20_000 * 0.95 ** np.arange(30)), years)
    >>> float(EndemicForecaster().fit(y).estimates_["trend_per_year"].round(2).iloc[0])
    -0.05
    """

    _tags = {"capability:exogenous": True}
    _takes_out_effects = True
    _ranges = {
        "known": KNOWN,
        **dict.fromkeys(["trend", "seasonal", "waves"], BOOLEAN),
        "history_years": NONE | number(0, above=True),
    }
    _model: EndemicForecast

    def __init__(
        self,
        *,
        known: Any = None,
        trend: bool = True,
        seasonal: bool = True,
        waves: bool = True,
        history_years: float | None = None,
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
        self.known = known
        self.trend = trend
        self.seasonal = seasonal
        self.waves = waves
        self.history_years = history_years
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

    @property
    def parts_(self) -> pd.DataFrame:
        """Each series' periods that were read, and the next year's, with the parts of each.

        ``observed`` and ``trend`` are in the unit of ``y``, and on days are those of the week that
        ends on the date. ``season``, ``waves`` and ``known`` are factors on the trend, and
        ``unusual`` marks the episodes that were left out.
        """
        self.check_is_fitted()
        panel, ends = self._panel, period_ends(self._model)
        columns = by_period(self._model, self._counts, self._factors(int(ends.max()) + 1))
        has_begun = ends >= self._counts.first_count[:, None]
        cells = np.nonzero(has_begun & (self._codes == 0)[:, None])
        labels = panel.series_index(panel.columns)[cells[0]]
        levels = map(labels.get_level_values, range(labels.nlevels))
        index = pd.MultiIndex.from_arrays([*levels, _dates_at(panel, ends[cells])])
        return pd.DataFrame({name: values[cells] for name, values in columns.items()}, index)

    def _parts(self, data: FitData) -> Parts:
        return Parts(data.counts.step, self.trend, self.seasonal, self.waves, self.history_years)

    def _least_rows(self, data: FitData) -> int:
        return _LEAST_PERIODS * self._parts(data).rows_per_period

    def _obstacles(self, data: FitData, origins: Ints) -> Ints:
        """It sees across a silence of up to a year."""
        counts, codes = data.counts, super()._obstacles(data, origins)
        days_silent = (origins[:, None] - counts.last_obs[:, origins].T) * (counts.step.days or 1)
        return np.where((codes == STALE) & (days_silent <= DAYS_IN_YEAR), 0, codes)

    def _fit_model(self, data: FitData, origins: Ints) -> tuple[EndemicForecast, Ints]:
        """Earlier origins share their estimates, each with those that come soon after a refit."""
        counts, parts, n_series = data.counts, self._parts(data), len(data.counts.new)
        series, at = np.tile(np.arange(n_series), len(origins)), origins.repeat(n_series)
        last_obs = counts.last_finished_obs(series, at)
        refits = np.where(at == data.last, last_obs, last_refits(counts, series, last_obs))
        variances, jumps = estimated(counts, series, refits, parts)
        settings = self.intervals == "calibrated", self.max_growth, seed_from(self.random_state)
        model = EndemicForecast(counts, parts, series, refits, variances, jumps, *settings)
        return model.moved(counts, last_obs), self._obstacles(data, origins)

    def _moved_model(self, data: FitData, shift: int) -> EndemicForecast:
        return self._model.moved(data.counts, data.counts.fit_ends, shift)

    def _estimates(self, data: FitData) -> dict[str, Any]:
        estimates = pd.DataFrame(by_series(self._model))
        peaks = estimates["season_peak"].to_numpy()
        estimates["season_peak"] = _dates_at(data.panel, peaks).where(peaks >= 0)
        return {name: column.where(self._codes == 0).array for name, column in estimates.items()}

    def _without_effect(self, data: FitData, codes: Ints) -> Iterator[str]:
        yield from super()._without_effect(data, codes)
        if data.signals:
            yield (
                f"X has no effect, for the column {name_some(map(repr, data.signals.columns))}. "
                "Name a column in known if its future is, or give a leading signal to Auto."
            )

    def search_space(self) -> dict[str, BaseDistribution]:
        return {
            **{name: CategoricalDistribution([True, False]) for name in ("trend", "waves")},
            "seasonal": CategoricalDistribution([True, False]),
            "history_years": FloatDistribution(3.0, 12.0, log=True),
        }

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"trend": False, "waves": False, "history_years": 3, "intervals": "model"}]


def _dates_at(panel: Panel, positions: Ints) -> pd.Index:
    distinct, which = np.unique(positions, return_inverse=True)
    return panel.calendar.labels(distinct, panel.time_name)[which]
