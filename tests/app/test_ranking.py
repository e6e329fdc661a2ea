import numpy as np
import pandas as pd

from sktime_epi import leaderboard
from sktime_epi.app._ranking import Comparison


def chosen(rng, advantage):
    """Auto, eight models as good, and one whose errors are so many times smaller."""
    scales = {"auto-epi": 1, "rival": 1 / advantage, **{f"m{i}": 1 for i in range(8)}}
    rows = pd.concat(
        pd.DataFrame(
            {"model": name, "origin": range(10), "predicted": scale * rng.lognormal(0, 0.3, 10)}
        )
        for name, scale in scales.items()
    ).assign(horizon=1, observed=0.0)
    return Comparison(None, 1, rows, leaderboard(rows)).chosen


def test_auto_forecasts_unless_another_is_better_by_more_than_luck():
    rng = np.random.default_rng(0)
    assert sum(chosen(rng, 1) != "auto-epi" for _ in range(20)) <= 2
    assert {chosen(rng, 3) for _ in range(5)} == {"rival"}
