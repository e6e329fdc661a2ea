"""The diagnosis' rules at their edges."""

import numpy as np
import pandas as pd
import pytest

from sktime_epi import diagnose
from sktime_epi.diagnosis._weekdays import silent_weekdays
from sktime_epi.nowcasting._report_dates import outages
from tests.series import dated


@pytest.mark.parametrize("quiet_week", [None, 0, 1, 2])
def test_a_weekday_is_silent_only_after_three_busy_weeks(quiet_week):
    weeks = np.tile([5.0, 5, 5, 5, 5, 5, 0], (3, 1))
    if quiet_week is not None:
        weeks[quiet_week, 0] = 4
    assert silent_weekdays(weeks.reshape(1, -1))[0, -1] == (0b1000000 if quiet_week is None else 0)


@pytest.mark.parametrize("n_zeros", [0, 300])
def test_a_total_is_told_from_growth_however_late_it_begins(n_zeros):
    total, growth = 20.0 * np.arange(1, 41), np.round(20 * 1.05 ** np.arange(40))
    found = [diagnose(dated([*[0] * n_zeros, *y]))["finding"].tolist() for y in (total, growth)]
    assert ["running_total" in names for names in found] == [True, False]


def test_samples_are_known_as_such_in_a_place_that_begins_late():
    rng = np.random.default_rng(0)
    days = pd.Timestamp("2024-02-10") + pd.to_timedelta(rng.integers(2, 9, 20).cumsum(), "D")
    samples = pd.Series(np.round(500 * np.exp(rng.normal(0, 0.15, 20))), days)
    earlier = pd.Series(100.0, pd.date_range("2024-01-01", days[-1]))
    found = diagnose(pd.concat({"earlier": earlier, "sampled": samples}).to_frame("x"))
    found = found.query("finding != 'gap'")
    assert found[["location", "finding", "chance"]].to_numpy().tolist() == [
        ["sampled", "measurement", 0.8]
    ]


def test_young_reports_have_habits_too():
    """They began three weeks ago, have come daily, and miss today."""
    begun = np.arange(80)[None] >= 58
    published = np.arange(80)[None] < 79
    assert np.flatnonzero(outages(published, begun, np.zeros_like(begun), 7)).tolist() == [79]
