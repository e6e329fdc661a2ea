"""What a hub would reject in a submission."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._warnings import name_some
from ._reader import load_table
from ._tasks import Tasks, allowed, model_tasks, targets_of

_OUTPUT = ["output_type", "output_type_id", "value"]
_BLANK = ("", "NA", "NaN", "nan", "None", "<NA>", "NaT")
_SUM_TOLERANCE = 1e-6


def check_submission(table: pd.DataFrame | str | PathLike[str], tasks: Tasks) -> list[str]:
    """List what a hub would reject in a submission; nothing if it would accept it.

    It checks the columns, each target's task ids, output types and their ids, the values' type and
    bounds, end dates, repeated and required rows, rising quantiles, sums of probabilities, and the
    number and ids of samples. It does not check the file's name or the deadline.

    Parameters
    ----------
    table : pd.DataFrame or path
        The submission. In a Parquet file, ``value`` must also be a double.
    tasks : path or mapping
        The hub's ``tasks.json``, its content, or the hub's folder.

    Examples
    --------
    >>> from sktime_epi import check_submission
    >>> check_submission("2025-01-11-team-model.csv", "FluSight-forecast-hub")  # doctest: +SKIP
    []
    """
    specs, faults = model_tasks(tasks), []
    if not isinstance(table, pd.DataFrame):
        path = Path(table).expanduser()
        table = load_table(path)
        if path.suffix.lower() == ".parquet" and "value" in table and table["value"].dtype != float:
            faults.append(f"In Parquet, value must be a double; it is {table['value'].dtype}.")
    ids = list(dict.fromkeys(name for spec in specs for name in spec["task_ids"]))
    if absent := [name for name in [*ids, *_OUTPUT] if name not in table]:
        return [*faults, f"The columns {name_some(absent, 10)} are missing."]
    if extra := [name for name in table if name not in [*ids, *_OUTPUT]]:
        faults.append(f"The columns {name_some(extra, 10)} are not the hub's.")
    if table.empty:
        return [*faults, "The table has no rows."]
    rows = pd.DataFrame({name: _texts(table[name]) for name in [*ids, *_OUTPUT[:2]]})
    rows["value"] = pd.to_numeric(table["value"], errors="coerce").to_numpy(float, na_value=np.nan)
    faults += _of_all_rows(rows, ids)
    for target, part in rows.groupby("target", sort=False) if "target" in ids else [("", rows)]:
        fitting = [spec for spec in specs if not target or target in targets_of(spec)]
        if not fitting:
            known = name_some(
                dict.fromkeys(repr(t) for spec in specs for t in targets_of(spec)), 10
            )
            faults.append(f"The hub has no target {target!r}, only {known}.")
            continue
        # A target may stand in several rounds. The one that it suits best is its own.
        found = min((list(_of_target(part, spec, ids)) for spec in fitting), key=len)
        faults += [f"{target!r}: {fault}" if target else fault for fault in found]
    return faults


def _text(cell: Any) -> str:
    """As the hub's lists are compared: dates as ISO days, and numbers without idle zeros."""
    text = str(cell).strip().removesuffix(" 00:00:00")
    if text in _BLANK:
        return ""
    is_decimal = "." in text and text.lstrip("-").replace(".", "", 1).isdigit()
    return f"{float(text):.10g}" if is_decimal else text


def _texts(column: pd.Series) -> Any:
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    return np.array([_text(cell) for cell in cells], object)[codes]


def _of_all_rows(rows: pd.DataFrame, ids: list[str]) -> Iterator[str]:
    if (twice := rows.duplicated([*ids, *_OUTPUT[:2]])).any():
        yield f"{twice.sum():,} rows repeat an earlier one, first {_first(rows[twice], ids)}."
    round_id = next((name for name in ("reference_date", "origin_date") if name in ids), None)
    if round_id and rows[round_id].nunique() > 1:
        yield f"A file holds one {round_id}; this has {name_some(rows[round_id].unique())}."
    if round_id == "reference_date" and {"horizon", "target_end_date"} <= set(ids):
        start, end = (
            pd.to_datetime(rows[n], format="%Y-%m-%d", errors="coerce")
            for n in (round_id, "target_end_date")
        )
        off = (
            (end - start).dt.days - 7 * pd.to_numeric(rows["horizon"], errors="coerce")
        ).abs() > 0
        if off.any():
            first = _first(rows[off], ids)
            yield f"target_end_date is not reference_date plus horizon weeks, first {first}."


