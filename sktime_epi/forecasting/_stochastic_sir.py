"""The stochastic SIR forecaster."""

from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from .._advice import the_window
from .._params import CALLABLE, NONE, Rows, integer, number, one_of, rows
from ..engine._counts import Step
from ..engine.panel._calendar import Calendar
from ..methods.transmission._stochastic_sir import BASES, Basis, StochasticSIR
from ._base.method_forecaster import WEEKDAYS, ClosedCasesMixin, Removed, ScenarioMixin


class StochasticSIRForecaster(ClosedCasesMixin, ScenarioMixin):
    """A chain of binomial or Poisson counts, with rates that vary in time.

    New cases are Binomial(N - X, beta I / N) and closures Binomial(I, gamma), or Poisson with those
    means. log beta and logit gamma are linear in bases of time, and fitted by maximum likelihood.
    ``intervals="model"`` simulates the chain.

    Parameters
    ----------
    window_length : int, duration or None, default=None
        The transitions fitted: by default 14 days, or 6 weeks, for each phase.
    infection, removal : {"poisson", "binomial"}, default="poisson" and "binomial"
    beta_basis, gamma_basis : str or callable, default="linear" and "linear+weekly"
        "constant", "linear", "linear+weekly" (which is "linear" unless the data are daily), or a
        function from an array of times, 1 at the window's start, to a row of values for each.
    n_phases : int, default=1
        The bases are piecewise on so many phases, whose boundaries maximise the likelihood.
    min_phase_length : int, duration or None, default=None
        By default 7 days, or 3 weeks.
    damping : float, default=0.8
        Step h takes the rates' trends times phi + ... + phi^h. The paper's form is 1.
    point : {"mean", "median"}, default="mean"
        The mean recursion, or the median of the simulated totals.
    n_paths : int, default=1000
        The paths behind a median or a model interval.
    removed : column label, list of them, or None, default=None
        The columns of ``y`` that count closed cases.
    infectious_period : int, duration or None, default=None
        With ``removed=None``, the rows or time after which a case closes: by default "10D".
    weekdays : "auto" or bool, default="auto"
        On daily data, fit the counts without their weekday factors, and put those back: "auto"
        where the pattern is beyond chance, True also a faint one, False never.
    kind, clean, cumulative, initial_total, population
        What the data are: see ``BaseEpiForecaster``.
    intervals, max_growth, on_failure, random_state
        As for every forecaster: see ``BaseEpiForecaster``.

    Attributes
    ----------
    estimates_ : pd.DataFrame
        ``beta`` and ``gamma`` (per row) on the last day, ``log_likelihood``, ``boundary_1``, ...
        (each the first date of a new phase), ``phase_1``, ... ("growth", "plateau" or "decline")
        and ``fallback``.

    References
    ----------
    Kharin, Yu. S., et al. (2020). Statistical forecasting of the dynamics of epidemiological
    indicators for COVID-19 incidence in the Republic of Belarus. Journal of the Belarusian State
    University. Mathematics and Informatics, 3, 36-50.

    Examples
    --------
    >>> from sktime_epi import StochasticSIRForecaster, load_saint_petersburg
    >>> model = StochasticSIRForecaster(cumulative=True, population=5_400_000)
    >>> totals = load_saint_petersburg(cumulative=True)
    >>> model.fit(totals[:"2020-06-15"]).estimates_["phase_1"].item()
    'decline'
    """

    _ranges = {
        "window_length": NONE | rows(2),
        **dict.fromkeys(("infection", "removal"), one_of("poisson", "binomial")),
        **dict.fromkeys(("beta_basis", "gamma_basis"), one_of(*BASES) | CALLABLE),
        "n_phases": integer(1),
        "min_phase_length": NONE | rows(2),
        "damping": number(0, 1),
        "point": one_of("mean", "median"),
        "n_paths": integer(1),
    }

    def __init__(
        self,
        *,
        window_length: Rows | None = None,
        infection: str = "poisson",
        removal: str = "binomial",
        beta_basis: Any = "linear",
        gamma_basis: Any = "linear+weekly",
        n_phases: int = 1,
        min_phase_length: Rows | None = None,
        damping: float = 0.8,
        point: str = "mean",
        n_paths: int = 1000,
        removed: Removed = None,
        infectious_period: Rows | None = None,
        weekdays: bool | str = "auto",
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
        self.window_length = window_length
        self.infection = infection
        self.removal = removal
        self.beta_basis = beta_basis
        self.gamma_basis = gamma_basis
        self.n_phases = n_phases
        self.min_phase_length = min_phase_length
        self.damping = damping
        self.point = point
        self.n_paths = n_paths
        self.removed = removed
        self.infectious_period = infectious_period
        self.weekdays = weekdays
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

    def _method(self, step: Step, calendar: Calendar) -> StochasticSIR:
        shortest = step.pick(self.min_phase_length, 7, 3)
        per_phase = max(step.pick(None, 14, 6), shortest)
        window = step.rows_in(self.window_length or self.n_phases * per_phase)
        if self.n_phases > 1 and window < self.n_phases * shortest:
            raise ValueError(
                f"{self.n_phases} phases of at least {shortest} rows do not fit in {the_window()}="
                f"{window}. Raise it, or lower n_phases or min_phase_length."
            )
        beta, gamma = (
            Basis("linear" if form == "linear+weekly" and step.days not in (1, None) else form)
            for form in (self.beta_basis, self.gamma_basis)
        )
        return StochasticSIR(
            window_length=window,
            least_length=min(window, max(per_phase, self.n_phases * shortest)),
            binomial_infection=self.infection == "binomial",
            binomial_removal=self.removal == "binomial",
            bases=(beta, gamma),
            n_phases=self.n_phases,
            min_phase_length=shortest,
            damping=self.damping,
            median=self.point == "median",
            n_paths=self.n_paths,
            days=step.days or 1.0,
        )

    def search_space(self) -> dict[str, BaseDistribution]:
        shortest = self.n_phases * Step(1).rows_in(self.min_phase_length or 7)
        return {
            "window_length": IntDistribution(shortest, shortest + 35),
            "beta_basis": CategoricalDistribution(BASES),
            "damping": FloatDistribution(0.0, 1.0),
            **WEEKDAYS,
        }

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [
            {"window_length": 8, "gamma_basis": "constant", "infectious_period": 3},
            {"window_length": 6, "infection": "binomial", "intervals": "model", "n_paths": 20},
        ]
