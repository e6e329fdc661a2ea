"""Diseases that spread from case to case. Curves are (days, panels, places), rates per day."""

import numpy as np

from ....engine._arrays import Floats
from ._dice import KNOT_DAYS, YEAR, Dice, fading_sum, smoothed
from ._recurring import new_year_effect, peak_day

#: The day around which an emerging disease's first case comes.
ONSET_DAY = 70
_FASTEST_FALL, _FASTEST_RISE = -0.25, 0.7


def emerging(dice: Dice) -> Floats:
    """Cases that grow fast from a few, until measures or a lack of susceptibles brake them."""
    onset = ONSET_DAY + dice.uniform(1, 10) * dice.by_place()
    early = np.where(dice.chance(0.75), dice.uniform(0.14, 0.42), dice.log_uniform(0.03, 0.5))
    early = early * np.exp(0.2 * dice.by_place())
    later = np.minimum(0.05 * dice.mixed() - 0.008 - 0.05 * dice.chance(0.2), 0.7 * early)
    # The brake comes after so many e-foldings, either over a few days or as a long decay.
    delay = np.minimum(dice.varied(dice.uniform(2, 8.5), 0.25) / early, 110)
    since = dice.knots - onset - delay
    abrupt = 0.5 - 0.5 * np.tanh(since / dice.log_uniform(3, 16))
    decay_days = dice.varied(dice.log_uniform(7, 30), 0.25)
    gradual = np.exp(-np.maximum(since + 0.8 * decay_days, 0) / decay_days)
    unbraked = np.where(dice.chance(0.4), abrupt, gradual)
    wander = dice.chance(0.9) * dice.log_uniform(0.012, 0.05) * dice.drift(dice.log_uniform(8, 50))
    growth = later + (early - later) * unbraked + wander * (1 + unbraked)

    population = dice.varied(dice.log_uniform(1e5, 1e9), 1)
    population = np.where(dice.chance(0.15), dice.log_uniform(200, 1e5), population)
    seeding = dice.varied(dice.log_uniform(0.03, 1), 0.5) / population
    started = dice.days >= onset
    cases = _spread(
        dice,
        dice.daily(growth),
        imports=started * seeding * np.exp(-np.maximum(dice.days - onset, 0) / 60),
        generation=np.minimum(dice.uniform(3, 10), 1.2 / early),
    )
    # Travellers are found for weeks before anything spreads, and some diseases are never absent.
    travellers = dice.chance(0.4) * dice.varied(dice.log_uniform(0.05, 2), 0.7)
    background = dice.chance(0.12) * dice.log_uniform(0.05, 30)
    arriving = dice.days >= onset - dice.varied(dice.uniform(5, 35), 0.3)
    return np.asarray(cases * population + travellers * arriving + background, np.float32)


