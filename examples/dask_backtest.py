"""Spread a backtest over a Dask cluster. Needs the dask extra."""

from distributed import Client, LocalCluster

from sktime_epi import (
    BaselineForecaster,
    HoltWintersForecaster,
    backtest,
    leaderboard,
    make_outbreaks,
)

if __name__ == "__main__":
    models = {"holt-winters": HoltWintersForecaster(), "baseline": BaselineForecaster()}
    # For a real cluster, give Client its scheduler's address instead.
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster):
        results = backtest(models, make_outbreaks(n_locations=50), fh=14, backend="dask")
    print(leaderboard(results, baseline="baseline")[["wis", "relative_skill"]].round(2))
