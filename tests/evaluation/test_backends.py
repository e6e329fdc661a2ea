"""Parallel runs equal serial ones, and survive a killed worker."""

import os

import pytest
from pandas.testing import assert_frame_equal
from sktime.forecasting.naive import NaiveForecaster

from sktime_epi import MovingTrendForecaster, StochasticSIRForecaster, backtest, tune
from tests.series import panel, wave


@pytest.fixture(scope="module", params=["loky", pytest.param("dask", marks=pytest.mark.dask)])
def backend(request):
    if request.param == "loky":
        yield "loky"
        return
    distributed = pytest.importorskip("distributed")
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        distributed.LocalCluster(
            **settings, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}
        ) as cluster,
        distributed.Client(cluster),
    ):
        yield "dask"


def rows(models, backend):
    return backtest(models, panel(), fh=3, origins=wave().index[60:80:4], backend=backend).drop(
        columns="seconds"
    )


def test_results_equal_the_serial_ones(backend):
    models = {
        "simulated": StochasticSIRForecaster(intervals="model", random_state=1),
        "naive": NaiveForecaster(),
    }
    assert_frame_equal(rows(models, backend), rows(models, None), rtol=1e-12)
    studies = [
        tune(MovingTrendForecaster(), wave(), fh=3, n_trials=13, backend=b).study_
        for b in (backend, None)
    ]
    assert [(t.params, t.state, t.value) for t in studies[0].trials] == [
        (t.params, t.state, t.value) for t in studies[1].trials
    ]


def test_a_killed_worker_loses_nothing(backend, tmp_path):
    mark, parent = tmp_path / "killed", os.getpid()

    class Fatal(MovingTrendForecaster):
        def _fit(self, y, X=None, fh=None):
            if os.getpid() != parent and not mark.exists():
                mark.touch()
                os._exit(1)
            return super()._fit(y, X, fh)

    if backend == "loky" and os.cpu_count() == 1:
        pytest.skip("needs two cores")
    assert_frame_equal(rows({"m": Fatal()}, backend), rows({"m": MovingTrendForecaster()}, None))
    assert mark.exists()
