"""The real data behind the benchmarks, from the folder that SKTIME_EPI_DATA names.

docs/benchmarks.md lists the files and their sources.
"""

import os
import sys
from pathlib import Path

import pandas as pd

import sktime_epi

NO_METHOD_OF_THEIR_OWN = ("BaseEpiForecaster", "FunctionForecaster", "NowcastForecaster")
FORECASTERS = [
    n for n in sktime_epi.__all__ if n.endswith("Forecaster") and n not in NO_METHOD_OF_THEIR_OWN
]


def folder():
    path = os.environ.get("SKTIME_EPI_DATA")
    if not path or not Path(path).is_dir():
        sys.exit("Set SKTIME_EPI_DATA to the folder of real data; see docs/benchmarks.md.")
    return Path(path)


def totals(name):
    """Daily totals of confirmed, recovered and deaths by (location, date)."""
    table = pd.read_csv(folder() / f"covid/{name}.csv", parse_dates=["date"])
    return table.set_index(["location", "date"]).sort_index()


def countries(count):
    """Daily new cases of the countries with the most cases."""
    confirmed = totals("jhu_countries")[["confirmed"]]
    largest = confirmed["confirmed"].groupby("location").last().nlargest(count).index
    return confirmed.loc[largest].groupby("location").diff().dropna().sort_index()


def outbreaks():
    """Single outbreaks by name, each with whether it holds totals."""

    def read(name, value, time="date"):
        dates = ["date"] if time == "date" else None
        table = pd.read_csv(folder() / f"outbreaks/{name}.csv", parse_dates=dates)
        return table.set_index(["location", time])[[value]]

    return {
        "Influenza, Baltimore 1918": (read("flu1918", "cases", "day"), False),
        "Influenza, a school in 2009": (read("flu2009", "cases"), False),
        "Zika, Girardot 2015": (read("zika_girardot_2015", "cases"), False),
        "Ebola, West Africa 2014": (read("ebola_west_africa_2014", "confirmed"), True),
        "Influenza-like illness, US": (read("us_ilinet_weekly", "ili_visits"), False),
    }


def markdown(table, digits=2):
    """A table as the docs show it."""
    table = table.reset_index()
    rows = [list(table.columns), ["---"] * table.shape[1]]
    rows += [
        [f"{v:.{digits}f}" if isinstance(v, float) else v for v in row]
        for row in table.to_numpy(object)
    ]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)
