"""Sums over places: reconciled, beside the places' own paths and the summed series alone.

python examples/benchmarks/sums.py [scores] [speed]
"""

import sys
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import routine
import seasons
from datasets import markdown, totals

from sktime_epi import AutoEpiForecaster
from sktime_epi.forecasting._base.course import path_quantiles

LEVELS, N_PATHS = routine.LEVELS, 1000


def until(y, origins, horizon):
    dates = y.index.get_level_values(-1)
    return [(y[dates <= origin], y, horizon) for origin in origins]


def tasks():
    """By name: what was known, what came, and the horizon, at each origin."""
    final = seasons.final_counts().unstack()
    for season in seasons.SPANS:
        yield f"FluSight {season}", [(y["value"], final, 4) for _, y in seasons.vintages(season)]
    for name, by, horizon in ("provinces", "disease", 6), ("dengue", "country", 3):
        cuts = (
            until(table["cases"], table.index.levels[1][-1 - horizon :: -5][:12], horizon)
            for table in routine.panels(name, by)
        )
        yield name.capitalize(), [cut for some in cuts for cut in some]
    weeks = totals("ukraine_regions")["confirmed"].unstack("location").resample("W-SAT").last()
    weeks = weeks.diff().iloc[1:-1].clip(lower=0)
    yield "Ukraine's regions", until(weeks.unstack(), weeks.index[15:-4:6], 4)


def scored(y, truth, horizon):
    model, steps = AutoEpiForecaster().fit(y), np.arange(1, horizon + 1)
    own = model._joint_forecast(horizon).paths_at(steps, N_PATHS)
    moved = model.predict_paths(horizon, N_PATHS)
    actual = truth.reindex(moved.index).to_numpy(float).reshape(-1, horizon)
    alone = AutoEpiForecaster().fit(y.groupby(level=-1).sum())
    sums = {
        "Reconciled": model.predict_aggregate(horizon).to_numpy(),
        "Summed paths": path_quantiles(own.sum(axis=0), LEVELS),
        "Alone": alone.predict_quantiles(horizon, alpha=LEVELS).to_numpy(),
    }
    total = np.nansum(actual, axis=0)
    scores = {name: routine.log_wis(quantiles, total).mean() for name, quantiles in sums.items()}
    scores["95% covers"] = routine.covered(sums["Reconciled"], total, 0.95)
    for name, paths in {"Places' paths": moved.to_numpy().reshape(own.shape), "Own": own}.items():
        scores[name] = np.nanmean(routine.log_wis(path_quantiles(paths, LEVELS), actual))
    return scores


def scores():
    rows = {name: pd.DataFrame(scored(*cut) for cut in cuts).mean() for name, cuts in tasks()}
    table = pd.DataFrame(rows).T.rename_axis("Total of")
    table["Places' paths"] /= table.pop("Own")
    print(markdown(table, 4))


def seconds(method, *arguments, **options):
    start = time.process_time()
    method(*arguments, **options)
    return time.process_time() - start


def speed():
    """Districts in provinces of 30, by three ages; 104 weeks, and the provinces' next four."""
    rows = {}
    for n_places in 300, 3000:
        weeks = pd.date_range("2023-01-07", periods=104, freq="7D")
        rng = np.random.default_rng(0)
        means = np.outer(rng.lognormal(3, 1, n_places), 2 ** np.cos(np.arange(104) / 8.3))
        places = [(place // 30, place // 3, place % 3) for place in range(n_places)]
        index = pd.MultiIndex.from_tuples(places, names=["province", "district", "age"])
        model = AutoEpiForecaster().fit(pd.DataFrame(rng.poisson(means), index, weeks).stack())
        rows[n_places] = {
            "400 paths, seconds": seconds(model.predict_paths, 4, 400),
            "By province, seconds": seconds(model.predict_aggregate, 4, by="province"),
        }
        tracemalloc.start()
        model.predict_aggregate(4, by="province")
        rows[n_places]["MB"] = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    print(markdown(pd.DataFrame(rows).T.rename_axis("Series")))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (scores, speed):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
