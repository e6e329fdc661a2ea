"""What each expert is trained on, and for how long."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from sktime_epi.engine._arrays import DAYS_IN_YEAR

_MONTH = DAYS_IN_YEAR / 12


@dataclass(frozen=True)
class Source:
    """Examples from one kind of epidemic.

    Attributes
    ----------
    series : about how many of every 100 simulated series are of this source.
    origins : the samples cut from each.
    daily : the share of them that have a row a day.
    told : the share whose user states the kind's course.
    measurements : whether they are levels and shares, not counts.
    alike : the share of panels whose places follow one curve.
    sparse : the share of daily ones that are sampled on some days only.
    """

    kind: str
    series: float
    origins: int
    daily: float = 0.0
    told: float = 0.0
    measurements: bool = False
    alike: float = 0.0
    sparse: float = 0.0
    period_days: float = 7.0


@dataclass(frozen=True)
class Recipe:
    """An expert's samples, its networks' size, and their training. Each seed gives a network.

    Attributes
    ----------
    kind_told : the share of users who say that their measurements are such.
    usual_width : series whose intervals are narrower than this, in logs, count no more for that.
    """

    sources: tuple[Source, ...]
    seeds: tuple[int, ...]
    steps: int
    kind_told: float = 0.0
    usual_width: float = 0.1
    width: int = 192
    blocks: int = 3
    narrow: int = 80
    batch: int = 512
    learning_rate: float = 2e-3
    series_per_round: int = 12_000


_measured = partial(Source, measurements=True, alike=0.15, sparse=0.25)

RECIPES = {
    "weeks": Recipe(
        sources=(
            Source("emerging", 23, 7, daily=0.8),
            Source("steady", 13, 10, daily=0.75),
            Source("pandemic", 20, 28, daily=0.65),
            Source("introduced", 6, 24, daily=0.65),
            Source("seasonal", 14, 48, daily=0.15, told=0.35),
            Source("regular", 3, 48, daily=0.15, told=0.4),
            Source("endemic", 6, 20, daily=0.6),
            Source("surge", 5, 10, daily=0.5),
            Source("chains", 4, 5, daily=0.6),
            Source("waves", 3, 6, daily=0.3),
            Source("pandemic", 2, 28, daily=0.85, measurements=True),
            Source("seasonal", 1, 40, daily=0.5, told=0.35, measurements=True),
        ),
        seeds=(0, 1, 2),
        steps=22_000,
        usual_width=0.07,
    ),
    "outbreaks": Recipe(
        sources=(
            Source("chains", 45, 12, daily=0.6, told=1, alike=0.3),
            Source("waves", 46, 14, daily=0.25, told=1, alike=0.3),
            Source("surge", 9, 10, daily=0.5, told=1, alike=0.3),
        ),
        seeds=(3, 4, 5),
        steps=5_000,
        width=144,
    ),
    "measurements": Recipe(
        sources=(
            _measured("pandemic", 26, 36, daily=0.85),
            _measured("introduced", 10, 30, daily=0.85),
            _measured("seasonal", 13, 56, daily=0.45, told=0.4),
            _measured("regular", 2, 56, daily=0.45, told=0.4),
            _measured("endemic", 10, 30, daily=0.7),
            _measured("emerging", 12, 8, daily=0.9),
            _measured("steady", 10, 10, daily=0.6),
            _measured("surge", 5, 12, daily=0.6, told=0.5),
            _measured("chains", 5, 12, daily=0.8, told=0.8),
            _measured("waves", 7, 12, daily=0.6, told=0.8),
        ),
        seeds=(6, 7, 8),
        steps=6_000,
        kind_told=1.0,
        usual_width=0.03,
        width=144,
    ),
    "months": Recipe(
        sources=(
            Source("introduced", 24, 16, period_days=_MONTH),
            Source("pandemic", 8, 16, period_days=_MONTH),
            Source("seasonal", 12, 32, told=0.4, period_days=_MONTH),
            Source("regular", 10, 40, told=0.4, period_days=_MONTH),
            Source("endemic", 9, 16, period_days=_MONTH),
            Source("surge", 6, 6, told=0.5, period_days=_MONTH),
            Source("slow surge", 9, 14, told=0.35, period_days=_MONTH),
            Source("waves", 8, 5, told=0.7, period_days=_MONTH),
            Source("chains", 5, 4, told=0.7, period_days=_MONTH),
            Source("steady", 3, 4, period_days=_MONTH),
            Source("seasonal", 2, 24, told=0.4, measurements=True, period_days=_MONTH),
            Source("endemic", 1, 16, measurements=True, period_days=_MONTH),
            Source("introduced", 3, 20, period_days=14),
            Source("seasonal", 2, 32, told=0.4, period_days=14),
            Source("endemic", 1, 20, period_days=14),
            Source("waves", 3, 8, told=0.7, period_days=14),
        ),
        seeds=(9, 10, 11),
        steps=5_000,
        kind_told=0.8,
        width=144,
    ),
}
