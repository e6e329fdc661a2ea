"""A wrapper loses nothing: a pipeline keeps its ``X``, and all of its forecaster's answers."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.forecasting.compose import ForecastingPipeline, TransformedTargetForecaster
from sktime.transformations.boxcox import LogTransformer
from sktime.transformations.exponent import ExponentTransformer
from sktime.transformations.impute import Imputer

import sktime_epi as epi
from tests.series import LEVELS, dated, panel, panel_of

ANSWERS = {
    "predict_paths": {"fh": 3},
    "predict_period_sums": {},
    "predict_peak": {},
    "predict_peak_week": {},
    "predict_remaining": {},
    "predict_aggregate": {"fh": 3},
}


def led_series():
    """Weekly counts, and a signal that leads them by two weeks and has just doubled."""
    rng = np.random.default_rng(0)
    level = 500 * np.exp(np.r_[np.sin(np.cumsum(rng.uniform(0, 1.2, 80))) / 2, 0.7, 1.0])
    y = dated(rng.poisson(level[:-2]), freq="W-SAT")
    return y, dated(level[2:], freq="W-SAT").rename("calls").to_frame()


@pytest.mark.parametrize(
    "wrap",
    [
        lambda pipeline: epi.QuantileEnsembleForecaster([pipeline]),
        lambda pipeline: epi.NowcastForecaster(pipeline),
    ],
)
@pytest.mark.parametrize(
    "pipe",
    [
        lambda model: Imputer() ** model,
        lambda model: Imputer() * model,
        lambda model: ForecastingPipeline([Imputer(), model]),
    ],
)
def test_a_pipeline_in_a_wrapper_gets_its_signals(wrap, pipe):
    (y, X), model = led_series(), epi.SimulationTrainedForecaster()
    alone = model.clone().fit(y, X=X).predict_interval(2)
    assert not np.allclose(alone, model.clone().fit(y).predict_interval(2), rtol=0.05)
    wrapped = wrap(pipe(model)).fit(y[:-3], X=X[:-3]).update(y[-3:], X=X[-3:], update_params=False)
    assert_allclose(wrapped.predict_interval(2), alone)
    assert_allclose(wrapped.fit(y, X=X).predict_interval(2), alone)


@pytest.mark.parametrize(
    "pipe",
    [
        lambda model: epi.CountCleaner() * model,
        lambda model: Imputer() * (epi.CountCleaner() * model),
        lambda model: Imputer() ** (epi.CountCleaner() * model),
    ],
)
def test_a_pipeline_has_its_forecasters_answers(pipe):
    pipeline = pickle.loads(pickle.dumps(pipe(epi.SIRForecaster()).fit(panel())))
    alone = epi.SIRForecaster().fit(panel())
    for name, options in {**ANSWERS, "predict_active": {"fh": 3}}.items():
        assert_frame_equal(getattr(pipeline, name)(**options), getattr(alone, name)(**options))
    assert_frame_equal(pipeline.estimates_, alone.estimates_)
    assert set(pipeline.search_space()) <= set(pipeline.get_params())
    assert not hasattr(pipe(epi.BaselineForecaster()), "predict_active")


def test_a_wrapper_searches_the_forecaster_in_sktimes_own_pipeline():
    inner = epi.MovingTrendForecaster()
    pipeline = TransformedTargetForecaster([("log", LogTransformer()), ("trend", inner)])
    for name, wrapper in {
        "forecaster": epi.NowcastForecaster(pipeline),
        "one": epi.QuantileEnsembleForecaster([("one", pipeline)]),
    }.items():
        expected = {f"{name}__trend__{key}" for key in inner.search_space()}
        assert expected <= set(wrapper.search_space()) <= set(wrapper.get_params())


def test_after_a_log_the_answers_are_in_cases():
    y = panel(97)
    pipeline = LogTransformer() * epi.MovingTrendForecaster(nonnegative=False)
    pipeline.fit(y.groupby("location").head(90)).update(y.groupby("location").tail(7))
    paths = pipeline.predict_paths(3, n_paths=1000)
    quantiles = np.quantile(paths, LEVELS, axis=1).T
    assert_allclose(quantiles, pipeline.predict_quantiles(3, alpha=LEVELS), rtol=0.02)
    total = pipeline.predict_aggregate(1)[0.5].item()
    assert total == pytest.approx(pipeline.predict(1)["cases"].sum(), rel=0.02)
    highest_week = y.loc["c", "cases"].rolling(7).sum().max()
    assert pipeline.predict_peak(end="2021-06-19").loc["c", 0.25] == pytest.approx(
        highest_week, rel=0.05
    )
    assert not hasattr(LogTransformer() * epi.SIRForecaster(), "no_such_answer")
    with pytest.raises(AttributeError, match="transformed units"):
        (LogTransformer() * epi.SIRForecaster()).fit(y).predict_scenario(3)


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
def test_a_transformer_that_changes_nothing_leaves_the_course_as_it_is():
    y, model = epi.load_saint_petersburg(), epi.HoltWintersForecaster()
    alone, piped = model.clone().fit(y), (ExponentTransformer(1) * model).fit(y)
    for name in ("predict_peak", "predict_remaining"):
        expected = getattr(alone, name)(alpha=[0.1, 0.5, 0.9])
        assert_allclose(getattr(piped, name)(alpha=[0.1, 0.5, 0.9]), expected, rtol=0.15)
    bounded = ExponentTransformer(1) * model.set_params(population=100_000, initial_total=50_000)
    assert bounded.fit(y).predict_remaining()[0.99].item() == pytest.approx(50_000 - y.sum())


def test_a_backlog_is_no_peak_after_a_transformer():
    y = dated(np.random.default_rng(0).poisson(np.linspace(700, 300, 40)), freq="W-SAT")
    y.iloc[-6] *= 15
    piped = (ExponentTransformer(1) * epi.HoltWintersForecaster()).fit(y)
    assert piped.predict_peak(start=y.index[0])[0.5].item() < 1000


@pytest.mark.parametrize(
    ("outer", "inner"),
    [({"cumulative": True}, {}), ({}, {"cumulative": True}), ({"population": 40_000}, {})],
)
def test_a_pipeline_and_its_ensemble_agree_on_what_the_data_are(outer, inner):
    y = epi.load_saint_petersburg(cumulative="population" not in outer)
    piped = epi.QuantileEnsembleForecaster([Imputer() * epi.SIRForecaster(**inner)], **outer).fit(y)
    alone = epi.SIRForecaster(**outer, **inner).fit(y)
    assert_allclose(piped.predict_interval(30), alone.predict_interval(30))
    sums = [model.predict_period_sums(alpha=0.5) for model in (piped, alone)]
    assert_allclose(*sums, rtol=0.1)


@pytest.mark.parametrize("pipe", [lambda m: Imputer() ** m, lambda m: epi.CountCleaner() * m])
def test_a_pipeline_takes_signals_by_date_alone(pipe):
    y, X = led_series()
    y, model = panel_of(a=y, b=2 * y), epi.SimulationTrainedForecaster()
    assert_allclose(pipe(model).fit(y, X=X).predict(2), model.fit(y, X=X).predict(2))


@pytest.mark.filterwarnings("error::sktime_epi.FallbackWarning")
def test_a_place_without_signals_does_not_sink_an_imputer():
    y, X = led_series()
    y, X = panel_of(a=y, b=2 * y), panel_of(a=X["calls"])
    model = epi.SimulationTrainedForecaster()
    wrapped = epi.QuantileEnsembleForecaster([Imputer() ** model])
    assert_allclose(wrapped.fit(y, X=X).predict(2), model.fit(y, X=X).predict(2))
