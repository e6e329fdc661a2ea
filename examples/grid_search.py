"""Choose the moving trend's window with sktime's grid search, by WIS."""

from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter

from sktime_epi import MovingTrendForecaster, WeightedIntervalScore, load_saint_petersburg

search = ForecastingGridSearchCV(
    MovingTrendForecaster(),
    cv=ExpandingWindowSplitter(fh=range(1, 8), initial_window=42, step_length=7),
    param_grid={"window_length": [7, 14, 28]},
    scoring=WeightedIntervalScore(),
    error_score="raise",  # or sktime drops failed folds, and a failing candidate can win
).fit(load_saint_petersburg())
print(search.best_params_, round(search.best_score_, 1))
