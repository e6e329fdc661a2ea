"""Each paper's published figures beside ours."""

import warnings

import numpy as np
import pandas as pd
from datasets import folder, markdown, totals

import sktime_epi as epi

warnings.simplefilter("ignore")
jhu, russia, ukraine = map(totals, ("jhu_countries", "russia_cities", "ukraine_regions"))
belarus = jhu.loc["Belarus"]


def mape(predicted, observed):
    return 100 * (predicted / observed - 1).abs().mean()


def kharin():
    new = belarus[["confirmed", "recovered"]].diff().dropna()[:"2020-10"]
    model = epi.StochasticSIRForecaster(
        weekdays=False, population=9_449_321, removed="recovered", damping=1
    )
    origins = pd.date_range("2020-04-15", "2020-09-23")
    rows = epi.backtest({"sir": model}, new, fh=7, origins=origins, alpha=[0.5])
    rows = rows[rows["variable"] == "confirmed"]
    rmse = ((rows["predicted"] - rows["observed"]) ** 2).groupby(rows["origin"]).mean() ** 0.5
    yield "Stochastic SIR: 7-day RMSE of new cases, median", "usually under 50", rmse.median()
    model = epi.ErrorCorrectionForecaster(
        weekdays=False, window_length=95, removed=["recovered", "deaths"], cumulative=True
    )
    found = model.fit(belarus[:"2020-08-20"]).estimates_.iloc[0]
    for name, printed in zip(found.index, (-0.3113, -0.0942, 0.0734, 0.7015, 0.6959), strict=False):
        yield f"Error correction: `{name}`", printed, found[name]


def waves():
    settings = {
        "recurrence from 22 April, smoothing 3, shift 14": (
            "2020-04-22",
            {"solver": "recurrence", "smoothing": 3, "shift": 14},
        ),
        "least squares from 28 February": ("2020-02-28", {}),
    }
    for label, (first, options) in settings.items():
        model = epi.LogisticWaveForecaster(weekdays=False, cumulative=True, **options)
        found = model.fit(belarus.loc[first:"2020-06-12", "confirmed"]).estimates_.iloc[0]
        for name, printed in (("alpha_1", 0.17), ("alpha_2", 0.0485), ("saturation", 71_721)):
            yield f"Wave, {label}: `{name}`", printed, found[name]


def knopov():
    kyiv, size = ukraine.loc["Kyiv", "confirmed"], 2_967_360
    settings = {"population": size, "cumulative": True, "window_length": "all"}
    for days in (30, 40):
        found = (
            epi.AgeOfInfectionForecaster(weekdays=False, **settings)
            .fit(kyiv.iloc[:days])
            .estimates_
        )
        yield f"Age of infection: Kyiv's R0 on {days} days", "1.39 for a month", found["r0"].item()
    model = epi.AgeOfInfectionForecaster(
        weekdays=False, detection_rate="auto", initial_infected=size / 1e4, **settings
    )
    found = model.fit(kyiv.iloc[:30]).estimates_
    yield "Age of infection: Kyiv's detection rate", 0.2, found["detection_rate"].item()
    czechia, size = jhu.loc["Czechia", "confirmed"].diff()["2020-03-01":].iloc[:256], 10_708_982
    model = epi.AgeOfInfectionForecaster(
        weekdays=False,
        population=size,
        initial_infected=size / 1e4,
        detection_rate="auto",
        breakpoints=2,
    )
    day = (model.fit(czechia).estimates_["breakpoint_1"].item() - czechia.index[0]).days + 1
    yield "Age of infection: Czechia's break, day", 181, day


def zakharov():
    printed = {
        ("Saint Petersburg", "2020-06-03"): 3.17,
        ("Saint Petersburg", "2020-06-17"): 0.77,
        ("Moscow", "2020-12-09"): 0.13,
        ("Moscow", "2021-01-06"): 0.30,
    }
    for (city, origin), figure in printed.items():
        y = russia.loc[city, "confirmed"]
        models = (
            epi.PercentGrowthForecaster(weekdays=False, trend=t, cumulative=True)
            for t in ("linear", "power", "exponential")
        )
        ours = " / ".join(f"{mape(model.fit(y[:origin]).predict(14), y):.2f}" for model in models)
        yield f"Percent growth: MAPE (%) from {origin}, {city}", figure, ours
    moscow = russia.loc["Moscow"]
    for origin, days, column, figure in (
        ("2020-12-23", 14, "new", 15.12),
        ("2020-12-23", 14, "active", 6.16),
        ("2021-06-08", 6, "total", 0.06),
        ("2021-06-08", 6, "new", 10.41),
    ):
        model = epi.PercentGrowthForecaster(
            weekdays=False, removed=["recovered", "deaths"], cumulative=True
        )
        ahead = pd.concat([moscow[:origin], model.fit(moscow[:origin]).predict(days)])
        ours, actual = (
            {
                "total": y["confirmed"],
                "new": y["confirmed"].diff(),
                "active": y.eval("confirmed - recovered - deaths"),
            }[column]
            for y in (ahead, moscow)
        )
        yield (
            f"Percent growth: MAPE (%) of {column} cases from {origin}, Moscow",
            figure,
            mape(ours.iloc[-days:], actual),
        )


def stepanenko():
    state = pd.DataFrame({"cases": [238_393 + 204_229], "closed": [204_229]})
    model = epi.SIRForecaster(
        weekdays=False,
        population=41_983_564,
        beta=2 / 15,
        gamma=1 / 15,
        solver="euler",
        removed="closed",
        cumulative=True,
    )
    active = pd.concat([state, model.fit(state).predict(5)]).eval("cases - closed")
    yield "SIR: the change in I on day 5", 19_887, active.diff().iloc[-1]
    y = ukraine["confirmed"].groupby("date").sum().diff()
    figures = pd.read_csv(folder() / "reference/holt_winters_figures.csv").groupby(
        "first_forecast_day"
    )
    given = {
        "smoothing_level": 0.66,
        "smoothing_trend": 0.3,
        "smoothing_seasonal": 1.0,
        "damping": 1,
    }
    equal = 0
    for (first, figure), window in zip(figures, (42, 41, 40, 41), strict=True):
        model = epi.HoltWintersForecaster(window_length=window, **given).fit(y[:first].iloc[:-1])
        equal += np.sum(model.predict(len(figure)).round().to_numpy() == figure["forecast"])
    yield "Holt-Winters: forecasts of the four figures matched", 76, equal


def shown(value):
    return (
        value if isinstance(value, str) else f"{value:,.0f}" if abs(value) > 999 else f"{value:.4g}"
    )


rows = [row for paper in (kharin, waves, knopov, zakharov, stepanenko) for row in paper()]
table = pd.DataFrame(rows, columns=["Figure", "Paper", "Ours"], dtype=object).set_index("Figure")
print(markdown(table.map(shown)))
