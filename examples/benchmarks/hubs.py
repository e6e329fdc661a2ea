"""Our forecasters against the forecast hubs, each origin on the data published by then.

Usage: hubs.py [headline] [nowcast] [peers] [ablation]; by default all. Peers need the bench extra.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from datasets import folder, markdown
from sktime.transformations.func_transform import FunctionTransformer

from sktime_epi import (
    HUB_QUANTILES,
    AutoEpiForecaster,
    NowcastForecaster,
    PooledQuantileForecaster,
    SimulationTrainedForecaster,
    backtest,
    read_reports,
)

HUBS = {"flusight": "FluSight", "europe": "EuroCOVIDhub"}
TASK = ["origin", "location", "target", "target_end_date"]
LEVELS = np.array(HUB_QUANTILES)
CELLS = ["Flu 2023-24", "Flu 2024-25", "Europe cases", "Europe deaths"]


def read(hub, kind):
    table = pd.read_parquet(folder() / f"hubs/{hub}_{kind}.parquet")
    dates = table.columns.intersection(["origin", "date", "target_end_date"])
    return table.assign(**{name: pd.to_datetime(table[name]) for name in dates})


def reports_of(hub, target):
    """The hub's vintages, as snapshots."""
    snapshots = read(hub, "vintages").query("target == @target")
    return read_reports(
        snapshots, date="date", report_date="origin", value="value", form="snapshots"
    )


def cell(scores):
    flu = np.where(scores["origin"] < "2024-08-01", CELLS[0], CELLS[1])
    return (
        scores["target"]
        .astype(str)
        .map({"inc case": CELLS[2], "inc death": CELLS[3]})
        .fillna(pd.Series(flu, scores.index))
    )


def wis(observed, quantiles):
    errors = observed[:, None] - quantiles
    return 2 * np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=1)


def run(hub, models, every=1, target=None):
    """Our scores, laid out as the teams' are."""
    y = read(hub, "truth").pivot(index=["location", "date"], columns="target", values="value")
    vintages = read(hub, "vintages")
    if target:
        y, vintages = y[[target]].dropna(), vintages[vintages["target"] == target]
    origins = sorted(vintages["origin"].unique())[::every]
    rows = backtest(models, y, fh=4, origins=origins, vintages=vintages, period="W-SAT")
    print(hub, rows.groupby("model")["seconds"].sum().round().to_dict(), "seconds", file=sys.stderr)
    rows = rows.rename(columns={"variable": "target", "date": "target_end_date"})
    observed, quantiles = rows["observed"].to_numpy(), rows[list(LEVELS)].to_numpy().clip(0)
    return rows[["model", *TASK]].assign(
        wis=wis(observed, quantiles),
        wis_log=wis(np.log1p(observed.clip(0)), np.log1p(quantiles)),
        covered_50=rows["observed"].between(rows[0.25], rows[0.75]),
        covered_95=rows["observed"].between(rows[0.025], rows[0.975]),
    )


def beside_ensemble(hub, scores):
    """Scores on the tasks that the hub's ensemble and baseline both have, with the ensemble's."""
    teams = read(hub, "scores").set_index(["model", *TASK]).sort_index()
    ensemble, baseline = (teams.loc[f"{HUBS[hub]}-{name}"] for name in ("ensemble", "baseline"))
    shared = ensemble.loc[ensemble.index.intersection(baseline.index), ["wis", "wis_log"]]
    scores = scores.join(shared, on=TASK, how="inner", rsuffix="_hub")
    return scores.assign(cell=cell(scores))


def summary(scores):
    groups = scores.groupby(["model", "cell"], sort=False, observed=True)
    sums = groups[["wis", "wis_log", "wis_hub", "wis_log_hub"]].sum()
    return pd.DataFrame(
        {
            "log": sums["wis_log"] / sums["wis_log_hub"],
            "natural": sums["wis"] / sums["wis_hub"],
            "covered_50": groups["covered_50"].mean().astype(float),
            "covered_95": groups["covered_95"].mean().astype(float),
            "tasks": groups.size(),
            "missing": groups.size() - groups["wis"].count(),
        }
    )


