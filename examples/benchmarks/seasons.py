"""FluSight's peak targets, and what it costs to move its dates by half a year.

Usage: seasons.py [peaks] [moved]; by default all.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from datasets import markdown
from hubs import LEVELS, read, wis

from sktime_epi import AutoEpiForecaster, backtest

SPANS = {"2023-24": ("2023-10-14", "2024-05-04"), "2024-25": ("2024-11-23", "2025-05-31")}


def final_counts():
    return read("flusight", "truth").pivot(index="date", columns="location", values="value")


def vintages(season):
    """Every second one."""
    table = read("flusight", "vintages").loc[lambda t: t["origin"].between(*SPANS[season])]
    for origin, rows in list(table.groupby("origin"))[::2]:
        yield origin, rows.set_index(["location", "date"])[["value"]].sort_index()


def peak_scores(model, season):
    start, end = SPANS[season]
    weeks, scores = final_counts().loc[start:end], []
    heights = weeks.max()
    is_peak = (weeks == heights).T
    for origin, y in vintages(season):
        model = model.clone().fit(y)
        quantiles = model.predict_peak(start=start, end=end).reindex(heights.index)
        chances = model.predict_peak_week(start=start, end=end).reindex(heights.index)
        rps = ((chances.cumsum(axis=1) - is_peak.cumsum(axis=1).to_numpy()) ** 2).sum(axis=1)
        columns = {
            "origin": origin,
            "wis_log": wis(np.log1p(heights.to_numpy()), np.log1p(quantiles.to_numpy())),
            "rps": rps.where(is_peak.sum(axis=1) == 1),
            "covered_95": heights.between(quantiles[0.025], quantiles[0.975]),
        }
        scores.append(pd.DataFrame(columns))
    return pd.concat(scores).reset_index().set_index(["origin", "location"])


def peaks():
    ensemble = read("flusight", "peak_scores").query("model == 'FluSight-ensemble'")
    ensemble, rows = ensemble.set_index(["origin", "location"])[["wis_log", "rps"]], {}
    for season in SPANS:
        ours = peak_scores(AutoEpiForecaster(course="seasonal"), season)
        both = ours.join(ensemble, how="inner", rsuffix="_hub")
        ranked = both.dropna()
        rows[season] = {
            "Height, log WIS": ours["wis_log"].mean(),
            "95% covers": ours["covered_95"].mean(),
            "Week, RPS": ours["rps"].mean(),
            "Height over the ensemble's": both["wis_log"].mean() / both["wis_log_hub"].mean(),
            "Week over the ensemble's": ranked["rps"].mean() / ranked["rps_hub"].mean(),
        }
    print(markdown(pd.DataFrame(rows).T.rename_axis("Season"), 3), end="\n\n")


def moved_score(model, weeks):
    later = pd.Timedelta(weeks=weeks)
    truth, known = (read("flusight", kind) for kind in ("truth", "vintages"))
    y = truth.assign(date=truth["date"] + later)
    y = y.pivot(index=["location", "date"], columns="target", values="value")
    known = known[known["origin"].between(*SPANS["2024-25"])]
    known = known.assign(date=known["date"] + later, origin=known["origin"] + later)
    rows = backtest({"": model}, y, fh=4, origins=sorted(known["origin"].unique()), vintages=known)
    rows = rows.dropna(subset="observed")
    return wis(
        np.log1p(rows["observed"].to_numpy()), np.log1p(rows[list(LEVELS)].to_numpy())
    ).mean()


def moved():
    north, south = (moved_score(AutoEpiForecaster(), weeks) for weeks in (0, 26))
    print(f"Log WIS in 2024-25 is {north:.4f}. Moved by 26 weeks: {south / north - 1:+.1%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (peaks, moved):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
