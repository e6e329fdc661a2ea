"""A few rows that span more places and dates than the memory holds."""

import sys

import numpy as np
import pandas as pd
import pytest

from sktime_epi import BaselineForecaster, nowcast, read_counts
from sktime_epi.engine.panel import _panel

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")


@pytest.fixture
def spare_gigabyte():
    import resource

    with open("/proc/self/statm") as file:
        in_use = int(file.read().split()[0]) * resource.getpagesize()
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (in_use + 10**9, before[1]))
    yield
    resource.setrlimit(resource.RLIMIT_AS, before)


def one_row_places(n):
    days = pd.Timestamp("2004") + pd.to_timedelta(np.arange(n) * 7919 % 7305, "D")
    return pd.DataFrame({"location": np.arange(n).astype(str), "date": days, "value": 50})


def reports(table, delays=(0, 1, 2)):
    late = (table.assign(report_date=table["date"] + pd.Timedelta(days=d)) for d in delays)
    return pd.concat(late)


@pytest.mark.parametrize(
    "use",
    [
        lambda table: read_counts(table, location="location"),
        lambda table: BaselineForecaster().fit(table.set_index(["location", "date"])),
        lambda table: nowcast(reports(table), kind="percent"),
    ],
    ids=["read", "fit", "nowcast"],
)
def test_the_error_comes_before_the_memory_is_taken(use, spare_gigabyte):
    with pytest.raises(ValueError, match=r"12,000 series, which need about [\d.]+ GB"):
        use(one_row_places(12_000))


def test_so_it_does_for_long_delays(spare_gigabyte):
    with pytest.raises(ValueError, match="memory at hand"):
        nowcast(reports(one_row_places(5000), (0, 1, 30)), max_delay=30)


def test_a_containers_limit_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(_panel, "_CONTAINER_LIMIT", tmp_path / "memory.max")
    (tmp_path / "memory.max").write_text("10000000\n")
    with pytest.raises(ValueError, match="memory at hand"):
        read_counts(one_row_places(100), location="location")
    (tmp_path / "memory.max").write_text("max\n")
    assert read_counts(one_row_places(100), location="location")["value"].sum() == 5000


def test_what_fits_is_read(spare_gigabyte):
    assert read_counts(one_row_places(100), location="location")["value"].sum() == 5000
