"""Allowed values of parameters and of quantile levels, and the one error that reports a breach."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from numbers import Integral, Real
from typing import Any

import numpy as np

#: A number of rows, or a duration.
Rows = int | str | timedelta
#: The forecast hubs' 23 levels. A list, since sktime's forecasters take no other sequence.
HUB_QUANTILES = [
    0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
    0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99,
]  # fmt: skip
DECIMALS = 10


@dataclass(frozen=True)
class Allowed:
    """A set of values and its description. ``a | b`` allows either."""

    holds: Callable[[Any], bool]
    description: str

    def __or__(self, other: Allowed) -> Allowed:
        return Allowed(
            lambda value: self.holds(value) or other.holds(value),
            f"{self.description}, or {other.description}",
        )

    def check(self, name: str, value: object) -> None:
        """Raise unless the value is allowed."""
        if not self.holds(value):
            raise ValueError(f"{name} must be {self.description}; got {value!r}.")


def integer(low: int) -> Allowed:
    """Whole numbers from ``low`` up."""
    return Allowed(
        lambda v: isinstance(v, Integral) and not isinstance(v, bool) and int(v) >= low,
        f"a whole number of at least {low}",
    )


def number(low: float = -math.inf, high: float = math.inf, *, above: bool = False) -> Allowed:
    """Finite numbers from ``low`` (excluded if ``above``) to ``high``."""

    def holds(value: Any) -> bool:
        if not isinstance(value, Real) or isinstance(value, bool) or not math.isfinite(value):
            return False
        return low <= float(value) <= high and not (above and value == low)

    limits = [f"{'above' if above else 'at least'} {low:g}"] if low > -math.inf else []
    limits += [f"at most {high:g}"] if high < math.inf else []
    return Allowed(holds, "a number" + (" that is " + " and ".join(limits) if limits else ""))


def one_of(*options: str | None) -> Allowed:
    """The listed strings, or None."""
    return Allowed(
        lambda v: (v is None or isinstance(v, str)) and v in options,
        " or ".join(map(repr, options)),
    )


def duration_in_days(value: Any) -> float | None:
    """The length of a duration such as "3D" or a ``timedelta``; None for anything else."""
    import pandas as pd

    if not isinstance(value, str | timedelta | np.timedelta64):
        return None
    try:
        days = pd.Timedelta(value) / pd.Timedelta(days=1)
    except ValueError:
        return None
    # pandas reads "3" as nanoseconds, and "3m" as minutes.
    return days if days >= 1 / 24 else None


def rows(low: int) -> Allowed:
    """A number of rows from ``low`` up, or a duration."""
    return integer(low) | DURATION


DURATION = Allowed(lambda v: duration_in_days(v) is not None, "a duration such as '3D' or '2W'")
NONE = one_of(None)
BOOLEAN = Allowed(lambda v: isinstance(v, bool | np.bool_), "True or False")
CALLABLE = Allowed(callable, "a function")
MAPPING = Allowed(lambda v: hasattr(v, "items"), "a mapping by location")
SEED = (
    NONE
    | integer(0)
    | Allowed(lambda v: isinstance(v, np.random.RandomState | np.random.Generator), "a generator")
)


def check_params(estimator: object, table: Mapping[str, Allowed]) -> None:
    """Check an estimator's parameters against its table."""
    for name, allowed in table.items():
        allowed.check(f"{type(estimator).__name__}: {name}", getattr(estimator, name))


def as_level(label: Any) -> float | None:
    """The level that a label stands for, if any. 0.35, "0.35" and 0.35000000000000003 are one."""
    try:
        level = round(float(label), DECIMALS)
    except (TypeError, ValueError):
        return None
    return level if 0 < level < 1 else None


def check_levels(alpha: Any) -> list[float]:
    """The distinct levels in ``alpha``, rising."""
    levels = [as_level(level) for level in np.atleast_1d(alpha)]
    valid = Allowed(lambda _: bool(levels) and None not in levels, "levels between 0 and 1")
    valid.check("alpha", alpha)
    return sorted({level for level in levels if level is not None})
