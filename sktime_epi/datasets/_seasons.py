"""A simulated flu season over earlier ones, for the demo."""

from __future__ import annotations

import numpy as np
import pandas as pd

#: Made-up regions, and their people.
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


def simulated_seasons() -> pd.DataFrame:
    """Weekly admissions by (location, date): a bell-shaped wave each winter, with noise."""
    rng, shape = np.random.default_rng(0), (len(REGIONS), len(_SEASONS), 1)
    dates = pd.date_range(end=_LAST_WEEK, periods=_N_WEEKS, freq="W-SAT")
    from_peak = np.array([(dates - pd.Timestamp(peak)).days / 7 for peak in _SEASONS])
    from_peak = from_peak - rng.normal(0, _TIMING, shape)
    heights = np.array(list(_SEASONS.values()))[:, None] * rng.lognormal(0, _HEIGHT, shape)
    rates = _BETWEEN_SEASONS + (heights * np.exp(-((from_peak / _WIDTH_WEEKS) ** 2) / 2)).sum(
        axis=1
    )
    means = rates * np.array(list(REGIONS.values()))[:, None] / 100_000
    counts = rng.negative_binomial(_DISPERSION, _DISPERSION / (_DISPERSION + means))
    index = pd.MultiIndex.from_product([list(REGIONS), dates], names=["location", "date"])
    return pd.DataFrame({"admissions": counts.ravel().astype(float)}, index)
