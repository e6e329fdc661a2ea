"""The chances mean something, and warnings are rare."""

from importlib import import_module

import pytest


@pytest.fixture
def benchmark(data_dir, monkeypatch, pytestconfig):
    monkeypatch.syspath_prepend(pytestconfig.rootpath / "examples/benchmarks")
    return import_module("findings")


@pytest.mark.parametrize("rows", ["days", "weeks"])
def test_later_rows_bear_out_the_chance_of_a_backlog(benchmark, rows):
    table = benchmark.chances(benchmark.tables()[rows][0], benchmark.N_LATER[rows])
    chance, borne_out = table.loc["backlog", ["Mean chance", "Borne out"]]
    assert chance == pytest.approx(borne_out, abs=0.15)


@pytest.mark.parametrize("hub", ["flusight", "europe", "us_covid", "respicast_covid"])
def test_the_hubs_final_data_seldom_get_a_warning(benchmark, hub):
    assert benchmark.share_with_a_warning(hub) < 0.02