def show(table, text="{log:.3f} / {natural:.3f}"):
    # With sort=False, pandas 2 would put some values under the wrong heading.
    cells = table.apply(lambda row: text.format(**row), axis=1).unstack("cell")
    cells = cells.reindex(index=table.index.unique("model"), columns=CELLS)
    print(markdown(cells.fillna("")), end="\n\n", flush=True)
    if table["missing"].any():
        print("Tasks without a forecast:", table.query("missing > 0")["missing"].to_dict())


def on_both(models, every=1):
    return pd.concat(
        [beside_ensemble(hub, run(hub, models, every)) for hub in HUBS], ignore_index=True
    )


def headline():
    scores = on_both({"AutoEpiForecaster": AutoEpiForecaster(random_state=0)})
    ours = summary(scores)
    teams = pd.concat([beside_ensemble(hub, read(hub, "scores")) for hub in HUBS])
    teams = summary(teams.merge(scores[TASK]))
    models = teams.index.get_level_values("model").astype(str)
    baseline = teams[models.isin([f"{name}-baseline" for name in HUBS.values()])]
    regular = teams["tasks"] >= 0.7 * teams.groupby("cell")["tasks"].transform("max")
    entrants = teams[regular & ~models.str.startswith(tuple(HUBS.values()))].droplevel("model")
    best = entrants.groupby("cell").min()
    rows = {"Best team": best, "Hub baseline": baseline.droplevel("model")}
    show(pd.concat([ours, pd.concat(rows, names=["model"])]))
    show(ours, "{covered_50:.1%} / {covered_95:.1%}")
    for name, row in ours.droplevel("model").iterrows():
        field = entrants.loc[[name]]
        ranks = [1 + (field[scale] < row[scale]).sum() for scale in ("log", "natural")]
        print(f"{name}: rank {ranks[0]} / {ranks[1]} of {len(field) + 1}")
    turn = scores.groupby(scores["cell"].str[:3])["origin"].rank(method="dense") % 2
    show(
        summary(scores.assign(model=np.where(turn == 1, "Origins 1, 3, ...", "Origins 2, 4, ...")))
    )


def nowcast():
    """Each target alone, with its reports over without. Their revisions are small and erratic."""
    scores = []
    for hub in HUBS:
        for target in read(hub, "truth")["target"].unique():
            with_reports = NowcastForecaster(reports=reports_of(hub, target))
            models = {"with": with_reports, "without": AutoEpiForecaster()}
            scores.append(beside_ensemble(hub, run(hub, models, target=target)))
    scores = pd.concat(scores)
    sums = scores.groupby(["model", "cell"])[["wis_log", "wis"]].sum()
    print(markdown((sums.loc["with"] / sums.loc["without"]).rename_axis("Target"), 3))


def on_logs(model):
    logs = FunctionTransformer(lambda y: np.log1p(np.maximum(y, 0)), np.expm1, check_inverse=False)
    return logs * model


def peers():
    from sktime.forecasting.statsforecast import StatsForecastAutoETS, StatsForecastAutoTheta

    models = {"AutoETS": StatsForecastAutoETS(), "AutoTheta": StatsForecastAutoTheta()}
    show(summary(on_both({name: on_logs(model) for name, model in models.items()}, every=3)))


def ablation():
    without = {
        "the ridge regression": {"linear_weight": 0},
        "the direct forest": {"linear_weight": 1},
        "leading signals": {"leading": False},
        "the time of year": {"seasonal": False},
        "the allowance for revisions": {"revision": 0},
        "weights for recency": {"half_life": 1e6},
        "recalibration": {"intervals": "model"},
    }
    models = {
        "AutoEpiForecaster": AutoEpiForecaster(),
        "- without cleaning": AutoEpiForecaster(clean=False),
        "Its network alone": SimulationTrainedForecaster(),
        "Its pooled model alone": PooledQuantileForecaster(),
        **{f"- without {name}": PooledQuantileForecaster(**off) for name, off in without.items()},
    }
    illness = pd.read_csv(folder() / "hubs/ilinet_states.csv", parse_dates=["date"])
    lent = PooledQuantileForecaster().pretrain(
        illness.set_index(["location", "date"])[["ili_visits"]]
    )
    pretrained = beside_ensemble(
        "flusight", run("flusight", {"- pretrained on ILINet": lent}, every=3)
    )
    show(summary(pd.concat([on_both(models, every=3), pretrained], ignore_index=True)))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (headline, nowcast, peers, ablation):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
