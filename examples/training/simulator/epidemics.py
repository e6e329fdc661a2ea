"""The curves of each kind of epidemic, as (days, panels, places). Rates and cases are per day.

Diseases that spread widely come first, then those that are always there, then outbreaks that end.
"""

import numpy as np

from sktime_epi.engine._arrays import Floats

from .draws import KNOT_DAYS, YEAR, RandomDraws, fading_sum, smoothed

#: The day around which an emerging disease's first case comes.
ONSET_DAY = 70
_FASTEST_FALL, _FASTEST_RISE = -0.25, 0.7
_NORTHERN_SHARE, _SOUTHERN_SHARE = 0.55, 0.25
_NORTHERN_PEAK_DAY = 15
#: The days around which outbreaks begin that have one year of quiet before them, and three.
LATE_ONSET_DAY, SLOW_ONSET_DAY = 420, 1100
_STAGES = 3
_LARGEST_MEAN = 1e7


def emerging(draws: RandomDraws) -> Floats:
    """Cases that grow fast from a few, until measures or a lack of susceptibles brake them."""
    onset = ONSET_DAY + draws.uniform(1, 10) * draws.by_place()
    early = np.where(draws.bernoulli(0.75), draws.uniform(0.14, 0.42), draws.log_uniform(0.03, 0.5))
    early = early * np.exp(0.2 * draws.by_place())
    later = np.minimum(0.05 * draws.mixed() - 0.008 - 0.05 * draws.bernoulli(0.2), 0.7 * early)
    # The brake comes after so many e-foldings, either over a few days or as a long decay.
    delay = np.minimum(draws.varied(draws.uniform(2, 8.5), 0.25) / early, 110)
    since = draws.knots - onset - delay
    abrupt = 0.5 - 0.5 * np.tanh(since / draws.log_uniform(3, 16))
    decay_days = draws.varied(draws.log_uniform(7, 30), 0.25)
    gradual = np.exp(-np.maximum(since + 0.8 * decay_days, 0) / decay_days)
    unbraked = np.where(draws.bernoulli(0.4), abrupt, gradual)
    wander = (
        draws.bernoulli(0.9)
        * draws.log_uniform(0.012, 0.05)
        * draws.drift(draws.log_uniform(8, 50))
    )
    growth = later + (early - later) * unbraked + wander * (1 + unbraked)

    population = draws.varied(draws.log_uniform(1e5, 1e9), 1)
    population = np.where(draws.bernoulli(0.15), draws.log_uniform(200, 1e5), population)
    seeding = draws.varied(draws.log_uniform(0.03, 1), 0.5) / population
    started = draws.days >= onset
    cases = _spread(
        draws,
        draws.daily(growth),
        imports=started * seeding * np.exp(-np.maximum(draws.days - onset, 0) / 60),
        generation=np.minimum(draws.uniform(3, 10), 1.2 / early),
    )
    # Travellers are found for weeks before anything spreads, and some diseases are never absent.
    travellers = draws.bernoulli(0.4) * draws.varied(draws.log_uniform(0.05, 2), 0.7)
    background = draws.bernoulli(0.12) * draws.log_uniform(0.05, 30)
    arriving = draws.days >= onset - draws.varied(draws.uniform(5, 35), 0.3)
    return np.asarray(cases * population + travellers * arriving + background, np.float32)


