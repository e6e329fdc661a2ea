"""How often situation()'s state and alarm are right, on simulated places and on real epidemics."""

import warnings

import numpy as np
import pandas as pd
from datasets import countries, folder, markdown

from sktime_epi import BaselineForecaster, situation

warnings.simplefilter("ignore")
# No forecast enters these columns, so the quickest forecaster serves.
QUICK = BaselineForecaster(intervals="model")
N_PLACES, WEEKS = 4000, pd.date_range("2024-01-06", periods=40, freq="W-SAT")
rng = np.random.default_rng(1)


def simulated(weeks_of_growth, size):
    """Places at 100 a week, whose last weeks double every two."""
    mean = 100 * 2 ** (np.maximum(np.arange(1 - len(WEEKS), 1) + weeks_of_growth, 0) / 2)
    rates = rng.gamma(size, mean / size, (N_PLACES, len(WEEKS)))
    index = pd.MultiIndex.from_product([range(N_PLACES), WEEKS])
    return situation(pd.Series(rng.poisson(rates).ravel(), index), forecaster=QUICK)


def on_simulated(size):
    flat = simulated(0, size)
    return {
        "Flat: growing or declining": flat["state"].isin(["growing", "declining"]).mean(),
        "Flat: unusual": flat["unusual"].mean(),
        **{
            f"Growing after {n} weeks": (simulated(n, size)["state"] == "growing").mean()
            for n in (2, 3, 5)
        },
    }


def on_real(weekly):
    """With hindsight, it grew if that week and the next were above the two before them."""
    grew, calls = weekly.rolling(2).sum().diff(2).shift(-1) > 0, []
    for origin in weekly.index[20:-1]:
        table = situation(weekly.loc[:origin].unstack().dropna(), forecaster=QUICK)
        calls.append(table.assign(grew=grew.loc[origin]))
    by_state = pd.concat(calls).groupby("state")
    return by_state.agg(calls=("grew", "size"), grew=("grew", "mean"), unusual=("unusual", "mean"))


def turns():
    """Each week of a real outbreak, from its fourth, that ends two steps down or two up."""
    curves = pd.read_csv(folder() / "outbreaks/curves.csv.gz", parse_dates=["date"])
    for _, curve in curves.groupby("outbreak"):
        rows = curve.set_index("date")["cases"]
        weekly = rows.resample("7D").sum()
        if rows.index.diff().min().days == 1:
            weekly = weekly[: len(rows.asfreq("D")) // 7]
        for end in range(4, len(weekly) + 1):
            first, middle, last = weekly.iloc[end - 3 : end]
            if first > middle > last and first >= max(30, 2 * last):
                yield "Fall twice, from at least 30 to half or less", weekly.iloc[:end]
            elif first < middle < last and last >= max(30, 2 * first):
                yield "Rise twice, to at least 30 and to double or more", weekly.iloc[:end]


def at_turns():
    calls = [(name, situation(y, forecaster=QUICK)["state"].item()) for name, y in turns()]
    calls += [("Flat, with 18% more noise", state) for state in simulated(0, 30)["state"]]
    by_weeks = pd.DataFrame(calls, columns=["The last weeks", "state"]).groupby("The last weeks")
    shares = by_weeks["state"].value_counts(normalize=True).unstack(fill_value=0.0)
    return shares.assign(calls=by_weeks.size())


noises = {"Poisson": 1e9, "14% more": 50, "22% more": 20, "32% more": 10, "45% more": 5}
print(markdown(pd.DataFrame({name: on_simulated(size) for name, size in noises.items()}).T, 3))

flu = pd.read_parquet(folder() / "hubs/flusight_truth.parquet").astype({"date": "datetime64[ns]"})
covid = countries(40).iloc[:, 0].unstack(0).resample("W-SAT").sum().iloc[1:-1]
for weekly in (flu.pivot(index="date", columns="location", values="value"), covid):
    print(markdown(on_real(weekly)))
print(markdown(at_turns()))
