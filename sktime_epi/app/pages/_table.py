"""The table of places, as ``table.js`` draws it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...diagnosis._totals import says_total
from ...methods.monitoring._seasons import INTENSITIES
from ...methods.monitoring._state import LEAST_GROWTH
from ...summaries._situation import LIKELY
from .._output import amount
from ._charts import plain
from ._overview import Overview, Terms, probability, state_of

_SPARK_WEEKS, _SPARK_HEIGHT = 12, 99
#: A text, a smaller text below it, and the key to sort by.
Cell = tuple[str, str, float | None]


def titles(overview: Overview) -> dict[str, str]:
    """By the situation's column; without those that are empty throughout."""
    terms, table = overview.terms(), overview.table
    mean = ", mean" if overview.data.measured and terms.week > 1 else ""
    known = {
        "latest": f"Latest {terms.period}{mean}",
        "change": "Change, points" if terms.is_share else "Change",
        "per_100k": "Per 100,000",
        "intensity": "Intensity",
        "r": "R",
        "predicted": f"In two {terms.period}s",
        "p_rise": "Chance of a rise",
        "p_above": f"Chance over {terms.exact(overview.questions.threshold or 0)}",
        "peak": "Peak",
    }
    optional = ("per_100k", "intensity", "r", "p_above", "peak")
    empty = [name for name in optional if (table[name].isna() | (table[name] == "")).all()]
    return {name: title for name, title in known.items() if name not in empty}


def table_rows(overview: Overview) -> list[dict[str, Any]]:
    """In the table's order."""
    found, shown, rows = overview.situation, list(titles(overview)), []
    doubts = [*found.notes.sentences, *[""] * sum(map(len, found.totals.added))]
    recent = found.weeks.values[:, -_SPARK_WEEKS:]
    sparks = _SPARK_HEIGHT * recent / np.fmax.reduce(recent, axis=1, keepdims=True, initial=1e-12)
    for number, row in zip(found.rows.tolist(), overview.table.to_dict("records"), strict=True):
        cells = _cells(row, overview.terms(number), recent[number, -2])
        if found.present.in_epidemic[number]:
            cells["intensity"] = row["intensity"], "epidemic", cells["intensity"][2]
        rows.append(
            {
                "series": number,
                "name": overview.label(number),
                "state": state_of(row, found.silent[number], overview.data.measured),
                "unusual": row["unusual"],
                "notes": doubts[number],
                "spark": sparks[number][np.isfinite(sparks[number])].astype(int).tolist(),
                "cells": [cells[name] for name in shown],
                **_in_hierarchy(overview, number),
            }
        )
    return rows


def _in_hierarchy(overview: Overview, row: int) -> dict[str, Any]:
    """Its ``parent`` row, and its ``short`` name under that. An ``added`` sum has no fan chart."""
    if not len(overview.subtotals):
        return {}
    data, totals = overview.data, overview.situation.totals
    place, column = divmod(row, n_columns := len(data.panel.columns))
    parent, path = int(totals.parents[place]), overview.locations[place]
    above = overview.locations[parent] if parent >= 0 else [None] * len(path)
    levels = zip(data.place_names.words(path), path, above, strict=True)
    own = [word for word, label, theirs in levels if label != theirs and not says_total(label)]
    variable = f": {data.panel.columns[column]}" if n_columns > 1 else ""
    return {
        "parent": parent * n_columns + column if parent >= 0 else None,
        "short": " / ".join(own) + variable if own else overview.label(row),
        "subtotal": bool(row in overview.subtotals),
        "added": row >= len(data.panel.values),
    }


def legend(overview: Overview) -> str:
    """How to read the table."""
    period, shown = overview.terms().period, titles(overview)
    sentences = [
        f"Growing and declining describe the last three to six {period}s, where they changed by "
        f"over {LEAST_GROWTH:.0%} a {period} and by more than the series' own noise. Unusual is a "
        f"last {period} far above what its past suggests."
    ]
    if overview.data.measured:
        sentences.append(f"These are measurements, so a {period}'s figure is their mean.")
    if "intensity" in shown:
        sentences.append(
            f"Intensity compares it with the highest {period}s of earlier seasons, and the "
            "epidemic threshold with the highest before those took off."
        )
    sentences.append(
        f"The forecast is for the second {period} ahead, with its 90% range, and a rise means that "
        f"it exceeds the latest {period}."
    )
    if "peak" in shown:
        sentences.append("The peak is the median of its date, and of its height.")
    if (interval := overview.questions.interval()) and overview.why_no_r is None:
        here = "" if overview.data.by_origin is None else ", not counting imported cases"
        sentences.append(
            f"R is the people that one case infects{here}, with its 95% interval, at a serial "
            f"interval of {interval['mean']:g} days."
        )
    elif interval:
        sentences.append(str(overview.why_no_r))
    return " ".join(sentences)


def _cells(row: dict[str, Any], terms: Terms, before: float) -> dict[str, Cell]:
    def cell(name: str, form: Callable[[float], str], *ends: str) -> Cell:
        if pd.isna(row[name]):
            return "-", "", None
        return form(row[name]), " to ".join(form(row[end]) for end in ends), plain(row[name])

    change = terms.change(row["latest"], before)[0] + 0.0  # which turns -0 into 0
    signed = format(change, "+.1f" if terms.is_share else "+,.0%")
    rank = INTENSITIES.index(row["intensity"]) if row["intensity"] else None
    peak: Cell = "-", "", None
    if pd.notna(row["peak"]):
        height = f"about {terms.rough(row['peak'])}"
        if row["peak_date"] <= row["date"]:
            height = "passed" if row["p_peaked"] >= LIKELY else "may have passed"
        peak = terms.date(row["peak_date"]), height, plain(1 - row["p_peaked"])
    return {
        "latest": cell("latest", terms.figure),
        "change": ("-" if np.isnan(change) else signed, "", plain(change)),
        "per_100k": cell("per_100k", amount),
        "intensity": (row["intensity"] or "-", "", rank),
        "r": cell("r", "{:.2f}".format, "r_lower", "r_upper"),
        "predicted": cell("predicted", terms.figure, "lower", "upper"),
        "p_rise": cell("p_rise", probability),
        "p_above": cell("p_above", probability),
        "peak": peak,
    }
