import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_epi import FallbackWarning, LogisticWaveForecaster
from tests.series import dated, fitted

RECURRENCE = {"solver": "recurrence", "smoothing": 3, "shift": 14}
pytestmark = pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")


def curve(days, alphas=(0.2, 0.05), cs=(3000, 20), saturation=80_000):
    return saturation / (1 + np.exp(-np.outer(np.arange(days), alphas)) @ np.array(cs))


def fit(totals, **settings):
    model = fitted(LogisticWaveForecaster(cumulative=True, weekdays=False, **settings), totals)
    return model, model.estimates_.iloc[0]


def unanchored_mape(estimates, totals):
    """Of the curve itself, from 13 June to 1 August."""
    actual = totals["2020-06-13":"2020-08-01"]
    alphas, cs = (estimates.filter(regex=f"^{k}_").astype(float) for k in ("alpha", "c"))
    ahead = curve(estimates["wave_length"] + len(actual), alphas, cs, estimates["saturation"])
    return 100 * np.abs(ahead[-len(actual) :] / actual - 1).mean()


@pytest.mark.parametrize(
    ("first", "settings", "alphas", "saturation", "mape"),
    [
        ("2020-04-22", RECURRENCE, [0.1702, 0.0485], 71_762, 1.46),
        ("2020-02-28", {}, [0.1758, 0.0496], 73_174, 2.43),
        ("2020-02-28", {"n_exponents": 1}, [0.0794], 56_099, 12.9),
    ],
)
def test_belarus(jhu, first, settings, alphas, saturation, mape):
    totals = jhu.loc["Belarus", "confirmed"]
    _, found = fit(totals[first:"2020-06-12"], **settings)
    assert found.filter(like="alpha").tolist() == pytest.approx(alphas, abs=6e-5)
    assert found["saturation"] == pytest.approx(saturation, abs=2)
    assert unanchored_mape(found, totals) == pytest.approx(mape, rel=0.005)
    assert found["past_peak"]


@pytest.mark.parametrize(("place", "mape"), [("Italy", 1.95), ("Belgium", 4.31), ("Germany", 5.19)])
def test_other_countries(jhu, place, mape):
    totals = jhu.loc[place, "confirmed"]
    assert unanchored_mape(fit(totals[:"2020-06-12"])[1], totals) == pytest.approx(mape, abs=0.02)


@pytest.mark.parametrize(
    "settings",
    [{}, {"solver": "recurrence"}, {"solver": "recurrence", "weighted": True, "shift": 12}],
)
def test_exact_on_a_noise_free_curve(settings):
    model, found = fit(dated(curve(80)), **settings)
    assert found.iloc[:5].tolist() == pytest.approx([80_000, 0.2, 0.05, 3000, 20], rel=1e-6)
    assert_allclose(model.predict(30), curve(110)[80:], rtol=1e-7)
    model.update(dated(curve(90)), update_params=False)
    assert_allclose(model.predict(20), curve(110)[90:], rtol=1e-7)


@pytest.mark.parametrize("solver", ["least_squares", "recurrence"])
@pytest.mark.parametrize("shape", [((0.2, 0.05), (3000, 20)), ((0.4, 0.12, 0.03), (1e5, 300, 4))])
def test_the_number_of_exponents_is_found(solver, shape):
    _, found = fit(dated(curve(120, *shape)), n_exponents="auto", solver=solver)
    assert found.filter(like="alpha").dropna().tolist() == pytest.approx(shape[0], rel=0.01)


def test_a_ridge_shrinks_the_recurrence():
    exact, shrunk = (fit(dated(curve(80)), solver="recurrence", ridge=r)[1] for r in (0, 1e-6))
    assert 1e-6 < abs(shrunk["alpha_2"] / exact["alpha_2"] - 1) < 0.2


def test_the_current_wave_starts_at_the_last_trough():
    first = curve(150, [0.15], [500], 30_000)
    totals = dated(np.concatenate([first, first[-1] + curve(60, [0.2], [3000], 50_000)]))
    _, found = fit(totals, n_exponents=1)
    assert found[["saturation", "alpha_1"]].tolist() == pytest.approx([80_000, 0.2], rel=0.002)
    assert fit(totals, n_exponents=1, window_length=60)[1]["alpha_1"] < 0.1


def test_before_the_peak_is_flagged():
    assert not fit(dated(curve(25)))[1]["past_peak"]


def test_no_admissible_roots_is_explained():
    totals = dated(
        1 / (1e-4 + 1e-4 * np.exp(-0.1 * np.arange(90)) * (1 + 0.9 * np.cos(np.arange(90) / 12)))
    )
    with pytest.warns(FallbackWarning, match="too noisy or no isolated wave"):
        LogisticWaveForecaster(solver="recurrence", shift=4, window_length=90, cumulative=True).fit(
            totals
        )
