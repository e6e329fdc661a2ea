"""Where each series stands, from its past alone: no forecast enters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, known_mean
from ..engine._counts import Counts
from ..methods.monitoring._seasons import INTENSITIES, LEAST_ROWS, Seasons, Thresholds
from ..methods.monitoring._state import (
    DECLINING,
    GROWING,
    LEAST_CASES,
    STABLE,
    TOO_FEW,
    plausible,
    states,
    weekly_noise,
)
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
    epidemic_threshold : above which a season has begun.
    in_epidemic : whether the last week is above it.
    plausible : the highest last week that would not be unusual.
    by_season : whether that is for the time of year.
    """

    state: Ints
    growth: Floats
    seasons: Seasons
    thresholds: Floats
    epidemic_threshold: Floats
    in_epidemic: Bools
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
        year = weeks_in_year(counts.step)
        has_seasons = course != "outbreak" and round(year) >= LEAST_ROWS
        least_bends = worth_of_assumed_noise(counts)
        noise = weekly_noise(finished, weeks.assumed_noise, least_bends, round(year) * has_seasons)
        unsure = weeks.unsure / one_case
        state, growth = states(finished, noise, unsure)
        # A last row in doubt is left out of the state, which must still not say its opposite.
        steps = np.sign(np.diff(np.c_[weeks.values[:, -3:-1], weeks.believed])).sum(axis=1)
        state[((state == GROWING) & (steps == -2)) | ((state == DECLINING) & (steps == 2))] = STABLE

        seasons = Seasons.of(known, year) if has_seasons else Seasons.none(known)
        usual = np.where(seasons.lost, np.nan, known)
        limits = plausible(usual, noise, unsure, year if has_seasons else None)
        seasons = seasons._replace(earlier=seasons.earlier * one_case[:, None, None])

        latest, (epidemic, bounds) = weeks.values[:, -1], Thresholds.of(seasons, one_case)
        # Where earlier seasons had next to none, a stray case would be very high.
        is_stray = (one_case == 1) & (latest < LEAST_CASES)
        intensity = (latest[:, None] > bounds * (1 + 1e-9)).sum(axis=1)
        intensity[is_stray] = INTENSITIES.index("low")
        return cls(
            state=np.where(silent, TOO_FEW, state),
            growth=growth,
            seasons=seasons,
            thresholds=bounds,
            epidemic_threshold=epidemic,
            in_epidemic=(latest > epidemic) & ~is_stray & ~silent,
            intensity=np.where(silent | np.isnan(latest + bounds[:, 0]), -1, intensity),
            plausible=limits.highest * one_case,
            by_season=limits.seasonal,
            unusual=(weeks.believed > limits.highest * one_case) & ~silent,
        )
