"""What earlier releases saved still opens. Run as a module, this saves the current format."""

import lzma
import pickle
from pathlib import Path

import numpy as np
import pytest

from sktime_epi import MovingTrendForecaster, tune
from sktime_epi.forecasting._base.estimator import FORMAT_VERSION
from tests.series import FORECASTERS, LEVELS, dated, panel_of, wave

FOLDER = Path(__file__).parent / "saved"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_saved_forecasters_give_their_forecasts_and_go_on(version):
    saved = pickle.loads(lzma.decompress((FOLDER / f"format-{version}.pickle.xz").read_bytes()))
    assert len(saved) >= 13
    for model, quantiles in saved:
        assert model.predict_quantiles(3, alpha=LEVELS).to_numpy() == pytest.approx(quantiles)
        model.update(panel_of(a=dated([300], "2021-04-30"), b=dated([50], "2021-04-30")))
        assert np.isfinite(model.predict(3).to_numpy()).all()


def test_a_stored_study_keeps_the_name_that_it_is_found_by():
    y, space = dated(np.arange(40) % 9 + 20), {"window_length": [7, 14]}
    result = tune(MovingTrendForecaster(log=True), y, fh=3, n_trials=1, space=space)
    assert result.study_.study_name == "MovingTrendForecaster-6dc35ddb85f5"


if __name__ == "__main__":
    y = panel_of(a=wave(60), b=wave(60, 1, 60))
    models = [cls().fit(y) for cls in FORECASTERS]
    pairs = [(model, model.predict_quantiles(3, alpha=LEVELS).to_numpy()) for model in models]
    with (FOLDER / f"format-{FORMAT_VERSION}.pickle.xz").open("xb") as file:
        file.write(lzma.compress(pickle.dumps(pairs)))
