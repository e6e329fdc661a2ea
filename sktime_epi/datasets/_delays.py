"""Simulated reporting delays, whose truth is known."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammainc

from .._params import NONE, SEED, integer, number
from ..engine.panel._panel import MAX_CELLS, Panel
from ._simulate import make_outbreaks

_GAMMA_SHAPE = 2
_USUAL_DAYS = 150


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
    _check(panel, last)

    waiting = np.nan_to_num(panel.values).astype(int)
    scale = mean_delay / _GAMMA_SHAPE * np.exp(delay_noise * rng.normal(size=waiting.shape))
    days = panel.calendar.wall(np.arange(panel.length + last))
    slowed = (days.weekday >= 5) * weekend_effect * (panel.calendar.step_days == 1)
    new, due, final = (
        np.zeros((*waiting.shape, last + 1), int),
        np.zeros_like(waiting),
        waiting.copy(),
    )
    for delay in range(last):
        before, after = (
            gammainc(_GAMMA_SHAPE, max(delay + half, 0) / scale) for half in (-0.5, 0.5)
        )
        arriving = rng.binomial(
            waiting, np.clip((after - before) / np.maximum(1 - before, 1e-12), 0, 1)
        )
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


def _check(panel: Panel, last_delay: int) -> None:
    values = np.nan_to_num(panel.values)
    if len(panel.columns) > 1 or (values < 0).any() or (values != np.rint(values)).any():
        raise ValueError(
            "y must be one column of whole numbers, none negative: the cases to delay."
        )
    if (panel.calendar.step_days or 0) < 1:
        raise ValueError("y must be indexed by dates that are at least a day apart.")
    if values.size * (last_delay + 1) > MAX_CELLS:
        raise ValueError(f"That makes over {MAX_CELLS:,} reports. Lower max_delay, or shorten y.")
