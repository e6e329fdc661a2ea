"""AutoEpiForecaster on single series, relative to the baseline."""

import warnings

import numpy as np
import pandas as pd
from datasets import markdown, outbreaks

from sktime_epi import (
    AutoEpiForecaster,
    BaselineForecaster,
    backtest,
    leaderboard,
    load_saint_petersburg,
)

warnings.simplefilter("ignore")
rows = {}
for name, (y, cumulative) in {
    **outbreaks(),
    "COVID-19, Saint Petersburg": (load_saint_petersburg(), False),
}.items():
    dates = y.index.get_level_values(-1).unique().sort_values()[7:-4]
    models = {
        cls.__name__: cls(cumulative=cumulative) for cls in (AutoEpiForecaster, BaselineForecaster)
    }
    results = backtest(
        models, y, fh=4 if name.endswith("US") else 14, origins=dates[:: max(1, len(dates) // 30)]
    )
    auto, baseline = (row for _, row in leaderboard(results).loc[list(models)].iterrows())
    rows[name] = {
        "Log WIS": auto["log_wis"] / baseline["log_wis"],
        "WIS": auto["wis"] / baseline["wis"],
        "95% covers": auto["coverage_95"],
    }
table = pd.DataFrame(rows).T.rename_axis("Series")
table.loc["Geometric mean"] = np.exp(np.log(table).mean())
print(markdown(table))
