"""Auto's members, and the weights that they earn on the user's own data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.linear_model import LinearRegression
from sktime.forecasting.compose import make_reduction
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import TrendForecaster

import sktime_epi as epi
from sktime_epi.ensemble._weights import earned_weights
from tests.forecasting.test_ensemble import Normal
from tests.series import LEVELS, assert_possible, dated, fitted, panel, panel_of, wave

CYCLE = np.array([100, 300, 150, 400, 60])


def cycle(n_weeks=80, seed=0, freq="W-SAT"):
    means = np.resize(CYCLE.repeat(7 if freq == "D" else 1), n_weeks * (7 if freq == "D" else 1))
    return dated(np.random.default_rng(seed).poisson(means), freq=freq)


def growing(length, freq, seed=0):
    means = 50 * np.exp(3 * np.arange(length) / length)
    return dated(np.random.default_rng(seed).poisson(means), freq=freq)


def auto(**members):
    return epi.AutoEpiForecaster(extra_forecasters=list(members.items()))


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
@pytest.mark.parametrize(("freq", "rows"), [("W-SAT", 5), ("D", 35)])
@pytest.mark.parametrize("n_weeks", [22, 80])
def test_a_member_that_alone_knows_a_cycle_earns_the_weight(freq, rows, n_weeks):
    model = auto(cycle=NaiveForecaster(sp=rows)).fit(cycle(n_weeks, freq=freq))
    assert model.estimates_["weight_cycle"].item() > 0.6
    coming = np.resize(np.roll(CYCLE, -n_weeks), 5)
    weekly = model.predict(rows).to_numpy().reshape(5, -1).mean(axis=1)
    assert_allclose(weekly, coming, rtol=0.3)


@pytest.mark.parametrize(("length", "freq"), [(20, "D"), (90, "D"), (12, "W-SAT"), (60, "MS")])
def test_a_constant_mean_on_a_growing_series_earns_none(length, freq):
    model = auto(mean=NaiveForecaster("mean")).fit(growing(length, freq))
    assert model.estimates_["weight_mean"].item() < 0.1
    assert model.estimates_.filter(like="weight_").sum(axis=1).item() == pytest.approx(1)


def test_an_ensemble_of_ours_earns_the_weight_of_what_it_holds():
    holder = epi.QuantileEnsembleForecaster([("cycle", NaiveForecaster(sp=5))])
    model = fitted(auto(cycle=holder), cycle())
    assert model.estimates_["weight_cycle"].item() > 0.6


def test_a_member_that_has_no_weight_is_not_fitted():
    y = growing(90, "D")
    model = auto(mean=NaiveForecaster("mean")).fit(y)
    assert list(model.named_forecasters_) == ["network"]
    assert_frame_equal(
        model.predict_interval(7), epi.AutoEpiForecaster().fit(y).predict_interval(7)
    )


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
def test_each_series_has_its_own_record_and_a_young_one_the_panels():
    y = panel_of(
        a=cycle(),
        b=cycle(seed=1),
        smooth=dated(2000 + 1500 * np.sin(np.arange(80) / 4), freq="W-SAT").round(),
    )
    weights = auto(cycle=NaiveForecaster(sp=5)).fit(y).estimates_["weight_cycle"]
    assert min(weights["a"], weights["b"]) > 0.6 > 0.1 > weights["smooth"]
    y = panel_of(a=cycle(), b=cycle(seed=1), young=cycle(seed=2)[-8:])
    assert auto(cycle=NaiveForecaster(sp=5)).fit(y).estimates_["weight_cycle"]["young"] > 0.6


def weights_after(losses, priors=(1.0, 1.0)):
    """Of two members and one series, whose losses are (members, origins, near and far)."""
    priors = np.array(priors)[:, None, None] * np.ones(2)
    weights = earned_weights(priors, np.array(losses)[:, :, None], np.array([1, 13]), own=True)
    return (weights / weights.sum(axis=0))[0, 0]


def test_weights_follow_clear_gaps_alone_and_differ_by_horizon():
    same = np.ones((12, 2))
    assert_allclose(weights_after([same, same], (3, 1)), 0.75)
    assert_allclose(weights_after([same, 1.1 * same]), 1 / (1 + 1.1**-8), rtol=0.01)
    assert_allclose(weights_after([same, 2 * same]), 1)
    assert_allclose(weights_after([same, same * [2, 0.3]]), [1, 0])
    luck = np.resize([[0.2], [2.4]], (12, 1))
    assert_allclose(weights_after([same, luck * same]), 0.5)
    assert_allclose(weights_after([same[:2], 2 * same[:2]]), 0.5)


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
@pytest.mark.parametrize("n_places", [6, 30])
def test_the_built_in_members_have_a_record_too(n_places):
    """The pooled model can learn a zigzag from the panel, and the network has never seen one."""
    rng = np.random.default_rng(0)
    zigzag = np.resize([300, 600], 70)
    y = panel_of(**{f"p{i}": dated(rng.poisson(zigzag), freq="W-SAT") for i in range(n_places)})
    model = epi.AutoEpiForecaster(clean=False, revision=0).fit(y)
    assert model.weights_["pooled"] > 0.8


@pytest.mark.parametrize("n_places", [1, 20])
def test_a_line_in_the_list_makes_a_built_in_member(n_places):
    class WithCycle(epi.AutoEpiForecaster):
        def _built_in(self, data):
            return {**super()._built_in(data), "cycle": epi.HoltWintersForecaster(sp=5)}

    model = fitted(WithCycle(), panel_of(**{f"p{i}": cycle(seed=i) for i in range(n_places)}))
    assert model.weights_["cycle"] > 0.6
    assert_possible(model, 5)


def test_a_built_in_member_keeps_the_prior_that_it_is_given():
    class WithTwin(epi.AutoEpiForecaster):
        def _built_in(self, data):
            return {**super()._built_in(data), "twin": epi.SimulationTrainedForecaster()}

        def _priors(self, data, ends):
            priors = super()._priors(data, ends)
            return {**priors, "twin": 3 * priors["network"]}

    weights = fitted(WithTwin(), wave()).weights_
    assert weights["twin"] == pytest.approx(3 * weights["network"])


def test_a_member_with_points_alone_is_fitted_once_at_each_origin():
    lengths = []

    class Counting(TrendForecaster):
        def _fit(self, y, X, fh):
            lengths.append(len(y))
            return super()._fit(y, X, fh)

    y = dated(np.random.default_rng(0).poisson(2000 + 30 * np.arange(60)), freq="W-SAT")
    assert fitted(auto(line=Counting()), y).weights_["line"] > 0.3
    assert len(lengths) == len(set(lengths)) == 13


def test_a_forgiven_gap_counts_one_way_and_only_beyond_its_size():
    losses = np.array([1.5, 1.0])[:, None, None, None] * np.ones((12, 1, 1))

    def share(forgiven):
        return earned_weights(np.full((2, 1, 2), 0.5), losses, np.ones(1), True, forgiven)[0, 0, 0]

    assert share(np.array([[0, np.log(1.5)], [0, 0]])) == pytest.approx(0.5)
    assert share(np.array([[0, np.log(1.5 / 1.1)], [0, 0]])) == pytest.approx(0.32, abs=0.01)
    assert share(np.array([[0, 0], [1, 0]])) == 0


def test_the_forecast_is_the_members_weighted_mean_on_the_log_scale():
    model = auto(line=epi.MovingTrendForecaster(), sir=epi.SIRForecaster()).fit(panel())
    logs = 0
    for name, member in model.named_forecasters_.items():
        weights = model.estimates_[f"weight_{name}"].to_numpy().repeat(5)[:, None]
        logs += weights * np.log1p(member.predict_quantiles(5, alpha=LEVELS).to_numpy())
    assert len(model.named_forecasters_) > 1
    assert_allclose(model.predict_quantiles(5, alpha=LEVELS), np.expm1(logs))


def test_the_pooled_model_forecasts_four_weeks_and_the_network_from_the_eleventh():
    model = epi.AutoEpiForecaster(method_weight=0).fit(panel())
    members = model.named_forecasters_
    assert_allclose(model.predict([7, 21]), members["pooled"].predict([7, 21]))
    assert_allclose(model.predict([77, 84]), members["network"].predict([77, 84]))


def test_paths_hang_together_as_those_of_the_member_that_leads_far_ahead():
    model = epi.AutoEpiForecaster(method_weight=0, random_state=0).fit(panel())
    members = model.named_forecasters_["network"].predict_paths(10, 200).to_numpy()
    in_its_order = np.take_along_axis(
        model.predict_paths(10, 200).to_numpy(), members.argsort(axis=1, kind="stable"), axis=1
    )
    assert (np.diff(in_its_order, axis=1) >= 0).all()


def test_a_member_with_points_alone_joins_and_survives_saving_and_updating():
    y = dated(np.random.default_rng(0).poisson(2000 + 30 * np.arange(60)), freq="W-SAT")
    model = pickle.loads(pickle.dumps(auto(line=TrendForecaster()).fit(y[:55])))
    weights = model.weights_
    assert weights["line"] > 0.3
    model.update(y[55:], update_params=False)
    assert model.weights_.equals(weights)
    assert_allclose(assert_possible(model, 4)[0], 2000 + 30 * np.arange(60, 64), rtol=0.06)
    assert model.predict_peak(end=y.index[-1] + pd.Timedelta(weeks=8))[0.5].item() > y.iloc[-1]


@pytest.mark.filterwarnings("error")
def test_a_member_with_points_alone_joins_a_series_that_is_too_short_for_a_record():
    model = auto(line=TrendForecaster()).fit(growing(12, "D"))
    assert model.weights_["line"] == pytest.approx(0.1 / 1.1)
    assert_possible(model, 7)


@pytest.mark.parametrize(
    "model", [auto(last=NaiveForecaster()), epi.QuantileEnsembleForecaster([NaiveForecaster()])]
)
def test_another_packages_member_does_not_hide_an_empty_series(model):
    y = panel_of(full=wave(), empty=np.nan * wave())
    with pytest.warns(epi.FallbackWarning, match="'empty': it has no values"):
        model.fit(y)
    assert model.estimates_["fallback"].to_dict() == {"empty": True, "full": False}


def test_no_weight_rests_on_rows_after_the_cutoff():
    y, model = cycle(), auto(cycle=NaiveForecaster(sp=5)).set_params(clean=False)
    rows = epi.backtest({"auto": model}, y, fh=2, origins=y.index[[40]])
    assert_allclose(rows["predicted"], model.clone().fit(y[:41]).predict(2))


@pytest.mark.parametrize("stage", ["fit", "predict"])
def test_a_failing_extra_member_is_named_and_left_out(stage):
    model = auto(broken=Normal(fails_in=stage))
    with pytest.warns(epi.FallbackWarning, match="'broken'.*no luck"):
        got = model.fit(wave()).predict_interval(3)
    assert_frame_equal(got, epi.AutoEpiForecaster().fit(wave()).predict_interval(3))
    with pytest.raises(ValueError, match="no luck"):
        model.set_params(on_failure="raise").fit(wave()).predict(3)


def test_a_member_that_stops_at_the_horizon_of_its_fit_says_so():
    direct = make_reduction(LinearRegression(), window_length=5, strategy="direct")
    model = epi.QuantileEnsembleForecaster([("direct", direct)]).fit(growing(60, "D"), fh=[1, 2])
    within = model.predict()
    with pytest.warns(epi.FallbackWarning, match="'direct'.*past the fh"):
        assert_allclose(model.predict(4)[:2], within)


def test_a_member_without_a_record_is_named():
    y = growing(60, "W-SAT")
    with pytest.warns(epi.DataWarning, match="'long' gave no forecast at any earlier origin"):
        model = auto(long=make_reduction(LinearRegression(), window_length=59)).fit(y)
    assert model.weights_["long"] == pytest.approx(0.1 / 1.1)


def test_an_extra_member_can_say_what_the_data_are():
    y = growing(60, "W-SAT").cumsum()
    by_member = auto(line=epi.MovingTrendForecaster(cumulative=True)).fit(y)
    by_auto = auto(line=epi.MovingTrendForecaster()).set_params(cumulative=True).fit(y)
    assert_frame_equal(by_member.predict_interval(4), by_auto.predict_interval(4))


@pytest.mark.parametrize("model", [epi.QuantileEnsembleForecaster(), epi.SIRForecaster()])
def test_pretraining_what_cannot_learn_says_so(model):
    with pytest.warns(epi.DataWarning, match="pretrain has no effect"):
        model.pretrain(panel())


def test_extra_members_are_parameters():
    model = auto(line=epi.MovingTrendForecaster()).set_params(line__window_length=9)
    assert model.clone().get_params()["line__window_length"] == 9
    assert {"revision", "line__window_length"} <= set(model.search_space())
    with pytest.raises(ValueError, match="built-in member"):
        auto(network=NaiveForecaster())
    with pytest.raises(TypeError, match="list of"):
        epi.AutoEpiForecaster(extra_forecasters=NaiveForecaster())


@pytest.mark.parametrize(
    ("model", "named"),
    [
        (epi.AutoEpiForecaster(intervals="model"), "intervals"),
        (epi.SimulationTrainedForecaster(intervals="model"), "intervals"),
        (epi.AutoEpiForecaster(course="outbreak").pretrain(panel()), "pretrain"),
        (epi.AutoEpiForecaster(course="outbreak", n_estimators=5), "n_estimators"),
        (epi.QuantileEnsembleForecaster(n_origins=2), "n_origins"),
        (epi.QuantileEnsembleForecaster([NaiveForecaster()], intervals="model"), "intervals"),
        (epi.NowcastForecaster(max_delay=3), "max_delay"),
        (epi.BaselineForecaster(cumulative=True, initial_total=9), "initial_total"),
    ],
)
def test_an_argument_that_has_no_effect_says_so(model, named):
    with pytest.warns(epi.DataWarning, match=f"{named}.* has no effect"):
        model.fit(wave().cumsum() if model.cumulative else wave())


@pytest.mark.filterwarnings("error")
def test_an_argument_that_has_an_effect_is_taken_in_silence():
    auto(line=epi.MovingTrendForecaster()).set_params(intervals="model").fit(wave())
    model = epi.AutoEpiForecaster(course="outbreak", method_weight=0.5).pretrain(panel())
    assert model.fit(wave()).weights_["pooled"] == pytest.approx(0.5)


def test_a_revision_that_is_given_counts_whatever_its_value():
    def forecast(revision, kind):
        model = epi.AutoEpiForecaster(revision=revision, kind=kind).fit(wave())
        return model.predict(1).item()

    assert forecast(None, "level") == forecast(0, "level") < forecast(0.06, "level")
    assert forecast(0, "count") < forecast(None, "count") == forecast(0.06, "count")
