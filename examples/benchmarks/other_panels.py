"""AutoEpiForecaster on panels outside the hubs' tasks: four weeks, relative to the baseline.

Usage: other_panels.py [peers]; peers adds AutoETS, and needs the bench extra.
"""

import sys
import warnings

import pandas as pd
from datasets import folder, markdown, totals

from sktime_epi import AutoEpiForecaster, BaselineForecaster, backtest, leaderboard


def daily(table):
    return table[["confirmed", "deaths"]].groupby("location").diff().dropna().sort_index()


def panels():
    """Each panel by name, with its origins."""
    illness = pd.read_csv(folder() / "hubs/ilinet_states.csv", parse_dates=["date"])
    illness = illness.set_index(["location", "date"]).sort_index()
    share = illness["ili_visits"] / illness["total_patients"].where(lambda patients: patients > 0)
    weeks = pd.date_range("2013-10-05", "2020-01-25", freq="4W-SAT")
    winters = weeks[(weeks.month >= 10) | (weeks.month <= 4)]
    world = totals("jhu_countries")
    european = pd.read_csv(folder() / "hubs/europe_locations.csv")["name"]
    ranked = world["confirmed"].groupby("location").last().nlargest(100).index
    pandemic = pd.date_range("2020-06-06", "2022-01-22", freq="3W-SAT")
    return {
        "US states": (illness[["ili_visits"]], winters),
        "US states' shares": (share.to_frame("ili_share"), winters),
        "Ukraine's regions": (daily(totals("ukraine_regions")), pandemic),
        "Smaller countries": (daily(world.loc[ranked[40:].difference(european)]), pandemic),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    models = {"Auto": AutoEpiForecaster(), "Baseline": BaselineForecaster()}
    if "peers" in sys.argv:
        from hubs import on_logs
        from sktime.forecasting.statsforecast import StatsForecastAutoETS

        models["AutoETS"] = on_logs(StatsForecastAutoETS())
    table = {}
    for name, (y, origins) in panels().items():
        results = backtest(models, y, fh=4, origins=origins, period="W-SAT")
        for variable, rows in results.groupby("variable"):
            board = leaderboard(rows)
            ratios = board[["log_wis", "wis"]] / board.loc["Baseline", ["log_wis", "wis"]]
            cells = ratios.drop("Baseline").apply(lambda r: "{:.2f} / {:.2f}".format(*r), axis=1)
            covers = "{coverage_50:.0%} / {coverage_95:.0%}".format(**board.loc["Auto"])
            label = f"{name} ({y.index.get_level_values(0).nunique()}), {variable}"
            table[label] = {**cells, "Auto covers": covers, "Failures": board["failures"].to_dict()}
    print(markdown(pd.DataFrame.from_dict(table, orient="index").rename_axis("Panel")))
