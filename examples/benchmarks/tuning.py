"""What tuning gains on later origins, on the daily cases of 20 countries in 2020-21."""

import warnings

import pandas as pd
from datasets import countries, markdown

import sktime_epi as epi

warnings.simplefilter("ignore")
METHODS = """MovingTrend LocalMedian PercentGrowth HoltWinters SIR StochasticSIR AgeOfInfection
LogisticWave ErrorCorrection Baseline QuantileEnsemble PooledQuantile AutoEpi"""
y = countries(20).loc[(slice(None), slice(None, "2021-11-30")), :]
origins = pd.date_range("2020-06-01", "2021-11-15", freq="15D")
rows = {}
for name in METHODS.split():
    model, rows[name] = getattr(epi, f"{name}Forecaster")(), {}
    slow = name in ("PooledQuantile", "AutoEpi")
    search = (
        {"n_trials": 8, "origins": origins[::3]} if slow else {"n_trials": 30, "origins": origins}
    )
    for metric, label in (("wis", "WIS"), ("log_wis", "Log WIS")):
        result = epi.tune(model, y, fh=14, holdout=0.4, metric=metric, **search)
        rows[name][f"{label}, searched"] = result.best_score_ / result.study_.trials[0].value
        rows[name][f"{label}, later"] = result.holdout_score_ / result.default_holdout_score_
print(markdown(pd.DataFrame.from_dict(rows, orient="index").rename_axis("Method")))
