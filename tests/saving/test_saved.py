"""What any release saved opens whole, and what this one saves is plain."""

import copy
import lzma
import pickle
import pickletools
import warnings
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest
from sktime.base import load

import sktime_epi as epi
from sktime_epi.engine.panel._signals import side_by_side
from sktime_epi.saving import _format
from sktime_epi.saving._old_names import OLD_NAMES
from tests.saving.samples import answers, days, samples
from tests.series import LEVELS, dated, panel_of

FOLDER = Path(__file__).parent / "saved"
FILES = [f"format-{v}-pandas-{p}" for v in range(1, _format.FORMAT_VERSION + 1) for p in (2, 3)]
#: sktime's own estimators keep pandas' objects, which an older pandas cannot read.
WITH_SKTIMES_TABLES = ("ensemble", "extra members", "pipeline", "search")
FORECASTS = {"points", "quantiles", "paths"}


def read(name):
    return pickle.loads(lzma.decompress((FOLDER / f"{name}.xz").read_bytes()))


def assert_answers(sample, expected, name):
    found = answers(sample)
    for part, value in expected.items():
        assert found[part]["text"] == value["text"], (name, part)
        numbers = pytest.approx(value["numbers"], rel=1e-6, abs=1e-9, nan_ok=True)
        assert found[part]["numbers"] == numbers, (name, part)


def assert_whole(sample, expected, name):
    """What it holds is unchanged. Today's code makes the forecast from that, and its own paths."""
    forecasts = {part: expected[part] for part in expected.keys() & FORECASTS}
    held = {part: value for part, value in expected.items() if part not in forecasts}
    assert_answers(sample, as_spelled_today(sample, held), name)
    found = answers(sample)
    for part, value in forecasts.items():
        assert found[part]["text"] == value["text"], (name, part)
    if forecasts:
        points = pytest.approx(expected["points"]["numbers"], rel=0.05, nan_ok=True)
        assert found["points"]["numbers"] == points, name
        assert_near(found["quantiles"]["numbers"], expected["quantiles"]["numbers"], name)


def as_spelled_today(sample, held):
    """Two defaults that are now written otherwise, and mean what they did."""
    for part, value in held.items():
        text = value["text"]
        if part == "parameter revision" and sample.kind == "share" and text == ["0.06"]:
            text = ["None"]
        if part.endswith("__max_growth") and getattr(sample, "forecasters", []) is None:
            text = ["auto"]  # of a default member, which gets the ensemble's
        held[part] = {**value, "text": text}
    return held


def assert_near(quantiles, expected, name):
    """Medians within 5%, and other levels within 15%."""
    quantiles, expected = (np.reshape(v, (-1, len(LEVELS))) for v in (quantiles, expected))
    assert quantiles[:, 2] == pytest.approx(expected[:, 2], rel=0.05, nan_ok=True), name
    assert quantiles == pytest.approx(expected, rel=0.15, abs=1e-6, nan_ok=True), name


def assert_goes_on(sample):
    model = getattr(sample, "best_forecaster_", sample)
    if not isinstance(model, epi.BaseEpiForecaster):
        return
    y = model._panel.to_pandas() if model.is_fitted else days(0, 60)
    for refit in (False, True):
        model.update(y, update_params=refit) if model.is_fitted else model.fit(y)
        assert np.isfinite(model.predict_interval(3).to_numpy()).all()
    X = side_by_side(model._signals, model._known)
    fresh = model.clone().fit(y, X=X).predict_interval(3)
    assert model.predict_interval(3).to_numpy() == pytest.approx(fresh.to_numpy())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("file", FILES)
def test_samples_open_whole_can_be_saved_again_and_go_on(file, tmp_path):
    if file == "format-1-pandas-3" and pd.__version__ < "3":
        pytest.skip("format 1 holds pandas' own objects, which an older pandas cannot read")
    saved = read(file)
    assert len(saved["pickles"]) >= 46
    for name, (data, expected) in saved["pickles"].items():
        if file.endswith("pandas-3") and pd.__version__ < "3" and name in WITH_SKTIMES_TABLES:
            continue
        if file.startswith("format-1") and b"TPESampler" in data and optuna.__version__ < "5.1":
            continue  # it holds a sampler of Optuna 5.1, which an older one cannot read
        again = pickle.loads(pickle.dumps(pickle.loads(data)))
        if file.startswith("format-2") and name == "unfinished":
            # These are no clean counts: see the next test.
            expected = {part: v for part, v in expected.items() if part not in FORECASTS}
        assert_whole(again, expected, name)
        assert_answers(pickle.loads(data), answers(again), name)
        assert_goes_on(again)
    (tmp_path / "model.zip").write_bytes(saved["zip"][0])
    assert_whole(load(tmp_path / "model.zip"), saved["zip"][1], "zip")


