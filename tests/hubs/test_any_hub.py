"""to_hubverse with a hub's tasks."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from sktime_epi import DataWarning, check_submission, to_hubverse
from tests import made_up_hubs as hubs
from tests.made_up_hubs import LEVELS, PLACES, ROUND, hub, labels, output, samples, task

FINE = (np.arange(1, 200) / 200).tolist()


def forecast(columns=FINE, mean=50.25, ends=(ROUND, "2025-01-18")):
    """The same normal quantiles, or else paths, at each place and date."""
    index = pd.MultiIndex.from_product([PLACES, pd.to_datetime(ends)])
    values = columns if isinstance(columns[0], int) else norm.ppf(columns, mean, 10)
    return pd.DataFrame([values] * len(index), index, pd.MultiIndex.from_product([["y"], columns]))


def accepted(table, content, target="beds", **options):
    rows = to_hubverse(table, target=target, tasks=content, **{"reference_date": ROUND, **options})
    assert check_submission(rows, content) == []
    return rows


@pytest.mark.parametrize(
    ("units", "value", "median"),
    [
        ("count", {}, 50),
        ("Number of new cases", {}, 50),
        ("cases per 100,000", {}, 50.25),
        ("percentage", {}, 50.25),
        ("7-day average of cases", {}, 50.25),
        ("index", {}, 50.25),
        ("index", {"type": "integer"}, 50),
        ("rate", {"minimum": 51}, 51),
    ],
)
@pytest.mark.parametrize("name", ["beds", "prop rate"])
def test_rounding_and_levels_are_the_hubs(units, value, median, name):
    content = hub(task(name, units=units, outputs={"quantile": output(LEVELS, **value)}))
    rows = accepted(forecast(), content, name)
    assert rows["output_type_id"].tolist() == ["0.1", "0.5", "0.9"] * 4
    assert rows["value"][1] == median


@pytest.mark.parametrize(
    ("units", "value", "top"), [("rate", {"maximum": 99}, 99), ("percentage", {}, 100)]
)
def test_the_hubs_bound_holds(units, value, top):
    content = hub(task("beds", units=units, outputs={"quantile": output(LEVELS, **value)}))
    with pytest.warns(DataWarning, match=f"at most {top}"):
        assert accepted(forecast(mean=95), content)["value"][1:3].tolist() == [95, top]


def test_a_required_median_mean_and_cdf_are_read_from_the_quantiles():
    outputs = {"quantile": output(LEVELS), "cdf": output([40, 55], True)}
    outputs |= {"median": output(None, True), "mean": output(None, True)}
    rows = accepted(forecast() ** 2 / 50, hub(task("beds", units="rate", outputs=outputs)))
    values = rows.groupby("output_type")["value"].unique()
    assert values["median"] == pytest.approx([50.25**2 / 50])
    assert values["mean"] == pytest.approx([(50.25**2 + 100) / 50], rel=0.002)
    assert values["cdf"] == pytest.approx(norm.cdf(np.sqrt([2000, 2750]), 50.25, 10), abs=0.001)


@pytest.mark.parametrize(
    ("rules", "n_ids"),
    [
        (samples(), 12),
        (samples(type="integer"), 12),
        (samples(max_length=3), 12),
        (samples(["target"]), 6),
        (samples(["location"], type="integer"), 6),
        (samples([]), 3),
    ],
)
def test_sample_ids_span_what_the_hub_asks(rules, n_ids):
    paths = forecast([0, 1, 2])
    content = hub(task("beds", "cots", outputs={"sample": rules}))
    both = paths.join(paths.rename(columns={"y": "z"}))
    assert accepted(both, content, {"y": "beds", "z": "cots"})["output_type_id"].nunique() == n_ids


@pytest.mark.parametrize("id_type", ["character", "integer"])
def test_no_sample_id_is_in_two_model_tasks(id_type):
    joint = {"sample": samples([], type=id_type)}
    by_place = hub(*(task("beds", outputs=joint, location=labels([place])) for place in PLACES))
    ids = accepted(forecast([0, 1, 2]), by_place).groupby("location")["output_type_id"].agg(set)
    assert len(ids["06"] | ids["36"]) == 6


def test_an_origin_that_ends_no_week():
    table, day = forecast(ends=["2025-01-12", "2025-01-19"]), {"reference_date": "2025-01-15"}
    rows = accepted(table, hubs.midweek(), **day)
    assert list(rows)[:5] == ["target", "horizon", "location", "target_end_date", "origin_date"]
    assert rows["horizon"].unique().tolist() == [1, 2]
    stated = accepted(table, hubs.midweek(), horizon_zero="2025-01-12", **day)
    assert stated["horizon"].unique().tolist() == [0, 1]


def test_further_task_ids_and_a_target_in_two_columns():
    ids = {"age": labels(["young", "old"]), "sex": labels(required=["all"]), "target": None}
    entry = task("beds", what=labels(["use"]), of=labels(["beds", "cots"]), **ids)
    entry["target_metadata"][0]["target_keys"] = {"what": "use", "of": "beds"}
    rows = accepted(forecast(), hub(entry), task_ids={"age": "old"})
    assert rows[["what", "of", "age", "sex"]].drop_duplicates().to_numpy().tolist() == [
        ["use", "beds", "old", "all"]
    ]
    for given, words in (None, "one of young, old"), ({"age": "old", "colour": 1}, "no further"):
        with pytest.raises(ValueError, match=words):
            accepted(forecast(), hub(entry), task_ids=given)


def test_places_are_spelled_as_the_hub_lists_them():
    content = hub(task("beds", location=labels(["6", "nyc"])))
    with pytest.warns(DataWarning, match="'06' as '6', 'NYC' as 'nyc'"):
        rows = accepted(forecast(), content, location={"36": "NYC"})
    assert set(rows["location"]) == {"6", "nyc"}
    only = accepted(forecast().loc["06"], hub(task("beds", location=labels(["US"]))))
    assert set(only["location"]) == {"US"}


@pytest.mark.parametrize(
    ("table", "content", "options", "words"),
    [
        (forecast([0.5]), hub(task("beds")), {}, r"levels 0.1, 0.9 .*alpha=\[0.1, 0.5, 0.9\]"),
        (forecast().loc["06"], hub(task("beds")), {}, "needs the hub's code"),
        (forecast([0, 1]), hub(task("beds")), {}, "as quantile, not as samples"),
        (forecast(), hub(task("beds", units="proportion")), {}, "too high for one"),
        (forecast(), hub(task("cots")), {}, "no target 'beds'. Choose from 'cots'"),
        (forecast(), hub(task("beds", unit="month")), {}, "by the month"),
        (forecast(), hub(task("beds", outputs={"pmf": output(["a"])})), {}, "does not forecast"),
        (
            forecast(),
            hub(task("beds")),
            {"reference_date": "2025-01-08"},
            "2025-01-04 or 2025-01-11",
        ),
    ],
)
def test_what_the_hub_cannot_take_is_named(table, content, options, words):
    with pytest.raises(ValueError, match=words):
        accepted(table, content, **options)
