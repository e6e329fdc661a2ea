"""The argument ``holidays``."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._warnings import name_some
from ..engine._arrays import Bools
from ._reports import as_days


def are_holidays(days: Any, holidays: Any, locations: pd.Index | None) -> Bools:
    """(places, days), from one list of dates or a mapping of them by place."""

    def among(dates: Any) -> Bools:
        listed = list(dates) if pd.api.types.is_list_like(dates) else [dates]
        return np.isin(days, as_days(listed, "holidays"))

    places = [None] if locations is None else locations
    entries = list(dict(holidays).values()) if isinstance(holidays, dict | pd.Series) else [None]
    if not all(map(pd.api.types.is_list_like, entries)):
        return np.tile(among([] if holidays is None else holidays), (len(places), 1))
    if locations is None and len(entries) == 1:
        return among(entries[0])[None]
    if entries and not any(place in holidays for place in places):
        raise ValueError(
            f"holidays has entries for {name_some(map(repr, holidays.keys()))}, and none for "
            f"{name_some(map(repr, places))}. Spell the places alike, or give one list for all."
        )
    return np.array([among(holidays.get(place, [])) for place in places])
