"""What the pooled model knows about a series at a date.

Counts are summed over *blocks* of a week (one row, where rows are a week or longer) that end at the
date, and compared as log(1 + count).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Floats, Ints, windows
from .._core.counts import Counts

_YEAR = 52
_PROFILE_WEEKS = 4
# A week of this many cases makes a change half signal and half chance.
_RELIABLE_COUNT = 10.0
_GROWTH: tuple[str, ...] = ("g0", "g1", "g2", "all_g0", "all_g1", "last_3", "last_5", "typical")
_GROWTH += ("over_share_4", "over_share_10")
_LEADING = ("g0", "g1", "g2", "mean_2", "last_3")


@dataclass(frozen=True)
class Situations:
    """Series of one variable at some dates, a row each.

    Attributes
    ----------
    table : the features. ``linear`` adds their products with reliability and with smoothness.
    unit, level : what one case amounts to, and the last block's count in cases.
    profile : (rows, block); the share of a block that falls on each of the next steps.
    growth, noise : a cautious estimate of growth per block, and the roughness of recent blocks.
    """

    series: Ints
    anchors: Ints
    table: Floats
    linear: Floats
    unit: Floats
    level: Floats
    profile: Floats
    growth: Floats
    noise: Floats

    def take(self, rows: Ints) -> Situations:
        """Some of the rows."""
        return Situations(**{name: values[rows] for name, values in vars(self).items()})

    def unchanged(self, after: int, through: int) -> Floats:
        """The cases over these steps if the last block's count went on as it is."""
        block = self.profile.shape[1]
        steps = np.bincount(np.arange(after, through) % block, minlength=block)
        return np.asarray(self.level * (self.profile @ steps))


def describe(
    counts: Counts, series: Ints, origins: Ints, seasonal: bool, reported: Floats | float = 1.0
) -> Situations:
    """Each location at each origin, location by location, from nothing after that origin.

    ``series`` is (locations, variables): the variable to forecast, then its leading signals.
    ``reported`` (locations, origins) scales down the latest counts, as a first report would be.
    """
    own, *leads = (
        _Weeks(counts, column, origins, reported if i == 0 else 1.0)
        for i, column in enumerate(series.T)
    )
    logs, features = own.logs, dict(own.changes)
    year = np.where(own.known, logs, logs[..., :1])
    features["over_year"] = logs[..., 0] - (year * own.known).sum(axis=-1) / own.known.sum(axis=-1)
    features["over_peak"] = logs[..., 0] - year.max(axis=-1)
    features["level"] = logs[..., 0]
    features["mean_8"] = (logs[..., 0] - logs[..., 8]) / 8
    reliability = 1 / (1 + _RELIABLE_COUNT / (own.sums[..., :2].mean(axis=-1) + 0.5))
    weights = np.where(own.current, reliability**2, 1e-9)
    for name in ("g0", "g1", "last_3", "over_year", "mean_4", "bend", "over_peak"):
        if name in features:
            features[f"all_{name}"] = _across(features[name], weights)
    features["over_others"] = features["over_year"] - features["all_over_year"]
    for k in (4, 10):
        features[f"over_share_{k}"] = _over_share(own.sums, weights, k)
    # The level again, on the scale of its chance error: trees cut it where small counts differ.
    features["chance"] = 1 / np.sqrt(1 + own.sums[..., 0])
    growth = [name for name in _GROWTH if name in features]
    for i, lead in enumerate(leads):
        usual = np.log1p(own.sums[..., :6].sum(axis=-1)) - np.log1p(
            lead.sums[..., 2:8].sum(axis=-1)
        )
        signals = {name: lead.changes[name] for name in _LEADING if name in lead.changes}
        # How far the variable is from what the signal's last two blocks would lead one to expect.
        signals |= {f"gap_{k}": usual + lead.logs[..., k] - logs[..., 0] for k in (0, 1)}
        growth += [f"{i}_{name}" for name in signals if name not in ("g2", "mean_2")]
        signals["ratio"] = logs[..., 0] - lead.logs[..., 2]
        features |= {f"{i}_{name}": values for name, values in signals.items()}
    if seasonal:
        angle = 2 * np.pi * (own.anchors + counts.first_key) * (counts.step.days or 1) / 365.25
        features |= {"sine": np.sin(angle), "cosine": np.cos(angle)}
    smoothness = 1 / (1 + (features["rough"] / 0.3) ** 2)
    products = [features[name] * trust for name in growth for trust in (reliability, smoothness)]
    n = own.anchors.size
    linear = np.stack([*features.values(), *products], axis=-1).reshape(n, -1)
    return Situations(
        series=np.repeat(series[:, 0], len(origins)),
        anchors=own.anchors.ravel(),
        table=linear[:, : len(features)].astype(np.float32),
        linear=linear,
        unit=own.unit.ravel(),
        level=own.sums[..., 0].ravel(),
        profile=own.profile.reshape(n, -1),
        growth=(features["g0"] * reliability).ravel(),
        noise=features["rough"].ravel(),
    )


