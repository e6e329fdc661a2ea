"""A forecaster in scikit-learn's cross-validation, grid search and pipeline, and Optuna's search.

The last needs the package optuna-integration.
"""

from optuna.distributions import IntDistribution
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from sktime_epi import ForecastRegressor, MovingTrendForecaster, make_outbreaks

y = make_outbreaks(n_locations=3, n_days=120, random_state=0)
table = y.reset_index().sort_values("date")
X, counts = table[["location", "date"]], table[y.columns[0]]
# Each fold tests a week of three places.
scored = {"cv": TimeSeriesSplit(4, test_size=3 * 7), "scoring": "neg_mean_absolute_error"}

model = ForecastRegressor(MovingTrendForecaster())
print("Mean absolute errors:", -cross_val_score(model, X, counts, **scored).round(1))

pipeline = Pipeline([("prepare", FunctionTransformer()), ("model", model)])
grid = GridSearchCV(pipeline, {"model__forecaster__window_length": [7, 14, 28]}, **scored)
print("Grid search:", grid.fit(X, counts).best_params_)

try:
    from optuna_integration import OptunaSearchCV
except ImportError:
    print("For Optuna's search: pip install optuna-integration")
else:
    space = {"forecaster__window_length": IntDistribution(7, 28)}
    search = OptunaSearchCV(model, space, n_trials=5, random_state=0, **scored)
    print("Optuna:", search.fit(X, counts).best_params_)
