"""The agencies' own files, against pandas told exactly how to read each."""

import datetime as dt

import pandas as pd
import pytest

from sktime_epi import read_counts

pytestmark = pytest.mark.filterwarnings("error::sktime_epi.DataWarning")


def known(table):
    return table.iloc[:, 0].dropna().to_dict()


def test_who(data_dir):
    path = data_dir / "raw/who_global_daily.csv"
    plain = pd.read_csv(path, skipinitialspace=True, parse_dates=["Date_reported"])
    expected = plain.set_index(["Country", "Date_reported"])[["New_cases"]]
    assert known(read_counts(path, value="new_cases", location="COUNTRY")) == known(expected)


def test_ecdc_as_text_and_as_a_workbook(data_dir):
    path = data_dir / "raw/ecdc_daily.csv"
    text, book = pd.read_csv(path, na_filter=False), path.with_suffix(".xlsx")
    for file, plain in ((path, text), (book, pd.read_excel(book, na_filter=False))):
        days = pd.to_datetime(plain[["year", "month", "day"]])
        table = read_counts(file, value="cases", location="geoId")
        assert known(table) == known(plain.set_index(["geoId", days])[["cases"]])
    assert "NA" in read_counts(path, value="cases", location="geoId").index


def test_jhu(data_dir):
    path = data_dir / "raw/time_series_covid19_confirmed_global.csv"
    plain = pd.read_csv(path).groupby("Country/Region").sum().iloc[:, 3:]
    plain.columns = pd.to_datetime(plain.columns, format="%m/%d/%y")
    assert known(read_counts(path, location="Country/Region")) == plain.stack().to_dict()


def test_fluview(data_dir):
    path = data_dir / "raw/cdc_fluview_ilinet.csv"
    table, plain = read_counts(path, value="ILITOTAL"), pd.read_csv(path, skiprows=1)
    assert table["ILITOTAL"].tolist() == plain["ILITOTAL"].tolist()
    assert table.index[plain["WEEK"] == 53].tolist() == [pd.Timestamp("2021-01-02")]
    assert table.index.freqstr == "W-SAT"


def test_rki(data_dir):
    path = data_dir / "raw/rki_influenza_isoweek.tsv"
    with pytest.raises(ValueError, match=r"location='Region' and where=.'Altersgruppe': '00\+'."):
        read_counts(path)
    plain = pd.read_csv(path, sep="\t").query("Altersgruppe == '00+'")
    sundays = pd.to_datetime([dt.date.fromisoformat(f"{w}-7") for w in plain["Meldewoche"]])
    table = read_counts(path, location="Region", where={"Altersgruppe": "00+"})
    assert known(table) == known(plain.set_index(["Region", sundays])[["Fallzahl"]])


def test_flusight(data_dir):
    path = data_dir / "raw/target-hospital-admissions.csv"
    plain = pd.read_csv(path, dtype={"location": str}, parse_dates=["date"])
    assert known(read_counts(path)) == known(plain.set_index(["location", "date"])[["value"]])
    assert "06" in read_counts(path).index
