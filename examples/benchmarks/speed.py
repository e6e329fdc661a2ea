"""Speed as ratios of CPU time, measured side by side. Needs the bench extra.

Usage: speed.py [peers] [single] [nowcast] [reading] [backtest] [scaling] [peaks]; by default all.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import resource
import sys
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from tempfile import TemporaryDirectory

import pandas as pd
from datasets import FORECASTERS, countries, markdown

import sktime_epi as epi

warnings.simplefilter("ignore")


def seconds(work, repeats=1):
    def once():
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def forecast(model, y):
    return model.fit(y).predict_quantiles(14, alpha=epi.HUB_QUANTILES)


def peers():
    """200 countries by 120 days: fit, then 23 quantiles for 14 days."""
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS, AutoTheta

    y = countries(200).loc[(slice(None), slice("2020-10-01", "2021-01-28")), :]
    long = y.reset_index().set_axis(["unique_id", "ds", "y"], axis=1)
    levels = [round(100 - 200 * alpha) for alpha in epi.HUB_QUANTILES if alpha < 0.5]
    times = {}
    for peer in (AutoETS, AutoTheta):
        engine = StatsForecast([peer(season_length=7)], freq="D", n_jobs=1)
        engine.forecast(h=14, df=long.iloc[:240], level=levels)
        times[peer.__name__] = seconds(
            lambda engine=engine: engine.forecast(h=14, df=long, level=levels), repeats=3
        )
    given = {"smoothing_level": 0.3, "smoothing_trend": 0.1, "smoothing_seasonal": 0.2}
    models = {name.removesuffix("Forecaster"): getattr(epi, name)() for name in FORECASTERS}
    models["HoltWinters, given coefficients"] = epi.HoltWintersForecaster(**given)
    for name, model in models.items():
        times[name] = seconds(lambda model=model: forecast(model, y), repeats=3)
    times = pd.Series(times).rename_axis("Model").sort_values()
    print(
        markdown(
            pd.DataFrame(
                {"ms a series": 5 * times, "Times faster than AutoETS": times["AutoETS"] / times}
            ),
            1,
        )
    )


def single():
    """The same task on each of 20 countries by itself."""
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    y = countries(20).loc[(slice(None), slice("2020-10-01", "2021-01-28")), :]
    levels = [round(100 - 200 * alpha) for alpha in epi.HUB_QUANTILES if alpha < 0.5]
    engine = StatsForecast([AutoETS(season_length=7)], freq="D", n_jobs=1)
    ours = theirs = 0
    for _, one in y.groupby("location"):
        long = one.reset_index().set_axis(["unique_id", "ds", "y"], axis=1)
        theirs += seconds(lambda long=long: engine.forecast(h=14, df=long, level=levels), 2)
        ours += seconds(lambda one=one: forecast(epi.AutoEpiForecaster(), one.droplevel(0)), 2)
    print(f"On one series, Auto is {theirs / ours:.1f} times faster than AutoETS")


def nowcast():
    """One nowcast of the 23 German series against AutoETS on 23 series, and ten times as many."""
    from nowcasts import read
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    reports = read("reports").query("report_date <= '2022-02-01'")
    long = (
        reports.groupby(["location", "date"], as_index=False)["value"]
        .sum()
        .groupby("location")
        .tail(120)
    )
    engine = StatsForecast([AutoETS(season_length=7)], freq="D", n_jobs=1)
    long = long.set_axis(["unique_id", "ds", "y"], axis=1)
    theirs = seconds(lambda: engine.forecast(h=14, df=long, level=[50, 95]), 2)
    costs = []
    for copies in (1, 10):
        table = pd.concat(
            reports.assign(location=reports["location"] + str(i)) for i in range(copies)
        )
        work = partial(epi.nowcast, table, max_delay=40, window=7)
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        costs.append((seconds(work, 2), peak))
    (ours, memory), (more, more_memory) = costs
    print(
        f"A nowcast is {theirs / ours:.1f} times faster than AutoETS. Ten times the series take "
        f"{more / ours:.1f} times the time and {more_memory / memory:.1f} times the memory."
    )


def reading():
    """A long CSV of a million rows, against pandas.read_csv."""
    y = epi.make_outbreaks(n_locations=1000, n_days=1000, random_state=0)
    with TemporaryDirectory() as folder:
        path = f"{folder}/long.csv"
        y.astype(int).to_csv(path)
        theirs = seconds(lambda: pd.read_csv(path), 3)
        ours = seconds(lambda: epi.read_counts(path, location="location"), 3)
    print(f"A million rows read in {ours / theirs:.1f} times the time of read_csv")


def backtest():
    """100 origins of the moving trend on one series."""
    from sktime.forecasting.model_evaluation import evaluate
    from sktime.split import ExpandingWindowSplitter

    y = countries(1).droplevel(0).iloc[100:333].asfreq("D")
    folds = ExpandingWindowSplitter(fh=list(range(1, 15)), initial_window=120)
    origins, model = y.index[folds.get_cutoffs(y)], epi.MovingTrendForecaster()
    rows = partial(epi.backtest, {"m": model}, y, fh=14, origins=origins)
    alone, ranked = seconds(rows, 5), seconds(lambda: epi.leaderboard(rows()), 5)
    theirs = seconds(lambda: evaluate(model, folds, y, scoring=epi.WeightedIntervalScore()), 2)
    print(
        f"{len(origins)} origins take evaluate {theirs:.2f} s. backtest is {theirs / alone:.0f} "
        f"times faster, and with its leaderboard {theirs / ranked:.0f} times."
    )


def gigabytes():
    """The most memory that this process has held."""
    most = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return most / (2**30 if sys.platform == "darwin" else 2**20)


def grow(name):
    y = epi.make_outbreaks(n_locations=3000, n_days=1000, random_state=0) + 5
    model = getattr(epi, name)()
    part = y.iloc[:300_000]
    repeats = 3 if seconds(lambda: forecast(model, part)) < 1 else 1
    small = seconds(lambda: forecast(model, part), repeats)
    large = seconds(lambda: forecast(model, y), repeats)
    return {
        "300 series, s": small,
        "3,000 series, s": large,
        "Growth": large / small,
        "Peak GB": gigabytes(),
    }


def scaling():
    """From 300 to 3,000 series of 1,000 days, each model in a process of its own."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        table = pd.DataFrame(
            pool.map(grow, FORECASTERS), [name.removesuffix("Forecaster") for name in FORECASTERS]
        )
    print(markdown(table.rename_axis("Model")))


def peaks_of(rows):
    y = epi.make_outbreaks(n_locations=3000, n_days=1000, random_state=0) + 5
    if rows == "Weeks":
        y = y.groupby(["location", pd.Grouper(level="date", freq="7D")]).sum()
        y = y.drop(y.index.levels[-1][-1], level="date")
    return {"Seconds": seconds(epi.AutoEpiForecaster().fit(y).predict_peak), "Peak GB": gigabytes()}


def peaks():
    """Auto's peaks of 3,000 places within 26 weeks, each step in a process of its own."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        table = pd.DataFrame(pool.map(peaks_of, ["Days", "Weeks"]), ["Days", "Weeks"])
    print(markdown(table.rename_axis("Rows")))


if __name__ == "__main__":
    for part in (peers, single, nowcast, reading, backtest, scaling, peaks):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
