"""How far the places of a panel err together."""

import numpy as np

from ._arrays import Floats, known_mean
from ._counts import Counts

# The errors are those of half of the last growth, carried so many periods on, over the last year.
_PERIODS_AHEAD, _N_ORIGINS, _REAL_GROWTH = (1, 2, 4), 52, 0.5
_LARGEST_ERROR = 3.0
# The correlation that is assumed between places, and the origins that halve its weight.
_USUAL_CORRELATION, _PRIOR_ORIGINS = 0.5, 7.0
_MOST_LOADING = 0.97


def common_loadings(counts: Counts, n_columns: int) -> Floats | None:
    """Each series' correlation with one factor that its panel shares; None for a single place.

    Two series' errors then correlate by the product of their loadings.
    """
    n_places = len(counts.new) // n_columns
    if n_places == 1:
        return None
    errors = _past_errors(counts)
    by_variable = errors.reshape(n_places, n_columns, *errors.shape[1:]).swapaxes(0, 1)
    return np.column_stack([_loadings(of_places) for of_places in by_variable]).ravel()


def _past_errors(counts: Counts) -> Floats:
    """(series, horizons, origins), in units of each one's usual size; NaN where there is none."""
    series = np.arange(len(counts.new))
    last, furthest = np.full(len(series), counts.new.shape[1] - 1), max(_PERIODS_AHEAD)
    periods, known = counts.week_sums(series, last, _N_ORIGINS + furthest + 1)
    ends = last[:, None] - counts.step.rows(7) * np.arange(periods.shape[1])
    known &= ends <= counts.fit_ends[:, None]
    logs = periods
    if counts.nonnegative:
        logs = np.log1p(np.maximum(periods, 0.0) / counts.case_size(series, last)[:, None])
    logs, errors = np.where(known, logs, np.nan), []
    for ahead in _PERIODS_AHEAD:
        outcome, now, before = (logs[:, ago : ago + _N_ORIGINS] for ago in (0, ahead, ahead + 1))
        error = outcome - now - _REAL_GROWTH * np.sqrt(ahead) * (now - before)
        if counts.nonnegative:
            error *= np.sqrt(_in_wave(np.expm1((now + outcome) / 2)))
        errors.append(np.where((outcome == now) & (now == before), np.nan, error))
    stacked = np.stack(errors, axis=1)
    size = np.sqrt(known_mean(stacked**2))[..., None]
    return np.asarray(np.clip(stacked / (size + 1e-12), -_LARGEST_ERROR, _LARGEST_ERROR))


def _in_wave(cases: Floats) -> Floats:
    """Each date's weight, from 0 to 1. Places share their waves, and not the noise between them."""
    return np.asarray(cases / (cases + known_mean(cases)[:, None] + 1e-9))


def _loadings(errors: Floats) -> Floats:
    """From each place's mean correlation with the others, over the dates that they share."""
    known, errors = np.isfinite(errors), np.nan_to_num(errors)
    others, n_others = errors.sum(axis=0) - errors, known.sum(axis=0) - known
    products, n_pairs = (errors * others).sum(axis=(1, 2)), (known * n_others).sum(axis=(1, 2))
    n_origins = (known & (n_others > 0)).sum(axis=-1).mean(axis=1)
    overall = np.clip(products.sum() / max(n_pairs.sum(), 1), 0.0, 1.0)
    overall += _prior_weight(n_origins.max()) * (_USUAL_CORRELATION - overall)
    own = products / np.maximum(n_pairs, 1)
    # One place's correlations are noisier than the panel's mean, so they take more evidence.
    own += _prior_weight(n_origins / 4) * (overall - own)
    return np.asarray(np.clip(own / np.sqrt(overall + 1e-9), 0.0, _MOST_LOADING))


def _prior_weight(n_origins: Floats) -> Floats:
    return np.asarray(1 / (1 + (n_origins / _PRIOR_ORIGINS) ** 2))
