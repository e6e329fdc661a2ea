"""Diseases that spread from case to case. Curves are (days, panels, places), rates per day."""

import numpy as np

from sktime_epi.engine._arrays import Floats

from ._draws import KNOT_DAYS, YEAR, RandomDraws, fading_sum, smoothed
from ._recurring import new_year_effect, peak_day

#: The day around which an emerging disease's first case comes.
ONSET_DAY = 70
_FASTEST_FALL, _FASTEST_RISE = -0.25, 0.7


def emerging(draws: RandomDraws) -> Floats:
    """Cases that grow fast from a few, until measures or a lack of susceptibles brake them."""
    onset = ONSET_DAY + draws.uniform(1, 10) * draws.by_place()
    early = np.where(draws.chance(0.75), draws.uniform(0.14, 0.42), draws.log_uniform(0.03, 0.5))
    early = early * np.exp(0.2 * draws.by_place())
    later = np.minimum(0.05 * draws.mixed() - 0.008 - 0.05 * draws.chance(0.2), 0.7 * early)
    # The brake comes after so many e-foldings, either over a few days or as a long decay.
    delay = np.minimum(draws.varied(draws.uniform(2, 8.5), 0.25) / early, 110)
    since = draws.knots - onset - delay
    abrupt = 0.5 - 0.5 * np.tanh(since / draws.log_uniform(3, 16))
    decay_days = draws.varied(draws.log_uniform(7, 30), 0.25)
    gradual = np.exp(-np.maximum(since + 0.8 * decay_days, 0) / decay_days)
    unbraked = np.where(draws.chance(0.4), abrupt, gradual)
    wander = (
        draws.chance(0.9) * draws.log_uniform(0.012, 0.05) * draws.drift(draws.log_uniform(8, 50))
    )
    growth = later + (early - later) * unbraked + wander * (1 + unbraked)

    population = draws.varied(draws.log_uniform(1e5, 1e9), 1)
    population = np.where(draws.chance(0.15), draws.log_uniform(200, 1e5), population)
    seeding = draws.varied(draws.log_uniform(0.03, 1), 0.5) / population
    started = draws.days >= onset
    cases = _spread(
        draws,
        draws.daily(growth),
        imports=started * seeding * np.exp(-np.maximum(draws.days - onset, 0) / 60),
        generation=np.minimum(draws.uniform(3, 10), 1.2 / early),
    )
    # Travellers are found for weeks before anything spreads, and some diseases are never absent.
    travellers = draws.chance(0.4) * draws.varied(draws.log_uniform(0.05, 2), 0.7)
    background = draws.chance(0.12) * draws.log_uniform(0.05, 30)
    arriving = draws.days >= onset - draws.varied(draws.uniform(5, 35), 0.3)
    return np.asarray(cases * population + travellers * arriving + background, np.float32)


