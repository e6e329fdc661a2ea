"""The height and the week of a season's peak, as a hub takes them."""

import pandas as pd
import pytest

from sktime_epi import BaselineForecaster, check_submission, to_hubverse
from tests import made_up_hubs as hubs
from tests.series import dated, panel_of, wave

HEIGHT, WEEK = "peak inc flu hosp", "peak week inc flu hosp"
SEASON = {"start": "2025-11-22", "end": "2026-05-23"}
ROUND = {"reference_date": "2026-01-10"}
COUNTS = dated([40, 55, 80, 150, 300, 620, 900, 700, 500], "2025-11-08", "W-SAT")


@pytest.fixture(scope="module")
def model():
    return BaselineForecaster().fit(
        panel_of(**{"06": COUNTS, "36": COUNTS[::-1].set_axis(COUNTS.index)})
    )


def test_both_targets_hold_the_forecasters_numbers(model):
    heights, chances = model.predict_peak(**SEASON), model.predict_peak_week(**SEASON)
    table = to_hubverse(heights, target=HEIGHT, **ROUND)
    assert table["value"].tolist() == heights.to_numpy().ravel().tolist()
    assert table[["horizon", "target_end_date"]].isna().all(axis=None)
    table = to_hubverse(chances, target=WEEK, **ROUND).set_index(["location", "output_type_id"])
    assert table.loc[("06", "2025-12-20"), "value"] == chances.loc["06", "2025-12-20"] > 0
    assert set(table["output_type"]) == {"pmf"}


def test_flusight_accepts_them_beside_the_weekly_target(model, data_dir, tmp_path):
    forecasts = {
        "wk inc flu hosp": model.predict_quantiles(4, alpha=model.predict_peak().columns),
        HEIGHT: model.predict_peak(**SEASON),
        WEEK: model.predict_peak_week(**SEASON),
    }
    table = pd.concat(to_hubverse(rows, target=name, **ROUND) for name, rows in forecasts.items())
    table.to_csv(tmp_path / "round.csv", index=False)
    assert check_submission(tmp_path / "round.csv", data_dir / "hubs/tasks.json") == []
    assert ",3," in (text := (tmp_path / "round.csv").read_text())
    assert ",3.0," not in text


def test_sums_over_places_are_a_hubs_locations(model):
    total, weekly = model.predict_aggregate(2), {"target": "wk inc flu hosp", **ROUND}
    table = to_hubverse(total, location="US", **weekly)
    assert table["value"].tolist() == total.to_numpy().ravel().tolist()
    assert table[["location", "horizon"]].drop_duplicates().to_numpy().tolist() == [
        ["US", 0],
        ["US", 1],
    ]
    regions = model.predict_aggregate(1, groups={"06": "west", "36": "east"}, alpha=0.5)
    table = to_hubverse(regions, **weekly).set_index("location")
    assert table["value"].round().to_dict() == {"west": 500, "east": 40}
    both = panel_of(a=COUNTS, b=COUNTS).assign(rsv=lambda y: 2 * y["cases"])
    total = BaselineForecaster().fit(both).predict_aggregate(1, alpha=0.5)
    table = to_hubverse(total, target={"rsv": "wk inc rsv hosp"}, location="US", **ROUND)
    assert table["value"].item() == total.loc["rsv"].iloc[0, 0] > 1500


def test_one_series_and_one_of_several_variables():
    model = BaselineForecaster().fit(pd.DataFrame({"flu": COUNTS, "rsv": 2 * COUNTS}))
    peak = model.predict_peak(alpha=0.01)
    assert to_hubverse(peak, target={"rsv": HEIGHT}, location="06", **ROUND)["value"].item() == 1800
    with pytest.raises(ValueError, match="several variables"):
        to_hubverse(peak, target=HEIGHT, location="06", **ROUND)


def test_a_table_of_another_answer_is_refused(model):
    wrong = {
        "predict_peak_week": (model.predict_peak(), "when"),
        "table of predict_peak,": (model.predict_peak_week(), "height"),
        "make up 1": (model.predict_peak_week().iloc[:, :3], "when"),
        "from predict_peak or": (model.predict_quantiles(1), "height"),
        "from dated forecasts": (model.predict_peak(), "beds"),
    }
    for words, (table, target) in wrong.items():
        with pytest.raises(ValueError, match=words):
            to_hubverse(table, target=target, reference_date=hubs.ROUND, tasks=hubs.seasonal())
    of_days = BaselineForecaster().fit(wave(91)).predict_peak_week()
    with pytest.raises(ValueError, match="freq='W-SAT'"):
        to_hubverse(of_days, target=WEEK, location="06", **ROUND)
