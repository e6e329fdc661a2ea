"""Routine surveillance: years, months and weeks of endemic diseases, beside ETS and Chronos-2.

    python examples/benchmarks/routine.py [series] [panels] [holiday] [calls] [speed]

ETS needs the bench extra, and Chronos-2 the package chronos-forecasting. Each is left out where it
is not installed.
"""

import sys
import time
import tracemalloc
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
from datasets import folder, markdown

from sktime_epi import HUB_QUANTILES, AutoEpiForecaster, EndemicForecaster, situation

LEVELS = np.array(HUB_QUANTILES)
OURS = {"Auto": AutoEpiForecaster, "Endemic": EndemicForecaster}
# The rows ahead, the rows between origins, the rows in a year, and pandas' step.
GROUPS = {"years": (5, 2, 1, "YS"), "months": (12, 13, 12, "MS"), "weeks": (13, 30, 52, "7D")}
NEW_YEARS = """2004-01-22 2005-02-09 2006-01-29 2007-02-18 2008-02-07 2009-01-26 2010-02-14
2011-02-03 2012-01-23 2013-02-10 2014-01-31 2015-02-19 2016-02-08 2017-01-28 2018-02-16
2019-02-05"""


def read(name):
    return pd.read_csv(folder() / f"routine/{name}.csv.gz", parse_dates=["date"])


def long_series(group):
    table = read("series").query("group == @group")
    by_name = table.set_index("date").groupby("series")["cases"]
    return [cases.astype(float).asfreq(GROUPS[group][3]) for _, cases in by_name]


def panels(name, by):
    parts = read(name).set_index(["location", "date"]).groupby(by)
    return [part.drop(columns=by).sort_index() for _, part in parts]


def log_wis(quantiles, actual):
    errors = np.log1p(actual)[..., None] - np.log1p(np.maximum(quantiles, 0))
    return 2 * np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=-1)


def covered(quantiles, actual, share):
    low, high = (np.abs(LEVELS - (1 + side * share) / 2).argmin() for side in (-1, 1))
    inside = (quantiles[..., low] <= actual) & (actual <= quantiles[..., high])
    return inside[np.isfinite(actual)].mean()


def summary(quantiles, actual):
    quantiles, actual = np.concatenate(quantiles), np.concatenate(actual)
    coverage = " / ".join(f"{covered(quantiles, actual, share):.0%}" for share in (0.5, 0.95))
    return f"{np.nanmean(log_wis(quantiles, actual)):.3f}; {coverage}"


def ets(y, horizon, cycle):
    from statsforecast.models import MSTL, AutoETS

    model = MSTL(cycle, AutoETS(model="ZZN")) if cycle > 24 else AutoETS(season_length=cycle)
    widths = [round(100 * (1 - 2 * level)) for level in LEVELS[LEVELS < 0.5]]
    found = model.forecast(np.log1p(y.interpolate().to_numpy()), horizon, level=widths)
    names = [*(f"lo-{w}" for w in widths), "mean", *(f"hi-{w}" for w in widths[::-1])]
    return np.expm1(np.column_stack([found[name] for name in names]))


def chronos():
    from chronos import Chronos2Pipeline

    pipeline = Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")

    def forecast(y, horizon, cycle):
        logs = [np.log1p(y.to_numpy())]
        quantiles, _ = pipeline.predict_quantiles(logs, horizon, quantile_levels=LEVELS.tolist())
        return np.expm1(quantiles[0][0].numpy())

    return forecast


def of_ours(cls):
    return lambda y, horizon, cycle: cls().fit(y).predict_quantiles(horizon, alpha=LEVELS).values


def series():
    """Each by itself, from the last origin that leaves a whole horizon, and three before it."""
    models = {name: of_ours(cls) for name, cls in OURS.items()}
    if find_spec("statsforecast"):
        models["ETS"] = ets
    if find_spec("chronos"):
        models["Chronos-2"] = chronos()
    rows = {}
    for group, (horizon, spacing, cycle, _) in GROUPS.items():
        cuts = [(y, len(y) - horizon - n * spacing) for y in long_series(group) for n in range(4)]
        actual = [y.to_numpy()[end : end + horizon] for y, end in cuts]
        rows[group] = {
            name: summary([model(y.iloc[:end], horizon, cycle) for y, end in cuts], actual)
            for name, model in models.items()
        }
    print(markdown(pd.DataFrame(rows).T.rename_axis("Rows")))


