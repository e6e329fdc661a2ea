"""Rank our forecasters among sktime's own."""

from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.theta import ThetaForecaster

from sktime_epi import (
    AutoEpiForecaster,
    BaselineForecaster,
    HoltWintersForecaster,
    backtest,
    leaderboard,
    load_saint_petersburg,
)

models = {
    "auto": AutoEpiForecaster(),
    "holt-winters": HoltWintersForecaster(),
    "baseline": BaselineForecaster(),
    "sktime's drift": NaiveForecaster(strategy="drift"),
    "sktime's theta": ThetaForecaster(sp=7),
}
board = leaderboard(backtest(models, load_saint_petersburg(), fh=7), baseline="baseline")
print(
    board[["wis", "relative_skill", "skill_lower", "skill_upper", "coverage_95", "failures"]].round(
        2
    )
)
