import numpy as np
import pytest
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.performance_metrics.forecasting import MeanAbsoluteError
from sktime.split import ExpandingWindowSplitter

from sktime_epi import BaselineForecaster, DateSplitter, MovingTrendForecaster, backtest
from tests.series import dated, panel, panel_of

# Lines that rise by 2 and by 10 a day. Repeating last week is off by 14 and by 70.
RAGGED = panel_of(a=dated(500 + 2 * np.arange(60)), b=dated(900 + 10 * np.arange(60)).iloc[10:])


def test_every_series_is_scored_on_the_dates_that_were_forecast():
    folds = DateSplitter(fh=3, initial_window=40, step_length=7)
    scores = evaluate(BaselineForecaster(), folds, RAGGED, scoring=MeanAbsoluteError())
    assert scores["test_MeanAbsoluteError"].tolist() == pytest.approx([42] * 3)
    assert folds.get_cutoffs(RAGGED).tolist() == [39, 46, 53]


def test_a_search_finds_the_line():
    folds = DateSplitter(fh=3, initial_window=40, step_length=14)
    search = ForecastingGridSearchCV(
        MovingTrendForecaster(), folds, {"log": [True, False]}, scoring=MeanAbsoluteError()
    )
    assert search.fit(RAGGED).best_params_ == {"log": False}
    assert search.best_score_ == pytest.approx(0, abs=1e-6)


def test_cutting_by_position_is_refused_with_the_remedy():
    folds = ExpandingWindowSplitter(fh=[1, 2, 3], initial_window=40, step_length=7)
    with (
        pytest.raises(ValueError, match="DateSplitter"),
        pytest.warns(Warning, match="DateSplitter"),
    ):
        evaluate(BaselineForecaster(), folds, RAGGED, error_score="raise")
    with pytest.warns(Warning, match="DateSplitter"):
        assert evaluate(BaselineForecaster(), folds, RAGGED).iloc[:, 0].isna().all()


def test_too_long_a_window_is_refused():
    with pytest.raises(ValueError, match="Shorten"):
        list(DateSplitter(fh=3, initial_window=58).split(RAGGED))


@pytest.mark.parametrize("progress", [True, False])
def test_a_backtest_shows_progress_in_a_terminal(capsys, monkeypatch, progress):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    backtest(
        {"m": BaselineForecaster(), "n": MovingTrendForecaster()}, panel(), fh=2, progress=progress
    )
    assert ("100%" in capsys.readouterr().err) == progress
