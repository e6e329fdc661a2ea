"""The statement of how bad it is: against earlier seasons, and what is unusual."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ._overview import Overview
from ._terms import FOR_THE_SEASON, MOST_NAMED, counted, of_all

_TOO_LITTLE = "There are too few data to say what is unusual."


def how_bad(overview: Overview) -> list[str]:
    """Of the whole panel, and then of its places."""
    lead, sentences, is_record = overview.lead, [], False
    if lead is not None and not overview.situation.silent[lead]:
        sentences += [_against_seasons(overview, lead), _against_its_highest(overview, lead)]
        is_record = overview.is_record(lead)
    elif records := list(filter(overview.is_record, overview.places.index)):
        sentences.append(f"At the highest in the data: {overview.names(records)}.")
        is_record = True
    if (threshold := overview.questions.threshold) is not None:
        sentences.append(_over_threshold(overview, threshold))
    if (overview.places["intensity"] != "").any():
        sentences.append(_high_places(overview))
    table, n_columns = overview.table, len(overview.data.panel.columns)
    unusual = table.index[table["unusual"] & (table.index % n_columns == 0)]
    if len(unusual):
        sentences += _unusual(overview, unusual)
    elif not is_record and n_columns == 1:  # a steady climb reaches one with no unusual week
        limits = overview.situation.present.plausible[~overview.situation.silent]
        can_tell = np.isfinite(limits).any()
        sentences.append("Nothing is unusually high." if can_tell else _TOO_LITTLE)
    if not overview.situation.present.seasons.n_earlier.any() and not overview.is_outbreak:
        sentences.append("There is no earlier season to compare with.")
    return list(filter(None, sentences))


def _over_threshold(overview: Overview, threshold: float) -> str:
    places, limit = overview.places, overview.terms().exact(threshold)
    over = places.index[(places["latest"] > threshold) & ~overview.situation.silent[places.index]]
    return f"Over {limit} now: {overview.names(over)}." if len(over) else ""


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
