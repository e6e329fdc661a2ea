"""Fitted estimators of every kind, and what each must still answer when it is opened again.

``python -m tests.saving.samples FILE`` saves them. It uses the public API alone, so it runs on any
release.
"""

import lzma
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import TrendForecaster
from sktime.split import ExpandingWindowSplitter

import sktime_epi as epi
from tests.series import LEVELS, PLAIN, panel_of, wave, with_closed

#: 70 days, of which the samples have seen the first 60 or 65.
COUNTS = panel_of(a=wave(70), b=wave(70, 1, 60))
STEP = np.arange(60) >= 50
QUICK = {"n_estimators": 4}


def days(first, last, table=COUNTS):
    return table.groupby("location").nth[first:last]


def awkward():
    """Two variables, with a gap, a correction and a dump."""
    table = COUNTS.assign(deaths=COUNTS["cases"] // 9)
    table.iloc[[20, 33, 50], 0] = [np.nan, -4, 9000]
    return table


def forecasters():
    y, totals = days(0, 60), days(0, 60, COUNTS.groupby("location").cumsum())
    population = pd.Series({"a": 1e6, "b": 2e5})
    for cls in PLAIN:
        name, options = cls.__name__, QUICK if "n_estimators" in cls.get_param_names() else {}
        advanced = cls(**options).fit(days(5, 60)).update(2 * days(55, 65), update_params=False)
        yield f"{name} advanced", advanced.update(days(0, 5), update_params=False)
        model = cls(cumulative=True, population=population, intervals="model", **options)
        yield f"{name} on totals", model.fit(totals, fh=[1, 3])
    lent = panel_of(c=wave(80, 2), d=wave(80, 3))
    for cls in (epi.AutoEpiForecaster, epi.PooledQuantileForecaster):
        yield f"{cls.__name__} only pretrained", cls(**QUICK).pretrain(lent)
        model = cls(revision=0.1, random_state=5, **QUICK).pretrain(lent).pretrain(awkward())
        yield f"{cls.__name__} pretrained", model.fit(days(0, 60, awkward()))
    seasons = wave(70, freq="W-SAT").tz_localize("Europe/Kyiv") / 700
    yield "weekly rates", epi.AutoEpiForecaster(**QUICK).fit(seasons)
    yield "months", epi.AutoEpiForecaster(**QUICK).fit(wave(30, freq="MS").to_period("M"))
    yield "too short", epi.AutoEpiForecaster().fit(wave(3).reset_index(drop=True))
    yield "fallback", epi.HoltWintersForecaster().fit(panel_of(a=wave(60), b=wave(60).iloc[-2:]))
    yield "closed cases", epi.SIRForecaster(removed=["recovered", "deaths"]).fit(with_closed(60))
    members = [("ours", epi.AutoEpiForecaster(**QUICK)), ("theirs", NaiveForecaster())]
    yield "ensemble", epi.QuantileEnsembleForecaster(members, aggregate="mean").fit(y)
    yield "pipeline", (epi.CountCleaner() * epi.MovingTrendForecaster()).fit(y)
    folds = ExpandingWindowSplitter(fh=[1, 2], initial_window=50, step_length=5)
    search = ForecastingGridSearchCV(
        epi.MovingTrendForecaster(),
        folds,
        {"window_length": [7, 14]},
        scoring=epi.WeightedIntervalScore(),
    )
    yield "search", search.fit(wave(60))
    if "SimulationTrainedForecaster" in epi.__all__:
        y, signal = days(7, 67), COUNTS.groupby("location").shift(-3) / 1000
        yield "signals", epi.AutoEpiForecaster(method_weight=0.5, **QUICK).fit(y, X=signal)
        reports = epi.make_reports(y)
        yield "nowcast", epi.NowcastForecaster(reports=reports, holidays=["2021-04-02"]).fit(y)
        yield "unfinished", epi.AutoEpiForecaster().fit(wave(60) * np.r_[[1] * 59, 0.1])
        yield "schedule", epi.SIRForecaster().fit(wave(60) * np.r_[[1] * 40, [0, 2] * 9, 0, 0])
        weekdays = wave(60) * np.resize([3, 1, 1, 1, 1, 0, 0], 60)
        yield "silent weekdays", epi.MovingTrendForecaster().fit(weekdays)
        yield "one report", epi.AutoEpiForecaster().fit(wave(60) * np.r_[[1] * 53, [0] * 6, 7])
        yield (
            "lone spike",
            epi.PercentGrowthForecaster().fit(wave(60) * np.r_[[1] * 56, 4.6, 1, 1, 1]),
        )
        for cls in (epi.AutoEpiForecaster, epi.PooledQuantileForecaster, epi.SIRForecaster):
            yield f"{cls.__name__} on a spike", cls().fit(wave(60) * np.r_[[1] * 59, 12])
            yield f"{cls.__name__} on zeros", cls().fit(wave(60) * np.r_[[1] * 58, 0, 0])
            weeks = wave(40, freq="W-SAT") * np.r_[[1] * 38, 6, 18]
            yield f"{cls.__name__} on a surge", cls().fit(weeks)
    if "diagnose" in epi.__all__:
        yield "share", epi.AutoEpiForecaster(kind="share").fit(wave(60) / 500)
        yield "level", epi.MovingTrendForecaster(kind="level", clean=False).fit(wave(60).iloc[::3])
    if "plot_course" in epi.__all__:
        yield "outbreak", epi.AutoEpiForecaster(course="outbreak").fit(days(0, 60))
        years = panel_of(a=wave(120, freq="W-SAT"), b=wave(120, 1, freq="W-SAT"))
        yield "seasonal", epi.AutoEpiForecaster(course="seasonal", **QUICK).fit(years)
    if "FunctionForecaster" in epi.__all__:
        weekly = (wave(60) * np.resize([1.4, 1.2, 1.1, 1, 1, 0.7, 0.6], 60)).round()
        yield "weekdays", epi.SIRForecaster(weekdays=True).fit(weekly)
    if epi.SIRForecaster().get_params().get("weekdays") == "auto":
        yield "step", epi.SIRForecaster(infectious_period="3D").fit(wave(60).mask(STEP, 4000))
    if "extra_forecasters" in epi.AutoEpiForecaster.get_param_names():
        extra = [("sir", epi.SIRForecaster()), ("line", TrendForecaster())]
        yield "extra members", epi.AutoEpiForecaster(extra_forecasters=extra).fit(days(0, 60))
    if "EndemicForecaster" in epi.__all__:
        month = pd.date_range("2015-01-01", periods=69, freq="MS")
        X = pd.DataFrame({"campaign": np.arange(69) % 7 == 0}, month)
        y = (np.resize(wave(12), 69) * (1 + X["campaign"]))[:60].rename("cases")
        yield "known", epi.AutoEpiForecaster(known=["campaign"]).fit(y, X)
        ensemble = epi.QuantileEnsembleForecaster([epi.EndemicForecaster()], known="campaign")
        yield "known in an ensemble", ensemble.fit(y, X)
    yield "unfitted", epi.SIRForecaster(population=population, random_state=3)


def samples():
    yield from forecasters()
    y = days(0, 60, awkward())
    for cls in (epi.CountCleaner, epi.ConservativeSmoother, epi.EpiIndicators):
        yield cls.__name__, cls().fit(y[["cases"]])
    yield "ReproductionNumber", epi.ReproductionNumber().fit(y[["cases"]])
    yield "GrowthAlarmDetector", epi.GrowthAlarmDetector().fit(days(0, 60))
    yield "SequentialTrendDetector", epi.SequentialTrendDetector(slope=2).fit(days(0, 60))
    yield "tuning", epi.tune(epi.MovingTrendForecaster(), days(0, 60), fh=3, n_trials=3)


def answers(sample):
    """What a user can see of a sample, as lists of numbers and of text."""
    with warnings.catch_warnings(action="ignore"):
        return {name: _plain(value) for name, value in _visible(sample)}


def _visible(sample):
    if hasattr(sample, "study_"):
        yield "trials", pd.Series([trial.value for trial in sample.study_.trials])
        yield "best", repr(sample.best_params_)
        yield "scores", pd.Series([sample.best_score_, sample.holdout_score_])
        yield "origins", pd.Series(0, sample.search_origins_.append(sample.holdout_origins_))
        sample = sample.best_forecaster_
    for name, value in sample.get_params().items():
        simple = isinstance(value, pd.Series | int | float | str | None)
        yield f"parameter {name}", value if simple else type(value).__name__
    if not sample.is_fitted:
        yield "pretrained", len(getattr(sample, "pretrained_panels_", ()))
        return
    for name in ("estimates_", "changes_", "weights_"):
        if hasattr(sample, name):
            yield name, getattr(sample, name)
    if hasattr(sample, "predict_quantiles"):
        yield "cutoff", str(sample.cutoff[0])
        yield "points", sample.predict(sample._fh or 9)
        yield "quantiles", sample.predict_quantiles(alpha=LEVELS)
        if hasattr(sample, "predict_paths"):
            yield "paths", sample.predict_paths(n_paths=3)
        if isinstance(sample, epi.BaseEpiForecaster):
            yield "data", sample._panel.to_pandas()
    elif hasattr(sample, "predict_alarms"):
        yield "scores", sample.transform_scores(days(60, 70))
    else:
        yield "output", sample.transform(days(60, 70))


def _plain(value):
    if not isinstance(value, pd.Series | pd.DataFrame):
        return {"text": [str(value)], "numbers": []}
    table = pd.DataFrame(value)
    numbers = table.select_dtypes(["number", "bool"])
    others = table.drop(columns=numbers.columns).to_numpy().ravel()
    return {
        "text": [str(label) for label in (*table.index, *table.columns, *others)],
        "numbers": numbers.to_numpy(float).ravel().tolist(),
    }


def saved():
    """By name, each sample's pickle and answers; and one forecaster as ``save`` writes it."""
    with warnings.catch_warnings(action="ignore"):
        pickles = {name: (pickle.dumps(sample), answers(sample)) for name, sample in samples()}
    with tempfile.TemporaryDirectory() as folder:
        model = epi.HoltWintersForecaster().fit(days(0, 60))
        model.save(Path(folder) / "model").close()
        return {
            "pickles": pickles,
            "zip": ((Path(folder) / "model.zip").read_bytes(), answers(model)),
        }


if __name__ == "__main__":
    with open(sys.argv[1], "xb") as file:
        file.write(lzma.compress(pickle.dumps(saved())))
