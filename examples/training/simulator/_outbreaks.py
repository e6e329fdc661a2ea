"""Single outbreaks, which end. Curves are (days, panels, places), in cases a day."""

import numpy as np

from sktime_epi.engine._arrays import Floats

from ._draws import RandomDraws, smoothed
from ._spreading import ONSET_DAY

#: The days around which outbreaks begin that have one year of quiet before them, and three.
LATE_ONSET_DAY, SLOW_ONSET_DAY = 420, 1100
_STAGES = 3
_LARGEST_MEAN = 1e7


def chains(draws: RandomDraws, onset_day: int = ONSET_DAY) -> Floats:
    """Whole cases that infect others, until control, the season or immunity ends it.

    Some outbreaks come from one source, such as a meal or a well, and hardly spread further.
    """
    onset = onset_day + draws.log_uniform(1, 25) * _lateness(draws)
    generation, one_source = draws.log_uniform(3, 22), draws.chance(0.12)
    reproduction = draws.varied(1 + draws.log_uniform(0.2, 3), 0.1)
    reproduction = np.where(one_source, draws.uniform(0, 0.7), reproduction)
    wander = draws.uniform(0.05, 0.4) * draws.drift(draws.log_uniform(10, 60))
    season_ends = np.where(draws.chance(0.45), draws.uniform(40, 220), 330)
    out_of_season = 0.5 + 0.5 * np.tanh((draws.knots - onset - season_ends) / draws.uniform(15, 60))
    fading = out_of_season * (np.log(np.maximum(reproduction, 1)) + draws.uniform(0.2, 0.9))

    since = draws.days - onset
    first_cases = (np.floor(since) == 0) * draws.varied(draws.log_uniform(1, 12), 0.4)
    import_days = draws.log_uniform(30, 300)
    imports = draws.chance(0.55) * draws.log_uniform(0.02, 0.6) * (since >= 0)
    imports = imports * np.exp(-np.maximum(since, 0) / import_days)
    return _transmit(
        draws,
        reproduction * np.exp(draws.daily(wander - fading)),
        first_cases + imports + one_source * _from_one_source(draws, since),
        generation,
    )


def waves(draws: RandomDraws, onset_day: int = ONSET_DAY, pace: float = 1.0) -> Floats:
    """A wave of weeks or months that rises from sporadic cases and sinks back, or to none.

    So go diseases that mosquitoes or water carry, and those of childhood.
    """
    rise = pace * np.exp(np.log(0.05) + 0.5 * draws.by_panel() + 0.2 * draws.by_place())
    fall = rise * np.exp(0.4 * draws.mixed() - 0.15)
    peak = draws.varied(draws.log_uniform(1, 60) * draws.log_uniform(0.7, 8), 0.8)
    peak *= np.where(draws.chance(0.25), draws.log_uniform(1, 300), 1)
    log_over_background = draws.uniform(2, 5.5) + 0.4 * draws.by_place()
    rise_days = np.minimum((log_over_background + draws.uniform(0, 1.5)) / rise, 230 / pace)
    peak_day = onset_day + rise_days + draws.uniform(0, 7) ** 2
    peak_day = peak_day + draws.log_uniform(3, 25) * draws.by_place()

    def wave(day: Floats) -> Floats:
        since, roundness = draws.knots - day, draws.log_uniform(0.3, 2.5)
        flanks = np.logaddexp(-rise * since / roundness, fall * since / roundness)
        return np.asarray(np.exp(np.maximum(roundness * (np.log(2) - flanks), -30)))

    second = draws.chance(0.35) * draws.varied(draws.log_uniform(0.08, 1), 0.4)
    cases = wave(peak_day) + second * wave(peak_day + draws.uniform(1.5, 5) / fall)
    after_peak = np.maximum(draws.knots - peak_day, 0)
    # The tail may lie above the start, as more cases are looked for, and it fades slowly.
    log_tail = (0.2 + 0.7 * draws.mixed()) * -np.expm1(-after_peak * fall / 2)
    log_tail -= after_peak / draws.log_uniform(50, 800)
    known_before = draws.chance(0.6) | (draws.knots >= onset_day)
    cases = (cases + np.exp(log_tail - log_over_background)) * known_before
    wander = smoothed(draws.drift(draws.log_uniform(10, 50)), draws.uniform(0, 2))
    return draws.daily(peak * cases * np.exp(draws.uniform(0.08, 0.45) * wander))


