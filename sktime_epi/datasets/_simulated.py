"""Simulated epidemics, reporting delays and seasons, whose truth is known."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._params import BOOLEAN, NONE, SEED, Allowed, integer, number
from ..engine._arrays import Floats, Ints, Params
from ..engine.panel._panel import MAX_CELLS, MAX_STEPS, Panel

Range = float | tuple[float, float]
_RANGES = {
    "r0": number(0, 1000),
    "infectious_period": number(1),
    "population": number(1, 1e12),
    "initial_infected": number(1, 1e12),
    "detection_rate": number(0, 1, above=True),
    "fatality": number(0, 1),
    "weekday_effect": number(0, 1),
    "overdispersion": number(0, 1000),
}
_GAMMA_SHAPE = 2
_USUAL_DAYS = 150

#: The demo's made-up regions, and their people.
REGIONS = {
    "Alderby": 4_800_000,
    "Birchwick": 3_100_000,
    "Cedarholm": 2_200_000,
    "Dunmoor": 1_500_000,
    "Elmstead": 1_200_000,
    "Fernvale": 800_000,
    "Gorsefield": 600_000,
    "Hazelcombe": 350_000,
}
_LAST_WEEK, _N_WEEKS = "2025-01-11", 236
# By season: the date of its peak, and that week's admissions per 100,000.
_SEASONS = {"2021-02-06": 7, "2022-01-22": 9, "2023-02-18": 6, "2024-01-27": 10, "2025-02-01": 14}
_BETWEEN_SEASONS, _WIDTH_WEEKS = 0.3, 4.5
# How far a region's peak differs in its week and its log height, and a week's count from its mean.
_TIMING, _HEIGHT, _DISPERSION = 2.0, 0.2, 150


def make_outbreaks(
    n_locations: int = 5,
    n_days: int = 120,
    *,
    r0: Range = (1.5, 2.5),
    infectious_period: Range = 10,
    population: Range = (500_000, 5_000_000),
    initial_infected: Range = 200,
    detection_rate: Range = 1.0,
    fatality: Range = 0.02,
    weekday_effect: Range = 0.25,
    overdispersion: Range = 0.01,
    start: Any = "2020-03-01",
    closed: bool = False,
    cumulative: bool = False,
    return_params: bool = False,
    random_state: Any = None,
) -> pd.DataFrame | tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate a panel of SIR epidemics, reported with weekday effects and overdispersion.

    With gamma = 1 / ``infectious_period`` and beta = ``r0`` gamma, each day brings
    Binomial(S, beta I / N) infections and Binomial(I, gamma) closures. Reporting never affects
    transmission. With ``weekday_effect=0`` and ``overdispersion=0`` the detected cases are reported
    exactly. Each parameter from ``r0`` to ``overdispersion`` is a number, or a pair (low, high)
    from which every location draws its own, uniformly.

    Parameters
    ----------
    n_locations, n_days : int, default=5 and 120
    r0, infectious_period, population
        The basic reproduction number, the mean days until a case closes, and N.
    initial_infected
        The infections on the first day.
    detection_rate
        The probability that an infection is counted.
    fatality
        The probability that a closed case is a death.
    weekday_effect
        Reports are multiplied by 1 + ``weekday_effect`` cos(2 pi d / 7), d days after Wednesday.
    overdispersion
        The variance of a gamma factor of mean 1 on each report. A report of mean m then has a
        variance of about m + ``overdispersion`` m².
    start : date, default="2020-03-01"
    closed : bool, default=False
        Add the columns ``recovered`` and ``deaths``. Reported cases close at the rate gamma.
    cumulative : bool, default=False
        Give running totals instead of new counts.
    return_params : bool, default=False
        Also return the true parameters.
    random_state : int, generator or None, default=None
        Seeds every draw. None is the same as 0.

    Returns
    -------
    y : pd.DataFrame
        Indexed by (location, date), with the column ``cases``.
    params : pd.DataFrame
        Only with ``return_params``: each location's parameters, with ``beta`` and ``gamma``.

    Examples
    --------
    >>> from sktime_epi import make_outbreaks
    >>> y, params = make_outbreaks(2, 60, r0=2, closed=True, return_params=True)
    >>> y.shape, params["beta"].tolist()
    ((120, 3), [0.2, 0.2])
    """
    given = {
        "r0": r0,
        "infectious_period": infectious_period,
        "population": population,
        "initial_infected": initial_infected,
        "detection_rate": detection_rate,
        "fatality": fatality,
        "weekday_effect": weekday_effect,
        "overdispersion": overdispersion,
    }
    for name, value, allowed in [
        ("n_locations", n_locations, integer(1)),
        ("n_days", n_days, integer(1)),
        ("closed", closed, BOOLEAN),
        ("cumulative", cumulative, BOOLEAN),
        ("return_params", return_params, BOOLEAN),
        ("random_state", random_state, SEED),
        *((name, value, _or_pair(_RANGES[name])) for name, value in given.items()),
    ]:
        allowed.check(f"make_outbreaks: {name}", value)
    if n_days > MAX_STEPS or n_locations * n_days > MAX_CELLS:
        raise ValueError(
            f"A panel holds at most {MAX_STEPS:,} days and {MAX_CELLS:,} values. "
            "Lower n_days or n_locations."
        )
    if np.max(initial_infected) > np.min(population):
        raise ValueError("initial_infected can exceed population. Lower it, or raise population.")

    rng = np.random.default_rng(random_state or 0)
    params = _draw_params(given, n_locations, rng)
    dates = _dates(start, n_days)
    counts = _simulate(params, dates.dayofweek.to_numpy(), rng)
    digits = len(str(n_locations))
    locations = pd.Index([f"location_{i + 1:0{digits}}" for i in range(n_locations)])
    y = pd.DataFrame(
        (counts.cumsum(axis=1) if cumulative else counts).reshape(-1, 3),
        pd.MultiIndex.from_product([locations, dates], names=["location", "date"]),
        ["cases", "recovered", "deaths"],
    )
    y = y if closed else y[["cases"]]
    return (y, pd.DataFrame(params, locations.rename("location"))) if return_params else y


