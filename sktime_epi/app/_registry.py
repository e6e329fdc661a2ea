"""The package's forecasters, under their command-line names."""

import re
from typing import Any

import sktime_epi

_SUFFIX = "Forecaster"
# The second needs reports, and is put around any model by --report-date.
_NOT_MODELS = ("BaseEpiForecaster", "NowcastForecaster")
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def short_name(class_name: str) -> str:
    """``StochasticSIRForecaster`` becomes ``stochastic-sir``."""
    return _WORD_START.sub("-", class_name.removesuffix(_SUFFIX)).lower()


#: Public class names by short name. Listing them imports no forecaster.
FORECASTERS = {
    short_name(name): name
    for name in dir(sktime_epi)
    if name.endswith(_SUFFIX) and name not in _NOT_MODELS
}


def known_name(name: str) -> str:
    """The short name for any spelling of it or of the class, or for a nickname such as "auto"."""
    letters = re.sub(r"[\W_]|forecaster$", "", name.lower())
    names = {short.replace("-", ""): short for short in FORECASTERS}
    names |= {"auto": "auto-epi", "pooled": "pooled-quantile", "ensemble": "quantile-ensemble"}
    names |= {"network": "simulation-trained"}
    if letters not in names:
        raise ValueError(f"There is no model {name!r}. Choose from {', '.join(FORECASTERS)}.")
    return names[letters]


def make_forecaster(name: str, **facts: object) -> Any:
    """A forecaster with its defaults, told those facts about the data that it has arguments for."""
    cls = getattr(sktime_epi, FORECASTERS[known_name(name)])
    return cls(**{key: value for key, value in facts.items() if key in cls.get_param_names()})