def surge(draws: RandomDraws) -> Floats:
    """A level that has held for over a year, and an outbreak on top of it."""
    outbreak = np.where(
        draws.chance(0.6), chains(draws, LATE_ONSET_DAY), waves(draws, LATE_ONSET_DAY)
    )
    return _on_a_level(draws, outbreak)


def slow_surge(draws: RandomDraws) -> Floats:
    """The same for diseases such as hepatitis A and whooping cough, whose waves are slow."""
    return _on_a_level(draws, waves(draws, SLOW_ONSET_DAY, pace=0.55))


def _on_a_level(draws: RandomDraws, outbreak: Floats) -> Floats:
    level = draws.chance(0.85) * draws.varied(draws.log_uniform(0.002, 0.2), 0.5)
    level = level * outbreak.max(axis=0)
    wander = draws.log_uniform(0.02, 0.4) * draws.drift(draws.log_uniform(20, 200))
    return np.asarray(outbreak + level * np.exp(draws.daily(wander)))


def _lateness(draws: RandomDraws) -> Floats:
    """How long after the first place each other one is reached, in arbitrary units."""
    lateness = np.abs(draws.by_place())
    return np.asarray(lateness - lateness.min(axis=1, keepdims=True))


def _from_one_source(draws: RandomDraws, since: Floats) -> Floats:
    """Onsets after one exposure, which log-normal incubation times spread out."""
    days, spread = np.maximum(since, 0.01), draws.uniform(0.3, 0.7)
    scores = np.log(days / draws.log_uniform(3, 35)) / spread
    density = np.exp(-0.5 * np.minimum(scores**2, 100)) / (days * spread * np.sqrt(2 * np.pi))
    return np.asarray(draws.varied(draws.log_uniform(20, 2000), 0.7) * density)


def _transmit(
    draws: RandomDraws, reproduction: Floats, imports: Floats, generation: Floats
) -> Floats:
    """Each case has a negative binomial number of offspring, a gamma-distributed time later.

    Control sets in once so many cases are counted, and takes weeks to reach its full effect.
    """
    dispersion, depletion = draws.log_uniform(0.1, 10), draws.uniform(1, 3)
    population = draws.varied(draws.log_uniform(80, 1e7), 0.7)
    noticed_at = draws.varied(draws.log_uniform(8, 5000), 0.5)
    noticed_at = np.where(draws.chance(0.7), noticed_at, np.inf)
    controlled, control_pace = draws.uniform(0.3, 0.95), 1 / draws.log_uniform(4, 50)
    effect = np.minimum(controlled / reproduction[: len(reproduction) // 4].mean(axis=0), 1)
    moving_on = np.minimum(_STAGES / generation, 1)

    cases = np.zeros(reproduction.shape, np.float32)
    stages = np.zeros((_STAGES, *cases.shape[1:]))
    total, control = np.zeros(cases.shape[1:]), np.zeros(cases.shape[1:])
    for day in range(draws.n_days):
        control += control_pace * ((total >= noticed_at) - control)
        susceptible = np.maximum(1 - total / population, 0) ** depletion
        leaving = stages * moving_on
        offspring = leaving[-1] * reproduction[day] * effect**control * susceptible
        cases[day] = new = draws.rng.poisson(np.minimum(offspring + imports[day], _LARGEST_MEAN))
        total += new
        stages -= leaving
        stages[1:] += leaving[:-1]
        stages[0] += draws.rng.standard_gamma(dispersion * new) / dispersion
    return cases
