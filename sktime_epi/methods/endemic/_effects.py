"""The effects of covariates that are known ahead: a factor on each row's count.

Each column acts at a few lags, and most of those terms are taken to have no effect. They are
estimated beside the structural model, so a trend, a season or a wave is not mistaken for one.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...engine._arrays import (
    Floats,
    Ints,
    chunks,
    known_mean,
    known_median,
    lagged,
    last_true,
    values_at,
    windows,
)
from ...engine._counts import Counts, Step
from ...engine._stored import stored_as
from ._count_noise import local_mean
from ._fit import WORKING_ARRAYS, Structure
from ._history import History
from ._parts import Parts

# A covariate acts up to so many days or rows later; on days also up to so many whole weeks later.
_LONGEST_LAG_DAYS, _MOST_LAGS, _FEWEST_LAGS, _WEEKS_OF_LAG = 183, 13, 2, 4
# The standard deviations that a term's effect may have, in logs per standard deviation of its
# column; and the odds that a column has one on its own date, and again on all later ones together.
_EFFECT_SIZES, _ODDS = np.array([0.02, 0.1, 0.5]), 0.3
# A series departs from its panel's effect with these odds, where that has one, and where not.
_ODDS_OF_DEPARTURE, _ODDS_ALONE = 1.0, 0.05
_MOST_TERMS = 8
# No row says more than one with this standardised error, so a single backlog makes no effect.
_WILD_ERROR = 2.5
# The effects and the model are fitted in turn, until the factors have settled to within this share.
_MOST_ROUNDS, _SETTLED = 6, 0.03
# No factor lies further from 1 than this, in logs.
_LARGEST_EFFECT = 12.0
# A row that reports less than this share of its usual count says too little about that count.
_LEAST_FACTOR = 0.1


@stored_as("known effects")
@dataclass(frozen=True)
class Effects:
    """``coefficients`` and their ``variances`` are (series, columns, lags), per unit of a column.

    A column has no effect at its ``centres``, (series, columns), or where it is missing. The
    covariates that the methods take are (series, columns, time).
    """

    lags: Ints
    centres: Floats
    coefficients: Floats
    variances: Floats

    @classmethod
    def fit(cls, counts: Counts, covariates: Floats) -> Effects:
        """From counts as reported, since a holiday's dip could pass for a missed report."""
        covariates = covariates[..., : counts.new.shape[1]]
        lags, centres = _lags(counts.step), np.nan_to_num(known_median(covariates))
        none = np.zeros((*centres.shape, len(lags)))
        effects = cls(lags, centres, none, none)
        squares = known_mean((covariates - centres[..., None]) ** 2)
        sizes = np.sqrt(np.nan_to_num(known_mean(squares, axis=0))).repeat(len(lags))
        per_size = np.divide(1.0, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
        log_odds = np.tile(np.log(_ODDS / np.where(lags > 0, len(lags) - 1, 1)), centres.shape[1])
        for _ in range(_MOST_ROUNDS):
            evidence = _Evidence.of(counts, covariates, effects, per_size)
            found = np.array(evidence.posterior(log_odds)) * [[per_size], [per_size**2]]
            coefficients, variances = found.reshape(2, *none.shape)
            before = effects.factors(covariates)
            effects = replace(effects, coefficients=coefficients, variances=variances)
            if np.abs(effects.factors(covariates) / before - 1).max(axis=1).mean() < _SETTLED:
                break
        return effects

    def factors(self, covariates: Floats) -> Floats:
        """(series, time)."""
        logs = self._summed(self.coefficients, self.centred(covariates))
        return np.asarray(np.exp(np.clip(logs, -_LARGEST_EFFECT, _LARGEST_EFFECT)))

    def errors(self, covariates: Floats) -> Floats:
        """The standard errors of the factors' logs."""
        return np.asarray(np.sqrt(self._summed(self.variances, self.centred(covariates) ** 2)))

    def centred(self, covariates: Floats) -> Floats:
        """Less their centres, and 0 where they are missing."""
        return np.asarray(np.nan_to_num(covariates - self.centres[..., None]))

    def strongest(self) -> tuple[Ints, Floats]:
        """By series and column, the lag that counts most, and the sum of all on its side."""
        at = np.abs(self.coefficients).argmax(axis=-1)
        side = np.sign(np.take_along_axis(self.coefficients, at[..., None], axis=-1))
        on_its_side = self.coefficients * (np.sign(self.coefficients) == side)
        return self.lags[at], on_its_side.sum(axis=-1)

    def _summed(self, weights: Floats, values: Floats) -> Floats:
        by_lag = weights.swapaxes(1, 2) @ values
        return np.asarray(sum(lagged(by_lag[:, at], lag) for at, lag in enumerate(self.lags)))


def net_counts(new: Floats, factors: Floats, step: Step) -> Floats:
    """Over their factors. A row that was all but closed repeats the last open one like it."""
    closed = (factors < _LEAST_FACTOR) & np.isfinite(new)
    net = np.where(closed, np.nan, new / factors)
    for weekday in range(min(step.season, new.shape[1]) if closed.any() else 0):
        rows = slice(weekday, None, step.season)
        is_known = np.isfinite(net[:, rows])
        before, first = last_true(is_known), is_known.argmax(axis=1)[:, None]
        stand_ins = values_at(net[:, rows], np.where(before < 0, first, before))
        net[:, rows] = np.where(closed[:, rows], stand_ins, net[:, rows])
    return net


def _lags(step: Step) -> Ints:
    n_rows = min(max(step.rows(_LONGEST_LAG_DAYS), _FEWEST_LAGS), _MOST_LAGS)
    weeks = np.arange(_WEEKS_OF_LAG + 1) * step.rows(7) * (step.rows(7) > 1)
    return np.union1d(np.arange(n_rows + 1), weeks)


@dataclass(frozen=True)
class _Evidence:
    """Each series' likelihood of the terms' effects, as that of a linear regression.

    ``information`` is X'X, (series, terms, terms), and ``score`` is X'y. The series err together,
    so ``alike`` of them say as much as one.
    """

    information: Floats
    score: Floats
    alike: float

    @classmethod
    def of(cls, counts: Counts, covariates: Floats, so_far: Effects, per_size: Floats) -> _Evidence:
        """From the counts net of the effects ``so_far``. Those found are per size of a column."""
        parts, n_series = Parts(counts.step), len(counts.new)
        series, last_obs = np.arange(n_series), counts.last_obs[:, -1]
        net = _working_counts(counts, so_far.factors(covariates))
        history = History.of(net, series, last_obs, parts)
        logs, surge = history.usual_logs, history.surge
        if not (is_net := bool(so_far.coefficients.any())):
            # Until it has been taken out, an effect could pass for episodes, a surge or a jump.
            logs, surge = history.logs, 0 * surge
        logs, centred = logs[:, -parts.n_periods :], so_far.centred(covariates)
        n_rows, n_terms = logs.shape[1] * parts.rows_per_period, len(per_size)
        products, errors = np.empty((n_series, n_terms + 1, n_terms + 1)), np.empty(logs.shape)
        for units in chunks(n_series, WORKING_ARRAYS * (logs.shape[1] ** 2 + n_rows * n_terms)):
            ends, shape = last_obs[units], (-1, logs.shape[1], parts.rows_per_period)
            terms = _terms(centred[units], so_far.lags, ends, n_rows) * per_size
            terms = terms.reshape(*shape, n_terms)
            model = Structure.fit(logs[units], surge[units], parts, may_jump=is_net)
            of_periods = terms.mean(axis=2) * _response(local_mean(logs[units]))
            of_periods -= of_periods.mean(axis=1, keepdims=True)
            table = np.dstack([model.whitened(of_periods), model.errors])
            if parts.rows_per_period > 1:
                rows = net.latest(series[units], ends, n_rows)
                rows[windows(net.filled, series[units], ends, n_rows, True)] = np.nan
                rows /= net.case_size(series[units], ends)[:, None]
                table = np.hstack([table, _within_periods(np.log1p(rows).reshape(shape), terms)])
            table /= np.maximum(np.abs(table[..., -1:]) / _WILD_ERROR, 1.0)
            products[units], errors[units] = table.swapaxes(1, 2) @ table, model.errors
        information = products[:, :-1, :-1]
        before = np.divide(
            so_far.coefficients.reshape(n_series, -1),
            per_size,
            out=np.zeros((n_series, n_terms)),
            where=per_size > 0,
        )
        score = products[:, :-1, -1] + (information @ before[..., None])[..., 0]
        alike = (errors.sum(axis=0) ** 2).sum() / ((errors**2).sum() + 1e-12)
        return cls(information, score, max(float(alike), 1.0))

    def posterior(self, log_odds: Floats) -> tuple[Floats, Floats]:
        """Means and variances, (series, terms): the panel's effect, and each one's departure."""
        information, score = self.information.sum(axis=0), self.score.sum(axis=0)
        of_panel = information[None] / self.alike, score[None] / self.alike
        shared, variances = _sparse_regression(*of_panel, log_odds)
        if len(self.score) == 1:
            return shared, variances
        log_odds = np.where(
            shared[0] != 0, np.log(_ODDS_OF_DEPARTURE), log_odds + np.log(_ODDS_ALONE)
        )
        left = self.score - self.information @ shared[0]
        own, own_variances = _sparse_regression(self.information, left, log_odds)
        return shared + own, variances + own_variances


def _working_counts(counts: Counts, factors: Floats) -> Counts:
    """The net counts, where a closed row departs from its stand-in as it did from its forecast."""
    net, case = net_counts(counts.new, factors, counts.step), counts.case_sizes
    return replace(counts, new=net * (counts.new + case) / (net * factors + case))


def _terms(centred: Floats, lags: Ints, ends: Ints, n_rows: int) -> Floats:
    """(series, rows, terms): each column at each lag, in the rows up to each series' end."""
    n_series, n_columns, _ = centred.shape
    cells = np.arange(n_series * n_columns).reshape(n_series, n_columns, 1)
    flat, reach = centred.reshape(n_series * n_columns, -1), int(lags.max())
    rows = windows(flat, cells[..., 0], ends[:, None], n_rows + reach, 0.0)
    by_lag = rows[..., reach + np.arange(n_rows) - lags[:, None]]
    return by_lag.reshape(n_series, -1, n_rows).swapaxes(1, 2)


def _response(mean_logs: Floats) -> Floats:
    """How far log(1 + count) moves with the log of a factor, which is less for small counts."""
    return np.asarray(-np.expm1(-np.maximum(mean_logs, 0.0))[..., None])


def _within_periods(logs: Floats, terms: Floats) -> Floats:
    """The terms and then the logs, less their week's mean and their weekday's, over the noise.

    ``logs`` is (series, weeks, days). A day's own effect shows far better here than in its week.
    """

    def left_over(values: Floats) -> Floats:
        values = values - known_mean(values, axis=2)[:, :, None]
        return np.asarray(values - known_mean(values, axis=1)[:, None])

    residuals = left_over(logs)
    table = np.concatenate(
        [left_over(terms * _response(logs - residuals)), residuals[..., None]], -1
    )
    _, n_weeks, n_days = logs.shape
    n_free = np.isfinite(logs).sum(axis=(1, 2)) * (1 - 1 / n_days) - n_days
    noise = np.nansum(residuals**2, axis=(1, 2)) / np.where(n_free > n_days, n_free, np.nan)
    table /= np.sqrt(noise + 1e-6)[:, None, None, None]
    return np.asarray(np.nan_to_num(table.reshape(len(logs), n_weeks * n_days, -1)))


def _sparse_regression(
    information: Floats, score: Floats, log_odds: Floats
) -> tuple[Floats, Floats]:
    """Means and variances, for each row of a batch, given the prior log odds of each term.

    The likeliest term joins, with the likeliest of the sizes, while one is likelier than not.
    """
    rows, prior_variances = np.arange(len(score)), np.zeros(score.shape)
    information_left, score_left, sizes = information.copy(), score.copy(), _EFFECT_SIZES**2
    for _ in range(_MOST_TERMS):
        precision = np.einsum("uii->ui", information_left).clip(0)[..., None] + 1 / sizes
        gain = (score_left[..., None] ** 2 / precision - np.log(precision * sizes)) / 2
        odds = np.logaddexp.reduce(gain, axis=-1) - np.log(len(sizes)) + log_odds
        odds[prior_variances > 0] = -np.inf
        term = odds.argmax(axis=1)
        joins, size = odds[rows, term] > 0, gain[rows, term].argmax(axis=1)
        prior_variances[rows, term] += joins * sizes[size]
        explained = information_left[rows, term] * (joins / precision[rows, term, size])[:, None]
        score_left -= explained * score_left[rows, term][:, None]
        information_left -= explained[..., None] * information_left[rows, term][:, None]
    means = prior_variances * score_left
    return means, prior_variances - prior_variances**2 * np.einsum("uii->ui", information_left)
