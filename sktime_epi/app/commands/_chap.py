"""The commands ``chap train`` and ``chap predict``, through which CHAP runs a model.

CHAP matches the answer to its own rows by place and period. So its files are not read with
``read_counts``, which tidies both.
"""

from __future__ import annotations

import datetime as dt
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd

from ...forecasting._auto import AutoEpiForecaster
from ...io._files import whole_file
from .._dataset import parameters
from .._messages import counted
from .._output import check_target, say

_PERIOD, _PLACE, _CASES = "time_period", "location", "disease_cases"
_NO_SIGNALS = (_PERIOD, _PLACE, _CASES, "population", "disease_cases_masked", "Unnamed: 0")
_BLANKS = ("", "NA", "NaN", "nan")
_MONTH = re.compile(r"(\d{4})-?(\d\d)")
_WEEK_NUMBER = re.compile(r"(\d{4})(-?W|-S|SunW)(\d\d?)")
_WEEK_DATES = re.compile(r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)")
_WEEK_ENDINGS = ("W-MON", "W-TUE", "W-WED", "W-THU", "W-FRI", "W-SAT", "W-SUN")
_SIX_DAYS = dt.timedelta(days=6)


def run_train(train_data: Path, model_file: Path, settings: list[str] | None) -> None:
    """Fit Auto, with parameters given as NAME=VALUE, and save it."""
    check_target(model_file, train_data, table=False)
    y, X = _counts_and_signals(_read(train_data, _CASES), train_data)
    params = parameters(settings, "revision=0")
    model = AutoEpiForecaster(random_state=0).set_params(**params).fit(y, X=X)
    with whole_file(model_file) as draft:
        draft.write_bytes(pickle.dumps(model))
    say(f"Wrote the model of {counted(len(model.estimates_), 'place')} to {model_file}.")


def run_predict(
    model_file: Path, historic_data: Path, future_data: Path, out: Path, n_samples: int
) -> None:
    """Write samples for each future row, of which only the place and the period are read."""
    check_target(out, model_file, historic_data, future_data, table=False)
    model, history, future = _load(model_file), _read(historic_data, _CASES), _read(future_data)
    periods, ahead = (table.index.get_level_values("date") for table in (history, future))
    if periods.freq != ahead.freq:
        raise ValueError(
            f"{historic_data} has periods such as {periods[0]}, and {future_data} such as "
            f"{ahead[0]}. Use the same months or weeks in both."
        )
    history = history[periods < ahead.min()]
    if history.empty:
        raise ValueError(f"{historic_data} has no row before {ahead.min()}, the first to forecast.")

    y, X = _counts_and_signals(history, historic_data)
    last = y.index.get_level_values("date").max()
    # A place with no history gets the forecast, and the warning, of one whose counts are blank.
    new_places = future.index.unique(_PLACE).difference(y.index.unique(_PLACE))
    y = y.reindex(y.index.append(pd.MultiIndex.from_product([new_places, [last]])))
    y = y.rename_axis(history.index.names).sort_index()
    model = model.update(y, X=X) if _continues(model, y) else model.clone().fit(y, X=X)

    steps = sorted((period - last).n for period in ahead.unique())
    samples = model.predict_paths(steps, n_paths=n_samples).loc[future.index].to_numpy()
    if (y[_CASES].dropna() % 1 == 0).all():
        samples = samples.round()  # Or a count of 0 would lie outside an interval from 0.001.
    table = pd.DataFrame(samples, future.index).add_prefix("sample_")
    table = pd.concat([future[[_PERIOD, _PLACE]], table], axis=1)
    with whole_file(out) as draft:
        table.to_csv(draft, index=False, float_format="%.10g", lineterminator="\n")
    say(f"Wrote {counted(len(table), 'row')} to {out}.")


