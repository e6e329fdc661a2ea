import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from sktime_epi import (
    DataWarning,
    MovingTrendForecaster,
    WeightedIntervalScore,
    check_submission,
    read_hubverse,
    to_hubverse,
)
from tests.series import dated

ROUND = {"reference_date": "2025-01-11", "location": "06"}
LEVELS = np.linspace(0.001, 0.999, 999)


def normal(mean, sd, levels=LEVELS):
    columns = pd.MultiIndex.from_product([["y"], levels])
    return pd.DataFrame([norm.ppf(levels, mean, sd)], pd.to_datetime(["2025-01-18"]), columns)


@pytest.mark.parametrize(("people", "stable", "large"), [(1e7, 50, 300), (1e6, 10, 30)])
def test_rate_change_is_the_distributions_share_in_each_category(people, stable, large):
    table = to_hubverse(
        normal(1020, 150),
        target="wk flu hosp rate change",
        observed=dated([900, 1000], "2024-12-28", "W-SAT"),
        population=people,
        **ROUND,
    )
    edges = 1000 + np.array([-np.inf, 0.5 - large, 0.5 - stable, stable - 0.5, large - 0.5, np.inf])
    assert table["value"].tolist() == pytest.approx(np.diff(norm.cdf(edges, 1020, 150)), abs=1e-3)
    assert table["output_type_id"].iloc[[0, 2]].tolist() == ["large_decrease", "stable"]


def test_a_proportion_is_capped_and_a_rate_is_not():
    forecast = normal(0.9, 0.2, [0.25, 0.5, 0.975])
    with pytest.warns(DataWarning, match="1"):
        assert to_hubverse(forecast, target="wk inc flu prop ed visits", **ROUND).value.max() == 1
    assert to_hubverse(forecast, target="wk flu hosp rate", **ROUND).value.max() > 1.29


@pytest.mark.filterwarnings("ignore")
def test_max_growth_works_in_a_shares_own_unit():
    y = dated(0.175 * 2.0 ** np.arange(-11, 1), freq="W-SAT")
    forecast = MovingTrendForecaster(log=True, max_growth=3).fit(y).predict(6)
    assert forecast.max() == pytest.approx(3 * 0.175, rel=0.02)


def test_the_log_score_of_a_rate_takes_an_offset():
    levels = [0.25, 0.5, 0.75]
    forecast = normal(0.02, 0.004, levels)
    observed = pd.Series(0.03, forecast.index, name="y")
    expected = WeightedIntervalScore(alpha=levels)(
        np.log(observed + 0.001), np.log(forecast + 0.001)
    )
    found = WeightedIntervalScore(alpha=levels, log=True, offset=0.001)(observed, forecast)
    assert found == pytest.approx(expected)


def given(values):
    return normal(0, 1, [0.25, 0.5, 0.75]) * 0 + values


@pytest.mark.parametrize(
    "name", ["hosp per 100k", "wk inc flu hosp", "cases", "ILI index", "prop positive", "Inzidenz"]
)
@pytest.mark.parametrize("values", [[1.2, 1.4, 2.4], [80.25, 310.5, 4000.75]])
def test_no_name_rounds_the_values(name, values):
    assert to_hubverse(given(values), target=name, **ROUND)["value"].tolist() == values
    for word in ({"kind": "count"}, {"whole": True}):
        rounded = to_hubverse(given(values), target=name, **word, **ROUND)["value"]
        assert (rounded.tolist(), rounded.dtype) == ([round(x) for x in values], np.int64)


@pytest.mark.parametrize(
    ("kind", "values", "expected"),
    [
        ("count", [0.5, 0.75, 150.25], [0, 1, 150]),
        ("rate", [0.5, 0.75, 150.25], [0.5, 0.75, 150.25]),
        ("level", [0.5, 0.75, 150.25], [0.5, 0.75, 150.25]),
        ("share", [0.5, 0.75, 1.25], [0.5, 0.75, 1]),
        ("percent", [0.5, 75, 150.25], [0.5, 75, 100]),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_kind_overrules_the_name(kind, values, expected):
    for name in ("cases", "prop", "rate change"):
        table = to_hubverse(given(values), target=name, kind=kind, **ROUND)
        assert table["value"].tolist() == expected


@pytest.mark.parametrize(("kind", "scale"), [("share", 1), ("percent", 100)])
def test_values_in_another_unit_are_refused_and_not_capped(kind, scale):
    with pytest.raises(ValueError, match=f"is a {kind}, and most of the forecast is too high"):
        to_hubverse(given([0.9, 1.4, 2.4]) * scale, target="visits", kind=kind, **ROUND)


def test_any_name_can_be_a_rate_change():
    known = {"observed": dated([1000], "2025-01-04"), "population": 1e6, **ROUND}
    named = to_hubverse(normal(1020, 150), target="rate change", **known)
    stated = to_hubverse(normal(1020, 150), target="way", kind="rate change", **known)
    assert stated["value"].tolist() == named["value"].tolist()
    assert stated["value"].sum() == pytest.approx(1, abs=1e-12)
    with pytest.warns(DataWarning, match="observed and population have no effect"):
        unnamed = to_hubverse(normal(9, 1), target="way", **known)
    assert set(unnamed["output_type"]) == {"quantile"}


def test_oracle_output_is_truth(tmp_path):
    task = {"target": "cases", "location": "06", "target_end_date": "2025-01-18"}
    rows = [("quantile", None, 12), ("sample", None, 12), ("pmf", "stable", 1)]
    oracle = pd.DataFrame(rows, columns=["output_type", "output_type_id", "oracle_value"])
    submission = to_hubverse(normal(9, 1, [0.25, 0.5, 0.75]), target="cases", **ROUND)
    submission.to_csv(path := tmp_path / "2025-01-11-team-model.csv", index=False)
    assert read_hubverse(path, truth=oracle.assign(**task))["observed"].tolist() == [12]


@pytest.fixture
def real(data_dir):
    table = pd.read_csv(data_dir / "hubs/2025-01-11-FluSight-ensemble.csv", dtype={"location": str})
    return table, data_dir / "hubs/tasks.json"


def test_the_hubs_own_ensemble_passes_but_for_peak_weeks_of_another_season(real):
    table, tasks = real
    assert check_submission(table.query("target != 'peak week inc flu hosp'"), tasks) == []
    assert "'2024-11-23'" in check_submission(table, tasks)[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"horizon": 52}, "no horizon '52'"),
        ({"location": "6"}, "no location '6'"),
        ({"value": -1}, "at least 0"),
        ({"value": lambda t: t["value"].max() - t["value"]}, "quantiles fall"),
        ({"target": "wk flu hosp rate change"}, "not quantile"),
        ({"target": "flu"}, "no target"),
        ({"target_end_date": "2025-01-11"}, "plus horizon"),
    ],
)
def test_what_the_hub_rejects_is_listed(real, change, words):
    table, tasks = real
    admissions = table.query("target == 'wk inc flu hosp' and output_type == 'quantile'")
    assert words in " ".join(check_submission(admissions.assign(**change), tasks))
