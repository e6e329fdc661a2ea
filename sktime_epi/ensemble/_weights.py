"""Members' weights from their record: the log WIS at earlier origins of the user's own data."""

import numpy as np

from ..engine._arrays import Floats, Ints, known_mean, near_share
from ..engine._counts import Counts

#: The levels that a record scores.
LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
#: A record has at most so many origins. With fewer than the second number, there is none.
MOST_ORIGINS, _LEAST_ORIGINS = 12, 3
#: A member that has less than this share of the weight is not worth fitting.
LEAST_WEIGHT = 0.08
# In weeks, or longer rows: how far back a record goes, and how far ahead it looks.
_LONGEST_RECORD, _FURTHEST = 52, 13
_N_STEPS = 8
# Far ahead, few outcomes are known, so the first weeks' scores count this much there too.
_NEAR_FOR_FAR = 0.2
# A gap counts as far as it passes so many standard errors. A tenth of gap then leaves 0.45 of the
# weight, and a third of gap next to none.
_DOUBT, _SHARPNESS = 2.0, 8.0
# A log WIS below this is as good as perfect.
_LEAST_LOSS = 0.002


def record_origins(counts: Counts) -> Ints:
    """Rising positions, spread over the last year or the later half of a shorter history."""
    week, end = counts.step.rows(7), counts.new.shape[1] - 1
    n_weeks = min((end + 1) // (2 * week), _LONGEST_RECORD)
    if n_weeks < _LEAST_ORIGINS:
        return np.zeros(0, int)
    weeks_ago = np.linspace(n_weeks, 1, min(n_weeks, MOST_ORIGINS)).round().astype(int)
    return np.asarray(end - week * weeks_ago)


def record_steps(counts: Counts) -> Ints:
    """The rows ahead that a record scores, which lie closer together near the origin."""
    return np.unique(np.geomspace(1, _FURTHEST * counts.step.rows(7), _N_STEPS).round().astype(int))


def record_spans(n_series: int, origins: Ints, steps: Ints, totals: bool) -> tuple[Ints, Ints]:
    """What is scored, for each origin and series: single rows, or the rise of a total."""
    origin = np.repeat(origins, n_series)[:, None]
    through = origin + steps
    return np.broadcast_to(origin, through.shape) if totals else through - 1, through


def outcomes(counts: Counts, origins: Ints, steps: Ints, totals: bool) -> Floats:
    """What ``record_spans`` came to, as (origins, series, steps); NaN where that is not known."""
    n_series = len(counts.new)
    after, through = record_spans(n_series, origins, steps, totals)
    series = np.tile(np.arange(n_series), len(origins))[:, None]
    is_known = through <= counts.fit_ends[series]
    sums = np.where(is_known, counts.sums(series, after, through), np.nan)
    return sums.reshape(len(origins), n_series, len(steps))


def log_wis(quantiles: Floats, actual: Floats, counts: Counts) -> Floats:
    """Of quantiles at ``LEVELS``, which are (members, origins, series, steps, levels)."""
    errors = (counts.to_log(actual) - counts.to_log(np.moveaxis(quantiles, -1, 0))).T
    losses = 2 * np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=-1)
    return np.asarray(losses.T)


def inverse_squares(losses: Floats) -> Floats:
    """A weight for each member, which is charged the worst score wherever it gave no forecast.

    Plain inverses would hardly tell a good member from a poor one.
    """
    charged = np.where(np.isnan(losses), np.fmax.reduce(losses), losses)
    total = np.nansum(charged, axis=(1, 2, 3))
    return np.asarray((total + 1e-9 * total.max() + 1e-100) ** -2.0)


def earned_weights(
    priors: Floats, losses: Floats, weeks_ahead: Floats, own: bool, forgiven: Floats | float = 0.0
) -> Floats:
    """Priors of (members, series, near and far), moved away from a member that is clearly behind.

    ``losses`` is (members, origins, series, steps). Unless its series are the priors' ``own``, they
    are a sample, and speak for the panel alone. ``forgiven`` (members, rivals) is the part of
    each gap that does not count.
    """
    near, weights = near_share(weeks_ahead), np.empty(priors.shape)
    for horizon, emphasis in enumerate([near, 1 - near + _NEAR_FOR_FAR * near]):
        gaps = _clear_gaps(known_mean(losses[..., emphasis > 0] * emphasis[emphasis > 0]), own)
        is_rival = priors[None, ..., horizon] > 0
        behind = np.where(is_rival, gaps - np.expand_dims(forgiven, -1), 0.0).max(axis=1).clip(0)
        weights[..., horizon] = priors[..., horizon] * np.exp(-_SHARPNESS * behind)
    weights = np.where(weights >= LEAST_WEIGHT * weights.max(axis=0), weights, 0.0)
    return np.asarray(weights * priors.sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300))


def _clear_gaps(losses: Floats, own: bool) -> Floats:
    """(members, rivals, series): the log of the ratio of their losses, less what chance explains.

    ``losses`` is (members, origins, series). Two are compared at the origins that both forecast.
    """
    of_member = losses[:, None] + 0 * losses[None] + _LEAST_LOSS
    mean = known_mean(of_member, axis=2)[:, :, None]
    # Each origin's part in the log of the mean, whose scatter gives that log's standard error.
    parts = np.log(mean) + of_member / mean - 1
    gaps = parts - parts.swapaxes(0, 1)
    of_panel = known_mean(gaps)[..., None]
    gaps = of_panel + _shrunk(gaps - of_panel) if own else of_panel
    gap, variance = _mean_and_its_variance(gaps)
    return np.asarray(np.fmax(gap - _DOUBT * np.sqrt(variance), 0.0))


def _shrunk(departures: Floats) -> Floats:
    """A series' departures from its panel count as far as series differ by more than chance."""
    departure, noise = _mean_and_its_variance(departures)
    between = np.fmax(known_mean(departure**2 - noise), 0.0)[..., None]
    trust = between / (between + noise + 1e-12)
    return np.asarray(np.nan_to_num(trust[:, :, None] * departures))


def _mean_and_its_variance(values: Floats) -> tuple[Floats, Floats]:
    """Over the origins, which are the third axis. The variance is NaN where they are too few."""
    n_origins = np.isfinite(values).sum(axis=2)
    mean = known_mean(values, axis=2)
    scatter = known_mean((values - mean[:, :, None]) ** 2, axis=2)
    return mean, scatter / np.where(n_origins >= _LEAST_ORIGINS, n_origins - 1, np.nan)