def pandemic(dice: Dice) -> Floats:
    """Wave after wave, as behaviour reacts to cases, immunity wanes and variants arrive."""
    n_knots = len(dice.knots)
    season = np.cos(2 * np.pi * (dice.first_day + dice.knots - peak_day(dice) + 45) / YEAR)
    growth = dice.varied(dice.uniform(0.025, 0.075), 0.15) + dice.uniform(0, 0.03) * season
    wander = smoothed(dice.drift(dice.log_uniform(20, 90)), dice.uniform(0, 2))
    growth += dice.uniform(0.012, 0.036) * wander
    growth += dice.log_uniform(0.008, 0.03) * dice.drift(dice.log_uniform(7, 20))
    measures = dice.events(n_knots, dice.uniform(0, 0.03)) * (dice.by_place(n_knots) - 0.5)
    growth += 0.03 * smoothed(
        fading_sum(measures, np.exp(-KNOT_DAYS / dice.uniform(25, 90))), dice.uniform(0.5, 2)
    )
    growth += np.gradient(0.5 * new_year_effect(dice), KNOT_DAYS, axis=0)

    # People come to put up with more cases, and in some epidemics with fewer.
    tolerance = 0.7 * dice.drift(dice.log_uniform(80, 300))
    tolerance += (0.6 + dice.mixed()) * (dice.knots - dice.n_days / 2) / YEAR
    # A variant takes over within weeks, at nearly the same time everywhere, and is feared less.
    for _ in range(dice.n_days // 200):
        since = dice.knots - dice.uniform(0, dice.n_days) - dice.uniform(5, 25) * dice.by_place()
        advantage = dice.chance(0.7) * dice.log_uniform(0.025, 0.16)
        share = 0.5 + 0.5 * np.tanh(since * np.maximum(advantage, 0.05) / 1.2)
        growth += advantage * share * np.exp(-np.maximum(since, 0) / dice.uniform(25, 90))
    alarm = dice.varied(dice.log_uniform(5e-5, 2e-3), 0.5) * np.exp(dice.daily(tolerance))
    imports = dice.log_uniform(1e-4, 1e-2) * alarm
    return _spread(
        dice,
        dice.daily(growth),
        imports=imports,
        generation=dice.uniform(3.5, 7),
        waning=1 / dice.log_uniform(100, 700),
        reaction=dice.log_uniform(0.012, 0.07),
        alarm=alarm,
    )


def steady(dice: Dice) -> Floats:
    """Growth or decay at one rate for weeks, and then at another."""

    def rate() -> Floats:
        sign = np.where(dice.chance(0.55), 1, -0.7)
        return dice.varied(sign * dice.log_uniform(0.005, 0.25), dice.uniform(0, 0.3))

    first, second = rate(), rate() * dice.chance(0.4)
    # No growth lasts long at a high rate.
    turn = ONSET_DAY + np.minimum(dice.uniform(3, 14) / np.abs(first), dice.uniform(30, 220))
    second = np.where(first > 0, np.minimum(second, 0.3 * first), np.minimum(second, 0.05))
    turned = 0.5 + 0.5 * np.tanh((dice.days - turn) / dice.log_uniform(0.5, 12))
    growth = (first + (second - first) * turned) * (dice.days >= ONSET_DAY * dice.chance(0.6))
    logs = np.cumsum(growth, axis=0)
    peak = np.log(dice.varied(dice.log_uniform(100, 3e5), 0.7))
    return np.asarray(
        np.exp(np.maximum(logs - logs[ONSET_DAY:].max(axis=0) + peak, -20)), np.float32
    )


def _spread(
    dice: Dice,
    growth: Floats,
    *,
    imports: Floats,
    generation: Floats,
    waning: Floats | float = 0.0,
    reaction: Floats | float = 0.0,
    alarm: Floats | None = None,
) -> Floats:
    """The share of people infected each day.

    ``growth`` is the rate among susceptible, carefree people. It falls as susceptibles run out, the
    sooner the more people differ, and as remembered cases pass the level of ``alarm``.
    """
    depletion = dice.uniform(1, 2.5) / generation
    memory_days, travel = dice.log_uniform(7, 35), dice.togetherness * dice.log_uniform(1e-4, 1e-2)
    cases = np.zeros(growth.shape, np.float32)
    new, remembered, susceptible = 30 * imports[0], cases[0].copy(), cases[0] + 1
    for day in range(dice.n_days):
        rate = growth[day] + depletion * np.log(susceptible)
        if alarm is not None:
            rate -= reaction * np.log1p(remembered / alarm[day])
            remembered += (new - remembered) / memory_days
            new = new + travel * (new.mean(axis=1, keepdims=True) - new)
        new = new * np.exp(np.clip(rate, _FASTEST_FALL, _FASTEST_RISE)) + imports[day]
        cases[day] = new = np.minimum(new, 0.3 * susceptible)
        susceptible = np.maximum(susceptible - new + waning * (1 - susceptible), 1e-4)
    return cases
