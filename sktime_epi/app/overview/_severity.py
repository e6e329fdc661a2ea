"""The statement of how bad it is: against earlier seasons, and what is unusual."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...methods.monitoring._seasons import LEAST_SEASONS
from ._overview import Overview
from ._terms import FOR_THE_SEASON, MOST_NAMED, counted, of_all

_TOO_LITTLE = "There are too few data to say what is unusual."
_NO_SEASON = "There is no earlier season to compare with."
_ONE_SEASON = "One earlier season is too few to rate the intensity."


def how_bad(overview: Overview) -> list[str]:
    """Of the whole panel, and then of its places."""
    lead, sentences, is_record = overview.lead, [], False
    if lead is not None and not overview.situation.silent[lead]:
        comparisons = _against_seasons, _against_epidemic_threshold, _against_its_highest
        sentences += [compare(overview, lead) for compare in comparisons]
        is_record = overview.is_record(lead)
    elif records := list(filter(overview.is_record, overview.places.index)):
        sentences.append(f"At the highest in the data: {overview.names(records)}.")
        is_record = True
    if (threshold := overview.questions.threshold) is not None:
        sentences.append(_over_threshold(overview, threshold))
    if (overview.places["intensity"] != "").any():
        sentences += [_places_in_epidemic(overview), _high_places(overview)]
    table, n_columns = overview.table, len(overview.data.panel.columns)
    unusual = table.index[table["unusual"] & (table.index % n_columns == 0)]
    if len(unusual):
        sentences += _unusual(overview, unusual)
    elif not is_record and n_columns == 1:  # a steady climb reaches one with no unusual week
        limits = overview.situation.present.plausible[~overview.situation.silent]
        can_tell = np.isfinite(limits).any()
        sentences.append("Nothing is unusually high." if can_tell else _TOO_LITTLE)
    n_earlier = overview.situation.present.seasons.n_earlier.max()
    if n_earlier < LEAST_SEASONS and not overview.is_outbreak:
        sentences.append(_ONE_SEASON if n_earlier else _NO_SEASON)
    return list(filter(None, sentences))


def _over_threshold(overview: Overview, threshold: float) -> str:
    places, limit = overview.places, overview.terms().exact(threshold)
    over = places.index[(places["latest"] > threshold) & ~overview.situation.silent[places.index]]
    return f"Over {limit} now: {overview.names(over)}." if len(over) else ""


def _places_in_epidemic(overview: Overview) -> str:
    places = overview.places
    rated = places.index[places["epidemic_threshold"].notna() & (places["intensity"] != "")]
    if rated.empty:
        return ""
    above = rated[overview.situation.present.in_epidemic[rated]]
    names = f": {overview.names(above)}" if 0 < len(above) <= MOST_NAMED else ""
    return f"Above the local epidemic threshold in {of_all(len(above), len(rated))}{names}."


def _high_places(overview: Overview) -> str:
    intensity = overview.places["intensity"]
    high, n_rated = intensity.index[intensity.str.endswith("high")], (intensity != "").sum()
    if high.empty:
        return "No place is at high intensity."
    names = f": {overview.names(high)}" if len(high) <= MOST_NAMED else ""
    return f"High or very high in {of_all(len(high), n_rated)}{names}."


def _against_seasons(overview: Overview, row: int) -> str:
    seasons, terms = overview.situation.present.seasons, overview.terms()
    if not (intensity := overview.table.loc[row, "intensity"]):
        return ""
    peaks = np.fmax.reduce(seasons.earlier[row], axis=1)
    span = " to ".join(dict.fromkeys(map(terms.figure, (np.nanmin(peaks), np.nanmax(peaks)))))
    earlier = counted(seasons.n_earlier[row], "earlier season")
    return f"{intensity.capitalize()} intensity against {earlier}, which peaked at {span}."


def _against_epidemic_threshold(overview: Overview, row: int) -> str:
    latest, threshold = overview.table.loc[row, ["latest", "epidemic_threshold"]]
    is_above = overview.situation.present.in_epidemic[row]
    if not (is_above or latest < threshold):  # it has none, or a few stray cases pass it
        return ""
    side = "above" if is_above else "below"
    return f"It is {side} the epidemic threshold of {overview.terms().rough(threshold)}."


def _against_its_highest(overview: Overview, row: int) -> str:
    weeks, terms = overview.situation.weeks, overview.terms()
    past, latest = weeks.known[row, :-1], weeks.believed[row]
    if not (past > 0).any() or np.isnan(latest):
        return ""
    if latest >= np.nanmax(past):
        verb = "is" if latest > np.nanmax(past) else "equals"
        subject = "With the spike, it" if overview.spike_is_set_aside(row) else "It"
        return f"{subject} {verb} the highest {terms.period} in the data."
    words = "The highest so far"
    if overview.table.loc[row, "intensity"]:
        words, age = "This season's highest", overview.situation.present.seasons.age[row]
        past = past[len(past) - age :]
        if not (past > max(latest, overview.situation.present.thresholds[row, 0])).any():
            return ""
    weeks_ago = len(past) - np.nanargmax(past)
    date = overview.data.panel.calendar.label(weeks.ends[row] - terms.step.rows(7) * weeks_ago)
    return f"{words} was {terms.figure(np.nanmax(past))}, {terms.during(date)}."


def _unusual(overview: Overview, unusual: pd.Index) -> list[str]:
    found = overview.situation
    of_places = unusual.difference(overview.wholes, sort=False)
    if len(of_places) > 1:
        when = FOR_THE_SEASON if found.present.by_season[of_places].all() else ""
        return [f"Unusually high{when} in {overview.names(of_places)}."]
    return [_excess(overview, row) for row in (of_places if len(of_places) else unusual)]


def _excess(overview: Overview, row: int) -> str:
    found, terms = overview.situation, overview.terms(row)
    when = FOR_THE_SEASON if found.present.by_season[row] else ""
    where = f" in {overview.names([row])}" if row != overview.lead else ""
    return (
        f"Unusually high{when}{where}: {terms.figure(found.weeks.believed[row])}, where up to "
        f"{terms.rough(found.present.plausible[row])} would be plausible."
    )
