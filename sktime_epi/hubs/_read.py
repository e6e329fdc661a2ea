"""A hub's submissions as a table of forecasts, like a backtest's."""

from __future__ import annotations

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._params import DECIMALS, integer
from .._warnings import DataWarning, name_some, warn
from ..io._files import user_path
from ._tables import COLUMNS, Names, as_code, as_days, load_table, map_cells, one_line

# The columns that identify a forecast.
_UNIT = ["model", "location", "variable", "origin", "horizon", "date"]
_ALIASES = {"origin_date": "reference_date", "target_date": "target_end_date"}
_TRUTH_ALIASES = {"observation": "value", "oracle_value": "value", "variable": "target"}
_TRUTH_DATES = ("date", "target_end_date", "truth_date")
_BLANK = ["", "NA", "NaN", "nan"]


def read_hubverse(
    path: str | PathLike[str],
    *,
    truth: pd.DataFrame | pd.Series | str | PathLike[str] | None = None,
    target: Names | None = None,
    location: Names | None = None,
    horizon_offset: int = 1,
) -> pd.DataFrame:
    """Read a hub's quantile forecasts into the table that ``leaderboard`` takes.

    Other output types, and targets with no date (such as a season's peak), are skipped.

    Parameters
    ----------
    path : str or path
        A CSV or Parquet submission, a hub, its ``model-output`` folder, or one model's folder.
    truth : pd.DataFrame, pd.Series or path, default=None
        Weekly values for ``observed``: a table or file of ``location``, ``date``, ``value`` and
        perhaps ``target``; a hub's ``oracle-output``; or the ``y`` given to ``backtest``, whose
        labels the result then takes.
    target : str or mapping, default=None
        The one target to read, or a mapping of your variables to the targets to read.
    location : str or mapping, default=None
        The one location to read, or a mapping of your labels to the hub's codes.
    horizon_offset : int, default=1
        Added to the hub's horizons. ``backtest`` counts from the last published week, so
        FluSight's horizon 0 is its 1.

    Returns
    -------
    pd.DataFrame
        A row per forecast: ``model``, ``location``, ``variable``, ``origin`` (the reference date),
        ``horizon``, ``date``, ``observed``, ``predicted`` (the median) and a column per level.

    Examples
    --------
    >>> from sktime_epi import read_hubverse
    >>> teams = read_hubverse("model-output", truth=y, target="wk inc flu hosp")  # doctest: +SKIP
    """
    integer(0).check("horizon_offset", horizon_offset)
    table = pd.concat([_submission(file) for file in _files(user_path(path))])
    if table.empty:
        raise ValueError(f"{path} has no quantile forecasts with a date. Other rows are skipped.")
    levels = sorted(table.columns.drop(_UNIT))
    table = _select(table, "variable", target).drop_duplicates()
    if isinstance(location, Mapping):
        table = _rename(table, "location", {as_code(code): own for own, code in location.items()})
    elif location is not None:
        table = _select(table, "location", as_code(location))
    _check_once(table, _UNIT, f"{path} has two forecasts")
    table = table.reset_index(drop=True).assign(observed=np.nan)
    table["horizon"] += horizon_offset
    table["predicted"] = table.get(0.5, np.nan)
    if truth is not None:
        table = _observe(table, truth)
    levels = [level for level in levels if table[level].notna().any()]
    return table[[*_UNIT, "observed", "predicted", *levels]]


def _files(path: Path) -> list[Path]:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Give a submission or a hub's folder.")
    if not path.is_dir():
        return [path]
    folder = path / "model-output" if (path / "model-output").is_dir() else path
    files = [
        file
        for file in sorted(folder.rglob("*"))
        if file.suffix.lower() in (".csv", ".parquet") and file.is_file()
        if not any(part.startswith(".") for part in file.relative_to(folder).parts)
    ]
    if not files:
        raise ValueError(f"{path} has no CSV or Parquet file. Give a hub's model-output folder.")
    return files


def _submission(file: Path) -> pd.DataFrame:
    rows = _columns(load_table(file), COLUMNS, _ALIASES, str(file))
    kinds = map_cells(rows["output_type"], lambda kind: str(kind).strip().lower())
    undated = _blank(rows["horizon"]) & _blank(rows["target_end_date"])
    rows = rows[(kinds == "quantile") & ~undated]
    level = _numbers(rows["output_type_id"], file).round(DECIMALS)
    horizon, value = _numbers(rows["horizon"], file), _numbers(rows["value"], file)
    if not ((level > 0) & (level < 1)).all():
        raise ValueError(f"{file} has a quantile level that is not between 0 and 1. Correct it.")
    if (horizon % 1 != 0).any():
        raise ValueError(f"{file} has a horizon that is not a whole number. Correct it.")
    long = pd.DataFrame(
        {
            "model": re.sub(r"^\d{4}-\d\d-\d\d-", "", file.stem),
            "location": map_cells(rows["location"], as_code),
            "variable": map_cells(rows["target"], one_line),
            "origin": as_days(rows["reference_date"], f"{file}: reference_date"),
            "horizon": horizon.astype(np.int64),
            "date": as_days(rows["target_end_date"], f"{file}: target_end_date"),
            "level": level,
            "value": value,
        }
    )
    if "model_id" in rows:
        long["model"] = map_cells(rows["model_id"], str)
    if long[["location", "variable"]].isin(["", "None", "nan", "<NA>"]).any(axis=None):
        raise ValueError(f"{file} has a row with no location or target. Fill it in.")
    long = long.drop_duplicates()
    _check_once(long, [*_UNIT, "level"], f"{file} has two values")
    wide = long.pivot(index=_UNIT, columns="level", values="value")
    if wide.isna().any(axis=None):
        warn(f"Some forecasts in {file} lack levels. Look for blanks and typos.", DataWarning)
    return wide.rename_axis(columns=None).reset_index()


