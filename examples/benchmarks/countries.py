"""Every forecaster, with default arguments, on the daily cases of 40 countries in 2020-21.

Usage: countries.py [peers]; peers adds AutoETS, and needs the bench extra.
"""

import sys
import warnings

import pandas as pd
from datasets import FORECASTERS, countries, markdown

import sktime_epi
from sktime_epi import backtest, leaderboard

warnings.simplefilter("ignore")
y = countries(40)
models = {name.removesuffix("Forecaster"): getattr(sktime_epi, name)() for name in FORECASTERS}
if "peers" in sys.argv:
    from sktime.forecasting.statsforecast import StatsForecastAutoETS

    models["StatsForecast AutoETS"] = StatsForecastAutoETS(season_length=7)
origins = pd.date_range("2020-04-15", "2021-12-15", freq="20D")
rows = backtest(models, y, fh=14, origins=origins)
board = leaderboard(rows, baseline="Baseline")
table = pd.DataFrame(
    {
        "Skill": board["relative_skill"],
        "Skill from": board["skill_lower"],
        "Skill to": board["skill_upper"],
        "Log WIS": board["log_wis"],
        "WIS / last week's MAE": board["wis"] / board.loc["Baseline", "mae"],
        "50% covers": board["coverage_50"],
        "95% covers": board["coverage_95"],
        "Fallbacks": board["fallbacks"],
    }
)
print(markdown(table, 3))
