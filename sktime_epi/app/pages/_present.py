"""The headline, and the statements of what is happening now and how bad it is."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.stats import binom

from ...engine._arrays import Floats
from ...methods.monitoring._seasons import LEAST_SEASONS
from ...methods.monitoring._state import FALSE_CALLS
from .._messages import counted, without_remedy
from ._overview import FOR_THE_SEASON, MOST_NAMED, Overview, of_all, state_of

#: By open finding, what the headline adds.
_UNLESS = {
    "backlog": "The latest spike may be a backlog, or a surge.",
    "unfinished": "The latest counts may be incomplete.",
    "missed_report": "The latest report may be missing.",
}
# Changes from these sizes on need a word, and the headline's, if the state does not bear them out.
_NOTABLE, _LARGE = 0.1, 0.25
# Among fewer places, the count that chance would give says little.
_MANY_PLACES = 20
# The standard deviations in half a 90% range.
_MARGIN = 1.645

_TOO_LITTLE = "There are too few data to say what is unusual."
_NO_SEASON = "There is no earlier season to compare with."
_ONE_SEASON = "One earlier season is too few to rate the intensity."

#: The cautions, by finding: while it is open, and once it is settled.
_OPEN = {
    "unfinished": "the latest counts look incomplete. Leave them out with --incomplete.",
    "backlog": "the latest count is far above those before: a backlog, or the start of a surge.",
    "missed_report": "the latest rows are zero: a missed report, or a real stop.",
    "running_total": "the values hardly ever fall. If they are running totals, pass --cumulative.",
    "measurement": "the values look like levels or shares, but are read as counts. See --kind.",
}
_SETTLED = {
    "backlog": "a recent spike is left out as a backlog.",
    "correction": "a recent negative count is left out as a correction.",
}
_SILENT = "there is no recent report."


def headline(overview: Overview) -> str:
    """The present in one line."""
    places, lead = overview.places, overview.lead
    unusual = places.index[places["unusual"] & (places["state"] != "declining")]
    where = overview.names(unusual) if len(unusual) < MOST_NAMED else counted(len(unusual), "place")
    if lead is None:
        alarm = f", and unusually high in {where}" if len(unusual) else ""
        return f"Growing in {of_all((places['state'] == 'growing').sum(), len(places))}{alarm}."
    row, found = overview.table.loc[lead], overview.situation
    doubt = next((words for name, words in _UNLESS.items() if overview.in_doubt(name)[lead]), "")
    is_dip = found.returns[lead] > 0 and row["change"] < -_NOTABLE and not doubt
    is_dip = is_dip and row["state"] != "growing"
    parts = [f"A dip in the latest {overview.terms().period}" if is_dip else _state(overview, lead)]
    if row["intensity"]:
        parts.append(f"at {row['intensity']} intensity")
    joint = "and" if row["state"] == "growing" else "but"
    if row["unusual"] and not doubt and row["intensity"] != "very high":
        when = FOR_THE_SEASON if found.present.by_season[lead] else ""
        parts.append(f"{joint} unusually high{when}")
    elif len(unusual) and not row["unusual"] and not overview.spike_is_set_aside(lead):
        parts.append(f"{joint} unusually high in {where}")
    elif row["state"] == "stable" and row["change"] >= _LARGE and overview.is_record(lead):
        parts.append(f"but the highest {overview.terms().period} so far")
    return f"{', '.join(parts)}. {'A return is likely.' if is_dip else doubt}".strip()


def _state(overview: Overview, lead: int) -> str:
    row, silent = overview.table.loc[lead], overview.situation.silent[lead]
    state = state_of(row, silent, overview.data.measured)
    if row["state"] == "too few cases":
        return state.capitalize() if silent else f"{state.capitalize()} to show a trend"
    # Noise can hide a large change, and nobody would call that stable.
    is_unclear = state == "stable" and abs(row["change"]) >= _LARGE
    words = "No clear trend" if is_unclear else state.capitalize()
    words += " overall" if len(overview.places) else ""
    return f"{words} but for a spike" if overview.spike_is_set_aside(lead) else words


def now(overview: Overview) -> list[str]:
    """The total, its change, and where it grows."""
    sentences = [_latest(overview, int(row)) for row in overview.wholes]
    if overview.lead is None:
        sentences.append(_range(overview))
    elif pd.notna(r := overview.table.loc[overview.lead, "r"]):
        low, high = overview.table.loc[overview.lead, ["r_lower", "r_upper"]]
        here = "" if overview.data.by_origin is None else " here"
        sentences.append(f"Each case infects {r:.2f} others{here} ({low:.2f} to {high:.2f}).")
    if overview.data.by_origin is not None:
        sentences += _imported(overview, overview.data.by_origin)
    if len(overview.places):
        sentences.append(_where(overview))
    return sentences


def _latest(overview: Overview, number: int) -> str:
    row, terms, data = overview.table.loc[number], overview.terms(number), overview.data
    columns = data.panel.columns
    name = f"{columns[number % len(columns)]}: " if len(columns) > 1 and not terms.unit else ""
    if pd.isna(row["latest"]):
        so_far = np.nansum(data.new_counts.values[number % len(columns) :: len(columns)])
        if data.measured or (len(data.places) > 1 and not overview.summed):
            return f"{name}There is no whole {terms.period} of data."
        return (
            f"{name}{terms.with_unit(terms.figure(so_far))} so far, in less than a {terms.period}."
        )
    reported, figure = overview.as_reported[number], terms.figure(row["latest"])
    if overview.spike_is_set_aside(number):
        with_it = terms.with_unit(terms.figure(overview.situation.weeks.believed[number]))
        without = f"about {terms.rough(row['latest'])} without the spike"
        return f"{name}{with_it} {terms.during(row['date'])}, or {without}."
    opening = "A mean of " if data.measured and terms.week > 1 else ""
    if opening and overview.summed:
        opening = "In all places together, a mean of "
    aside = ""
    if np.isfinite(reported):
        opening, figure = "About ", terms.rough(row["latest"])
        margin = _MARGIN * overview.situation.weeks.unsure[number]
        aside = f"give or take {terms.rough(margin)}; " if margin > 0 else ""
        aside += f"{terms.figure(reported)} {'reported so far' if data.late else 'as reported'}"
        aside = f" ({aside})"
    what = f"{opening}{terms.with_unit(figure)} {terms.during(row['date'])}{aside}"
    return f"{name}{what}{_change(overview, number)}."


def _change(overview: Overview, number: int) -> str:
    terms, state = overview.terms(number), overview.table.loc[number, "state"]
    before, latest = overview.situation.weeks.values[number, -2:]
    if np.isnan(before):
        return ""
    change, size = terms.change(latest, before)
    earlier = f"the {terms.period} before"
    if change == 0 or latest == before:
        return f", the same as {earlier}"
    if np.isnan(change) or state == "too few cases":
        return f", after {terms.figure(before)} {earlier}"
    words = f", {'up' if change > 0 else 'down'} {size} on {earlier}"
    if overview.in_doubt("unfinished")[number]:
        return words
    if state == ("declining" if change > 0 else "growing"):
        return f"{words}, but {'down' if change > 0 else 'up'} over the last few"
    is_notable = abs(latest - before) >= _NOTABLE * before
    return f"{words}, which is no clear trend" if state == "stable" and is_notable else words


def _imported(overview: Overview, by_origin: Floats) -> list[str]:
    """Of the first variable's last week."""
    terms, n_columns = overview.terms(), len(overview.data.panel.columns)
    local, imported = np.nansum(by_origin[::n_columns, :, -terms.week :], axis=(0, 2))
    if not imported > 0:
        return []
    return [f"{imported / (local + imported):.0%} of the latest {terms.period}'s were imported."]


