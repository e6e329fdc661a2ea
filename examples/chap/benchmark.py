"""Dengue in Laos and Vietnam, from routine/dengue.csv.gz in the folder that SKTIME_EPI_DATA names.

python examples/chap/benchmark.py files     writes LAO.csv and VNM.csv here, for chap eval
python examples/chap/benchmark.py climate   scores three ways to use the climate
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from sktime_epi import HUB_QUANTILES, AutoEpiForecaster

LEVELS = np.array(HUB_QUANTILES)
CLIMATE = ["rainfall", "mean_temperature"]


def countries():
    path = Path(os.environ["SKTIME_EPI_DATA"], "routine/dengue.csv.gz")
    table = pd.read_csv(path, parse_dates=["date"])
    table = table.rename(columns={"cases": "disease_cases", "temperature": "mean_temperature"})
    return table.groupby("country")


def files():
    for country, table in countries():
        table = table.assign(time_period=table["date"].dt.strftime("%Y-%m"))
        columns = ["time_period", "location", "disease_cases", *CLIMATE]
        table[columns].to_csv(f"{country}.csv", index=False)


def log_wis(table, origin, use):
    """Three months ahead. The future climate is each month's mean so far, as CHAP gives it."""
    past = table[table.index.get_level_values("date") <= origin]
    model = AutoEpiForecaster(known=CLIMATE if use == "known" else None, random_state=0)
    model.fit(past[["disease_cases"]], X=None if use == "unused" else past[CLIMATE])
    future = None
    if use == "known":
        months = table.index.get_level_values("date").month
        seen = past[CLIMATE].reindex(table.index)
        future = seen.groupby(["location", months]).transform("mean").drop(past.index)
    quantiles = model.predict_quantiles(3, X=future, alpha=LEVELS)
    actual = table["disease_cases"].reindex(quantiles.index).to_numpy()
    errors = np.log1p(actual)[:, None] - np.log1p(quantiles.to_numpy())
    return np.nanmean(2 * np.maximum(LEVELS * errors, (LEVELS - 1) * errors))


def climate():
    """From 48 origins, two months apart."""
    for country, table in countries():
        table = table.set_index(["location", "date"]).sort_index()
        origins = table.index.levels[1][-4::-2][:48]
        for use in "unused", "signals", "known":
            print(country, use, f"{np.mean([log_wis(table, end, use) for end in origins]):.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"files": files, "climate": climate}
    parts.get(" ".join(sys.argv[1:]), lambda: sys.exit(__doc__))()