class _Weeks:
    """One variable's last year of blocks, latest first, as (locations, origins, ...)."""

    def __init__(
        self, counts: Counts, series: Ints, origins: Ints, reported: Floats | float
    ) -> None:
        block, rows = counts.step.rows(7), series[:, None]
        self.anchors = counts.anchors[rows, origins]
        self.current = counts.observed[rows, origins]
        ends = self.anchors[..., None] - block * np.arange(_YEAR + 1)
        self.unit = counts.unit(rows, self.anchors)[..., None]
        self.sums = -np.diff(counts.running(rows[..., None], ends), axis=-1) / self.unit
        self.known = ends[..., 1:] + 1 >= counts.first_count[rows][..., None]
        self.known[..., 0] = True
        days = np.nan_to_num(windows(counts.new, rows, self.anchors, _PROFILE_WEEKS * block))
        days /= self.unit
        days[..., -2] *= np.asarray(reported) ** 0.3
        days[..., -1] *= reported
        days = days.reshape(*days.shape[:2], _PROFILE_WEEKS, block)[..., ::-1, :]
        self.sums[..., :_PROFILE_WEEKS] = days.sum(axis=-1)
        # Before a series began, it is taken to have stood at its first block.
        first = np.take_along_axis(self.sums, self.known.sum(axis=-1, keepdims=True) - 1, axis=-1)
        self.sums = np.where(self.known, np.maximum(self.sums, 0.0), first)
        self.logs = np.log1p(self.sums)
        self.changes = self._changes(days)
        self.profile = _profile(days, self.known[..., :_PROFILE_WEEKS], counts.step.season)

    def _changes(self, days: Floats) -> dict[str, Floats]:
        growth = self.logs[..., :6] - self.logs[..., 1:7]
        changes = {f"g{k}": growth[..., k] for k in range(3)}
        changes |= {f"mean_{k}": growth[..., :k].mean(axis=-1) for k in (2, 4)}
        changes["bend"] = growth[..., 0] - growth[..., 1]
        changes["over_3"] = self.logs[..., 0] - np.log1p(self.sums[..., :3].mean(axis=-1))
        changes["rough"] = np.abs(np.diff(growth, axis=-1)).mean(axis=-1)
        if days.shape[-1] > 1:
            for k in (1, 3, 5):
                latest = np.log1p(days[..., :2, -k:].sum(axis=-1))
                changes[f"last_{k}"] = latest[..., 0] - latest[..., 1]
            changes["late_bend"] = changes["last_3"] - growth[..., 0]
            by_day = np.log1p(days[..., 0, :]) - np.log1p(days[..., 1, :])
            changes["typical"] = np.median(by_day, axis=-1)
            changes["scatter"] = np.abs(by_day - changes["typical"][..., None]).mean(axis=-1)
        return changes


def _profile(days: Floats, known: Floats, season: int) -> Floats:
    """Each weekday's share, net of the trend, and nearer to even the less it stands out."""
    block = days.shape[-1]
    if season == 1:
        return np.full((*days.shape[:2], block), 1 / block)
    sums = days.sum(axis=-1)
    logs = np.log1p(np.where(known, sums, np.nan))
    slope = np.nan_to_num(-np.gradient(logs, axis=-1))[..., None] / block
    level = days * np.exp(-np.clip(slope, -0.2, 0.2) * (np.arange(block) - (block - 1) / 2))
    shares = level / np.maximum(level.sum(axis=-1, keepdims=True), 1e-12)
    weights = (known * sums / (sums + 30) * 0.7 ** np.arange(days.shape[2]))[..., None] + 1e-12
    weights = weights / weights.sum(axis=2, keepdims=True)
    pattern = (weights * shares).sum(axis=2)
    pattern = np.where(pattern.sum(axis=-1, keepdims=True) > 0.5, pattern, 1 / block)
    # The share of the pattern's variance that is not the scatter from week to week.
    squares = (weights**2).sum(axis=2)
    scatter = (
        (weights * (shares - pattern[:, :, None]) ** 2).sum(axis=2).mean(axis=-1, keepdims=True)
    )
    error = scatter * squares / np.maximum(1 - squares, 0.05)
    trust = np.clip(1 - error / (pattern.var(axis=-1, keepdims=True) + 1e-12), 0.0, 1.0)
    pattern = trust * pattern + (1 - trust) / block
    return np.asarray(pattern / pattern.sum(axis=-1, keepdims=True))


def _over_share(sums: Floats, weights: Floats, blocks: int) -> Floats:
    """The last block against what the series' recent share of the panel's common curve gives."""
    scaled = sums[..., :blocks] / np.maximum(sums.mean(axis=-1, keepdims=True), 1e-9)
    common = (scaled * weights[..., None]).sum(axis=0) / weights.sum(axis=0)[:, None]
    share = (sums[..., 1:blocks].sum(axis=-1) + 0.5) / (common[..., 1:].sum(axis=-1) + 1e-3)
    return np.asarray(np.clip(np.log1p(sums[..., 0]) - np.log1p(share * common[..., 0]), -2, 2))


def _across(values: Floats, weights: Floats) -> Floats:
    """A robust mean over locations at each origin, for every location."""
    mean = (values * weights).sum(axis=0) / weights.sum(axis=0)
    for _ in range(2):
        mean = (np.clip(values, mean - 0.5, mean + 0.5) * weights).sum(axis=0) / weights.sum(axis=0)
    return np.broadcast_to(mean, values.shape)
