"""The name under which a problem's study is stored, so that no two problems share one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any

import numpy as np
import pandas as pd

from ...data._panel import Panel
from ...engine._arrays import Ints
from ...forecasting._auto import AutoEpiForecaster
from ...forecasting._base.forecaster import BaseEpiForecaster
from ._objective import Objective


@dataclass(frozen=True)
class StudyNames:
    """``short`` is the name that every release has given the problem, from what ``repr`` shows.

    ``full`` adds what that leaves out: the dates, and the content of tables and pretraining panels.
    ``has_content`` says that there is such content, which other problems may differ in.
    """

    short: str
    full: str
    has_content: bool

    @classmethod
    def of(
        cls, forecaster: Any, objective: Objective, origins: Ints, space: Mapping[str, Any]
    ) -> StudyNames:
        """A release that adds a parameter must not change either name."""
        given = _given(forecaster)
        facts = sorted(given.items()), objective.metric, sorted(space.items()), origins.tolist()
        digest = blake2b(re.sub(r" at 0x\w+", "", repr(facts)).encode(), digest_size=6)
        digest.update(objective.steps.astype("<i8").tobytes())
        for data in filter(None, (objective.panel, objective.signals)):
            digest.update(_numbers(data.values))
        digest.update(b"" if objective.offset == 1 else _numbers(objective.offset))
        stem = type(forecaster).__name__
        short = f"{stem}-{digest.hexdigest()}"
        content = [*_content(forecaster), *_content(sorted(given.items()))]
        for part in (*content, _labels(objective.panel)):
            digest.update(part)
        return cls(short, f"{stem}-{digest.hexdigest()}", bool(content))


def _given(forecaster: Any) -> dict[str, Any]:
    """The parameters that name a problem, as the first releases listed them.

    Those had no ``kind``, ``clean`` on Auto alone, and 10 as the default ``max_growth``.
    """
    forecaster = deepcopy(forecaster)
    for model in (forecaster, *forecaster.get_params().values()):
        if isinstance(model, BaseEpiForecaster) and repr(model.max_growth) == "10":
            model.max_growth = model._default_growth = "auto"  # which no repr shows
    params, defaults, given = forecaster.get_params(), forecaster.get_param_defaults(), {}
    for key, value in params.items():
        owner, _, name = key.rpartition("__")
        model, default = params.get(owner, forecaster), defaults.get(key)
        if isinstance(model, BaseEpiForecaster) and name == "max_growth":
            value, default = (10 if v == "auto" else v for v in (value, default))
        elif isinstance(model, BaseEpiForecaster) and name == "clean":
            default = default if isinstance(model, AutoEpiForecaster) else True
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
