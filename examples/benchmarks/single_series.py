"""One series at a time: the mean log WIS of the next four 7-day totals.

Usage: single_series.py [others]; others takes the countries and states that the main sets skip.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from datasets import folder, markdown, totals
from hubs import LEVELS, wis

from sktime_epi import AutoEpiForecaster, BaselineForecaster, SimulationTrainedForecaster


def tasks(others=False):
    """Each task's set, its series, and the position of its origin."""
    confirmed = totals("jhu_countries")["confirmed"].unstack("location")
    largest = confirmed[confirmed.loc["2021-06-30"].nlargest(60).index]
    names = largest.iloc[-1].sort_values(ascending=False).index[int(others) :: 2]
    for i, name in enumerate(names):
        y = confirmed[name].diff().dropna().clip(lower=0)
        thirtieth = (y.cumsum() >= 30).argmax()
        for days in (10, 17, 24, 31, 38):
            yield "First waves", y, thirtieth + days
        for k in range(4):
            yield "Later waves", y, y.index.get_loc("2020-07-01") + 3 * i + 120 * k
    illness = pd.read_csv(folder() / "hubs/ilinet_states.csv", parse_dates=["date"])
    states = illness.pivot(index="date", columns="location", values="ili_visits").dropna(axis=1)
    for name in states.columns[2 * others :: 4]:
        for origin in np.linspace(8, len(states) - 5, 10).astype(int):
            yield "Influenza-like illness", states[name], origin


def next_weeks(y, origin):
    rows = 7 // (y.index[1] - y.index[0]).days
    return y.to_numpy()[origin + 1 : origin + 1 + 4 * rows].reshape(4, rows).sum(axis=1)


def score(model, y, origin):
    week = f"W-{y.index[origin].day_name()[:3].upper()}"
    model = model.clone().fit(y.iloc[: origin + 1])
    quantiles, observed = (
        model.predict_period_sums(week, 4, LEVELS).to_numpy(),
        next_weeks(y, origin),
    )
    return {
        "Log WIS": wis(np.log1p(observed), np.log1p(quantiles)).mean(),
        "95% covers": ((quantiles[:, 1] <= observed) & (observed <= quantiles[:, -2])).mean(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    models = {
        "Auto": AutoEpiForecaster(),
        "Network": SimulationTrainedForecaster(),
        "Baseline": BaselineForecaster(),
    }
    rows = [
        {"Set": name, "Model": label, **score(model, y, origin)}
        for name, y, origin in tasks("others" in sys.argv)
        for label, model in models.items()
    ]
    print(markdown(pd.DataFrame(rows).groupby(["Set", "Model"], sort=False).mean(), 3))