def _columns(
    table: pd.DataFrame, needed: list[str], aliases: dict[str, str], what: str
) -> pd.DataFrame:
    table = table.rename(columns={old: new for old, new in aliases.items() if new not in table})
    if absent := [name for name in needed if name not in table]:
        raise ValueError(f"{what} lacks {name_some(absent, 8)}. Its header needs {needed}.")
    return table


def _blank(column: pd.Series) -> Any:
    return map_cells(column, lambda cell: pd.isna(cell) or str(cell).strip() in _BLANK).astype(bool)


def _numbers(column: pd.Series, source: object) -> Any:
    try:
        return column.astype(object).where(~_blank(column), np.nan).to_numpy().astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{source}: {column.name} must hold numbers such as 1234.5 ({error})."
        ) from error


def _check_once(table: pd.DataFrame, key: list[str], fault: str) -> None:
    if (twice := table.duplicated(key)).any():
        row = table.loc[twice, key].head(1).astype(str).iloc[0]
        raise ValueError(f"{fault} for {row.to_dict()}. Keep one.")


def _rename(table: pd.DataFrame, column: str, names: Mapping[Any, Any]) -> pd.DataFrame:
    return table.assign(**{column: map_cells(table[column], lambda name: names.get(name, name))})


def _select(table: pd.DataFrame, column: str, wanted: Names | None) -> pd.DataFrame:
    if wanted is None:
        return table
    names = {v: k for k, v in wanted.items()} if isinstance(wanted, Mapping) else {wanted: wanted}
    found = sorted(table[column].unique())
    if not names or not set(names) <= set(found):
        raise ValueError(f"Cannot select {wanted!r}. Choose from {name_some(found, 10)}.")
    return _rename(table[table[column].isin(names)], column, names)


def _observe(table: pd.DataFrame, truth: Any) -> pd.DataFrame:
    """Fill ``observed``, and label the series as ``truth`` does, so that forecast units match."""
    known, lone = _long_truth(truth)
    key = ["location", "variable", "date"]
    for column, argument in (("location", "location"), ("variable", "target")):
        ours, theirs = table[column].unique(), known[column].unique() if column in known else []
        names = {as_code(label): label for label in theirs}
        if any(as_code(label) in names for label in ours):
            table = _rename(table, column, {x: names.get(as_code(x), x) for x in ours})
        elif column in known and not lone.get(column):
            raise ValueError(
                f"truth has none of the forecasts' {argument}s ({name_some(ours)}), only "
                f"{name_some(theirs)}. Map its names to the hub's with {argument}=."
            )
        elif len(ours) > 1:
            raise ValueError(f"Say with {argument}= which of {name_some(ours)} truth is for.")
        elif column in known:
            table = table.assign(**{column: theirs[0]})
        else:
            known[column] = ours[0]
    _check_once(known[known["date"].isin(table["date"])], key, "truth has two values")
    if (known.sort_values("date").groupby(key[:2], dropna=False)["date"].diff() == "1D").any():
        days_ahead = (table["date"] - table["origin"]).dt.days
        if (days_ahead % 7 == 0).all():
            raise ValueError("truth is daily, and the forecasts are weekly. Sum it by week first.")
    values = dict(zip(known[key].itertuples(index=False, name=None), known["value"], strict=True))
    units = table[key].itertuples(index=False, name=None)
    table = table.assign(observed=[values.get(unit, np.nan) for unit in units])
    if table["observed"].isna().all():
        warn("truth has no value for any forecast. Are its dates weeks' last days?", DataWarning)
    return table


def _long_truth(truth: Any) -> tuple[pd.DataFrame, dict[str, bool]]:
    """A row per value, and whether ``truth`` is a ``y`` with a lone location or variable."""
    if isinstance(truth, str | PathLike):
        path = user_path(truth)
        truth = pd.concat(map(load_table, _files(path))) if path.is_dir() else load_table(path)
    if not isinstance(truth, pd.DataFrame | pd.Series):
        raise TypeError(f"truth must be a table or a path; got {type(truth).__name__}.")
    truth, lone = pd.DataFrame(truth), {}
    dates = [name for name in _TRUTH_DATES if name in truth][:1]
    dates = dates or [name for name in truth if str(name).endswith("_date")]
    if not dates:
        single = truth.index.nlevels == 1
        lone = {"location": single, "variable": truth.shape[1] == 1}
        index = {
            "location": None if single else truth.index.get_level_values(0),
            "date": truth.index.get_level_values(-1),
        }
        truth = pd.concat(
            pd.DataFrame({**index, "target": name, "value": column.to_numpy()})
            for name, column in truth.items()
        )
    if "oracle_value" in truth and "output_type" in truth:
        # The rows of a pmf or a cdf hold 0 or 1, and not the value observed.
        truth = truth[
            ~truth["output_type"].isin(["pmf", "cdf"])
            & ~_blank(truth.get("target_end_date", truth["output_type"]))
        ]
    aliases = _TRUTH_ALIASES | ({dates[0]: "date"} if len(dates) == 1 else {})
    truth = _columns(truth, ["date", "value"], aliases, "truth")
    known = truth.filter(["location", "target"]).rename(columns={"target": "variable"})
    known = known.assign(
        date=as_days(truth["date"], "truth"), value=_numbers(truth["value"], "truth")
    )
    if "as_of" in truth:
        order = as_days(truth["as_of"], "truth: as_of").argsort(kind="stable")
        known = known.iloc[order].drop_duplicates(known.columns.drop("value"), keep="last")
    return known.drop_duplicates(), lone
