"""Forecasts that are far off, on 200 countries by day, week and month.

Usage: blunders.py [days] [weeks] [months]; by default all.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from datasets import markdown, totals
from hubs import LEVELS, wis

from sktime_epi import AutoEpiForecaster, BaselineForecaster

# An outcome is a blunder if it lies so many times outside the 98% interval, with so many cases
# added to both sides.
FACTOR, FEW_CASES = 5, 10


def tables():
    """By the length of the rows: the counts, as dates by places, and the origins."""
    confirmed = totals("jhu_countries")["confirmed"].unstack("location")
    largest = confirmed[confirmed.loc["2021-06-30"].nlargest(200).index].sort_index(axis=1)
    days = largest.diff().iloc[1:].clip(lower=0)
    weeks, months = days.resample("W-SAT").sum().iloc[1:-1], days.resample("ME").sum().iloc[1:]
    return {
        "days": (days, pd.date_range("2020-04-04", "2022-02-26", freq="35D")),
        "weeks": (weeks, weeks.index[8:-3:3]),
        "months": (months, months.index[5:-3:2]),
    }


def as_panel(table):
    return table.unstack().to_frame("cases")


def next_two(model, table, origin):
    """The quantiles and the outcomes of the next two weeks, or longer rows."""
    model, later = model.clone().fit(as_panel(table.loc[:origin])), table[table.index > origin]
    if later.index[0] - origin > pd.Timedelta(days=1):
        quantiles, observed = model.predict_quantiles(2, alpha=LEVELS), later.iloc[:2]
    else:
        quantiles = model.predict_period_sums("W-SAT", 2, LEVELS)
        observed = later.iloc[:14].resample("W-SAT").sum()
    return quantiles.to_numpy(), observed.to_numpy().T.ravel()


def score(model, table, origins):
    parts = [next_two(model, table, origin) for origin in origins]
    quantiles, observed = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    outcome, low, high = (v + FEW_CASES for v in (observed, quantiles[:, 0], quantiles[:, -1]))
    blunders = (outcome > FACTOR * high) | ((observed > 0) & (FACTOR * outcome < low))
    return {
        "Log WIS": wis(np.log1p(observed), np.log1p(quantiles)).mean(),
        "Blunders per 1,000": 1000 * blunders.mean(),
        "95% covers": ((quantiles[:, 1] <= observed) & (observed <= quantiles[:, -2])).mean(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    models = {
        "Auto": AutoEpiForecaster(),
        "Auto, clean=False": AutoEpiForecaster(clean=False),
        "Baseline": BaselineForecaster(),
    }
    scores = {
        (rows, name): score(model, *task)
        for rows, task in tables().items()
        if rows in sys.argv or len(sys.argv) == 1
        for name, model in models.items()
    }
    print(markdown(pd.DataFrame(scores).T.rename_axis(["Rows", "Model"]), 3))
