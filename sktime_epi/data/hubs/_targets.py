"""What a hub's target is, as far as its name says."""

import re

_FRACTIONAL = re.compile(r"(?<![a-z])(prop(ortion)?|rate|ratio|pct|perc(ent(age)?)?)s?(?![a-z])|%")
_PROPORTION = re.compile(r"(?<![a-z])prop(ortion)?s?(?![a-z])")
_RATE_CHANGE = re.compile(r"rate[ _-]change")
_PEAK = re.compile(r"(?<![a-z])peak(?![a-z])")
_PEAK_WEEK = re.compile(r"(?<![a-z])peak[ _-](week|wk|time|timing|date)(?![a-z])")
_UNFORECAST = {
    "a season's onset or end": re.compile(r"(?<![a-z])(onset|season(al)?(?![ _-]peak))(?![a-z])"),
    "a category": re.compile(r"(?<![a-z])(categor(y|ies)|class|trend|level)(?![a-z])"),
}


def is_rate_change(target: str) -> bool:
    """Whether it is the category of the change in a rate, as FluSight defines it."""
    return bool(_RATE_CHANGE.search(target.lower()))


def is_peak(target: str) -> bool:
    """Whether it is the height or the week of a season's peak."""
    return bool(_PEAK.search(target.lower()))


def is_peak_week(target: str) -> bool:
    """Whether it is the week of that peak."""
    return bool(_PEAK_WEEK.search(target.lower()))


def is_fractional(target: str) -> bool:
    """Whether its values need not be whole."""
    return bool(_FRACTIONAL.search(target.lower()))


def is_proportion(target: str) -> bool:
    """Whether its values cannot pass 1. A rate below 1 may rightly do so."""
    return bool(_PROPORTION.search(target.lower()))


def check_target(target: str) -> None:
    """Refuse a target that is neither weekly values nor their peak."""
    for what, words in _UNFORECAST.items():
        if words.search(target.lower()):
            raise ValueError(
                f"{target!r} asks for {what}, which this package does not forecast. Choose a "
                "target of weekly values, such as 'wk inc flu hosp'."
            )
