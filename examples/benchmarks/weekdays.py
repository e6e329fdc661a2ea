"""The papers' methods as printed, with weekdays, and tuned, on the daily cases of 40 countries.

Usage: weekdays.py [quick]; quick leaves out the searches.
"""

import sys
import warnings

import pandas as pd
from datasets import countries, markdown

import sktime_epi as epi

warnings.simplefilter("ignore")
METHODS = """MovingTrend LocalMedian PercentGrowth SIR AgeOfInfection StochasticSIR LogisticWave
ErrorCorrection HoltWinters"""
y = countries(40)
origins = pd.date_range("2020-04-25", "2021-12-15", freq="40D")
later = origins[len(origins) // 2 :]
# A search sees nothing after the first of the later origins.
known = y.loc[(slice(None), slice(None, later[0])), :]
earlier = pd.date_range(origins[0], later[0] - pd.Timedelta(days=14), freq="10D")


def log_wis(model, at):
    return epi.leaderboard(epi.backtest({"": model}, y, fh=14, origins=at))["log_wis"].item()


baseline, later_baseline = (log_wis(epi.BaselineForecaster(), at) for at in (origins, later))
rows = {}
for name in METHODS.split():
    default = getattr(epi, f"{name}Forecaster")()
    forms = {"As printed": default}
    if "weekdays" in default.get_params():
        forms = {"As printed": default.clone().set_params(weekdays=False), "With weekdays": default}
    row = rows[name] = {form: log_wis(model, origins) / baseline for form, model in forms.items()}
    row["With over without"] = row.get("With weekdays", float("nan")) / row["As printed"]
    if "quick" not in sys.argv:
        search = {"origins": earlier, "holdout": 0, "metric": "log_wis", "n_trials": 40}
        result = epi.tune(default, known, fh=14, **search)
        forms["Tuned"] = result.best_forecaster_
        row |= {f"Later: {form}": log_wis(m, later) / later_baseline for form, m in forms.items()}
        row["The search chose"] = result.best_params_
print(markdown(pd.DataFrame.from_dict(rows, orient="index").rename_axis("Method"), 3))
