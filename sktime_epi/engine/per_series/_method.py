"""The interface of a forecasting method."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from .._arrays import Floats, Ints, Params
from ._bootstrap import bootstrap_paths
from ._history import History


class Method(ABC):
    """A formula that forecasts each row of a ``History`` from that row alone.

    A method knows nothing of dates, totals in or out, bounds, fallbacks or calibration. It is
    called on batches of any size, with numpy's floating-point warnings off, and a row's result must
    not depend on the rest of the batch or on the padding to its left. Step h of a forecast must not
    depend on the horizon asked for.

    Forecasts are new counts, (rows, steps). Where closed cases are observed
    (``history.still_active`` is None in a compartment model) they are (rows, 2, steps): new
    cases, then newly closed ones. Paths add a last axis. A closed channel that nobody asked for is
    ignored.
    """

    #: Why a row could not be fitted, by the code in ``params["failure"]``; 0 is success.
    failures: ClassVar[dict[int, str]] = {}
    #: The start of the names of estimates that are positions, and are shown as dates.
    date_prefix: ClassVar[str | None] = None

    @property
    @abstractmethod
    def estimate_names(self) -> tuple[str, ...]:
        """The columns of ``estimates_``, which has them even when every series falls back."""

    @property
    @abstractmethod
    def width(self) -> int | None:
        """The rows of history to see; None for all."""

    @property
    def predict_width(self) -> int | None:
        """The rows that ``predict`` sees, where it needs fewer than a fit does."""
        return self.width

    @property
    def model_width(self) -> int | None:
        """The rows that ``simulate`` sees, where it needs more than a point forecast does."""
        return self.predict_width

    @property
    def for_calibration(self) -> Method:
        """The method to run at past origins: this one, or a cheaper one with the same errors."""
        return self

    @property
    @abstractmethod
    def min_length(self) -> int:
        """The fewest counts that can be fitted. Shorter series never reach ``fit``."""

    @property
    def models_weekdays(self) -> bool:
        """Whether to see the zeros of days without a report, rather than evened-out counts."""
        return False

    @property
    def restarts(self) -> bool:
        """Whether to fit the rows since a step in level alone."""
        return True

    def keeps_to_last_rows(self, closed_observed: bool) -> bool:
        """Whether it also restarts where its forecast leaves the trend of steady last rows.

        Observed closed cases can be a reason to leave it.
        """
        return not closed_observed

    def still_active(self, infectious_period: float | None) -> Floats | None:
        """The share of a row's cases that is active 0, 1, ... rows later, if they are followed."""
        if infectious_period is None:
            return None
        ages = np.arange(np.ceil(infectious_period))
        return np.asarray(np.minimum(infectious_period - ages, 1.0))

    @property
    def n_draws(self) -> int:
        """The paths behind a model interval that has no closed form."""
        return 1000

    @abstractmethod
    def fit(self, history: History) -> Params:
        """Named arrays with a first axis of rows, whose other axes are the same in every batch."""

    @abstractmethod
    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        """The point forecast. It may be negative or infinite: the caller bounds it."""

    def estimates(self, params: Params) -> Params:
        """The values of ``estimate_names``, one per row; by default the parameters so named."""
        return {name: params[name] for name in self.estimate_names}

    def advance(self, history: History, params: Params, elapsed: Ints) -> Params:
        """Carry a fit ``elapsed`` rows on: keep its coefficients, renew any state it holds."""
        return params

    def fitted(self, history: History, params: Params) -> Floats:
        """The fit's values of the latest new counts, NaN where it has none, shaped as a forecast.

        Only the default ``simulate`` needs them.
        """
        raise NotImplementedError

    def persistence(self, params: Params, horizon: int) -> Floats | None:
        """The share of an error that is left 1 to ``horizon`` steps later, if the model says."""
        return None

    def simulate(self, history: History, params: Params, horizon: int, n_paths: int) -> Floats:
        """Paths of the model's own distribution; by default, a residual bootstrap."""
        return bootstrap_paths(
            history,
            self.predict(history, params, horizon),
            self.fitted(history, params),
            self.persistence(params, horizon),
            n_paths,
        )

    def quantiles(
        self, history: History, params: Params, after: Ints, through: Ints, levels: Floats
    ) -> Floats | None:
        """Closed-form quantiles of the cases in steps ``after + 1`` to ``through``.

        The bounds are (rows, spans) and the result is (rows, spans, levels), NaN for a span with no
        closed form. Those, or all if this returns None, are read from ``simulate``.
        """
        return None
