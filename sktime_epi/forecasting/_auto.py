"""The forecaster that needs no settings."""

from dataclasses import replace
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution

from .._params import NONE, integer, number
from ..engine._arrays import Floats
from ..engine._counts import Counts, new_counts
from ..engine.panel._panel import Panel
from ..methods.learned._mixture import Mixture
from ..methods.learned._regularity import unlikeness_of_years
from ..methods.learned._signals import layouts
from ..methods.pooled._pool import Settings, lent_blocks, n_blocks
from ._base.learning import COURSE, USUAL_REVISION, Borrowed, PretrainableForecaster
from ._pooled import PooledQuantileForecaster

# The pooled model's weight on a very large and long panel. It has half of that with so many
# examples, or with so many weeks, since a short panel has seen one phase of one epidemic.
_MOST_POOLED, _HALF_EXAMPLES, _HALF_WEEKS = 0.7, 150.0, 35.0
# The same where the user has vouched for other data to learn from.
_MOST_PRETRAINED = 0.9
# The pooled model sees one year only. Where years are more alike than this, the network, which
# reads the earlier ones, takes over.
_ALIKE_YEARS = 0.08
# Below this weight it is not worth fitting.
_LEAST_POOLED = 0.08
_SHARE_OF_TREES = 0.4
# On weeks, the pooled model's forest mostly repeats the network, and its regression adds more.
_LINEAR_WEIGHT_ON_WEEKS = 0.9


class AutoEpiForecaster(PretrainableForecaster):
    """The simulation-trained network and the pooled model, combined.

    The network carries a young or a single series. The pooled model counts for more the more it has
    to learn from, so give it every place you have, and any leading signals as ``fit(y, X=X)``. The
    two are averaged quantile by quantile, on the log scale. From the fifth week ahead to the tenth,
    the network takes over.

    Parameters
    ----------
    method_weight : float or None, default=None
        The share of the network. By default it falls as the panel grows.
    revision : float, default=0.06
        The share of its final value that the latest row typically still lacks. Use 0 for final
        data. For a ``kind`` other than counts, the default stands for 0.
    n_estimators : int or None, default=None
        The trees of each of the pooled model's forests: by default 12 to 48, by the panel's size.
    course : {"outbreak", "seasonal"} or None, default=None
        What a short series cannot say: that this is one introduction, which will end, or that the
        disease returns every year.
    kind, clean, cumulative, initial_total, population
        What the data are: see ``BaseEpiForecaster``.
    intervals, max_growth, on_failure, random_state
        As for every forecaster: see ``BaseEpiForecaster``.

    Attributes
    ----------
    estimates_ : pd.DataFrame
        Each member's weight, the pooled model's estimates, ``n_cleaned`` and ``fallback``.

    Examples
    --------
    >>> from sktime_epi import AutoEpiForecaster, load_saint_petersburg
    >>> model = AutoEpiForecaster(random_state=0).fit(load_saint_petersburg())
    >>> bool(180 < model.predict(fh=7).mean() < 260)
    True
    """

    _ranges = {
        "method_weight": NONE | number(0, 0.99),
        "revision": number(0, 0.9),
        "n_estimators": NONE | integer(1),
        "course": COURSE,
    }

    def __init__(
        self,
        *,
        method_weight: float | None = None,
        clean: bool = True,
        revision: float = USUAL_REVISION,
        n_estimators: int | None = None,
        course: str | None = None,
        kind: str | None = None,
        cumulative: bool = False,
        initial_total: Any = 0,
        population: Any = None,
        intervals: str = "calibrated",
        max_growth: float | str | None = "auto",
        on_failure: str = "fallback",
        random_state: Any = None,
    ) -> None:
        self.method_weight = method_weight
        self.revision = revision
        self.course = course
        self.n_estimators = n_estimators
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

    def _settings(self, counts: Counts) -> Settings:
        # Averaged with the network, the pooled model needs no widening, and fewer trees.
        settings = PooledQuantileForecaster(
            n_estimators=self.n_estimators,
            revision=self._revision,
            intervals="model",
            random_state=self.random_state,
        )._settings(counts)
        if counts.step.rows(7) == 1 and self.method_weight is None:
            settings = replace(settings, linear_weight=_LINEAR_WEIGHT_ON_WEEKS)
        return settings if self.n_estimators else replace(settings, effort=_SHARE_OF_TREES)

    def _pool_shares(self, counts: Counts, n_columns: int, end: int, borrowed: Borrowed) -> Floats:
        if self.method_weight is not None:
            return np.full(len(counts.new), 1.0 - self.method_weight)
        # Only the network knows that an outbreak ends, and what a year of months looks like.
        if self.course == "outbreak" or (counts.step.days or 0) > 7:
            return np.zeros(len(counts.new))
        own, lent = n_blocks(counts, end), lent_blocks(borrowed, counts, end)
        shares, most = np.empty(len(own)), _MOST_PRETRAINED if lent.any() else _MOST_POOLED
        for layout in layouts(len(own), n_columns):
            blocks = np.concatenate([own[layout[:, 0]], lent])
            examples, weeks = blocks.sum(), blocks.max()
            share = most * examples / (examples + _HALF_EXAMPLES) * weeks / (weeks + _HALF_WEEKS)
            shares[layout[:, 0]] = share
        shares *= np.minimum(unlikeness_of_years(counts, end) / _ALIKE_YEARS, 1.0) ** 2
        return np.where(shares >= _LEAST_POOLED, shares, 0.0)

    def _estimates(self, mixture: Mixture, panel: Panel, counts: Counts) -> dict[str, Any]:
        pool, on_baseline = mixture.pool, mixture.weights[-1]
        on_pool = mixture.weights[0] if pool else np.zeros_like(on_baseline)
        reported = new_counts(panel.values, self.cumulative)
        changed = ~np.isnan(reported) & ~np.isclose(counts.new, reported, rtol=1e-9, atol=0)
        return {
            "weight_pooled": on_pool,
            "weight_network": 1 - on_pool - on_baseline,
            # No members, but programs read these columns.
            "weight_holt_winters": 0.0,
            **({"weight_age_of_infection": 0.0} if counts.step.rows(7) > 1 else {}),
            "weight_baseline": on_baseline,
            **(pool.estimates() if pool else {"n_examples": 0.0, "spread": 1.0, "seasonal": False}),
            "n_cleaned": changed.sum(axis=1),
        }

    def search_space(self) -> dict[str, BaseDistribution]:
        return {
            "method_weight": FloatDistribution(0.0, 0.9),
            "revision": FloatDistribution(0.0, 0.2),
        }

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"n_estimators": 1, "method_weight": 0}, {"n_estimators": 1, "intervals": "model"}]
