"""A sum that lacks a regular part is unfinished."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from sktime_epi import DataWarning, read_counts

pytestmark = pytest.mark.filterwarnings("error::sktime_epi.DataWarning")


def laboratories(counts, freq="W-SAT"):
    """A row for each count of (laboratories, dates) that is not NaN."""
    dates = pd.date_range("2023-01-01", periods=counts.shape[1], freq=freq, name="date")
    labs = pd.Index([f"L{i}" for i in range(len(counts))], name="lab")
    return pd.DataFrame(counts, labs, dates).stack().dropna().rename("cases").reset_index()


def flat(levels, length=20):
    return np.outer(levels, np.ones(length))


def sums(counts, freq="W-SAT", **options):
    return read_counts(laboratories(counts, freq), aggregate="sum", **options)["cases"].to_numpy()


@pytest.mark.parametrize("freq", ["D", "W-SAT", "MS"])
@pytest.mark.parametrize(
    ("levels", "absent"),
    [([100] * 3, [19]), ([15, 4000], [17, 18, 19]), ([900, 4000], [5, 6, 7, 8, 9, 10])],
    ids=str,
)
def test_a_sum_that_lacks_a_laboratory_is_missing(absent, levels, freq):
    counts = flat(levels)
    counts[0, absent] = np.nan
    with pytest.warns(DataWarning, match="no row for 'L0'.*absent='zero'"):
        np.testing.assert_array_equal(sums(counts, freq), counts.sum(axis=0))
    np.testing.assert_array_equal(sums(counts, freq, absent="missing"), counts.sum(axis=0))
    np.testing.assert_array_equal(sums(counts, freq, absent="zero"), np.nansum(counts, axis=0))


def test_each_place_lacks_its_own_parts():
    north, south = flat([100] * 3, 12), flat([100] * 3, 12)
    north[0, 4], south[1, -2:] = np.nan, np.nan
    table = pd.concat([laboratories(north).assign(area="n"), laboratories(south).assign(area="s")])
    told = "'L1' of 's' on 2023-03-18 to 2023-03-25, 'L0' of 'n' on 2023-02-04, so"
    with pytest.warns(DataWarning, match=told):
        found = read_counts(table.sample(frac=1, random_state=0), location="area", aggregate="sum")
    np.testing.assert_array_equal(found["cases"], np.r_[north.sum(axis=0), south.sum(axis=0)])


@pytest.mark.parametrize(
    ("absent", "freq"),
    [(np.arange(28) >= 18, "W-SAT"), (np.arange(28) < 9, "W-SAT"), (np.arange(28) % 7 > 4, "D")],
    ids=["closed", "opened later", "shut at weekends"],
)
def test_a_laboratory_that_was_not_open_is_not_waited_for(absent, freq):
    counts = flat([100, 70, 40], 28)
    counts[0, absent] = np.nan
    with pytest.warns(DataWarning, match="closed") if absent[-7:].all() else nullcontext():
        assert sums(counts, freq).tolist() == np.nansum(counts, axis=0).tolist()


def test_a_small_part_may_have_had_no_case_unless_zeros_are_listed():
    counts = np.random.default_rng(0).poisson([[2], [3], [1], [50]], (4, 60)).astype(float)
    assert sums(np.where(counts > 0, counts, np.nan)).tolist() == counts.sum(axis=0).tolist()
    counts[0, -2:] = 2, np.nan
    with pytest.warns(DataWarning, match="'L0'"):
        assert np.isnan(sums(counts)).tolist() == [False] * 59 + [True]


def test_a_tiny_part_that_is_often_absent_costs_no_sums():
    counts = flat([15, 4000])
    counts[0, 5:11] = np.nan
    assert sums(counts).tolist() == np.nansum(counts, axis=0).tolist()


def test_of_many_facilities_a_few_are_always_absent():
    counts = flat([50] * 200, 40)
    counts[np.random.default_rng(0).random(counts.shape) < 0.05] = np.nan
    counts[:80, -1] = np.nan
    with pytest.warns(DataWarning, match="no row for"):
        assert np.isnan(sums(counts)).tolist() == [False] * 39 + [True]
