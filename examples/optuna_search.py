"""Find the detection rate of an epidemic that uses up its susceptibles, where it matters."""

import numpy as np
import pandas as pd

from sktime_epi import AgeOfInfectionForecaster, tune

POPULATION, R0, DETECTED = 1_000_000, 1.6, 0.2
rng = np.random.default_rng(0)
infections = [100] * 10
for _ in range(110):
    chance = 1 - np.exp(-R0 * np.mean(infections[-10:]) / POPULATION)
    infections.append(rng.binomial(POPULATION - sum(infections), chance))
y = pd.Series(rng.binomial(infections, DETECTED), pd.date_range("2024-01-01", periods=120))

model = AgeOfInfectionForecaster(population=POPULATION)
space = {"detection_rate": model.search_space()["detection_rate"]}
result = tune(model, y, fh=14, n_trials=30, space=space, random_state=0)
print(f"Detection rate: {result.best_params_['detection_rate']:.2f} (true: {DETECTED})")
print(
    f"WIS on later origins: {result.holdout_score_:.1f}, untuned "
    f"{result.default_holdout_score_:.1f}"
)
