"""What tuning gains on later origins, on the daily cases of ten countries in 2020-21."""

import warnings

import pandas as pd
from datasets import countries, markdown

import sktime_epi as epi

warnings.simplefilter("ignore")
METHODS = """MovingTrend LocalMedian PercentGrowth HoltWinters SIR StochasticSIR AgeOfInfection
LogisticWave ErrorCorrection Baseline"""
y = countries(10).loc[(slice(None), slice(None, "2021-11-30")), :]
origins = pd.date_range("2020-06-01", "2021-11-15", freq="15D")
rows = {}
for name in METHODS.split():
    model = getattr(epi, f"{name}Forecaster")()
    result = epi.tune(model, y, fh=14, n_trials=25, origins=origins, holdout=0.4)
    found = {k: round(v, 2) if isinstance(v, float) else v for k, v in result.best_params_.items()}
    rows[name] = {
        "Search origins": result.best_score_ / result.study_.trials[0].value,
        "Later origins": result.holdout_score_ / result.default_holdout_score_,
        "Best parameters": ", ".join(f"{k}={v}" for k, v in found.items()),
    }
print(markdown(pd.DataFrame.from_dict(rows, orient="index").rename_axis("Method")))
