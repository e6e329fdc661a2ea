"""The name under which a problem's study is stored, so that no two problems share one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from hashlib import blake2b
from inspect import getattr_static, getclosurevars
from itertools import chain
from numbers import Number
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np
import pandas as pd

from ...engine._arrays import Ints
from ...engine.panel._panel import Panel
from ...forecasting._auto import AutoEpiForecaster
from ...forecasting._base.forecaster import BaseEpiForecaster
from ...forecasting._base.method_forecaster import WEEKDAYS
from ...forecasting._function import FunctionForecaster
from ._objective import Objective

# How far the functions that a function calls are followed; one may call itself.
_DEEPEST = 6


@dataclass(frozen=True)
class StudyNames:
    """``short`` is the name that every release has given the problem, from what ``repr`` shows.

    ``full`` adds what that leaves out: the dates, and the content of tables and pretraining panels.
    ``has_content`` says that there is such content, which other problems may differ in.
    Neither counts ``weekdays``, the parameters of that name in the space, which earlier releases'
    spaces lacked; nor ``as_printed``, those that are False, which was their default.
    """

    short: str
    full: str
    has_content: bool
    weekdays: list[str]
    as_printed: list[str]

    @classmethod
    def of(
        cls, forecaster: Any, objective: Objective, origins: Ints, space: Mapping[str, Any]
    ) -> StudyNames:
        """A release that adds a parameter must not change either name."""
        given = _given(forecaster)
        weekdays = sorted(k for k, v in space.items() if {k.rpartition("__")[2]: v} == WEEKDAYS)
        space = {key: values for key, values in space.items() if key not in weekdays}
        as_printed = sorted(
            key
            for key, value in forecaster.get_params().items()
            if key.rpartition("__")[2] == "weekdays" and value is False
        )
        facts = sorted(given.items()), objective.metric, sorted(space.items()), origins.tolist()
        digest = blake2b(_without_addresses(repr(facts)), digest_size=6)
        digest.update(objective.steps.astype("<i8").tobytes())
        for data in filter(None, (objective.panel, objective.signals)):
            digest.update(_numbers(data.values))
        digest.update(b"" if objective.offset == 1 else _numbers(objective.offset))
        stem = type(forecaster).__name__
        short = f"{stem}-{digest.hexdigest()}"
        content = [*_content(forecaster), *_content(sorted(given.items()))]
        for part in (*content, _labels(objective.panel)):
            digest.update(part)
        return cls(short, f"{stem}-{digest.hexdigest()}", bool(content), weekdays, as_printed)


def _given(forecaster: Any) -> dict[str, Any]:
    """The parameters that name a problem, as the first releases listed them.

    Those had no ``kind`` or ``weekdays``, ``clean`` on Auto alone, and 10 as the default
    ``max_growth``.
    """
    forecaster = deepcopy(forecaster)
    for model in (forecaster, *forecaster.get_params().values()):
        if isinstance(model, BaseEpiForecaster) and repr(model.max_growth) == "10":
            model.max_growth = model._default_growth = "auto"  # which no repr shows
        if isinstance(model, BaseEpiForecaster) and model.get_params().get("weekdays") is False:
            model.set_params(weekdays="auto")
    params, defaults, given = forecaster.get_params(), forecaster.get_param_defaults(), {}
    for key, value in params.items():
        owner, _, name = key.rpartition("__")
        model, default = params.get(owner, forecaster), defaults.get(key)
        if isinstance(model, BaseEpiForecaster) and name == "max_growth":
            value, default = (10 if v == "auto" else v for v in (value, default))
        elif isinstance(model, BaseEpiForecaster) and name == "clean":
            default = default if isinstance(model, AutoEpiForecaster) else True
        elif isinstance(model, BaseEpiForecaster) and name == "weekdays":
            default = "auto"
        if repr(value) != repr(default):
            given[key] = value
    return given


def _numbers(values: Any) -> bytes:
    return bytes(np.nan_to_num(np.asarray(values, float), nan=-1.5).astype("<f8").tobytes())


def _labels(panel: Panel) -> bytes:
    return repr((panel.date(0), panel.calendar.step_days, panel.places)).encode()


def _content(value: Any) -> Iterator[bytes]:
    """What a ``repr`` may shorten or leave out."""
    if isinstance(value, Panel):
        yield _labels(value) + _numbers(value.values)
    elif isinstance(value, pd.Series | pd.DataFrame):
        yield value.to_csv(lineterminator="\n").encode()
    elif isinstance(value, np.ndarray | pd.Index):
        yield repr(value.tolist()).encode()
    elif isinstance(value, list | tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _content(item)
    elif hasattr(value, "pretrained_panels_"):
        yield from _content(value.pretrained_panels_)
    elif isinstance(value, FunctionForecaster):
        yield from _behaviour(value.function)


def _behaviour(value: Any, depth: int = _DEEPEST) -> Iterator[bytes]:
    """A function's code and the values that it reads, since an edited one keeps its name."""
    parts: list[Any] = []
    if isinstance(value, partial):
        parts = [value.func, *value.args, *chain(*sorted(value.keywords.items()))]
    elif isinstance(value, MethodType):
        parts = [value.__self__, value.__func__]
    elif isinstance(value, FunctionType):
        used = getclosurevars(value)
        defaults = value.__defaults__, value.__kwdefaults__
        parts = [value.__code__, *defaults, *used.nonlocals.values(), *used.globals.values()]
    elif isinstance(value, CodeType):
        parts = [value.co_code, value.co_names, *value.co_consts]
    elif isinstance(call := getattr_static(value, "__call__", None), FunctionType):
        parts = [call, getattr(value, "__dict__", None)] if not isinstance(value, type) else []
    elif isinstance(value, frozenset):
        parts = sorted(value, key=repr)
    elif isinstance(value, bytes | str | Number | tuple | list | dict | np.ndarray):
        yield from (_without_addresses(repr(value)), *_content(value))
    for part in parts if depth else ():
        yield from _behaviour(part, depth - 1)


def _without_addresses(text: str) -> bytes:
    return re.sub(r" at 0x\w+", "", text).encode()
