"""A fitted model's parts in the user's terms: by period, and as a few numbers for each series."""

from __future__ import annotations

import numpy as np

from ...engine._arrays import LARGEST_LOG, Floats, Ints, windows
from ...engine._counts import Counts
from ..network._recent import from_odds
from ._count_noise import rate
from ._forecast import EndemicForecast
from ._parts import LEVEL_AND_TREND, SEASONS, USUAL_SIZES, WAVES

# This keeps the factors on a trend near zero finite.
_HALF_A_CASE = 0.5


def period_ends(model: EndemicForecast) -> Ints:
    """(series, periods): the last positions of those that were read, and of the next year's."""
    periods = np.arange(1 - model.history.usual_logs.shape[1], model.parts.cycle + 1)
    return np.asarray(model.last_obs[:, None] + model.parts.rows_per_period * periods)


def by_period(model: EndemicForecast, counts: Counts, factors: Floats | None) -> dict[str, Floats]:
    """The columns of ``parts_`` at ``period_ends``, given the known covariates' factors."""
    parts, series, last_obs, ends = model.parts, model.series, model.last_obs, period_ends(model)
    width, n_past = parts.rows_per_period, ends.shape[1] - parts.cycle
    of_each = model.of_each_part(np.arange(1 - n_past, parts.cycle + 1) / parts.periods_per_year)
    kinds = [of_each[kind].sum(axis=0) for kind in (LEVEL_AND_TREND, SEASONS, WAVES)]
    trend, with_season, with_waves = rate(np.cumsum(kinds, axis=0))
    per_row = from_odds(trend * counts.case_size(series, last_obs)[:, None] / width, counts.kind)

    rows = counts.latest(series, last_obs, n_past * width).reshape(-1, n_past, width)
    filled = windows(counts.filled, series, last_obs, n_past * width, True).reshape(rows.shape)
    observed = np.where(filled.all(axis=-1), np.nan, rows.mean(axis=-1))
    known = np.ones(ends.shape)
    if factors is not None:
        known = windows(factors, series[:, None], ends.clip(0), width, 1.0).mean(axis=-1)
    n_summed, to_come = 1 if counts.measured else width, ((0, 0), (0, parts.cycle))
    return {
        "observed": n_summed * np.pad(observed, to_come, constant_values=np.nan),
        "trend": n_summed * per_row,
        "season": (with_season + _HALF_A_CASE) / (trend + _HALF_A_CASE),
        "waves": (with_waves + _HALF_A_CASE) / (with_season + _HALF_A_CASE),
        "known": known,
        "unusual": np.pad(model.history.episodes[:, -n_past:], to_come),
    }


def by_series(model: EndemicForecast) -> dict[str, Floats]:
    """The columns of ``estimates_``. The season's peak is a position, and -1 without a season."""
    parts, width = model.parts, model.parts.rows_per_period
    of_each = model.of_each_part(np.arange(parts.cycle + 1) / parts.periods_per_year)
    trend, season = of_each[LEVEL_AND_TREND].sum(axis=0), of_each[SEASONS, :, 1:].sum(axis=0)
    per_year = (trend[:, -1] - trend[:, 0]) * parts.periods_per_year / parts.cycle
    peaks = model.last_obs + width * (season.argmax(axis=1) + 1) - width // 2
    sizes = zip(USUAL_SIZES, np.sqrt(model.variances).T, strict=True)
    return {
        "trend_per_year": np.expm1(np.minimum(per_year, LARGEST_LOG)),
        "season_peak": np.where(season.any(axis=1), peaks, -1),
        "season_size": np.exp(np.minimum(np.ptp(season, axis=1), LARGEST_LOG)),
        "n_unusual": model.history.episodes[:, -parts.n_periods :].sum(axis=1),
        **{f"sd_{name}": size for name, size in sizes},
    }
