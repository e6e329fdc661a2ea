"""Diseases that are always there: seasonal and endemic ones. Curves are (days, panels, places)."""

import numpy as np

from sktime_epi.engine._arrays import Floats

from ._draws import KNOT_DAYS, YEAR, RandomDraws, smoothed

_NORTHERN_SHARE, _SOUTHERN_SHARE = 0.55, 0.25
_NORTHERN_PEAK_DAY = 15


def peak_day(draws: RandomDraws) -> Floats:
    """When in the year a disease thrives: in either hemisphere's winter, or in any month."""
    where = draws.uniform(0, 1)
    winter = _NORTHERN_PEAK_DAY + 18 * draws.by_panel() + (where > _NORTHERN_SHARE) * YEAR / 2
    return np.where(where < _NORTHERN_SHARE + _SOUTHERN_SHARE, winter, draws.uniform(0, YEAR))


def new_year_effect(draws: RandomDraws) -> Floats:
    """Gatherings lift cases around New Year, and closed schools lower them after: logs at knots."""
    strength = draws.varied(draws.chance(0.75) * draws.uniform(0.2, 1), 0.3)
    this_year = np.exp(0.35 * draws.drift(np.full_like(strength[:, :1], 150)))
    rise = draws.near(draws.knots, draws.uniform(-4, 3), draws.uniform(5, 10))
    dip = draws.near(draws.knots, draws.uniform(13, 24), draws.uniform(7, 13))
    return np.asarray(strength * this_year * (0.4 * rise - draws.uniform(0, 0.35) * dip))


def seasonal(draws: RandomDraws, regular: float = 0.1) -> Floats:
    """A wave each year, often a second strain's after it, and for some a wave in the off season.

    Some seasons are slow, as in the tropics, and some leave no cases between them. In the share
    ``regular`` of the panels, one year is much like the next.
    """
    usual_peak = peak_day(draws) - draws.first_day
    caprice = np.where(draws.chance(regular), draws.log_uniform(0.02, 0.8), 1)
    timing, lag_of_places = caprice * draws.uniform(8, 30), draws.log_uniform(4, 20)
    twice_a_year, has_strains = draws.chance(0.28), draws.chance(0.7 * caprice)
    pace = np.where(twice_a_year | draws.chance(0.2), draws.uniform(0.4, 1), 1)
    rise, fall = pace * draws.log_uniform(0.035, 0.12), pace * draws.log_uniform(0.025, 0.075)
    usual_lag, usual_summer = lag_of_places * draws.by_place(), draws.uniform(-200, -130)
    usual_roundness, summer_height = draws.log_uniform(0.5, 2.5), draws.log_uniform(0.4, 1.2)

    def wave(peak: Floats, height: Floats) -> Floats:
        lag = 0.6 * usual_lag + 0.8 * caprice * lag_of_places * draws.by_place()
        since = draws.knots - peak - lag
        up, down = (rate * np.exp(0.25 * caprice * draws.mixed()) for rate in (rise, fall))
        roundness = usual_roundness * np.exp(0.35 * caprice * draws.by_panel())
        log_shape = -roundness * np.logaddexp(-up * since / roundness, down * since / roundness)
        log_height = 0.5 * caprice * draws.mixed() + 0.7 * roundness
        return np.asarray(height * np.exp(np.maximum(log_shape + log_height, -30)))

    cases = np.zeros((len(draws.knots), draws.n_panels, draws.n_places), np.float32)
    for year in range(-1, int(draws.n_days / YEAR) + 3):
        main = usual_peak + year * YEAR + timing * draws.by_panel()
        second = has_strains * draws.chance(0.7) * draws.log_uniform(0.1, 1.2)
        summer = usual_peak + year * YEAR + usual_summer + timing * draws.by_panel()
        height = np.where(draws.chance(0.06 * caprice), draws.log_uniform(0.01, 0.5), 1)
        cases += wave(main - 20 * np.minimum(second, 1), height)
        cases += wave(main + draws.uniform(25, 75), second)
        cases += wave(summer, (twice_a_year | draws.chance(0.04 * caprice)) * summer_height)

    # Look-alike illnesses make a floor, which has a gentle season of its own.
    floor = draws.chance(0.88) * draws.varied(draws.log_uniform(0.004, 0.6), 0.4)
    cases += floor * np.exp(
        draws.uniform(0, 0.7) * np.cos(2 * np.pi * (draws.knots - usual_peak) / YEAR)
    )
    trend = 0.8 * np.sin(draws.knots / draws.uniform(300, 900) + draws.uniform(0, 2 * np.pi))
    wander = smoothed(draws.drift(draws.log_uniform(20, 120)), draws.uniform(0.5, 4))
    wander += draws.uniform(0, 0.6) * smoothed(
        draws.drift(draws.log_uniform(7, 20)), draws.uniform(0.5, 2)
    )
    vagaries = draws.by_panel() * trend + draws.log_uniform(0.08, 0.5) * wander
    logs = np.log(cases + 1e-12) + caprice * (vagaries + new_year_effect(draws))
    return np.exp(draws.daily(logs))


def endemic(draws: RandomDraws) -> Floats:
    """A level that stands still, wanders, follows a mild season, or changes at a steady rate."""
    wander = smoothed(draws.drift(draws.log_uniform(10, 300)), draws.log_uniform(0.2, 8))
    logs = draws.chance(0.65) * draws.log_uniform(0.02, 1.2) * wander
    season = np.cos(2 * np.pi * (draws.first_day + draws.knots - peak_day(draws)) / YEAR)
    logs += draws.chance(0.3) * draws.log_uniform(0.1, 1.5) * season
    growth = (
        draws.chance(0.3) * draws.log_uniform(0.002, 0.03) * draws.drift(draws.log_uniform(30, 400))
    )
    logs += np.clip(KNOT_DAYS * np.cumsum(growth - growth.mean(axis=0), axis=0), -6, 6)
    return np.exp(draws.daily(logs))
