"""Other places count only as far as they have told something new."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktime_epi import (
    AutoEpiForecaster,
    PooledQuantileForecaster,
    SimulationTrainedForecaster,
    backtest,
)
from sktime_epi.engine._counts import Counts, Step
from sktime_epi.methods.network._copies import originals, originals_throughout
from sktime_epi.methods.network._trust import among_others
from sktime_epi.methods.pooled._global_model import periods_to_learn_from
from tests.series import LEVELS, dated, each, panel_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NETWORKS = [SimulationTrainedForecaster, AutoEpiForecaster]
COPIES = {
    "one": lambda y: [y],
    "twenty": lambda y: [y] * 20,
    "a double": lambda y: [2 * y],
    "a rounded rate": lambda y: [np.round(y / 7.3, 1)],
    "rounded shares of it": lambda y: [np.round(share * y) for share in (0.37, 0.8, 3.1)],
    "one with a gap": lambda y: [np.where(np.arange(len(y)) == 1, np.nan, y)],
}


def places(rows, freq="W-SAT"):
    return panel_of(**{f"p{i:04}": dated(row, freq=freq) for i, row in enumerate(rows)})


def quantiles(model, rows, freq="W-SAT", fh=4):
    """(places, steps, levels)."""
    found = model.fit(places(rows, freq)).predict_quantiles(fh, alpha=LEVELS)
    return found.to_numpy().reshape(len(rows), fh, len(LEVELS))


def counts_of(rows):
    return Counts.prepare(np.array(rows, float), step=Step(7))


def surge(length):
    return np.r_[np.random.default_rng(0).poisson(6, length - 3), 12, 45, 130]


def moving(start, end, length, lasting):
    """Flat, and then steady growth or decline over the last rows."""
    return np.r_[np.full(length - lasting, start), np.geomspace(start, end, lasting)]


def shared_wave(rng, n_places, length, rows_per_week=1):
    """Places of unlike size with noise of their own, which end at about 15 to 300 a week."""
    pace = rng.normal(0.15, 0.2) + rng.normal(0, 0.06 / rows_per_week**0.5, length).cumsum()
    logs = pace.cumsum() / rows_per_week
    sizes = np.exp(rng.uniform(np.log(15), np.log(300), (n_places, 1))) / rows_per_week
    return rng.poisson(sizes * np.exp(logs - logs[-5]) * rng.gamma(40, 1 / 40, (n_places, length)))


@each(NETWORKS)
@pytest.mark.parametrize("copies", COPIES)
@pytest.mark.parametrize(("freq", "length"), [("W-SAT", 4), ("W-SAT", 20), ("D", 10), ("MS", 40)])
def test_beside_its_copies_a_place_is_forecast_as_alone(cls, copies, freq, length):
    y = surge(length)
    beside = quantiles(cls(), [y, *COPIES[copies](y)], freq)
    assert_allclose(beside[0], quantiles(cls(), [y], freq)[0], rtol=1e-6)


@each(NETWORKS)
def test_the_copy_is_forecast_as_alone_too(cls):
    y = np.r_[[6] * 17, 12, 45, 130]
    beside = quantiles(cls(), [y, 2 * y], fh=8)
    assert_allclose(beside[1], quantiles(cls(), [2 * y], fh=8)[0], rtol=1e-6)


def test_copies_do_not_narrow_the_intervals_of_flat_counts():
    y = np.random.default_rng(0).poisson(50, 150)
    alone, beside = (
        backtest({"m": SimulationTrainedForecaster()}, places(rows), fh=1, origins=origins)
        for origins in [dated(y, freq="W-SAT").index[20:-1]]
        for rows in ([y], [y, y])
    )
    assert beside["observed"].between(beside[0.05], beside[0.95]).mean() > 0.85
    assert_allclose(beside.loc[beside["location"] == "p0000", 0.95], alone[0.95])


@each([SimulationTrainedForecaster, PooledQuantileForecaster])
def test_copies_of_one_place_do_not_move_the_rest_of_a_panel(cls):
    rows = shared_wave(np.random.default_rng(0), 12, 30)
    model = cls(random_state=0)
    beside = quantiles(model, [*rows, *[rows[3]] * 20, 2 * rows[7]])
    assert_allclose(beside[:12], quantiles(model, rows), rtol=1e-6)


@each([SimulationTrainedForecaster, PooledQuantileForecaster])
def test_a_copy_is_no_leading_signal(cls):
    y = dated(shared_wave(np.random.default_rng(0), 1, 60)[0], freq="W-SAT")
    alone = cls(revision=0, random_state=0).fit(y).predict(4)
    as_x = cls(revision=0, random_state=0).fit(y, X=(y / 7.3).to_frame("rate")).predict(4)
    as_column = cls(revision=0, random_state=0).fit(pd.DataFrame({"cases": y, "twice": 2 * y}))
    assert_allclose(as_x, alone, rtol=1e-6)
    assert_allclose(as_column.predict(4)["cases"], alone, rtol=1e-6)


def test_copies_are_found_among_thousands_and_the_longest_stands_for_them():
    rows = shared_wave(np.random.default_rng(0), 3000, 30).astype(float)
    rows[[5, 700]], rows[2000] = 3 * rows[1500], rows[40] / 7.3
    rows[[5, 700], 0] = np.nan
    expected = np.arange(3000)
    expected[[5, 700, 2000]] = 1500, 1500, 40
    assert_array_equal(originals(counts_of(rows), np.arange(3000), np.array([29]))[0], expected)


def test_smooth_series_that_differ_by_less_than_chance_are_no_copies():
    weeks = np.arange(28)
    rows = [np.round(100 + 40 * np.sin((weeks + lead) / 9)) for lead in (0, 1.5)]
    assert_array_equal(originals(counts_of(rows), np.arange(2), np.array([27])), [[0, 1]])


def test_places_that_only_ended_alike_keep_their_samples():
    rows = np.c_[shared_wave(np.random.default_rng(0), 5, 30), np.full((5, 30), 5)]
    assert_array_equal(originals_throughout(counts_of(rows), np.arange(5), 59), np.arange(5))


def test_later_rows_do_not_say_what_is_a_copy_or_to_be_trusted():
    rng = np.random.default_rng(0)
    rows = np.vstack([shared_wave(rng, 3, 40), rng.poisson(moving(300, 20, 40, 30))])
    rows[1, :20] = rows[0, :20]
    whole = among_others(counts_of(rows), np.arange(4), np.array([19, 39]))
    early = among_others(counts_of(rows[:, :20]), np.arange(4), np.array([19]))
    assert_array_equal(whole.originals, [[0, 0, 2, 3], [0, 1, 2, 3]])
    assert_allclose(whole.trust[0], early.trust[0])


def test_copies_and_unrelated_places_are_nothing_to_learn_from():
    rng = np.random.default_rng(0)
    rising = rng.poisson(moving(20, 400, 30, 12), (3, 30))
    falling = rng.poisson(moving(400, 20, 30, 12))
    for rows, expected in [(rising, 84), ([rising[0]] * 3, 28), ([rising[0], falling], 28)]:
        assert_allclose(periods_to_learn_from(counts_of(rows), np.arange(len(rows)), 29), expected)


@each(NETWORKS)
@pytest.mark.parametrize(
    ("freq", "length", "lasting", "fh"),
    [
        ("W-SAT", 5, 5, 4),
        ("W-SAT", 16, 8, 4),
        ("D", 12, 12, 14),
        ("D", 60, 35, 28),
        ("MS", 60, 5, 3),
    ],
)
@pytest.mark.parametrize(
    ("own", "others"),
    [
        ((20, 110), [(200, 40)]),
        ((20, 110), [(200, 40), (90, 90), (500, 60)]),
        ((20, 110), [(level, level) for level in range(15, 300, 25)]),
        ((200, 40), [(20, 110)]),
    ],
    ids=["one falls", "three unrelated", "many are flat", "it falls and one rises"],
)
def test_unrelated_places_hardly_move_a_forecast(cls, freq, length, lasting, fh, own, others):
    rng = np.random.default_rng(0)
    rows = [rng.poisson(moving(*ends, length, lasting)) for ends in (own, *others)]
    beside, alone = (quantiles(cls(), some, freq, fh)[0, -1, 2] for some in (rows, rows[:1]))
    assert beside == pytest.approx(alone, rel=0.3)


def test_an_unrelated_places_seasons_are_not_followed():
    rng, weeks = np.random.default_rng(0), np.arange(130)
    seasons = rng.poisson(30 + 1000 * np.exp(4 * (np.cos(2 * np.pi * weeks / 52) - 1)))
    rows, model = [rng.poisson(80, 130), seasons], SimulationTrainedForecaster()
    assert_allclose(quantiles(model, rows, fh=26)[0], quantiles(model, rows[:1], fh=26)[0], 0.02)


@pytest.mark.parametrize(
    ("freq", "n_places", "length"),
    [("W-SAT", 3, 5), ("W-SAT", 10, 5), ("W-SAT", 4, 30), ("D", 8, 12)],
)
def test_places_that_share_a_wave_gain_from_each_other(freq, n_places, length):
    rng, model, losses = np.random.default_rng(0), SimulationTrainedForecaster(), np.zeros(2)
    for _ in range(30):
        rows = shared_wave(rng, n_places, length + 4, 7 if freq == "D" else 1)
        for i, seen in enumerate([rows[:, :length], rows[:1, :length]]):
            errors = np.log1p(rows[0, length:, None]) - np.log1p(quantiles(model, seen, freq)[0])
            losses[i] += np.maximum(errors * LEVELS, errors * (np.array(LEVELS) - 1)).sum()
    assert losses[0] < 0.95 * losses[1]


def test_trust_outlasts_a_departure_only_where_it_was_earned():
    rng, weeks = np.random.default_rng(0), np.arange(50)
    waves = 100 * np.exp(2 * np.sin(weeks / 4))
    for means, expected in [(waves, 1), (np.full(50, 100.0), 0)]:
        rows = rng.poisson([means * np.r_[np.ones(47), 2, 4, 6], means])
        assert among_others(counts_of(rows), np.arange(2), np.array([49])).trust[0, 0] == expected


def test_a_place_with_waves_of_its_own_follows_only_a_large_panel_that_moves_together():
    rng, weeks = np.random.default_rng(0), np.arange(50)
    rows = rng.poisson(np.tile(100 * np.exp(0.3 * np.sin(weeks / 4)), (12, 1)))
    rows[0, :38] = rng.poisson(100 * np.exp(1.5 * np.sin(weeks[:38] / 2)))
    for n_places, expected in [(12, 1), (2, 0)]:
        own = among_others(counts_of(rows[:n_places]), np.arange(n_places), np.array([49]))
        assert own.trust[0, 0] == pytest.approx(expected, abs=0.1)


def test_flat_places_trust_each_other_however_long_they_stay_flat():
    rng = np.random.default_rng(0)
    rows = rng.poisson(rng.uniform(10, 300, (20, 1)), (20, 90))
    assert among_others(counts_of(rows), np.arange(20), np.array([89])).trust.mean() > 0.95


def test_a_young_place_trusts_one_from_which_it_has_not_parted():
    """Their few changes disagree, but by too little to tell."""
    rows = [[20, 21, 23, 24, 26], [24, 23, 22, 21, 20]]
    assert_allclose(among_others(counts_of(rows), np.arange(2), np.array([4])).trust, 1)


def test_copies_do_not_count_in_the_pooled_models_calibration():
    rows = np.random.default_rng(0).poisson(500, (4, 40))
    rows[:, -6:] *= [2, 1, 4, 1, 6, 2]
    model = PooledQuantileForecaster(clean=False, random_state=0)
    plain, beside = (
        model.fit(places(some)).estimates_["spread"].iloc[0] for some in (rows, [*rows, *rows])
    )
    assert beside == pytest.approx(plain)
    assert plain > 1


def test_a_rise_is_not_halved_by_many_places_that_fall_together():
    rng = np.random.default_rng(0)
    rising = dated(rng.poisson(np.r_[[20] * 4, np.geomspace(20, 110, 8)]), freq="W")
    falling = np.r_[[300] * 4, np.geomspace(300, 50, 8)] * rng.lognormal(0, 0.1, (20, 12))
    others = {f"{n:02}": dated(rng.poisson(means), freq="W") for n, means in enumerate(falling)}
    together = AutoEpiForecaster().fit(panel_of(rising=rising, **others)).predict([4])
    alone = AutoEpiForecaster().fit(rising).predict([4])
    assert together.loc["rising", "cases"].item() == pytest.approx(alone.item(), rel=0.3)


@pytest.mark.parametrize(("factor", "trusts"), [(0.02, True), (50, False)])
def test_in_one_epidemic_only_a_lone_rise_ends_a_places_trust(factor, trusts):
    rows = np.random.default_rng(0).poisson(
        2000 * np.exp(0.3 * np.sin(np.arange(40) / 3)), (20, 40)
    )
    rows[0, -2:] = factor * rows[0, -2:]
    own = among_others(counts_of(rows), np.arange(20), np.array([39]))
    assert (own.trust[0, 0] > 0.5) == trusts