def _load(path: Path) -> AutoEpiForecaster:
    try:
        model = pickle.loads(path.read_bytes())
    except (pickle.UnpicklingError, EOFError):
        model = None
    if not isinstance(model, AutoEpiForecaster):
        raise ValueError(f"{path} holds no model. Write it with 'sktime-epi chap train'.")
    return model


def _continues(model: AutoEpiForecaster, y: pd.DataFrame) -> bool:
    """Whether ``y`` has the model's places and kind of period, and ends no earlier than it."""
    cutoff, last = model.cutoff[0], y.index.get_level_values("date").max()
    same_places = set(model.estimates_.index.get_level_values(0)) == set(y.index.unique(_PLACE))
    return bool(same_places and cutoff.freq == last.freq and cutoff <= last)


def _read(path: Path, *needed: str) -> pd.DataFrame:
    """The cells as they are written, indexed by place and period."""
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
    except (pd.errors.EmptyDataError, pd.errors.ParserError, UnicodeError) as error:
        raise ValueError(f"{path} is no CSV file in UTF-8: {error}") from None
    for name in (_PERIOD, _PLACE, *needed):
        if name not in table:
            raise ValueError(f"{path} has no column {name!r}, which CHAP's files have.")
    if table.empty:
        raise ValueError(f"{path} has no rows.")

    periods = {text: _period(text, path) for text in table[_PERIOD].unique()}
    if len(kinds := {period.freqstr: text for text, period in periods.items()}) > 1:
        one, other, *_ = kinds.values()
        raise ValueError(f"{path} has both {one} and {other}. Use one kind of period.")
    dates = pd.PeriodIndex(table[_PERIOD].map(periods), name="date")
    table.index = pd.MultiIndex.from_arrays([table[_PLACE], dates])
    for place, period in table.index[table.index.duplicated()][:1]:
        raise ValueError(f"{path} has {period} twice for {place!r}. Keep one of the rows.")
    return table


def _period(text: str, path: Path) -> pd.Period:
    """A month or a week, as CHAP reads it."""
    try:
        if found := _MONTH.fullmatch(text):
            return pd.Period(dt.date(int(found[1]), int(found[2]), 1), "M")
        if found := _WEEK_NUMBER.fullmatch(text):
            # To CHAP, a week from Sunday begins on the last day of the ISO week of its number.
            weekday = 7 if "S" in found[2] else 1
            return _week_from(dt.date.fromisocalendar(int(found[1]), int(found[3]), weekday))
        if found := _WEEK_DATES.fullmatch(text):
            first, last = map(dt.date.fromisoformat, found.groups())
            if last - first == _SIX_DAYS:
                return _week_from(first)
    except ValueError:
        pass  # The calendar has no such date.
    raise ValueError(
        f"{path} has the {_PERIOD} {text!r}, which is no month or week. Write it as 2023-01, "
        "2023-W01 or 2023-01-02/2023-01-08."
    )


def _week_from(first: dt.date) -> pd.Period:
    return pd.Period(first, _WEEK_ENDINGS[(first + _SIX_DAYS).weekday()])


def _counts_and_signals(
    table: pd.DataFrame, path: Path
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """``y``, and as ``X`` the covariates whose numbers change within a place."""
    table = table.sort_index()
    numbers = table.apply(pd.to_numeric, errors="coerce").astype(float)
    numbers = numbers.where(np.isfinite(numbers))
    unread = numbers[_CASES].isna() & ~table[_CASES].isin(_BLANKS)
    for (place, period), cell in table[_CASES][unread].head(1).items():
        raise ValueError(
            f"{path} has {cell!r} as the {_CASES} of {place!r} in {period}. Write a number, or "
            "leave it blank."
        )
    if numbers[_CASES].isna().all():
        raise ValueError(f"{path} has no {_CASES} to forecast from: all are blank.")
    covariates = numbers.drop(columns=list(_NO_SIGNALS), errors="ignore")
    changing = [name for name in covariates if covariates[name].groupby(_PLACE).nunique().max() > 1]
    return numbers[[_CASES]], covariates[changing] if changing else None