def test_format_2_still_allows_for_a_real_drop():
    model = pickle.loads(read("format-2-pandas-2")["pickles"]["unfinished"][0])
    before, last = model._panel.values[0, -2:]
    low, median, _ = model.predict_quantiles(1, alpha=[0.025, 0.5, 0.975]).iloc[0]
    assert low < last < 0.8 * before < median


@pytest.mark.filterwarnings("ignore")
def test_format_2_keeps_the_judgement_of_its_own_rules_until_it_is_updated():
    saved = read("format-2-artefacts")
    assert len(saved) == 12
    for name, (data, expected) in saved.items():
        assert_whole(pickle.loads(pickle.dumps(pickle.loads(data))), expected, name)
    surge = pickle.loads(saved["AutoEpiForecaster on a surge"][0])
    last = surge._panel.to_pandas().iloc[-1:]
    assert surge.predict(1).to_numpy().item() < last.iloc[0, 0] / 2
    assert surge.update(last).predict(1).to_numpy().item() > last.iloc[0, 0]
    assert (surge.kind, surge.clean, surge.max_growth) == (None, True, 10)


def test_format_2_regressor_of_the_baseline_repeats_its_last_week():
    y = epi.load_saint_petersburg()
    later = pd.DataFrame({"date": y.index[70:]})
    assert read("format-2-regressor").predict(later).tolist() == y[63:70].tolist()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["nowcast of points", "pipeline of totals"])
def test_format_3_wrappers_of_other_packages_estimators(name):
    data, expected = read("format-3-wrappers")[name]
    again = pickle.loads(pickle.dumps(pickle.loads(data)))
    assert_whole(again, expected, name)
    assert_goes_on(again)


def test_format_1_forecasters_with_their_defaults():
    saved = read("format-1.pickle")
    assert len(saved) == 13
    for model, quantiles in saved:
        assert_near(model.predict_quantiles(3, alpha=LEVELS), quantiles, type(model).__name__)
        model.update(panel_of(a=dated([300], "2021-04-30"), b=dated([50], "2021-04-30")))
        assert np.isfinite(model.predict(3).to_numpy()).all()


@pytest.mark.parametrize("module", OLD_NAMES)
def test_every_old_name_can_be_imported(module):
    found = import_module(f"sktime_epi.{module}")
    assert all(isinstance(getattr(found, name), type) for name in OLD_NAMES[module])


@cache
def todays():
    with warnings.catch_warnings(action="ignore"):
        return dict(samples())


def modules_named(data):
    return {
        argument.split()[0]
        for code, argument, _ in pickletools.genops(data)
        if code.name == "GLOBAL"
    }


def test_todays_estimators_come_back_the_same():
    for name, sample in todays().items():
        assert_answers(pickle.loads(pickle.dumps(sample)), answers(copy.deepcopy(sample)), name)


def test_a_pickle_names_the_package_and_nothing_else():
    for name, sample in todays().items():
        named = modules_named(pickle.dumps(sample, protocol=3))
        if name in (*WITH_SKTIMES_TABLES, "tuning"):
            named = {module for module in named if module.startswith("sktime_epi")}
        assert named - {"builtins", "sktime_epi.forecasting.pipeline"} == {"sktime_epi"}, name


def test_save_names_the_public_class():
    cls, _ = todays()["fallback"].save()
    assert modules_named(pickle.dumps(cls, protocol=3)) == {"sktime_epi"}


@pytest.mark.parametrize("name", ["ensemble", "CountCleaner", "GrowthAlarmDetector", "tuning"])
def test_a_newer_format_is_refused_before_a_missing_class_is_noticed(name, monkeypatch):
    sample = todays()[name]
    with monkeypatch.context() as future:
        future.setattr(_format, "FORMAT_VERSION", _format.FORMAT_VERSION + 1)
        data = pickle.dumps(sample, protocol=3)
    data = data.replace(type(sample).__name__.encode(), b"ClassToCome")
    with pytest.raises(ValueError, match="Upgrade sktime_epi"):
        pickle.loads(data)


class Scaled(epi.BaselineForecaster):
    def _fit(self, y, X=None, fh=None):
        self.largest_ = y.max()
        return super()._fit(y, X, fh)


def test_a_users_subclass_keeps_its_class_and_attributes():
    model = pickle.loads(pickle.dumps(Scaled().fit(dated([1, 9, 4]))))
    assert type(model) is Scaled
    assert model.largest_.to_dict() == {"cases": 9}


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
def test_the_automatic_model_of_flusight_is_small(data_dir):
    truth = pd.read_parquet(data_dir / "hubs/flusight_truth.parquet")
    y = truth.assign(date=pd.to_datetime(truth["date"])).set_index(["location", "date"])["value"]
    model = epi.AutoEpiForecaster().fit(y)
    data = pickle.dumps(model)
    assert len(data) <= 1.2e6
    pd.testing.assert_frame_equal(pickle.loads(data).predict_interval(4), model.predict_interval(4))