def pandemic(draws: RandomDraws) -> Floats:
    """Wave after wave, as behaviour reacts to cases, immunity wanes and variants arrive."""
    n_knots = len(draws.knots)
    season = np.cos(2 * np.pi * (draws.first_day + draws.knots - peak_day(draws) + 45) / YEAR)
    growth = draws.varied(draws.uniform(0.025, 0.075), 0.15) + draws.uniform(0, 0.03) * season
    wander = smoothed(draws.drift(draws.log_uniform(20, 90)), draws.uniform(0, 2))
    growth += draws.uniform(0.012, 0.036) * wander
    growth += draws.log_uniform(0.008, 0.03) * draws.drift(draws.log_uniform(7, 20))
    measures = draws.events(n_knots, draws.uniform(0, 0.03)) * (draws.by_place(n_knots) - 0.5)
    growth += 0.03 * smoothed(
        fading_sum(measures, np.exp(-KNOT_DAYS / draws.uniform(25, 90))), draws.uniform(0.5, 2)
    )
    growth += np.gradient(0.5 * new_year_effect(draws), KNOT_DAYS, axis=0)

    # People come to put up with more cases, and in some epidemics with fewer.
    tolerance = 0.7 * draws.drift(draws.log_uniform(80, 300))
    tolerance += (0.6 + draws.mixed()) * (draws.knots - draws.n_days / 2) / YEAR
    # A variant takes over within weeks, at nearly the same time everywhere, and is feared less.
    for _ in range(draws.n_days // 200):
        since = (
            draws.knots - draws.uniform(0, draws.n_days) - draws.uniform(5, 25) * draws.by_place()
        )
        advantage = draws.chance(0.7) * draws.log_uniform(0.025, 0.16)
        share = 0.5 + 0.5 * np.tanh(since * np.maximum(advantage, 0.05) / 1.2)
        growth += advantage * share * np.exp(-np.maximum(since, 0) / draws.uniform(25, 90))
    alarm = draws.varied(draws.log_uniform(5e-5, 2e-3), 0.5) * np.exp(draws.daily(tolerance))
    imports = draws.log_uniform(1e-4, 1e-2) * alarm
    return _spread(
        draws,
        draws.daily(growth),
        imports=imports,
        generation=draws.uniform(3.5, 7),
        waning=1 / draws.log_uniform(100, 700),
        reaction=draws.log_uniform(0.012, 0.07),
        alarm=alarm,
    )


def introduced(draws: RandomDraws) -> Floats:
    """A pandemic from its first cases, among places that fare very differently.

    Some keep it out for months or years. Ever more cases are found, and some waves dwarf others.
    """
    arrival = ONSET_DAY + 25 + draws.uniform(3, 20) * draws.by_place()
    logs = -np.logaddexp(0, (arrival - draws.knots) * draws.varied(draws.uniform(0.1, 0.3), 0.25))
    since = np.maximum(draws.knots - arrival, 0)
    logs -= (1.2 + 1.2 * draws.mixed()) * np.exp(-since / draws.log_uniform(100, 500))

    sheltered = draws.events(1, draws.uniform(0, 0.35))[0]
    opens = draws.rng.uniform(ONSET_DAY, 1.3 * draws.n_days, sheltered.shape).astype(np.float32)
    shelter = np.minimum(draws.varied(draws.uniform(3, 8), 0.6), 0.1 * since + 1)
    logs -= sheltered * np.clip((opens - draws.knots) * draws.uniform(0.06, 0.2), 0, shelter)

    for _ in range(draws.n_days // 170):
        peak = draws.uniform(ONSET_DAY, draws.n_days) + draws.uniform(10, 70) * draws.by_place()
        width = np.where(draws.knots < peak, 1, 1.5) * draws.varied(draws.uniform(14, 32), 0.2)
        height = draws.varied(draws.log_uniform(0.4, 2.4), 0.45)
        logs += height * np.exp(-0.5 * np.minimum(((draws.knots - peak) / width) ** 2, 50))
    local = smoothed(draws.drift(draws.log_uniform(15, 50), shared=0.1 * draws.togetherness), 2)
    logs += draws.uniform(0.1, 0.8) * local
    waves = pandemic(draws) ** draws.uniform(0.65, 1)
    return np.asarray(waves * np.exp(draws.daily(np.maximum(logs, -30))))


def steady(draws: RandomDraws) -> Floats:
    """Growth or decay at one rate for weeks, and then at another."""

    def rate() -> Floats:
        sign = np.where(draws.chance(0.55), 1, -0.7)
        return draws.varied(sign * draws.log_uniform(0.005, 0.25), draws.uniform(0, 0.3))

    first, second = rate(), rate() * draws.chance(0.4)
    # No growth lasts long at a high rate.
    turn = ONSET_DAY + np.minimum(draws.uniform(3, 14) / np.abs(first), draws.uniform(30, 220))
    second = np.where(first > 0, np.minimum(second, 0.3 * first), np.minimum(second, 0.05))
    turned = 0.5 + 0.5 * np.tanh((draws.days - turn) / draws.log_uniform(0.5, 12))
    growth = (first + (second - first) * turned) * (draws.days >= ONSET_DAY * draws.chance(0.6))
    logs = np.cumsum(growth, axis=0)
    peak = np.log(draws.varied(draws.log_uniform(100, 3e5), 0.7))
    return np.asarray(
        np.exp(np.maximum(logs - logs[ONSET_DAY:].max(axis=0) + peak, -20)), np.float32
    )


def _spread(
    draws: RandomDraws,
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
    depletion = draws.uniform(1, 2.5) / generation
    memory_days, travel = (
        draws.log_uniform(7, 35),
        draws.togetherness * draws.log_uniform(1e-4, 1e-2),
    )
    cases = np.zeros(growth.shape, np.float32)
    new, remembered, susceptible = 30 * imports[0], cases[0].copy(), cases[0] + 1
    for day in range(draws.n_days):
        rate = growth[day] + depletion * np.log(susceptible)
        if alarm is not None:
            rate -= reaction * np.log1p(remembered / alarm[day])
            remembered += (new - remembered) / memory_days
            new = new + travel * (new.mean(axis=1, keepdims=True) - new)
        new = new * np.exp(np.clip(rate, _FASTEST_FALL, _FASTEST_RISE)) + imports[day]
        cases[day] = new = np.minimum(new, 0.3 * susceptible)
        susceptible = np.maximum(susceptible - new + waning * (1 - susceptible), 1e-4)
    return cases
