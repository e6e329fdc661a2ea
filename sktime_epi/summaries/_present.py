"""Where each series stands, from its past alone: no forecast enters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, known_mean
from ..engine._counts import Counts
from ..methods.monitoring.present._intensity import INTENSITIES, thresholds
from ..methods.monitoring.present._noise import weekly_noise
from ..methods.monitoring.present._seasons import LEAST_ROWS, Seasons
from ..methods.monitoring.present._state import TOO_FEW, states
from ..methods.monitoring.present._unusual import LEAST_CASES, plausible
from ._weeks import Weeks, weeks_in_year, worth_of_assumed_noise

# A measurement has no chance error of a count, so its mean is scaled to this many cases.
_MEASURED_CASES = 1e4


@dataclass(frozen=True)
class Present:
    """A row for each of some ``Weeks``, in their unit.

    Attributes
    ----------
    state, intensity : places in ``STATES`` and ``INTENSITIES``; the latter is -1 without one.
    growth : per week, as a share of the level.
    thresholds : (rows, 3), where medium, high and very high intensity begin.
    plausible : the highest last week that would not be unusual.
    by_season : whether that is for the time of year.
    """

    state: Ints
    growth: Floats
    seasons: Seasons
    thresholds: Floats
    intensity: Ints
    plausible: Floats
    by_season: Bools
    unusual: Bools

    @classmethod
    def of(cls, weeks: Weeks, counts: Counts, course: str | None, silent: Bools) -> Present:
        """A ``silent`` row has no present, and an outbreak has no seasons."""
        one_case = weeks.units
        if counts.measured:
            one_case = np.fmax(known_mean(np.abs(weeks.known)) / _MEASURED_CASES, 1e-300)
        # Only a forecaster of real values leaves a negative week.
        known, finished = (
            np.maximum(values / one_case[:, None], 0) for values in (weeks.known, weeks.finished)
        )
        noise = weekly_noise(finished, weeks.assumed_noise, worth_of_assumed_noise(counts))
        unsure = weeks.unsure / one_case
        state, growth = states(finished, noise, unsure)

        year = weeks_in_year(counts.step)
        has_seasons = course != "outbreak" and round(year) >= LEAST_ROWS
        limits = plausible(known, noise, unsure, year if has_seasons else None)
        seasons = Seasons.of(known, year) if has_seasons else Seasons.none(len(known))
        seasons = seasons._replace(earlier=seasons.earlier * one_case[:, None, None])

        latest, bounds = weeks.values[:, -1], thresholds(seasons, one_case)
        intensity = (latest[:, None] > bounds * (1 + 1e-9)).sum(axis=1)
        # Where earlier seasons had next to none, a stray case would be very high.
        intensity[(one_case == 1) & (latest < LEAST_CASES)] = INTENSITIES.index("low")
        return cls(
            state=np.where(silent, TOO_FEW, state),
            growth=growth,
            seasons=seasons,
            thresholds=bounds,
            intensity=np.where(silent | np.isnan(latest + bounds[:, 0]), -1, intensity),
            plausible=limits.highest * one_case,
            by_season=limits.seasonal,
            unusual=(weeks.believed > limits.highest * one_case) & ~silent,
        )
