import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sktime_epi import DataWarning, leaderboard


def points(**errors):
    """A model for each list of errors, with a weekly origin for each error."""
    origins = pd.date_range("2024-01-06", periods=max(map(len, errors.values())), freq="7D")
    rows = pd.concat(
        pd.DataFrame({"model": name, "origin": origins[: len(e)], "predicted": np.add(e, 100.0)})
        for name, e in errors.items()
    )
    return rows.assign(date=rows["origin"] + pd.Timedelta(days=7), observed=100.0)


def test_every_score_against_arithmetic():
    rows = points(a=[-90, -90]).assign(observed=[16.0, 6.0], seconds=2.0, fallback=[True, False])
    rows[[0.025, 0.25, 0.5, 0.75, 0.975]] = [[0.0, 8.0, 10.0, 12.0, 20.0]] * 2
    expected = {
        "dispersion": (0.05 * 20 + 0.5 * 4) / 5,
        "underprediction": (6 + 2 * 4) / 10,
        "overprediction": (4 + 2 * 2) / 10,
        "wis": 2.8,
        "mae": 5,
        "mape": (6 / 16 + 4 / 6) / 2,
        "nrmse": 26**0.5 / 10,
        "coverage_50": 0,
        "coverage_95": 1,
        "fallbacks": 0.5,
        "failures": 0,
        "seconds": 4,
    }
    board = leaderboard(rows).loc["a"]
    assert board[list(expected)].to_dict() == pytest.approx(expected)
    logged = ["observed", 0.025, 0.25, 0.5, 0.75, 0.975]
    rows[logged] = np.log1p(rows[logged])
    assert board["log_wis"] == pytest.approx(leaderboard(rows).loc["a", "wis"])


def test_skill_compares_shared_tasks_only():
    board = leaderboard(points(a=[1, 9], b=[2, 18], easy=[4]))
    expected = {"a": (1 / 8) ** (1 / 3), "b": 1, "easy": 2}
    assert board.index.tolist() == list(expected)
    assert board["relative_skill"].to_dict() == pytest.approx(expected)


def test_failing_on_hard_tasks_does_not_pay():
    board = leaderboard(points(shirks=[1, np.nan], dead=[np.nan] * 2, a=[2, 50], b=[3, 80]))
    assert board.index.tolist() == ["a", "shirks", "b", "dead"]
    assert board["failures"].tolist() == [0, 1, 0, 2]
    assert board.loc["shirks", ["wis", "overprediction", "mae"]].tolist() == [40.5] * 3


def test_degenerate_tables():
    assert leaderboard(points(a=[np.nan]))["failures"].item() == 1
    assert leaderboard(points(a=[0, 0], b=[0, 0]))["relative_skill"].tolist() == [1, 1]
    board = leaderboard(points(dead=[np.nan], b=[2], a=[1]), baseline="dead")
    assert board.index.tolist() == ["a", "b", "dead"]
    assert board["relative_skill"].isna().all()


def test_fewer_levels_give_no_advantage():
    rows = points(all=[0], tails=[0])
    rows[[0.025, 0.25, 0.75, 0.975]] = [[80, 90, 110, 120], [80, np.nan, np.nan, 120]]
    with pytest.warns(DataWarning, match="different quantile levels"):
        assert leaderboard(rows)["wis"].tolist() == pytest.approx([1, 1])


def test_interval_holds_the_true_skill_when_errors_overlap():
    rng, held = np.random.default_rng(0), []
    for _ in range(40):
        a, b = np.exp([np.convolve(rng.normal(0, 0.2, 43), np.ones(4), "valid") for _ in "ab"])
        rows = points(a=a, b=2 * b)
        rows["date"] += pd.Timedelta(days=21)
        board = leaderboard(rows, baseline="b")
        held.append(board.loc["a", "skill_lower"] < 0.5 < board.loc["a", "skill_upper"] < 1.2)
    assert np.mean(held) >= 0.85
    pd.testing.assert_frame_equal(board, leaderboard(rows.iloc[::-1], baseline="b"))


def test_bad_input():
    rows = points(a=[1, 2])
    with pytest.raises(ValueError, match="Choose one of 'a'"):
        leaderboard(rows, baseline="b")
    with pytest.raises(ValueError, match="same forecast twice"):
        leaderboard(pd.concat([rows, rows]))
    with pytest.raises(ValueError, match="lacks observed"):
        leaderboard(rows.drop(columns="observed"))


@pytest.mark.parametrize(("days_ahead", "block"), [(7, 3), (28, 8), (84, 12)])
def test_the_interval_is_that_of_a_block_bootstrap(days_ahead, block):
    """Whose variance of a mean is the autocovariances' sum, with weights that fall to the block."""
    noise = np.convolve(np.random.default_rng(0).normal(0, 0.01, 47), np.ones(8), "valid")
    rows = points(a=1 + noise - noise.mean(), b=np.ones(40))
    rows["date"] = rows["origin"] + pd.Timedelta(days=days_ahead)
    centred, lags = noise - noise.mean(), np.arange(1 - block, block)
    variance = sum((1 - abs(k) / block) * np.mean(centred * np.roll(centred, k)) for k in lags) / 40
    n_blocks = 40 / block
    half = stats.t.ppf(0.975, n_blocks - 1) * np.sqrt(variance * n_blocks / (n_blocks - 1))
    bounds = leaderboard(rows, baseline="b").loc["a", ["skill_lower", "skill_upper"]]
    assert np.log(bounds.to_numpy(float)) == pytest.approx([-half, half], rel=0.08)


def test_relative_scores_do_not_depend_on_the_unit():
    rows = points(a=[1, -5, 9], b=[4, 4, -2]).assign(observed=[90.0, 100, 120] * 2)
    shares = rows.assign(predicted=rows["predicted"] / 1000, observed=rows["observed"] / 1000)
    relative = ["relative_skill", "mape", "nrmse"]
    pd.testing.assert_frame_equal(leaderboard(shares)[relative], leaderboard(rows)[relative])
