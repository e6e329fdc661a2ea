"""How well situation() and the portal's alarms call the turns of 40 countries' epidemics."""

import warnings

import pandas as pd
from datasets import countries

from sktime_epi import situation
from sktime_epi.app._dataset import Dataset
from sktime_epi.app.portal._numbers import Choice, Numbers
from sktime_epi.engine.panel._panel import Panel

warnings.simplefilter("ignore")
y = countries(40)
weekly = y.iloc[:, 0].unstack(0).rolling(7).sum()
origins = pd.date_range("2020-07-01", "2021-11-30", freq="10D")

tables = []
for origin in origins:
    table = situation(y[y.index.get_level_values("date") <= origin])
    rose = weekly.loc[origin + pd.Timedelta(days=14)] > weekly.loc[origin]
    tables.append(table.assign(rose=rose))
calls = pd.concat(tables)
brier = ((calls["p_rise"].fillna(0.5) - calls["rose"]) ** 2).mean()
rising = calls["trend"].str.endswith("rising")
print(f"Brier score {brier:.3f}; {calls['rose'][rising].mean():.0%} of rising calls came true")
print(calls.groupby("trend")["rose"].agg(["size", "mean"]).round(2))

numbers, alarms = Numbers(Dataset(Panel.from_pandas(y), "")), []
for place, name in enumerate(numbers.data.places):
    views = (Choice(place, 0, numbers.position(str(origin)), 14) for origin in origins)
    found = pd.concat(map(numbers.alarms, views)).drop_duplicates().query("kind == 'growth'")
    alarms.append(found.assign(rose=(weekly[name].diff(7) > 0)[found["date"]].to_numpy()))
for detector, rows in pd.concat(alarms).groupby("detector"):
    busiest = rows["date"].dt.dayofweek.value_counts(normalize=True).max()
    print(
        f"{detector}: {len(rows)} growth alarms, {rows['rose'].mean():.0%} while weekly counts "
        f"rose, and at most {busiest:.0%} on one weekday"
    )
