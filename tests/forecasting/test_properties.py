"""The shared rules on arbitrary counts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from tests.series import BASES, FORECASTERS, METHOD_BASES, METHODS, assert_possible, dated, each

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")


@st.composite
def counts(draw, gaps=True):
    """Wandering counts of any size, with zeros, spikes and perhaps gaps."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    length = draw(st.sampled_from([3, 9, 16, 30, 50, 80]))
    level = draw(st.sampled_from([0.3, 8, 500, 1e6]))
    values = rng.poisson(level * np.exp(rng.normal(0, 0.1, length).cumsum())).astype(float)
    for factor in draw(st.lists(st.sampled_from([0, 20, np.nan] if gaps else [0, 20]), max_size=5)):
        values[rng.integers(1, length)] *= factor
    return dated(values, freq=draw(st.sampled_from(["D", "W-SAT"])))


@each(METHOD_BASES)
@given(y=counts(gaps=False))
def test_either_form_gives_the_same_point(cls, y):
    totals = y.cumsum()
    from_new = cls(initial_total=y.iloc[0]).fit(y.iloc[1:]).predict(7)
    from_totals = cls(cumulative=True).fit(totals).predict(7)
    assert_allclose(from_totals, totals.iloc[-1] + from_new.cumsum(), rtol=1e-6, atol=1e-6)


@each(FORECASTERS)
@given(y=counts(), cumulative=st.booleans(), model_intervals=st.booleans())
@pytest.mark.parametrize(("max_growth", "most"), [(10, 10), ("auto", 1000)])
def test_only_possible_numbers(cls, max_growth, most, y, cumulative, model_intervals):
    population = 3 * y.interpolate().sum() + 10
    model = cls(cumulative=cumulative, population=population, max_growth=max_growth)
    if model_intervals and "intervals" in model.get_params():
        model.set_params(intervals="model")
    model.fit(y.cumsum() if cumulative else y)
    _, quantiles = assert_possible(model, 20, floor=y.sum() if cumulative else None)
    ceiling = population * (1 + 1e-12) if cumulative else most * (y.max() + 0.1) * (1 + 1e-12)
    assert quantiles.max() <= ceiling


@each(BASES)
@given(y=counts(), share=st.floats(0.3, 0.95), overlap=st.integers(0, 5))
def test_update_is_a_fresh_fit(cls, y, share, overlap):
    cut = max(1, int(share * len(y)))
    updated = cls().fit(y.iloc[:cut]).update(y.iloc[max(0, cut - overlap) :])
    assert_frame_equal(updated.predict_interval(4), cls().fit(y).predict_interval(4))


@each(METHODS)
@given(y=counts(), back=st.integers(1, 8), seed=st.integers(0, 99))
def test_nothing_after_an_origin_changes_its_forecast(cls, y, back, seed):
    changed, back = y.copy(), min(back, len(y) - 1)
    changed.iloc[-back:] = 7 * changed.iloc[-back:].fillna(3) + 1
    before, after = (
        cls(random_state=seed).fit(v).predict_interval([1 - back]) for v in (y, changed)
    )
    assert_frame_equal(before, after)
