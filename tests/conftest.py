import os
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from sktime_epi.app._cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_report_header():
    return f"pandas {pd.__version__}"


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Run the command line in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["sktime-epi", *map(str, arguments)])
        shown = warnings.catch_warnings(action="always", category=UserWarning)
        with shown, pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code or 0, out=out, err=err)

    return run


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("SKTIME_EPI_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real data: set SKTIME_EPI_DATA to its folder")
    return Path(folder)


def _totals(path):
    return pd.read_csv(path, parse_dates=["date"]).set_index(["location", "date"]).sort_index()


@pytest.fixture(scope="session")
def jhu(data_dir):
    """Daily totals of confirmed, recovered and deaths by (location, date)."""
    return _totals(data_dir / "covid/jhu_countries.csv")


@pytest.fixture(scope="session")
def russia(data_dir):
    return _totals(data_dir / "covid/russia_cities.csv")


@pytest.fixture(scope="session")
def ukraine(data_dir):
    return _totals(data_dir / "covid/ukraine_regions.csv")