def _or_pair(allowed: Allowed) -> Allowed:
    def holds(v: Any) -> bool:
        is_pair = isinstance(v, tuple | list) and len(v) == 2
        return is_pair and all(map(allowed.holds, v)) and v[0] <= v[1]

    return allowed | Allowed(holds, "a pair (low, high) of such numbers")


def _dates(start: Any, n_days: int) -> pd.DatetimeIndex:
    try:
        return pd.date_range(start, periods=n_days)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"make_outbreaks: start must be a date such as '2020-03-01' that {n_days:,} days can "
            f"follow; got {start!r}."
        ) from error


def _draw_params(given: dict[str, Range], n_locations: int, rng: np.random.Generator) -> Params:
    params: Params = {}
    for name, value in given.items():
        low, high = np.broadcast_to(value, 2)
        params[name] = rng.uniform(low, high, n_locations)
    for name in ("population", "initial_infected"):
        params[name] = params[name].round().astype(np.int64)
    gamma = 1 / params["infectious_period"]
    return params | {"beta": params["r0"] * gamma, "gamma": gamma}


def _simulate(params: Params, weekdays: Ints, rng: np.random.Generator) -> Ints:
    """Reported cases, recoveries and deaths: (locations, days, 3)."""
    size, gamma = params["population"], params["gamma"]
    counts = np.zeros((len(size), len(weekdays), 3), np.int64)
    susceptible, new = size, params["initial_infected"]
    infected = active = total = np.zeros_like(size)
    for day, weekday in enumerate(weekdays):
        if day:
            new = rng.binomial(susceptible, np.minimum(params["beta"] * infected / size, 1.0))
        # True and reported cases share their closures, so that exact reports show the true state.
        shared = np.minimum(infected, active)
        both = rng.binomial(shared, gamma)
        removed = both + rng.binomial(infected - shared, gamma)
        closed = both + rng.binomial(active - shared, gamma)
        deaths = rng.binomial(closed, params["fatality"])
        cases = np.minimum(_report(new, params, weekday, rng), size - total)
        counts[:, day] = np.column_stack([cases, closed - deaths, deaths])
        susceptible, infected = susceptible - new, infected + new - removed
        active, total = active + cases - closed, total + cases
    return counts


def _report(new: Ints, params: Params, weekday: int, rng: np.random.Generator) -> Ints:
    """The detected infections times the day's factors, rounded at random to keep their mean."""
    variance = np.maximum(params["overdispersion"], 1e-12)
    noise: Floats = np.where(params["overdispersion"] > 0, rng.gamma(1 / variance, variance), 1.0)
    cycle = 1 + params["weekday_effect"] * np.cos(2 * np.pi * (weekday - 2) / 7)
    whole, part = np.divmod(rng.binomial(new, params["detection_rate"]) * cycle * noise, 1)
    return np.asarray(whole + (rng.random(len(new)) < part), dtype=np.int64)