def from_origins(model, y, origins, horizon, X=None, future=None):
    """The quantiles and the outcomes at each origin. ``future`` holds the known covariates."""
    quantiles, actual, dates = [], [], y.index.get_level_values("date")
    for origin in origins:
        past = dates <= origin
        model.fit(y[past], X=future if X is None else X[past])
        found = model.predict_quantiles(horizon, X=future, alpha=LEVELS)
        quantiles.append(found.to_numpy())
        actual.append(y["cases"].reindex(found.index).to_numpy(float))
    return quantiles, actual


def whole_panels():
    """Each disease or country as one panel, from twelve origins five months apart."""
    tasks = {"Provinces": ("provinces", "disease", 6), "Dengue": ("dengue", "country", 3)}
    rows = {task: {} for task in tasks}
    for task, (file, by, horizon) in tasks.items():
        for name, cls in OURS.items():
            quantiles, actual = [], []
            for table in panels(file, by):
                origins = table.index.levels[1][-1 - horizon :: -5][:12]
                climate = table.drop(columns="cases") if task == "Dengue" else None
                X = climate if name == "Auto" else None
                found = from_origins(cls(), table[["cases"]], origins, horizon, X)
                quantiles, actual = quantiles + found[0], actual + found[1]
            rows[task][name] = summary(quantiles, actual)
    print(markdown(pd.DataFrame(rows).T.rename_axis("Panel")))


def holiday():
    """January and February, with each month's share of the fortnight of the lunar New Year."""
    days = pd.Series(0.0, pd.date_range("2004-01-01", "2019-12-31", name="date"))
    for new_year in pd.to_datetime(NEW_YEARS.split()):
        days[pd.date_range(new_year - pd.Timedelta(days=3), periods=14)] = 1 / 14
    X = days.resample("MS").sum().to_frame("new_year")
    decembers = pd.date_range("2012-12-01", "2018-12-01", freq="12MS")
    for name, cls in OURS.items():
        scores = []
        for model, future in (cls(known=["new_year"]), X), (cls(), None):
            found = [
                from_origins(model, y, decembers, 2, future=future)
                for y in panels("provinces", "disease")
            ]
            quantiles, actual = (np.concatenate([*a, *b]) for a, b in zip(*found, strict=True))
            scores.append(np.nanmean(log_wis(quantiles, actual)))
        print(f"{name}: {scores[0]:.3f} known, {scores[1]:.3f} not: {scores[0] / scores[1]:.2f}")


def calls():
    """``situation`` on each country's tuberculosis, at every year from the tenth."""
    rows = []
    for y in long_series("years"):
        for end in range(10, len(y) - 1):
            call = situation(y.iloc[:end]).iloc[0]
            rows.append((call["trend"], call["p_rise"], y.iloc[end + 1] > y.iloc[end - 1]))
    table = pd.DataFrame(rows, columns=["trend", "p_rise", "rose"]).groupby("trend")
    found = table.agg(calls=("rose", "size"), p_rise=("p_rise", "mean"), rose=("rose", "mean"))
    print(markdown(found.sort_values("p_rise", ascending=False)))


def speed():
    """186 series of 120 months, 12 ahead; and then 200 and 2,000 of them."""
    months = pd.concat(panels("provinces", "disease"), keys=[0, 1])["cases"].unstack()
    cuts = [months.ffill(axis=1).to_numpy()[:, start : start + 120] for start in (24, 48, 72)]
    values = np.concatenate(cuts)

    def seconds(cls, n_series):
        noise = np.random.default_rng(0).lognormal(0, 0.1, (n_series, 120))
        cases = values if n_series == len(values) else np.resize(values, noise.shape) * noise
        y = pd.DataFrame(cases.round(), columns=months.columns[:120]).stack().to_frame("cases")
        start = time.process_time()
        cls().fit(y).predict_quantiles(12, alpha=LEVELS)
        return time.process_time() - start

    of_ets = np.nan
    if find_spec("statsforecast"):
        from statsforecast.models import AutoETS

        start = time.process_time()
        for row in values:
            AutoETS(season_length=12).forecast(row, 12, level=[50, 95])
        of_ets = time.process_time() - start
    rows = {}
    for name, cls in OURS.items():
        rows[name] = {"Times faster": of_ets / np.median([seconds(cls, 186) for _ in range(5)])}
        for n_series in 200, 2000:
            rows[name][f"Seconds for {n_series}"] = seconds(cls, n_series)
            tracemalloc.start()
            seconds(cls, n_series)
            rows[name][f"MB for {n_series}"] = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
    print(markdown(pd.DataFrame(rows).T.rename_axis("Model")))


PARTS = {
    "series": series,
    "panels": whole_panels,
    "holiday": holiday,
    "calls": calls,
    "speed": speed,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
        print()
