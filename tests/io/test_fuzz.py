"""Any bytes give a table or a ValueError, and a written table reads back the same."""

import contextlib
import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sktime_epi import nowcast, read_counts, read_reports

pytestmark = pytest.mark.filterwarnings("ignore")
CASES = sorted((Path(__file__).parent / "cases").iterdir())
PIECES = [b",", b";", b'"', b"\n", b"\r", b"\0", b"\xff", b"-", b"1e999", b"{", b"[", b"53", b"/"]


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 6)):
        at, length = rng.integers(len(content) + 1), rng.choice([0, 1, 3, 40, 10**6])
        content[at : at + length] = [rng.bytes(3), b"", *PIECES][rng.integers(len(PIECES) + 2)]
    return bytes(content)


@pytest.mark.parametrize("sample", CASES, ids=lambda path: path.name)
def test_a_damaged_file_gives_a_table_or_a_value_error(tmp_path, sample):
    rng, path = np.random.default_rng(len(sample.name)), tmp_path / sample.name
    choices = [{}, {"location": "town"}, {"aggregate": "count"}, {"aggregate": "sum", "year": 2023}]
    for trial in range(24):
        path.write_bytes(damaged(sample.read_bytes(), rng) if trial else rng.bytes(200))
        with contextlib.suppress(ValueError):
            assert not np.isinf(read_counts(path, **choices[trial % 4])).any(axis=None)
        if sample.name == "linelist.csv":
            with contextlib.suppress(ValueError):
                assert read_reports(path, date="onset", report_date="reported")["value"].sum() > 0


def text(table, days, **options):
    return table.assign(date=table["date"].dt.strftime(days)).to_csv(index=False, **options)


def across(table):
    wide = table.pivot(index="town", columns="date", values="cases")
    return wide.rename(columns=lambda day: f"{day:%Y-%m-%d}").to_csv()


FORMS = {
    "plain.csv": lambda t, p: p.write_text(text(t, "%Y-%m-%d"), encoding="utf-8"),
    "german.csv": lambda t, p: p.write_bytes(text(t, "%d.%m.%Y", sep=";", decimal=",").encode()),
    "wide.tsv": lambda t, p: p.write_bytes(text(t, "%d %b %Y", sep="\t").encode("utf-16")),
    "packed.csv.gz": lambda t, p: p.write_bytes(gzip.compress(text(t, "%m/%d/%Y").encode())),
    "across.csv": lambda t, p: p.write_text(across(t), encoding="utf-8"),
    "records.json": lambda t, p: t.to_json(p, orient="records", date_format="iso"),
    "lines.jsonl": lambda t, p: t.to_json(p, orient="records", date_format="iso", lines=True),
    "table.parquet": lambda t, p: t.to_parquet(p),
    "book.xlsx": lambda t, p: t.to_excel(p, index=False),
}


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("seed", range(4))
def test_a_written_table_reads_back_the_same(tmp_path, name, seed):
    rng = np.random.default_rng(seed)
    start = pd.Timestamp("2019-01-01") + pd.Timedelta(days=int(rng.integers(2000)))
    days = pd.date_range(start, periods=35, freq=["D", "7D"][seed % 2])
    index = pd.MultiIndex.from_product([["007", "NA", "Köln, Stadt"], days], names=["town", "date"])
    y = pd.Series(rng.integers(0, 10**5, len(index)) / [1, 4][seed // 2], index, name="cases")
    FORMS[name](y.reset_index().sample(frac=1, random_state=seed), tmp_path / name)
    found = read_counts(tmp_path / name, location="town").iloc[:, 0]
    assert found.to_dict() == y.to_dict()


APP_CASES = Path(__file__).parents[1] / "app" / "cases"
ONSETS = {"date": "onset", "report_date": "reported"}
REPORTS = {
    "triangle_wide.csv": {"form": "triangle"},
    "list.csv": {**ONSETS, "location": "region"},
    "nc_no_onset.csv": {**ONSETS, "value": "n"},
    "nc_no_value.csv": {"date": "week", "report_date": "as_of", "value": "n"},
}
COUNTS = {
    "part_late.csv": {"aggregate": "sum", "absent": "missing"},
    "ww_replicates.csv": {"aggregate": "mean"},
    "dash_zero.csv": {"absent": "zero"},
    "mixed_steps.csv": {},
    "week52_in_january.csv": {},
    "years_only.csv": {},
}


@pytest.mark.parametrize("name", [*REPORTS, *COUNTS])
def test_a_damaged_table_gives_possible_numbers_or_a_value_error(tmp_path, name):
    rng, path, n_read = np.random.default_rng(len(name)), tmp_path / name, 0
    for _ in range(60):
        path.write_bytes(damaged((APP_CASES / name).read_bytes(), rng))
        with contextlib.suppress(ValueError):
            if name in COUNTS:
                assert not np.isinf(read_counts(path, **COUNTS[name])).any(axis=None)
            else:
                levels = nowcast(read_reports(path, **REPORTS[name])).iloc[:, 2:].to_numpy()
                assert np.isfinite(levels).all()
                assert (np.diff(levels, prepend=0) >= -1e-9).all()
            n_read += 1
    assert n_read


@pytest.mark.parametrize("name", REPORTS)
@pytest.mark.parametrize(
    ("days", "separator", "encoding"),
    [
        ("%d.%m.%Y г.", ";", "cp1251"),  # noqa: RUF001
        ("%m/%d/%Y", "\t", "utf-16"),
        ("%d %b %Y", "|", "utf-8-sig"),
        ("%Y%m%d", ",", "utf-32"),
    ],
)
def test_reports_in_another_spelling_are_the_same(tmp_path, name, days, separator, encoding):
    table = pd.read_csv(APP_CASES / name, dtype=str)
    for column in table.columns.intersection(["date", "onset", "reported", "week", "as_of"]):
        table[column] = pd.to_datetime(table[column]).dt.strftime(days)
    table.to_csv(tmp_path / name, sep=separator, encoding=encoding, index=False)
    found, expected = (
        read_reports(folder / name, **REPORTS[name]) for folder in (tmp_path, APP_CASES)
    )
    pd.testing.assert_frame_equal(found, expected)
