import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from sktime_epi import ConservativeSmoother, DataWarning


@given(st.lists(st.none() | st.integers(0, 10**6), min_size=1, max_size=40), st.integers(0, 9))
@example([0, 5], 1)
@example([0, 0, 0], 3)
@example([1, None, 0, 9], 2)
def test_cases_move_only_back_within_the_limit_and_all_stay(counts, shift):
    y = pd.Series(counts, dtype=float)
    smooth = ConservativeSmoother(max_shift=shift).fit_transform(y)
    assert smooth.sum() == y.sum()
    assert smooth.isna().equals(y.isna())
    assert not (smooth < 0).any()
    before, after = y.fillna(0).cumsum(), smooth.fillna(0).cumsum()
    assert (before <= after).all()
    assert (after <= before.shift(-shift, fill_value=y.sum())).all()


def test_it_finds_the_optimum_that_scipy_finds():
    x = np.random.default_rng(0).poisson(np.tile([20, 90, 120, 100, 100, 80, 30], 6)) * 1.0
    total, n = x.cumsum(), len(x)
    room = (total[np.minimum(np.arange(n) + 3, n - 1)] - total)[:-1]
    effect = np.diff(np.eye(n) - np.eye(n, k=-1), axis=0)[:, :-1]
    design, target = np.vstack([effect, np.eye(n - 1) / 4]), np.r_[-np.diff(x), np.zeros(n - 1)]
    moved = lsq_linear(design, target, (0, room), method="bvls").x
    smooth = ConservativeSmoother(max_shift=3).fit_transform(pd.Series(x))
    np.testing.assert_allclose(smooth.cumsum() - total, np.r_[moved, 0], atol=1e-3)


def test_the_ends_keep_their_level():
    y = pd.Series(50.0 + 3 * np.arange(40))
    np.testing.assert_allclose(ConservativeSmoother().fit_transform(y), y, rtol=0.15)
    flat = pd.Series([50.0] * 40)
    np.testing.assert_allclose(ConservativeSmoother().fit_transform(flat), flat, atol=1e-3)


def test_totals_agree_with_counts_and_corrections_stay():
    totals = pd.Series([100.0, 100, 130, 125, 125, 185])
    with pytest.warns(DataWarning, match="correction"):
        smooth = ConservativeSmoother(cumulative=True).fit_transform(totals)
    with pytest.warns(DataWarning, match="correction"):
        new = ConservativeSmoother().fit_transform(totals.diff())
    np.testing.assert_allclose(smooth.diff(), new)
    assert (smooth[0], new[3], smooth[5]) == (100, -5, 185)
