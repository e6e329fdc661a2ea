"""The package's forecasters, under their command-line names."""

import re
from typing import Any

import sktime_epi

_SUFFIX = "Forecaster"
# The second runs a user's code. The third is put around any model by --report-date.
_NOT_MODELS = ("BaseEpiForecaster", "FunctionForecaster", "NowcastForecaster")
#: After a method's name, for ``weekdays=True``.
WITH_WEEKDAYS = "+weekdays"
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
    if name.lower().endswith(WITH_WEEKDAYS):
        plain = known_name(name[: -len(WITH_WEEKDAYS)])
        if not _takes_weekdays(plain):
            raise ValueError(f"{plain} sees to weekdays itself. Leave out {WITH_WEEKDAYS}.")
        return plain + WITH_WEEKDAYS
    letters = re.sub(r"[\W_]|forecaster$", "", name.lower())
    names = {short.replace("-", ""): short for short in FORECASTERS}
    names |= {"auto": "auto-epi", "pooled": "pooled-quantile", "ensemble": "quantile-ensemble"}
    names |= {"network": "simulation-trained"}
    if letters not in names:
        raise ValueError(f"There is no model {name!r}. Choose from {', '.join(FORECASTERS)}.")
    return names[letters]


def make_forecaster(name: str, **facts: object) -> Any:
    """A forecaster with its defaults, told those facts about the data that it has arguments for."""
    name = known_name(name)
    cls = _class_of(name)
    if name.endswith(WITH_WEEKDAYS):
        facts["weekdays"] = True
    return cls(**{key: value for key, value in facts.items() if key in cls.get_param_names()})


def _class_of(name: str) -> Any:
    return getattr(sktime_epi, FORECASTERS[name.removesuffix(WITH_WEEKDAYS)])


def _takes_weekdays(name: str) -> bool:
    return "weekdays" in _class_of(name).get_param_names()
