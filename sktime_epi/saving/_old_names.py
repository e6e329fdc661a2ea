"""Every name of ours that a pickle of an earlier format can hold, and what it opens as today.

Pickle imports a class's module before any code of ours can step in, so modules that are gone are
made up on demand from the table. Where an old module still exists, it answers for itself.
"""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, ClassVar

#: Stands for the public object of the same name.
PUBLIC = None

#: Stands for the class of the same name in ``forecasting.pipeline``.
PIPELINE = "pipeline"

#: By module and name: one of those, or the kind of piece that ``_format_1`` converts.
OLD_NAMES: dict[str, dict[str, str | None]] = {
    "_warnings": {"DataWarning": PUBLIC, "FallbackWarning": PUBLIC},
    "data._calendar": {"Calendar": "calendar"},
    "data._panel": {"Panel": "panel"},
    "detection._growth_alarm": {"GrowthAlarmDetector": PUBLIC},
    "detection._sequential_trend": {"SequentialTrendDetector": PUBLIC},
    "evaluation._metrics": {"NormalizedRMSE": PUBLIC, "WeightedIntervalScore": PUBLIC},
    "evaluation._tune": {"TuneResult": PUBLIC},
    "forecasting._age_of_infection": {"AgeOfInfectionForecaster": PUBLIC},
    "forecasting._auto": {"AutoEpiForecaster": PUBLIC},
    "forecasting._baseline": {"BaselineForecaster": PUBLIC},
    "forecasting._ensemble": {"QuantileEnsembleForecaster": PUBLIC},
    "forecasting._error_correction": {"ErrorCorrectionForecaster": PUBLIC},
    "forecasting._holt_winters": {"HoltWintersForecaster": PUBLIC},
    "forecasting._local_median": {"LocalMedianForecaster": PUBLIC},
    "forecasting._logistic_wave": {"LogisticWaveForecaster": PUBLIC},
    "forecasting._moving_trend": {"MovingTrendForecaster": PUBLIC},
    "forecasting._percent_growth": {"PercentGrowthForecaster": PUBLIC},
    "forecasting._pooled": {"PooledQuantileForecaster": PUBLIC},
    "forecasting._sir": {"SIRForecaster": PUBLIC},
    "forecasting._stochastic_sir": {"StochasticSIRForecaster": PUBLIC},
    "forecasting._base.distribution": {"QuantileTable": "distribution"},
    "forecasting._base.foreign": {"Foreign": "foreign member"},
    "forecasting._base.members": {"Member": "member"},
    "forecasting._base.pipeline": {"ForecastingPipeline": PIPELINE},
    "forecasting._base.pooling": {"_Fit": "mixture"},
    "methods._age_of_infection": {"AgeOfInfection": "age of infection"},
    "methods._baseline": {"Baseline": "baseline"},
    "methods._bases": {"Basis": "time basis"},
    "methods._blend": {"Blend": "rebuilt"},
    "methods._core.batch": {"Batch": "batch", "_Part": "forecasts"},
    "methods._core.calibration": {"CalibratedForecast": "calibration"},
    "methods._core.counts": {"Counts": "counts", "Step": "step"},
    "methods._core.fits": {"Fits": "fits", "Runner": "runner"},
    "methods._core.model_intervals": {"ModelForecast": "rebuilt"},
    "methods._core.outlook": {"Outlook": "rebuilt"},
    "methods._error_correction": {"ErrorCorrection": "error correction"},
    "methods._holt_winters": {"HoltWinters": "holt-winters"},
    "methods._lines": {"LineScale": "line scale"},
    "methods._local_median": {"LocalMedian": "local median"},
    "methods._logistic_wave": {"LogisticWave": "logistic wave"},
    "methods._moving_trend": {"MovingTrend": "moving trend"},
    "methods._percent_growth": {"PercentGrowth": "percent growth"},
    "methods._pooled.examples": {"Examples": "examples"},
    "methods._pooled.features": {"Situations": "rebuilt"},
    "methods._pooled.forecast": {"Pool": "pool", "PooledForecast": "rebuilt", "_Part": "rebuilt"},
    "methods._pooled.learners": {"Forest": "forest", "Ridge": "ridge"},
    "methods._pooled.model": {"Model": "pooled model"},
    "methods._sir": {"SIR": "sir"},
    "methods._smoothing": {"Smoother": "holt-winters recursion"},
    "methods._stochastic_sir": {"StochasticSIR": "stochastic sir"},
    "transformations._conservative_smoother": {"ConservativeSmoother": PUBLIC},
    "transformations._count_cleaner": {"CountCleaner": PUBLIC},
    "transformations._indicators": {"EpiIndicators": PUBLIC},
    "transformations._reproduction_number": {"ReproductionNumber": PUBLIC},
}
_PREFIX = "sktime_epi."


class OldPiece:
    """A private object of format 1: its attributes, and no behaviour."""

    kind: ClassVar[str]


class _OldModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        inner = name.removeprefix(_PREFIX)
        is_package = any(old.startswith(f"{inner}.") for old in OLD_NAMES)
        if name.startswith(_PREFIX) and (is_package or inner in OLD_NAMES):
            return ModuleSpec(name, self, is_package=is_package)
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name, kind in OLD_NAMES.get(module.__name__.removeprefix(_PREFIX), {}).items():
            if kind is PUBLIC:
                setattr(module, name, getattr(sys.modules["sktime_epi"], name))
            elif kind == PIPELINE:
                setattr(
                    module, name, getattr(import_module(f"{_PREFIX}forecasting.pipeline"), name)
                )
            else:
                setattr(module, name, type(name, (OldPiece,), {"kind": kind}))


def serve_old_names() -> None:
    """Let the old modules be imported, after every real one has had its turn."""
    sys.meta_path.append(_OldModules())
