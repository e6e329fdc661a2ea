import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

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
