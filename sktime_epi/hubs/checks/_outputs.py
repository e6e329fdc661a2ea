"""The values and ids of each output type."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._warnings import name_some
from .._tasks import ModelTask, Output, as_text
from ._table import first_task
from ._task_ids import of_labels

# The hubs' checker compares a sum with 1 at R's default tolerance.
_SUM_TOLERANCE = 1.5e-8


def of_outputs(rows: pd.DataFrame, task: ModelTask) -> Iterator[str]:
    """For the rows of one model task."""
    for kind, part in rows.groupby("output_type", sort=False):
        if kind not in task.outputs:
            yield f"it takes the output types {name_some(task.outputs)}, not {kind}."
            continue
        yield from _of_values(part["value"], task.outputs[kind], kind)
        if kind == "sample":
            yield from _of_samples(part, task)
        else:
            yield from _of_distribution(part, task.outputs[kind], list(task.ids), kind)


def of_all_samples(rows: pd.DataFrame, ids: list[str]) -> Iterator[str]:
    """For the rows of a whole file, each with the number of its ``model_task``."""
    samples = rows[rows["output_type"] == "sample"]
    n_model_tasks = samples.groupby("output_type_id")["model_task"].nunique()
    if len(shared := n_model_tasks.index[n_model_tasks > 1]):
        yield f"The sample ids {name_some(shared)} are in several model tasks. Give each its own."
    if len(sizes := np.unique(samples.groupby(ids).size())) > 1:
        yield f"Every task must have the same number of samples; they have {name_some(sizes)}."


def _of_values(values: pd.Series, rules: Output, kind: str) -> Iterator[str]:
    if not np.isfinite(values).all():
        yield f"a {kind} value is missing or no number."
    if rules.value_type == "integer" and (values % 1 > 0).any():
        yield f"{kind} values must be whole numbers."
    if values.min() < rules.minimum:
        yield f"{kind} values must be at least {rules.minimum}; one is {values.min():.6g}."
    if values.max() > rules.maximum:
        yield f"{kind} values must be at most {rules.maximum}; one is {values.max():.6g}."


def _of_distribution(rows: pd.DataFrame, rules: Output, ids: list[str], kind: str) -> Iterator[str]:
    labels = rows["output_type_id"]
    yield from of_labels(labels, rules.ids)
    required = rules.ids.required_texts
    tasks = rows.groupby(ids, sort=False).ngroup()
    n_present = labels.where(labels.isin(required)).groupby(tasks).transform("nunique")
    if (short := n_present < len(required)).any():
        given = set(labels[tasks == tasks[short].iloc[0]])
        absent = name_some(label for label in required if label not in given)
        yield f"it needs the output_type_id {absent}, first {first_task(rows[short], ids)}."
    if kind == "pmf":
        sums = rows["value"].groupby(tasks).transform("sum")
        if (off := (sums - 1).abs() > _SUM_TOLERANCE).any():
            yield f"probabilities do not sum to 1, first {first_task(rows[off], ids)}."
    if kind in ("quantile", "cdf"):
        # Numbers and dates have their own order, and other ids that of the hub's list.
        listed = rules.ids.all if rules.ids.type == "character" else sorted(rules.ids.all)
        rank = labels.map({as_text(label): at for at, label in enumerate(listed)})
        ordered = rows.loc[rank.dropna().sort_values(kind="stable").index]
        if (falls := ordered.groupby(ids)["value"].diff() < 0).any():
            what = "quantiles fall as the level rises" if kind == "quantile" else "the cdf falls"
            yield f"{what}, first {first_task(ordered[falls], ids)}."


def _of_samples(rows: pd.DataFrame, task: ModelTask) -> Iterator[str]:
    rules, labels = task.outputs["sample"].samples, rows["output_type_id"]
    least, most = rules.get("min_samples_per_task", 1), rules.get("max_samples_per_task", np.inf)
    sizes = rows.groupby(list(task.ids)).size()
    if (off := ~sizes.between(least, most)).any():
        wanted = least if least == most else f"{least} to {most}"
        yield f"each task needs {wanted} samples; some have {sizes[off].iloc[0]}."
    if labels.str.len().max() > rules.get("max_length", np.inf):
        yield f"a sample's id may have at most {rules['max_length']} characters."
    if rules.get("type") == "integer" and not labels.str.fullmatch(r"\d+").all():
        yield "a sample's id must be a whole number."
    if (labels == "").any():
        yield "a sample has no id."
    # A draw may span more task ids than the hub asks, but must span all that it does, and whole.
    apart = rules.get("compound_taskid_set", task.free_ids)
    varies = rows[task.free_ids].groupby(labels).nunique().max() > 1
    spanned = [name for name in task.free_ids if name not in apart or varies[name]]
    if spanned:
        cells = rows.groupby(spanned).ngroup()
        if (cells.groupby(labels).nunique() < cells.nunique()).any():
            several = [name for name in spanned if rows[name].nunique() > 1]
            yield f"each sample's id must span every {' and '.join(several)} in the file."