def make_reports(
    y: pd.Series | pd.DataFrame | None = None,
    *,
    mean_delay: float = 4,
    max_delay: int | None = None,
    weekend_effect: float = 0.6,
    delay_noise: float = 0.1,
    complete: bool = False,
    random_state: Any = None,
) -> pd.DataFrame:
    """Report each case of ``y`` after a random delay, as a reports table.

    Parameters
    ----------
    y : pd.Series or pd.DataFrame, default=None
        The final counts: one variable of whole numbers, by date or (location, date). By default
        one epidemic of ``make_outbreaks``, over 150 days.
    mean_delay : float, default=4
        In rows. Delays follow a gamma distribution of shape 2, rounded to whole rows.
    max_delay : int, default=None
        Every case is in by then. By default five times the mean.
    weekend_effect : float, default=0.6
        On daily data, the share of the reports due on a Saturday or Sunday that wait a day.
    delay_noise : float, default=0.1
        The standard deviation of the log of each date's own mean delay.
    complete : bool, default=False
        Keep the reports made after the last date of ``y``, so that they add up to it.
    random_state : int, generator or None, default=None
        Seeds every draw. None is the same as 0.

    Examples
    --------
    >>> from sktime_epi import load_saint_petersburg, make_reports
    >>> y = load_saint_petersburg()
    >>> bool(make_reports(y, complete=True)["value"].sum() == y.sum())
    True
    """
    from scipy.special import gammainc

    number(0, 1000, above=True).check("mean_delay", mean_delay)
    (NONE | integer(0)).check("max_delay", max_delay)
    number(0, 1).check("weekend_effect", weekend_effect)
    number(0, 2).check("delay_noise", delay_noise)
    SEED.check("random_state", random_state)
    rng = np.random.default_rng(random_state or 0)
    if y is None:
        outbreak: pd.DataFrame = make_outbreaks(1, _USUAL_DAYS, r0=1.4, random_state=rng)
        y = outbreak.droplevel(0)
    panel = Panel.from_pandas(y)
    last = int(np.ceil(5 * mean_delay)) if max_delay is None else max_delay
    _check_delayable(panel, last)

    waiting = np.nan_to_num(panel.values).astype(int)
    scale = mean_delay / _GAMMA_SHAPE * np.exp(delay_noise * rng.normal(size=waiting.shape))
    days = panel.calendar.wall(np.arange(panel.length + last))
    slowed = (days.weekday >= 5) * weekend_effect * (panel.calendar.step_days == 1)
    new = np.zeros((*waiting.shape, last + 1), int)
    final, due = waiting.copy(), np.zeros_like(waiting)
    for delay in range(last):
        before = gammainc(_GAMMA_SHAPE, max(delay - 0.5, 0) / scale)
        after = gammainc(_GAMMA_SHAPE, (delay + 0.5) / scale)
        hazard = np.clip((after - before) / np.maximum(1 - before, 1e-12), 0, 1)
        arriving = rng.binomial(waiting, hazard)
        waiting, due = waiting - arriving, due + arriving
        new[..., delay] = rng.binomial(due, 1 - slowed[delay : delay + panel.length])
        due -= new[..., delay]
    new[..., last] = final - new.sum(axis=-1)

    # A date's first report is kept even if it is 0, to show that the date exists.
    listed = (new > 0) | ((np.arange(last + 1) == 0) & ~np.isnan(panel.values)[..., None])
    place, row, lag = np.nonzero(listed)
    table = pd.DataFrame(
        {"date": days[row], "report_date": days[row + lag], "value": new[listed].astype(float)}
    )
    if panel.locations is not None:
        table.insert(0, "location", panel.locations.to_flat_index()[place])
    return table if complete else table[row + lag < panel.length].reset_index(drop=True)


def _check_delayable(panel: Panel, last_delay: int) -> None:
    values = np.nan_to_num(panel.values)
    if len(panel.columns) > 1 or (values < 0).any() or (values != np.rint(values)).any():
        raise ValueError(
            "y must be one column of whole numbers, none negative: the cases to delay."
        )
    if (panel.calendar.step_days or 0) < 1:
        raise ValueError("y must be indexed by dates that are at least a day apart.")
    if values.size * (last_delay + 1) > MAX_CELLS:
        raise ValueError(f"That makes over {MAX_CELLS:,} reports. Lower max_delay, or shorten y.")


def simulated_seasons() -> pd.DataFrame:
    """Weekly admissions by (location, date): a bell-shaped wave each winter, with noise."""
    rng, shape = np.random.default_rng(0), (len(REGIONS), len(_SEASONS), 1)
    dates = pd.date_range(end=_LAST_WEEK, periods=_N_WEEKS, freq="W-SAT")
    from_peak = np.array([(dates - pd.Timestamp(peak)).days / 7 for peak in _SEASONS])
    from_peak = from_peak - rng.normal(0, _TIMING, shape)
    heights = np.array(list(_SEASONS.values()))[:, None] * rng.lognormal(0, _HEIGHT, shape)
    waves = heights * np.exp(-((from_peak / _WIDTH_WEEKS) ** 2) / 2)
    rates = _BETWEEN_SEASONS + waves.sum(axis=1)
    means = rates * np.array(list(REGIONS.values()))[:, None] / 100_000
    counts = rng.negative_binomial(_DISPERSION, _DISPERSION / (_DISPERSION + means))
    index = pd.MultiIndex.from_product([list(REGIONS), dates], names=["location", "date"])
    return pd.DataFrame({"admissions": counts.ravel().astype(float)}, index)
