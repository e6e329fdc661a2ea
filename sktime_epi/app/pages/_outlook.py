"""The statement of what comes next: two weeks ahead, and the peak."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._warnings import DataWarning
from ...summaries._situation import LIKELY
from .._messages import counted, without_remedy
from ._overview import MOST_NAMED, Overview, of_all, probability

_OUTLOOKS = {
    "rising": "A rise is very likely",
    "likely rising": "A rise is likely",
    "likely falling": "A fall is likely",
    "falling": "A fall is very likely",
}
# A median within the first share of the last weeks is little change, if the interval's ends are
# within the second.
_LITTLE, _NARROW = 0.1, 0.35
# A probability this far from a half is worth a word.
_LEANING = 0.1

_FALLBACK = "the data are too short or sparse for the model, so the latest values are repeated."


def what_next(overview: Overview) -> list[str]:
    """Of the whole panel, and then of its places."""
    lead, sentences = overview.lead, []
    if overview.table["predicted"].isna().all():
        return ["Without a recent report, there is no forecast."]
    if lead is not None and pd.notna(overview.table.loc[lead, "predicted"]):
        sentences += [_second_week(overview, lead), *_course(overview, lead)]
    if len(overview.places):
        sentences += _of_places(overview)
    return [*sentences, *_threshold(overview)]


def _direction(overview: Overview, rows: pd.DataFrame) -> pd.Series:
    """1 or -1 where the forecast leaves both of the last weeks behind, and so is more than a return
    to their mean."""
    weeks = overview.situation.weeks.values[rows.index, -2:]
    above = rows["predicted"] > (1 + _LITTLE) * np.fmax.reduce(weeks, axis=1)
    below = rows["predicted"] < (1 - _LITTLE) * np.fmin.reduce(weeks, axis=1)
    rising, falling = (rows["trend"].str.endswith(word) for word in ("rising", "falling"))
    return (above & rising).astype(int) - (below & falling)


def _second_week(overview: Overview, number: int) -> str:
    row, terms, panel = overview.table.loc[number], overview.terms(), overview.data.panel
    predicted, low, high = (terms.rough(row[name]) for name in ("predicted", "lower", "upper"))
    date = panel.calendar.label(panel.length - 1 + 2 * terms.week)
    return (
        f"{_outlook(overview, number)}: about {terms.with_unit(predicted)} {terms.during(date)} "
        f"(90% range: {low} to {high})."
    )


def _outlook(overview: Overview, number: int) -> str:
    row = overview.table.loc[number]
    latest, predicted, low, high = row[["latest", "predicted", "lower", "upper"]]
    is_near = abs(predicted - latest) <= _LITTLE * latest
    if any(overview.in_doubt(name)[number] for name in ("backlog", "unfinished")):
        return "It depends on the latest counts"
    if (way := overview.situation.returns[number]) and not is_near:
        return f"A return from the {'dip' if way > 0 else 'jump'} is likely"
    is_narrow = max(latest - low, high - latest) <= _NARROW * latest
    if is_near and is_narrow and (row["state"] == "stable" or low <= latest <= high):
        return "Little change is likely"
    if row["trend"] != "unclear":
        return _OUTLOOKS[row["trend"]]
    if row["state"] == "too few cases" or (row["state"] == "stable" and is_near):
        return "No clear change is in sight"
    if abs(row["p_rise"] - 0.5) > _LEANING:
        return f"A {'rise' if row['p_rise'] > 0.5 else 'fall'} is likelier than not"
    return "It could go either way"


def _course(overview: Overview, number: int) -> list[str]:
    row, terms = overview.course(number), overview.terms()
    if row is None:
        return []
    peak = _peak(overview, row, overview.table.loc[number, "date"])
    if not overview.is_outbreak or "remaining" not in row:
        return [peak]
    more, low, high = (terms.rough(row[f"remaining{end}"]) for end in ("", "_lower", "_upper"))
    return [peak, f"Still to come by {terms.date(row['end'])}: about {more} ({low} to {high})."]


def _peak(overview: Overview, row: dict[str, Any], today: Any) -> str:
    """``row`` is of ``course_summary``."""
    terms, passed = overview.terms(), row["p_peaked"]
    earliest, latest = (terms.date(row[f"peak_date_{end}"]) for end in ("lower", "upper"))
    if row["peak_date_upper"] == row["end"]:
        latest += " or later"
    height, low, high = (terms.rough(row[f"peak{end}"]) for end in ("", "_lower", "_upper"))
    when = f"this {terms.period}" if row["peak_date"] == today else terms.during(row["peak_date"])
    if passed >= LIKELY:
        return f"The peak has probably passed (a chance of {probability(passed)}): it was {when}."
    if passed <= 1 - LIKELY:
        return (
            f"The peak is expected {when} ({earliest} to {latest}), at about {height} ({low} to "
            f"{high}). The chance that it has passed is {probability(passed)}."
        )
    middle = f"The middle estimate is {height}" if row["peak_date"] > today else "It may have been"
    return (
        f"It is open whether the peak has passed (a chance of {probability(passed)}). {middle} "
        f"{when}; it could still come by {latest}, and reach {high}."
    )


def _of_places(overview: Overview) -> list[str]:
    places = overview.places
    direction = _direction(overview, places)
    rises, n_falls = places.index[direction > 0], (direction < 0).sum()
    if len(rises):
        where = overview.names(rises) if len(rises) <= MOST_NAMED else counted(len(rises), "place")
        words = f"a rise is likely in {where}"
        if n_falls:
            words += f", and a fall in {n_falls:,}"
    elif n_falls:
        words = f"a fall is likely in {counted(n_falls, 'place')}"
    else:
        words = "no place has a clear rise or fall ahead"
    sentences = [f"In two {overview.terms().period}s, {words}."]
    if overview.lead is None and overview.situation.course is not None:
        n_passed = (places["p_peaked"] >= LIKELY).sum()
        sentences.append(f"The peak has probably passed in {of_all(n_passed, len(places))}.")
    return sentences


def _threshold(overview: Overview) -> list[str]:
    if (threshold := overview.questions.threshold) is None:
        return []
    terms, places = overview.terms(), overview.places
    limit, ahead = terms.exact(threshold), f"two {terms.period}s on"
    if places.empty:
        above = overview.table.loc[0, "p_above"]
        if pd.isna(above):
            return []
        return [f"The chance of over {limit} {ahead} is {probability(above)}."]
    over = overview.names(places.index[places["p_above"] > 0.5]) or "no place"
    return [f"Likelier than not to be over {limit} {ahead}: {over}."]


def forecast_cautions(overview: Overview) -> list[str]:
    """Where the forecast is not the model's own, and what it warned of."""
    notes = overview.situation.notes
    marked = {_FALLBACK: notes.fallback & ~notes.silent}
    general = []
    for warning in overview.forecast_warnings:
        if isinstance(warning, DataWarning) and warning.series and warning.problem:
            marked[without_remedy(warning)] = np.isin(np.arange(len(notes.silent)), warning.series)
        else:
            general.append(without_remedy(warning))
    return [*overview.cautions(marked), *dict.fromkeys(general)]
