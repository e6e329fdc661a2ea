"""What the values are: counts, which add up over time, or measurements, which do not."""

KINDS = ("count", "level", "share", "percent")
#: The kinds that have a highest possible value.
TOPS: dict[str | None, float] = {"share": 1.0, "percent": 100.0}


def is_measurement(kind: str | None) -> bool:
    """Whether a week of such values is their mean."""
    return kind not in (None, "count")