def _range(overview: Overview) -> str:
    """In place of a total, for shares and rates."""
    terms, places = overview.terms(), overview.places
    latest = places["latest"][~overview.situation.silent[places.index]].dropna()
    if latest.empty:
        return f"There is no whole {terms.period} of data."
    low, high = (
        f"{terms.with_unit(terms.figure(latest[row]))} in {overview.label(row)}"
        for row in (latest.idxmin(), latest.idxmax())
    )
    date = places.loc[latest.index, "date"].max()
    return f"From {low} to {high}, {terms.during(date)}."


def _where(overview: Overview) -> str:
    places = overview.places
    growing, declining = (places.index[places["state"] == s] for s in ("growing", "declining"))
    # A place whose last week fell is named last, however fast it grew before.
    found = overview.situation
    has_risen = np.diff(found.weeks.values[growing, -2:])[:, 0] > 0
    fastest = growing[np.lexsort((-found.present.growth[growing], ~has_risen))]
    words = f"Growing in {of_all(len(growing), len(places))}"
    by_chance = binom.ppf(0.99, len(places), FALSE_CALLS) if len(places) >= _MANY_PLACES else 0
    if 0 < len(growing) <= by_chance:
        words += ", no more than chance alone could give"
    elif len(growing):
        words += ": " if len(growing) <= MOST_NAMED else ", fastest in "
        words += overview.names(fastest[:MOST_NAMED])
    return f"{words}. Declining in {len(declining):,}." if len(declining) else f"{words}."


def data_cautions(overview: Overview) -> list[str]:
    """What may be wrong with the last rows, and with their sum."""
    total, notes = overview.summed, overview.situation.notes
    marked = {}
    for finding, words in _OPEN.items():
        marked[words] = notes.having(finding, still_open=True) & ~notes.silent
    for finding, words in _SETTLED.items():
        is_settled = notes.having(finding) & ~notes.having(finding, still_open=True)
        marked[words] = is_settled & ~notes.silent
    marked[_SILENT] = notes.silent
    cautions = overview.cautions(marked)
    if total:
        cautions += filter(None, dict.fromkeys(notes.of_total(total)))
    return [*cautions, *dict.fromkeys(map(without_remedy, overview.vintage_warnings))]


def how_bad(overview: Overview) -> list[str]:
    """Of the whole panel, and then of its places."""
    lead, sentences, is_record = overview.lead, [], False
    if lead is not None and not overview.situation.silent[lead]:
        sentences.append(_against_seasons(overview, lead))
        sentences.append(_against_epidemic_threshold(overview, lead))
        sentences.append(_against_its_highest(overview, lead))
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
    unusual = unusual.difference(overview.subtotals, sort=False)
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
    date = overview.data.panel.calendar.label(weeks.ends[row] - terms.week * weeks_ago)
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
