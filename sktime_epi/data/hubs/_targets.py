"""What a hub's target is, as far as its name says."""

import re

_FRACTIONAL = re.compile(r"(?<![a-z])(prop(ortion)?|rate|ratio|pct|perc(ent(age)?)?)s?(?![a-z])|%")
_PROPORTION = re.compile(r"(?<![a-z])prop(ortion)?s?(?![a-z])")
_RATE_CHANGE = re.compile(r"rate[ _-]change")
_UNFORECAST = {
    "a season's peak, onset or end": re.compile(r"(?<![a-z])(peak|onset|season(al)?)(?![a-z])"),
    "a category": re.compile(r"(?<![a-z])(categor(y|ies)|class|trend|level)(?![a-z])"),
}


def is_rate_change(target: str) -> bool:
    """Whether it is the category of the change in a rate, as FluSight defines it."""
    return bool(_RATE_CHANGE.search(target.lower()))


def is_fractional(target: str) -> bool:
    """Whether its values need not be whole."""
    return bool(_FRACTIONAL.search(target.lower()))


def is_proportion(target: str) -> bool:
    """Whether its values cannot pass 1. A rate below 1 may rightly do so."""
    return bool(_PROPORTION.search(target.lower()))


def check_target(target: str) -> None:
    """Refuse a target that a forecast of weekly values is not."""
    for what, words in _UNFORECAST.items():
        if words.search(target.lower()):
            raise ValueError(
                f"{target!r} asks for {what}, which this package does not forecast. Choose a "
                "target of weekly values, such as 'wk inc flu hosp'."
            )
