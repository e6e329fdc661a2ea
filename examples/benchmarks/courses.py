"""Real outbreaks of many diseases, one curve at a time, from the first cases to the last.

Usage: courses.py [odd | even]; these take every second curve.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from datasets import folder, markdown
from hubs import LEVELS, wis

from sktime_epi import AutoEpiForecaster, BaselineForecaster

N_ORIGINS, N_PATHS, MOST_WEEKS = 6, 200, 26


def curves():
    """By name. One that is known to have ended goes on with zeros."""
    about = pd.read_csv(folder() / "outbreaks/curves_about.csv", index_col="outbreak")
    table = pd.read_csv(folder() / "outbreaks/curves.csv.gz", parse_dates=["date"])
    for name, rows in table.groupby("outbreak", sort=False):
        step, cases = about.loc[name, "step"], rows["cases"].to_numpy(float)
        cases = np.pad(cases, (0, about.loc[name, "over"] * MOST_WEEKS * 7 // step))
        dates = pd.date_range(rows["date"].iloc[0], periods=len(cases), freq=f"{step}D")
        yield name, pd.Series(cases, dates, name="cases")


def rows_in_week(y):
    return 7 // (y.index[1] - y.index[0]).days


def origins(y):
    first = max((y.cumsum() >= 10).argmax(), 3)
    stop = min(np.flatnonzero(y)[-1], len(y) - 1 - 4 * rows_in_week(y))
    return np.linspace(first, stop, N_ORIGINS, endpoint=False).astype(int)


def in_weeks(values, rows):
    return values.reshape(-1, rows, *values.shape[1:]).sum(axis=1)


def score(model, y, origin):
    rows, values = rows_in_week(y), y.to_numpy()
    n_weeks = min((len(y) - 1 - origin) // rows, MOST_WEEKS)
    past = in_weeks(np.pad(values[: origin + 1], (-(origin + 1) % rows, 0)), rows)
    future = in_weeks(values[origin + 1 :][: n_weeks * rows], rows)
    model = model.clone().fit(y.iloc[: origin + 1])
    week = f"W-{y.index[origin].day_name()[:3].upper()}"
    quantiles = model.predict_period_sums(week, 4, LEVELS).to_numpy()
    paths = in_weeks(model.predict_paths(n_weeks * rows, N_PATHS).to_numpy(), rows)
    whole, real = np.vstack([np.tile(past[:, None], N_PATHS), paths]), np.r_[past, future]

    def of_paths(drawn, truth, scale=np.log1p):
        return wis(scale(np.array([truth])), scale(np.quantile(drawn, LEVELS)[None]))[0]

    return {
        "Four weeks": wis(np.log1p(future[:4]), np.log1p(quantiles)).mean(),
        "95% covers": ((quantiles[:, 1] <= future[:4]) & (future[:4] <= quantiles[:, -2])).mean(),
        "To come": of_paths(paths.sum(axis=0), future.sum()),
        "Highest week": of_paths(whole.max(axis=0), real.max()),
        "Which week": of_paths(whole.argmax(axis=0), real.argmax(), np.asarray),
    }


def run(model, part=slice(None)):
    tasks = ((name, y, origin) for name, y in list(curves())[part] for origin in origins(y))
    return pd.DataFrame([score(model, y, origin) for _, y, origin in tasks])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    half = slice(int("even" in sys.argv), None, len(sys.argv))
    models = {
        'Auto, course="outbreak"': AutoEpiForecaster(course="outbreak"),
        "Auto": AutoEpiForecaster(),
        "Baseline": BaselineForecaster(),
    }
    table = {name: run(model, half).mean() for name, model in models.items()}
    print(markdown(pd.DataFrame(table).T.rename_axis("Model"), 3))
