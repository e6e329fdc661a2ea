"""The US and the European (RespiCast) COVID-19 hubs of 2024-26, at every third origin."""

import json
import warnings

import numpy as np
import pandas as pd
from datasets import folder, markdown
from hubs import LEVELS, TASK, read, reports_of, wis

from sktime_epi import (
    AutoEpiForecaster,
    NowcastForecaster,
    SimulationTrainedForecaster,
    backtest,
)

ADMISSIONS, VISITS = "wk inc covid hosp", "wk inc covid prop ed visits"
#: By name: the hub, the target, and any leading signal.
CELLS = {
    "US, share of emergency visits": ("us_covid", VISITS, None),
    "US admissions": ("us_covid", ADMISSIONS, None),
    "- with the share as X": ("us_covid", ADMISSIONS, VISITS),
    "RespiCast admissions": ("respicast_covid", "hospital admissions", None),
}


def ensemble_scores(hub, target):
    """The ensemble's scores on the tasks that it shares with the baseline, and the logs' offset."""
    facts = json.loads((folder() / f"hubs/{hub}.json").read_text())
    teams = read(hub, "scores").query("target == @target").set_index(["model", *TASK]).sort_index()
    ensemble, baseline = (teams.loc[facts[name]] for name in ("ensemble", "baseline"))
    shared = ensemble.loc[ensemble.index.intersection(baseline.index), ["wis", "wis_log"]]
    return shared, facts["log_offset"][target]


def chosen_origins(vintages, target, signal, last):
    origins = np.sort(vintages.loc[vintages["target"] == target, "origin"].unique())
    origins = pd.DatetimeIndex(origins[origins <= last][::3])
    return origins.intersection(vintages.loc[vintages["target"] == (signal or target), "origin"])


def run(model, hub, target, signal):
    truth = read(hub, "truth").pivot(index=["location", "date"], columns="target", values="value")
    vintages, (shared, offset) = read(hub, "vintages"), ensemble_scores(hub, target)
    origins = chosen_origins(vintages, target, signal, shared.index.levels[-1].max())
    y, X = truth[[target]].dropna(), truth[[signal]] if signal else None
    rows = backtest({"": model}, y, fh=4, origins=origins, vintages=vintages, X=X)
    rows = rows.rename(columns={"variable": "target", "date": "target_end_date"})
    rows = rows.join(shared, on=TASK, how="inner")
    observed, quantiles = rows["observed"].to_numpy(), rows[list(LEVELS)].to_numpy()
    logs = wis(np.log(offset + observed), np.log(offset + quantiles))
    return {
        "Log WIS": logs.sum() / rows["wis_log"].sum(),
        "WIS": wis(observed, quantiles).sum() / rows["wis"].sum(),
        "95% covers": rows["observed"].between(rows[0.025], rows[0.975]).mean(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    table = {}
    for name, (hub, target, signal) in CELLS.items():
        models = {
            "Auto": AutoEpiForecaster(),
            "Network": SimulationTrainedForecaster(),
            "Auto, nowcast": NowcastForecaster(reports=reports_of(hub, target)),
        }
        table |= {(name, label): run(model, hub, target, signal) for label, model in models.items()}
    print(markdown(pd.DataFrame(table).T.rename_axis(["Target", "Model"]), 3))
