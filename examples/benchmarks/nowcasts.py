"""Nowcasts against the German hospitalisation hub's ensemble, and on two lists of cases.

Usage: nowcasts.py [germany] [cases] [findings]; by default all.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from datasets import folder, markdown
from hubs import reports_of

from sktime_epi import diagnose, nowcast, read_reports

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
TASK = ["origin", "location", "date"]


def read(name):
    return pd.read_parquet(folder() / f"nowcast/germany_{name}.parquet")


def german_holidays():
    table = pd.read_csv(folder() / "nowcast/germany_holidays.csv", parse_dates=["date"])
    days = table.groupby("location")["date"].agg(list).to_dict()
    return {place: days.get(place, days["DE"]) for place in read("reports")["location"].unique()}


def scored(rows):
    """Rows of nowcasts beside ``value``, the truth."""
    errors = rows["value"].to_numpy()[:, None] - rows[list(LEVELS)].to_numpy()
    return rows.assign(
        ours=2 * np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=1),
        as_reported=(rows["value"] - rows["reported"]).abs(),
        covered_50=rows["value"].between(rows[0.25], rows[0.75]),
        covered_95=rows["value"].between(rows[0.025], rows[0.975]),
    )


def germany(every=1):
    reports, holidays = read("reports"), german_holidays()
    options = {"max_delay": 40, "window": 7, "alpha": LEVELS, "holidays": holidays}
    origins = pd.date_range("2021-11-22", "2022-04-29")[::every]
    rows = pd.concat({now: nowcast(reports, now=now, **options) for now in origins}, names=TASK)
    ensemble = read("scores").query("model == 'MeanEnsemble'")
    rows = scored(rows.reset_index().merge(ensemble, on=TASK).merge(read("truth")))
    halves = rows.groupby(np.where(rows["origin"] <= "2022-02-08", "First", "Second"))
    table = halves[["covered_50", "covered_95"]].mean()
    table.insert(0, "WIS over the ensemble's", halves["ours"].sum() / halves["wis"].sum())
    print(markdown(table.rename_axis("Half"), 3))


def cases():
    """The last 4 weeks of dengue, and the last 7 days of mpox."""
    lists = {
        "Dengue": (
            "dengue",
            "onset_week",
            "report_week",
            pd.date_range("1992-01-06", "2010-06-28", freq="9W-MON"),
            10,
            4,
        ),
        "Mpox": (
            "mpox",
            "dx_date",
            "dx_report_date",
            pd.date_range("2022-07-25", "2022-09-30"),
            14,
            7,
        ),
    }
    table = {}
    for name, (file, date, report_date, origins, max_delay, n_rows) in lists.items():
        path = folder() / f"nowcast/{file}_cases.csv.gz"
        reports = read_reports(path, date=date, report_date=report_date)
        step = pd.Timedelta(days=7 if name == "Dengue" else 1)
        in_time = reports["report_date"] <= reports["date"] + max_delay * step
        truth = reports[in_time].groupby("date")["value"].sum()
        rows = pd.concat(
            nowcast(reports, now=now, max_delay=max_delay, alpha=LEVELS).tail(n_rows)
            for now in origins
        )
        rows = scored(rows.assign(value=truth.reindex(rows.index, fill_value=0)))
        table[name] = {
            "WIS": rows["ours"].mean(),
            "Error as reported": rows["as_reported"].mean(),
            **rows[["covered_50", "covered_95"]].mean(),
        }
    print(markdown(pd.DataFrame(table).T.rename_axis("Cases")))


def findings():
    """How often an open outage or a new batch is found on real feeds, and what came of it."""
    feeds = {
        "Germany": (read("reports"), german_holidays()),
        "European cases": (reports_of("europe", "inc case"), None),
        "FluSight": (reports_of("flusight", "wk inc flu hosp"), None),
        "RespiCast": (reports_of("respicast_covid", "hospital admissions"), None),
    }
    table, month = {}, pd.Timedelta(days=28)
    for name, (reports, holidays) in feeds.items():
        days = pd.DatetimeIndex(reports["report_date"].unique()).sort_values()
        days = days[3:][days[3:] <= days[-1] - month]
        found = pd.concat(
            diagnose(reports, now=day, holidays=holidays).query("end == @day") for day in days
        )
        outages, batches = (found[found["finding"] == kind] for kind in ("outage", "batch"))
        news = reports[reports["value"] > 0].groupby("location")["report_date"].agg(set)
        per_1000 = 1000 / (len(days) * reports["location"].nunique())
        table[name] = {
            "Outages per 1,000": len(outages) * per_1000,
            "Reports resumed": share_followed(outages, news, month),
            "Batches per 1,000": len(batches) * per_1000,
            "Came again": share_followed(
                batches, batches.groupby("location")["end"].agg(set), month
            ),
        }
    print(markdown(pd.DataFrame(table).T.rename_axis("Feed")))


def share_followed(found, days_by_place, span):
    """The share of the findings after which one of their place's days comes within the span."""
    followed = [
        any(end < day <= end + span for day in days_by_place[place])
        for place, end in zip(found["location"], found["end"], strict=True)
    ]
    return np.mean(followed) if followed else np.nan


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (germany, cases, findings):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