def _of_target(rows: pd.DataFrame, spec: Mapping[str, Any], ids: list[str]) -> Iterator[str]:
    for name in ids:
        yield from _of_labels(rows[name], spec["task_ids"].get(name, {}))
    for kind, part in rows.groupby("output_type", sort=False):
        if kind not in spec["output_type"]:
            yield f"it takes the output types {name_some(spec['output_type'])}, not {kind}."
            continue
        rules = spec["output_type"][kind]
        yield from _of_values(part["value"], rules.get("value", {}), kind)
        check = _of_samples if kind == "sample" else _of_distribution
        yield from check(part, rules, ids, kind)
    tasks = rows.groupby(ids)["output_type"]
    for kind, rules in spec["output_type"].items():
        if (
            rules.get("is_required")
            and not tasks.agg(lambda kinds, kind=kind: (kinds == kind).any()).all()
        ):
            yield f"every task needs the output type {kind}."


def _of_labels(column: pd.Series, spec: Mapping[str, Any]) -> Iterator[str]:
    known, given = [_text(value) for value in allowed(spec)] or [""], list(column.unique())
    if wrong := [repr(label) for label in given if label not in known]:
        takes = f"only {name_some(known, 6)}" if known != [""] else "so leave it empty"
        yield f"it takes no {column.name} {name_some(wrong)}, {takes}."
    if absent := [value for value in spec.get("required") or [] if _text(value) not in given]:
        yield f"it needs the {column.name} {name_some(absent)}."


def _of_values(values: pd.Series, rules: Mapping[str, Any], kind: str) -> Iterator[str]:
    if not np.isfinite(values).all():
        yield f"a {kind} value is missing or no number."
    if rules.get("type") == "integer" and (values % 1 > 0).any():
        yield f"{kind} values must be whole numbers."
    if values.min() < rules.get("minimum", -np.inf):
        yield f"{kind} values must be at least {rules['minimum']}; one is {values.min():.6g}."
    if values.max() > rules.get("maximum", np.inf):
        yield f"{kind} values must be at most {rules['maximum']}; one is {values.max():.6g}."


def _of_distribution(
    rows: pd.DataFrame, rules: Mapping[str, Any], ids: list[str], kind: str
) -> Iterator[str]:
    spec = rules.get("output_type_id", {})
    yield from _of_labels(rows["output_type_id"], spec)
    required = [_text(value) for value in spec.get("required") or []]
    present = (
        rows["output_type_id"].isin(required).groupby([rows[name] for name in ids]).transform("sum")
    )
    if (short := present < len(required)).any() and set(required) <= set(rows["output_type_id"]):
        yield f"a task lacks some of its {kind} ids, first {_first(rows[short], ids)}."
    if (
        kind == "pmf"
        and (off := (rows.groupby(ids)["value"].transform("sum") - 1).abs() > _SUM_TOLERANCE).any()
    ):
        yield f"probabilities do not sum to 1, first {_first(rows[off], ids)}."
    if kind == "quantile":
        ordered = rows.iloc[
            np.argsort(
                pd.to_numeric(rows["output_type_id"], errors="coerce").to_numpy(), kind="stable"
            )
        ]
        if (falls := ordered.groupby(ids)["value"].diff() < 0).any():
            yield f"quantiles fall as the level rises, first {_first(ordered[falls], ids)}."


def _of_samples(
    rows: pd.DataFrame, rules: Mapping[str, Any], ids: list[str], kind: str
) -> Iterator[str]:
    params, labels = rules.get("output_type_id_params", {}), rows["output_type_id"]
    least, most = params.get("min_samples_per_task", 1), params.get("max_samples_per_task", np.inf)
    sizes = rows.groupby(ids).size()
    if not sizes.between(least, most).all():
        wanted = least if least == most else f"{least} to {most}"
        found = sizes[~sizes.between(least, most)].iloc[0]
        yield f"each task needs {wanted} samples; some have {found}."
    if labels.str.len().max() > params.get("max_length", np.inf):
        yield f"a sample's id may have at most {params['max_length']} characters."
    if params.get("type") == "integer" and not labels.str.fullmatch(r"\d+").all():
        yield "a sample's id must be a whole number."
    for name in params.get("compound_taskid_set") or []:
        if name in ids and (rows.groupby("output_type_id")[name].nunique() > 1).any():
            yield f"a sample's id must not be shared between values of {name}."


def _first(rows: pd.DataFrame, ids: list[str]) -> str:
    row = rows.iloc[0]
    return "for " + ", ".join(f"{name} {row[name]}" for name in ids if row[name])
