"""Let a paper's method, and optionally a pretrained model, join Auto.

With --chronos, Amazon's Chronos-2 joins too. That needs `pip install chronos-forecasting`, and
downloads the model's 480 MB from Hugging Face the first time.
"""

import sys

import numpy as np
import pandas as pd

from sktime_epi import AutoEpiForecaster, HoltWintersForecaster

# Twelve simulated years of months: a wave every other year, which no built-in member looks for.
months = pd.date_range("2013-01-01", periods=144, freq="MS")
expected = 400 * np.exp(0.8 * np.cos(2 * np.pi * np.arange(144) / 24))
counts = pd.Series(np.random.default_rng(0).poisson(expected), months, name="cases")
y, next_year = counts.iloc[:-12], counts.iloc[-12:]

members = [("holt_winters", HoltWintersForecaster(sp=24, window_length=96))]
if "--chronos" in sys.argv:
    from sktime.forecasting.chronos2 import Chronos2Forecaster

    # It gives only points, so its quantiles come from its errors at earlier origins.
    members.append(("chronos", Chronos2Forecaster("amazon/chronos-2", seed=0)))

plain = AutoEpiForecaster().fit(y)
joined = AutoEpiForecaster(extra_forecasters=members).fit(y)
print(joined.weights_.round(2))
print(joined.predict_interval(fh=12, coverage=0.9).round())

errors = {
    name: (model.predict(fh=12) - next_year).abs().mean()
    for name, model in {"Auto": plain, "With the extra members": joined}.items()
}
print("Mean absolute error next year:", {name: round(float(e), 1) for name, e in errors.items()})
