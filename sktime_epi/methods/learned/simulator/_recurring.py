"""Diseases that are always there: seasonal and endemic ones. Curves are (days, panels, places)."""

import numpy as np

from ....engine._arrays import Floats
from ._dice import KNOT_DAYS, YEAR, Dice, smoothed

_NORTHERN_SHARE, _SOUTHERN_SHARE = 0.65, 0.17
_NORTHERN_PEAK_DAY = 15


def peak_day(dice: Dice) -> Floats:
    """When in the year a disease thrives: in either hemisphere's winter, or in any month."""
    where = dice.uniform(0, 1)
    winter = _NORTHERN_PEAK_DAY + 18 * dice.by_panel() + (where > _NORTHERN_SHARE) * YEAR / 2
    return np.where(where < _NORTHERN_SHARE + _SOUTHERN_SHARE, winter, dice.uniform(0, YEAR))


def new_year_effect(dice: Dice) -> Floats:
    """Gatherings lift cases around New Year, and closed schools lower them after: logs at knots."""
    strength = dice.varied(dice.chance(0.75) * dice.uniform(0.2, 1), 0.3)
    this_year = np.exp(0.35 * dice.drift(np.full_like(strength[:, :1], 150)))
    rise = dice.near(dice.knots, dice.uniform(-4, 3), dice.uniform(5, 10))
    dip = dice.near(dice.knots, dice.uniform(13, 24), dice.uniform(7, 13))
    return np.asarray(strength * this_year * (0.4 * rise - dice.uniform(0, 0.35) * dip))


def seasonal(dice: Dice) -> Floats:
    """A wave each year, often a second strain's after it, and for some a wave in the off season."""
    usual_peak = peak_day(dice) - dice.first_day
    timing, lag_of_places = dice.uniform(8, 30), dice.log_uniform(4, 20)
    twice_a_year, has_strains = dice.chance(0.3), dice.chance(0.7)
    pace = np.where(twice_a_year, dice.uniform(0.5, 1), 1)
    rise, fall = pace * dice.log_uniform(0.035, 0.12), pace * dice.log_uniform(0.025, 0.075)
    usual_lag, usual_summer = lag_of_places * dice.by_place(), dice.uniform(-200, -130)

    def wave(peak: Floats, height: Floats) -> Floats:
        since = dice.knots - peak - 0.6 * usual_lag - 0.8 * lag_of_places * dice.by_place()
        up, down = (rate * np.exp(0.25 * dice.mixed()) for rate in (rise, fall))
        roundness = dice.log_uniform(0.4, 2.5)
        log_shape = -roundness * np.logaddexp(-up * since / roundness, down * since / roundness)
        log_height = 0.5 * dice.mixed() + 0.7 * roundness
        return np.asarray(height * np.exp(np.maximum(log_shape + log_height, -30)))

    cases = np.zeros((len(dice.knots), dice.n_panels, dice.n_places), np.float32)
    for year in range(-1, int(dice.n_days / YEAR) + 3):
        main = usual_peak + year * YEAR + timing * dice.by_panel()
        second = has_strains * dice.chance(0.7) * dice.log_uniform(0.1, 1.2)
        summer = usual_peak + year * YEAR + usual_summer + timing * dice.by_panel()
        cases += wave(main - 20 * np.minimum(second, 1), dice.chance(0.97))
        cases += wave(main + dice.uniform(25, 75), second)
        cases += wave(summer, (twice_a_year | dice.chance(0.04)) * dice.log_uniform(0.3, 1.6))

    # Look-alike illnesses make a floor, which has a gentle season of its own.
    floor = dice.varied(dice.log_uniform(0.004, 0.6), 0.4)
    cases += floor * np.exp(
        dice.uniform(0, 0.7) * np.cos(2 * np.pi * (dice.knots - usual_peak) / YEAR)
    )
    trend = 0.4 * dice.by_panel() * dice.knots / YEAR
    wander = smoothed(dice.drift(dice.log_uniform(20, 120)), dice.uniform(0.5, 4))
    wander += dice.uniform(0, 0.6) * smoothed(
        dice.drift(dice.log_uniform(7, 20)), dice.uniform(0.5, 2)
    )
    logs = np.log(cases) + trend + dice.log_uniform(0.08, 0.5) * wander + new_year_effect(dice)
    return np.exp(dice.daily(logs))


def endemic(dice: Dice) -> Floats:
    """A level that stands still, wanders, follows a mild season, or changes at a steady rate."""
    wander = smoothed(dice.drift(dice.log_uniform(10, 300)), dice.log_uniform(0.2, 8))
    logs = dice.chance(0.65) * dice.log_uniform(0.02, 1.2) * wander
    season = np.cos(2 * np.pi * (dice.first_day + dice.knots - peak_day(dice)) / YEAR)
    logs += dice.chance(0.3) * dice.log_uniform(0.1, 1.5) * season
    growth = (
        dice.chance(0.3) * dice.log_uniform(0.002, 0.03) * dice.drift(dice.log_uniform(30, 400))
    )
    logs += np.clip(KNOT_DAYS * np.cumsum(growth - growth.mean(axis=0), axis=0), -6, 6)
    return np.exp(dice.daily(logs))
