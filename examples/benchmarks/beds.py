"""Occupied intensive-care beds in Italy's regions, forecast as a level."""

import warnings

import pandas as pd
from datasets import folder, markdown

from sktime_epi import AutoEpiForecaster, backtest

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    table = pd.read_csv(folder() / "covid/italy_icu.csv.gz", parse_dates=["date"])
    y = table.set_index(["location", "date"])[["occupied"]].sort_index()
    origins = y.index.levels[-1][30:-14:30]
    rows = backtest({"Auto": AutoEpiForecaster(kind="level")}, y, fh=[1, 7, 14], origins=origins)
    last = y["occupied"].reindex(pd.MultiIndex.from_frame(rows[["location", "origin"]]))
    errors = rows[["predicted"]].assign(last=last.to_numpy()).sub(rows["observed"], axis=0).abs()
    means = errors.groupby((rows["date"] - rows["origin"]).dt.days.rename("Days ahead")).mean()
    print(markdown((means["predicted"] / means["last"]).to_frame("Error over the last value's")))
