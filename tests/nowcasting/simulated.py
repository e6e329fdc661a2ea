"""Reports whose truth is known, with the habits and the accidents of real ones."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

#: The weekdays that each schedule publishes on, from Monday.
SCHEDULES = {
    "daily": range(7),
    "working days": range(5),
    "twice a week": (0, 3),
    "weekly": (2,),
}
KINDS = [
    *SCHEDULES,
    "irregular",
    "long delays",
    "outage",
    "thin outage",
    "past outage",
    "holiday",
    "batch",
    "held back",
    "no onset",
    "revised down",
    "weekly rows",
    "weekly rows, outage",
    "weekly rows, revised down",
    "fortnightly",
]


def draw_reports(kind, seed, level=None):
    """Its ``reports``, the ``options`` of its nowcast, and the ``truth`` by date."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    weekly = kind.startswith("weekly rows")
    n_rows = int(rng.integers(30, 80) if weekly else rng.integers(60, 140))
    start = pd.Timestamp("2023-01-02") + pd.Timedelta(days=int(rng.integers(7)))
    dates = pd.date_range(start, periods=n_rows + 60, freq="7D" if weekly else "D")
    phase = 2 * np.pi * (np.arange(n_rows) / rng.uniform(*(30, 60) if weekly else (80, 200)))
    mean = (level or np.exp(rng.uniform(np.log(30), np.log(600)))) * np.exp(
        rng.uniform(0, 1) * np.sin(phase + rng.uniform(0, 2 * np.pi))
    )
    truth = rng.negative_binomial(200, 200 / (200 + mean))
    new = _revised_down(rng, truth) if "down" in kind else _delayed(rng, truth, kind)
    row, delay = np.nonzero(new)
    value, ready = new[row, delay], row + delay

    now, options = n_rows - 1, {}
    is_open = np.isin(dates.weekday, SCHEDULES.get(kind, range(7)))
    if kind == "fortnightly":
        is_open = (now - np.arange(len(dates))) % 14 == 0
    if kind == "irregular":
        is_open = np.isin(np.arange(len(dates)), rng.integers(1, 6, len(dates)).cumsum())
    if "outage" in kind or kind == "holiday":
        end = now + 1 - int(rng.integers(1, 6)) * (kind == "past outage")
        closed = np.arange(end - rng.integers(1, 3 if weekly or kind == "holiday" else 7), end)
        is_open[closed] = False
        options = {"holidays": list(dates[closed])} if kind == "holiday" else {}
    published = np.flatnonzero(np.r_[is_open, True])[np.cumsum(is_open)[ready] - is_open[ready]]
    if kind == "thin outage":
        row, value, published = _split(rng, 0.02, published > ready, ready, row, value, published)
    if kind == "held back":
        day = now - int(rng.integers(0, 10))
        held = (published < day) & (published >= day - 25)
        row, value, published = _split(rng, 0.15, held, day, row, value, published)
    if kind == "batch":
        day = now - int(rng.integers(0, 14))
        old = np.arange(day - 40, day - 10)
        extra = rng.poisson(0.4 * mean[old])
        truth[old] += extra
        row, value, published = (
            np.r_[row, old],
            np.r_[value, extra],
            np.r_[published, 0 * old + day],
        )
    undated = np.zeros(len(row), bool)
    if kind == "no onset":
        lost = rng.binomial(value, 0.6 * (published / now).clip(max=1) ** 4)
        row, value, published = np.r_[row, row], np.r_[value - lost, lost], np.tile(published, 2)
        undated = np.r_[undated, ~undated]

    kept = (published <= now) & (value != 0)
    reports = pd.DataFrame(
        {
            "date": dates[row[kept]].where(~undated[kept]),
            "report_date": dates[published[kept]],
            "value": value[kept].astype(float),
        }
    )
    truth = pd.Series(truth, dates[:n_rows], float)
    return SimpleNamespace(reports=reports, options={"now": dates[now], **options}, truth=truth)


def _delayed(rng, truth, kind):
    """(rows, delays), by a gamma distribution whose mean differs a little from date to date."""
    mean = rng.uniform(*{"long delays": (5, 10)}.get(kind, (0.7, 2) if "rows" in kind else (1, 5)))
    delays, shape = np.arange(int(5 * mean) + 1) + 0.5, rng.uniform(1, 3)
    means = mean * np.exp(0.05 * rng.normal(size=(len(truth), 1)))
    weights = delays ** (shape - 1) * np.exp(-shape * delays / means)
    return rng.multinomial(truth, weights / weights.sum(axis=1, keepdims=True))


def _revised_down(rng, truth):
    """A first report that is too high, and sheds its duplicates over four rows."""
    excess = rng.poisson(truth[:, None] * rng.uniform(0.1, 0.5) * np.array([0.5, 0.3, 0.15, 0.05]))
    return np.column_stack([truth + excess.sum(axis=1), -excess])


def _split(rng, share, among, other_day, row, value, published):
    """A share of some reports comes on another day."""
    moved = rng.binomial(value, share * among)
    days = np.broadcast_to(other_day, row.shape)
    return np.r_[row, row], np.r_[value - moved, moved], np.r_[published, days]