def pandemic(draws: RandomDraws) -> Floats:
    """Wave after wave, as behaviour reacts to cases, immunity wanes and variants arrive."""
    n_knots = len(draws.knots)
    season = np.cos(2 * np.pi * (draws.first_day + draws.knots - _thriving_day(draws) + 45) / YEAR)
    growth = draws.varied(draws.uniform(0.025, 0.075), 0.15) + draws.uniform(0, 0.03) * season
    wander = smoothed(draws.drift(draws.log_uniform(20, 90)), draws.uniform(0, 2))
    growth += draws.uniform(0.012, 0.036) * wander
    growth += draws.log_uniform(0.008, 0.03) * draws.drift(draws.log_uniform(7, 20))
    measures = draws.events(n_knots, draws.uniform(0, 0.03)) * (draws.by_place(n_knots) - 0.5)
    growth += 0.03 * smoothed(
        fading_sum(measures, np.exp(-KNOT_DAYS / draws.uniform(25, 90))), draws.uniform(0.5, 2)
    )
    growth += np.gradient(0.5 * _new_year_effect(draws), KNOT_DAYS, axis=0)

    # People come to put up with more cases, and in some epidemics with fewer.
    tolerance = 0.7 * draws.drift(draws.log_uniform(80, 300))
    tolerance += (0.6 + draws.mixed()) * (draws.knots - draws.n_days / 2) / YEAR
    # A variant takes over within weeks, at nearly the same time everywhere, and is feared less.
    for _ in range(draws.n_days // 200):
        since = (
            draws.knots - draws.uniform(0, draws.n_days) - draws.uniform(5, 25) * draws.by_place()
        )
        advantage = draws.bernoulli(0.7) * draws.log_uniform(0.025, 0.16)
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
        sign = np.where(draws.bernoulli(0.55), 1, -0.7)
        return draws.varied(sign * draws.log_uniform(0.005, 0.25), draws.uniform(0, 0.3))

    first, second = rate(), rate() * draws.bernoulli(0.4)
    # No growth lasts long at a high rate.
    turn = ONSET_DAY + np.minimum(draws.uniform(3, 14) / np.abs(first), draws.uniform(30, 220))
    second = np.where(first > 0, np.minimum(second, 0.3 * first), np.minimum(second, 0.05))
    turned = 0.5 + 0.5 * np.tanh((draws.days - turn) / draws.log_uniform(0.5, 12))
    growth = (first + (second - first) * turned) * (draws.days >= ONSET_DAY * draws.bernoulli(0.6))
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


def _thriving_day(draws: RandomDraws) -> Floats:
    """When in the year a disease thrives: in either hemisphere's winter, or in any month."""
    where = draws.uniform(0, 1)
    winter = _NORTHERN_PEAK_DAY + 18 * draws.by_panel() + (where > _NORTHERN_SHARE) * YEAR / 2
    return np.where(where < _NORTHERN_SHARE + _SOUTHERN_SHARE, winter, draws.uniform(0, YEAR))


def _new_year_effect(draws: RandomDraws) -> Floats:
    """Gatherings lift cases around New Year, and closed schools lower them after: logs at knots."""
    strength = draws.varied(draws.bernoulli(0.75) * draws.uniform(0.2, 1), 0.3)
    this_year = np.exp(0.35 * draws.drift(np.full_like(strength[:, :1], 150)))
    rise = draws.near(draws.knots, draws.uniform(-4, 3), draws.uniform(5, 10))
    dip = draws.near(draws.knots, draws.uniform(13, 24), draws.uniform(7, 13))
    return np.asarray(strength * this_year * (0.4 * rise - draws.uniform(0, 0.35) * dip))


def seasonal(draws: RandomDraws, regular: float = 0.1) -> Floats:
    """A wave each year, often a second strain's after it, and for some a wave in the off season.

    Some seasons are slow, as in the tropics, and some leave no cases between them. In the share
    ``regular`` of the panels, one year is much like the next.
    """
    usual_peak = _thriving_day(draws) - draws.first_day
    caprice = np.where(draws.bernoulli(regular), draws.log_uniform(0.02, 0.8), 1)
    timing, lag_of_places = caprice * draws.uniform(8, 30), draws.log_uniform(4, 20)
    twice_a_year, has_strains = draws.bernoulli(0.28), draws.bernoulli(0.7 * caprice)
    pace = np.where(twice_a_year | draws.bernoulli(0.2), draws.uniform(0.4, 1), 1)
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
        second = has_strains * draws.bernoulli(0.7) * draws.log_uniform(0.1, 1.2)
        summer = usual_peak + year * YEAR + usual_summer + timing * draws.by_panel()
        height = np.where(draws.bernoulli(0.06 * caprice), draws.log_uniform(0.01, 0.5), 1)
        cases += wave(main - 20 * np.minimum(second, 1), height)
        cases += wave(main + draws.uniform(25, 75), second)
        cases += wave(summer, (twice_a_year | draws.bernoulli(0.04 * caprice)) * summer_height)

    # Look-alike illnesses make a floor, which has a gentle season of its own.
    floor = draws.bernoulli(0.88) * draws.varied(draws.log_uniform(0.004, 0.6), 0.4)
    cases += floor * np.exp(
        draws.uniform(0, 0.7) * np.cos(2 * np.pi * (draws.knots - usual_peak) / YEAR)
    )
    trend = 0.8 * np.sin(draws.knots / draws.uniform(300, 900) + draws.uniform(0, 2 * np.pi))
    wander = smoothed(draws.drift(draws.log_uniform(20, 120)), draws.uniform(0.5, 4))
    wander += draws.uniform(0, 0.6) * smoothed(
        draws.drift(draws.log_uniform(7, 20)), draws.uniform(0.5, 2)
    )
    vagaries = draws.by_panel() * trend + draws.log_uniform(0.08, 0.5) * wander
    logs = np.log(cases + 1e-12) + caprice * (vagaries + _new_year_effect(draws))
    return np.exp(draws.daily(logs))


def endemic(draws: RandomDraws) -> Floats:
    """A level that stands still, wanders, follows a mild season, or changes at a steady rate."""
    wander = smoothed(draws.drift(draws.log_uniform(10, 300)), draws.log_uniform(0.2, 8))
    logs = draws.bernoulli(0.65) * draws.log_uniform(0.02, 1.2) * wander
    season = np.cos(2 * np.pi * (draws.first_day + draws.knots - _thriving_day(draws)) / YEAR)
    logs += draws.bernoulli(0.3) * draws.log_uniform(0.1, 1.5) * season
    growth = (
        draws.bernoulli(0.3)
        * draws.log_uniform(0.002, 0.03)
        * draws.drift(draws.log_uniform(30, 400))
    )
    logs += np.clip(KNOT_DAYS * np.cumsum(growth - growth.mean(axis=0), axis=0), -6, 6)
    return np.exp(draws.daily(logs))


def chains(draws: RandomDraws, onset_day: int = ONSET_DAY) -> Floats:
    """Whole cases that infect others, until control, the season or immunity ends it.

    Some outbreaks come from one source, such as a meal or a well, and hardly spread further.
    """
    onset = onset_day + draws.log_uniform(1, 25) * _lateness(draws)
    generation, one_source = draws.log_uniform(3, 22), draws.bernoulli(0.12)
    reproduction = draws.varied(1 + draws.log_uniform(0.2, 3), 0.1)
    reproduction = np.where(one_source, draws.uniform(0, 0.7), reproduction)
    wander = draws.uniform(0.05, 0.4) * draws.drift(draws.log_uniform(10, 60))
    season_ends = np.where(draws.bernoulli(0.45), draws.uniform(40, 220), 330)
    out_of_season = 0.5 + 0.5 * np.tanh((draws.knots - onset - season_ends) / draws.uniform(15, 60))
    fading = out_of_season * (np.log(np.maximum(reproduction, 1)) + draws.uniform(0.2, 0.9))

    since = draws.days - onset
    first_cases = (np.floor(since) == 0) * draws.varied(draws.log_uniform(1, 12), 0.4)
    import_days = draws.log_uniform(30, 300)
    imports = draws.bernoulli(0.55) * draws.log_uniform(0.02, 0.6) * (since >= 0)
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
    peak *= np.where(draws.bernoulli(0.25), draws.log_uniform(1, 300), 1)
    log_over_background = draws.uniform(2, 5.5) + 0.4 * draws.by_place()
    rise_days = np.minimum((log_over_background + draws.uniform(0, 1.5)) / rise, 230 / pace)
    peak_day = onset_day + rise_days + draws.uniform(0, 7) ** 2
    peak_day = peak_day + draws.log_uniform(3, 25) * draws.by_place()

    def wave(day: Floats) -> Floats:
        since, roundness = draws.knots - day, draws.log_uniform(0.3, 2.5)
        flanks = np.logaddexp(-rise * since / roundness, fall * since / roundness)
        return np.asarray(np.exp(np.maximum(roundness * (np.log(2) - flanks), -30)))

    second = draws.bernoulli(0.35) * draws.varied(draws.log_uniform(0.08, 1), 0.4)
    cases = wave(peak_day) + second * wave(peak_day + draws.uniform(1.5, 5) / fall)
    after_peak = np.maximum(draws.knots - peak_day, 0)
    # The tail may lie above the start, as more cases are looked for, and it fades slowly.
    log_tail = (0.2 + 0.7 * draws.mixed()) * -np.expm1(-after_peak * fall / 2)
    log_tail -= after_peak / draws.log_uniform(50, 800)
    known_before = draws.bernoulli(0.6) | (draws.knots >= onset_day)
    cases = (cases + np.exp(log_tail - log_over_background)) * known_before
    wander = smoothed(draws.drift(draws.log_uniform(10, 50)), draws.uniform(0, 2))
    return draws.daily(peak * cases * np.exp(draws.uniform(0.08, 0.45) * wander))


def surge(draws: RandomDraws) -> Floats:
    """A level that has held for over a year, and an outbreak on top of it."""
    outbreak = np.where(
        draws.bernoulli(0.6), chains(draws, LATE_ONSET_DAY), waves(draws, LATE_ONSET_DAY)
    )
    return _on_a_level(draws, outbreak)


def slow_surge(draws: RandomDraws) -> Floats:
    """The same for diseases such as hepatitis A and whooping cough, whose waves are slow."""
    return _on_a_level(draws, waves(draws, SLOW_ONSET_DAY, pace=0.55))


def _on_a_level(draws: RandomDraws, outbreak: Floats) -> Floats:
    level = draws.bernoulli(0.85) * draws.varied(draws.log_uniform(0.002, 0.2), 0.5)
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
    z = np.log(days / draws.log_uniform(3, 35)) / spread
    density = np.exp(-0.5 * np.minimum(z**2, 100)) / (days * spread * np.sqrt(2 * np.pi))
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
    noticed_at = np.where(draws.bernoulli(0.7), noticed_at, np.inf)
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
