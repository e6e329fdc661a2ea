"""check_submission on made-up hubs, with the verdicts of hubValidations."""

from itertools import product

import pandas as pd
import pytest

from sktime_epi import check_submission
from tests import made_up_hubs as hubs
from tests.made_up_hubs import LEVELS, PLACES, ROUND, hub, labels, output, samples, task

PLAIN = hub(task("beds"))


def rows(target="beds", kind="quantile", values=None, horizons=(0, 1), places=PLACES):
    values = values or {0.1: 10, 0.5: 20, 0.9: 30}
    cells = [
        (ROUND, target, h, place, hubs.days("2025-01-04", 3)[h + 1], kind, id_, value)
        for h, place, (id_, value) in product(horizons, places, values.items())
    ]
    names = ["reference_date", "target", "horizon", "location", "target_end_date", "output_type"]
    return pd.DataFrame(cells, columns=[*names, "output_type_id", "value"])


def faults(table, content=PLAIN):
    return " ".join(check_submission(table, content))


def saved(table, folder, old="", new=""):
    (path := folder / "round.csv").write_text(table.to_csv(index=False).replace(old, new))
    return path


def test_a_sound_file_passes(tmp_path):
    assert faults(rows()) == faults(saved(rows(), tmp_path), hubs.written(PLAIN, tmp_path)) == ""
    assert faults(rows().astype({"horizon": float, "reference_date": "M8[ns]"})) == ""


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: pd.concat([t, t[:2]]), "2 rows repeat"),
        (lambda t: t.drop(columns="horizon"), "horizon are missing"),
        (lambda t: t.assign(model="a"), "model are not the hub's"),
        (lambda t: t[:0], "no rows"),
        (lambda t: t[1:], "needs the output_type_id 0.1, first"),
        (lambda t: t.replace({"output_type_id": {0.1: 0.2}}), "no output_type_id '0.2'"),
        (lambda t: t.assign(target="cots"), "no target 'cots', only 'beds'"),
        (lambda t: t.assign(location="6")[:3], "no location '6'"),
        (lambda t: t.assign(output_type="pmf"), "not pmf"),
        (lambda t: t.assign(value=t["value"] - 10.5), "at least 0; one is -0.5"),
        (lambda t: t.assign(value=40 - t["value"]), "quantiles fall"),
        (lambda t: t.replace({"value": {20: "many"}}), "missing or no number"),
        (lambda t: t.assign(horizon=t["horizon"] - 1), "not reference_date plus horizon weeks"),
        (lambda t: pd.concat([t, t.assign(reference_date="2025-01-18")]), "one reference_date"),
        (lambda t: t.assign(reference_date="2024-01-06"), "no reference_date '2024-01-06'"),
    ],
)
def test_what_is_rejected(change, words):
    assert words in faults(change(rows()))


def test_a_long_list_of_targets_is_cut_short():
    assert faults(rows(), hub(task(*"abcdefghijkl"))).endswith("'j' and 2 more.")


def test_values_at_their_bounds_and_equal_quantiles_pass():
    content = hub(task("beds", outputs={"quantile": output(LEVELS, type="integer", maximum=30)}))
    assert faults(rows(values={0.9: 30, 0.1: 0, 0.5: 30}), content) == ""
    assert "at most 30" in faults(rows(values={0.1: 0, 0.5: 30, 0.9: 31}), content)
    assert "whole numbers" in faults(rows(values={0.1: 0, 0.5: 0.5, 0.9: 1}), content)


@pytest.mark.parametrize(
    ("excess", "passes"), [(0, True), (1e-9, True), (5e-7, False), (-0.1, False)]
)
def test_probabilities_sum_to_one(excess, passes):
    content = hub(task("way", outputs={"pmf": output(["down", "up"])}))
    found = faults(rows("way", "pmf", {"down": 0.3, "up": 0.7 + excess}), content)
    assert found == "" if passes else "do not sum to 1" in found


@pytest.mark.parametrize("ids", [[5, 10, 100], ["low", "high", "all"]])
def test_a_cdf_rises(ids):
    content = hub(task("beds", outputs={"cdf": output(ids, maximum=1)}))
    rising, falling = (dict(zip(ids, v, strict=True)) for v in ([0.1, 0.6, 1], [0.1, 0.6, 0.5]))
    assert faults(rows(kind="cdf", values=rising)[::-1], content) == ""
    assert "cdf falls" in faults(rows(kind="cdf", values=falling), content)


@pytest.mark.parametrize(
    ("apart", "named_by", "passes"),
    [
        (["location"], ["location"], True),
        (["location"], [], True),
        (["location", "horizon"], ["location"], True),
        (["location", "horizon"], ["location", "horizon"], True),
        (["location"], ["location", "horizon"], False),
        (["location"], ["horizon"], False),
        ([], ["location"], False),
    ],
)
def test_a_sample_spans_at_least_what_the_hub_asks(apart, named_by, passes):
    content = hub(task("beds", outputs={"sample": samples(["reference_date", "target", *apart])}))
    table = rows(kind="sample", values={"a": 1, "b": 2, "c": 3})
    for name in named_by:
        table["output_type_id"] += table[name].astype(str)
    assert faults(table, content) == "" if passes else "must span every" in faults(table, content)


@pytest.mark.parametrize(
    ("params", "words"),
    [
        (
            {"min_samples_per_task": 4, "max_samples_per_task": 9},
            "needs 4 to 9 samples; some have 3",
        ),
        ({"min_samples_per_task": 2, "max_samples_per_task": 2}, "needs 2 samples"),
        ({"max_length": 1}, "at most 1 characters"),
        ({"type": "integer"}, "whole number"),
        ({"max_length": 2}, ""),
    ],
)
def test_the_number_and_ids_of_samples(params, words):
    table = rows(kind="sample", values={"1": 1, "2": 2, "3a": 3})
    found = faults(table, hub(task("beds", outputs={"sample": samples(**params)})))
    assert words in found if words else not found


def paths(n_paths, prefix, **cells):
    return rows(kind="sample", values={f"{prefix}{k}": k for k in range(n_paths)}, **cells)


SAMPLED = {"sample": samples(min_samples_per_task=2, max_samples_per_task=200)}


def test_a_sample_id_belongs_to_one_model_task():
    apart = hub(task("beds", outputs=SAMPLED), task("cots", outputs=SAMPLED))
    shared = pd.concat([paths(3, "s"), paths(3, "s", target="cots")])
    assert "ids s0, s1, s2 are in several model tasks" in faults(shared, apart)
    assert faults(shared, hub(task("beds", "cots", outputs=SAMPLED))) == ""
    assert faults(pd.concat([paths(3, "s"), paths(3, "t", target="cots")]), apart) == ""


@pytest.mark.parametrize("other", [{"places": ["36"]}, {"target": "cots"}])
@pytest.mark.parametrize(("first", "second"), [(150, 200), (3, 2), (150, 150)])
def test_all_tasks_have_as_many_samples(other, first, second):
    content = hub(task("beds", outputs=SAMPLED), task("cots", outputs=SAMPLED))
    found = faults(
        pd.concat([paths(first, "s", places=["06"]), paths(second, "t", **other)]), content
    )
    assert found == "" if first == second else "the same number of samples" in found


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("2025-01-11-team-model.csv", ""),
        ("2025-01-08-draft.csv", ""),
        ("2025-01-18-team-model.csv", "named for 2025-01-18, and its round is 2025-01-11"),
        ("2024-01-11-Uni_X-v2.csv", "named for 2024-01-11"),
        ("2025-01-11-team-model.CSV", "must end in .csv"),
        ("2025-01-11-team-model.parquet", "must end in .csv"),
    ],
)
def test_a_file_is_named_for_its_round(tmp_path, name, words):
    rows().to_csv(tmp_path / name, index=False)
    assert words in faults(tmp_path / name) if words else not faults(tmp_path / name)


def test_a_round_with_an_id_of_its_own_names_the_file(tmp_path):
    content = hub(task("beds"), round_id="2025-01-14")
    own, dated = (tmp_path / f"{day}-team-model.csv" for day in ("2025-01-14", ROUND))
    assert faults(saved(rows(), tmp_path).rename(own), content) == ""
    assert "its round is 2025-01-14" in faults(own.rename(dated), content)


def test_two_required_targets():
    content = hub(task("beds", "cots", target=labels(required=["beds", "cots"])))
    assert faults(pd.concat([rows("beds"), rows("cots")]), content) == ""
    assert "needs the target cots" in faults(rows("beds"), content)


def test_every_combination_of_required_values():
    content = hub(task("beds", horizon=labels([-1], [0, 1]), location=labels(["36"], ["06"])))
    assert (
        faults(rows(), content) == faults(rows(places=["06"], horizons=[-1, 0, 1]), content) == ""
    )
    crossed = pd.concat([rows(places=["06"]), rows(places=["36"], horizons=[0])])
    assert "needs the horizon 1, first for" in faults(crossed, content)
    optional = pd.concat([rows(), rows(places=["36"], horizons=[-1])])
    assert "needs the location 06" in faults(optional, content)


def test_required_output_types_and_tasks():
    both = hub(task("beds", outputs={"quantile": output(LEVELS, True), "mean": output()}))
    means = rows(kind="mean", values={None: 3})
    assert faults(pd.concat([rows(), means]), both) == ""
    assert "needs the output type quantile" in faults(pd.concat([rows()[3:], means]), both)
    ids = {"target": ["cots"], "horizon": [0], "location": ["06"]}
    required = task("cots", **{name: labels(required=values) for name, values in ids.items()})
    assert "requires 'cots'" in faults(rows(), hub(task("beds"), required))
    assert faults(rows(), hub(task("beds"), task("cots"))) == ""


def test_horizons_in_days():
    content = hub(task("beds", unit="day", target_end_date=labels(hubs.days(ROUND, 9, "D"))))
    table = rows().replace("2025-01-18", "2025-01-12")
    assert faults(table, content) == ""
    assert "plus horizon days" in faults(rows(), content)


def test_weeks_that_end_before_the_round_move_with_the_horizon():
    table = (
        rows().rename(columns={"reference_date": "origin_date"}).assign(origin_date="2025-01-15")
    )
    table = pd.concat([table, table[1::3].assign(output_type="median", output_type_id=None)])
    table = table.replace({ROUND: "2025-01-05", "2025-01-18": "2025-01-12"})
    assert faults(table, hubs.midweek()) == ""
    assert "plus horizon" in faults(table.replace("2025-01-12", "2025-01-19"), hubs.midweek())


def test_a_target_is_held_to_its_own_round_and_model_task():
    early, late = (labels([day]) for day in ("2025-01-04", ROUND))
    tasks = [task("beds", reference_date=late, location=labels([place])) for place in PLACES]
    content = hub(*tasks)
    content["rounds"] += hub(task("beds", reference_date=early, age=labels(["old"])))["rounds"]
    assert faults(rows(), content) == ""


def test_numbers_are_spelled_as_the_hub_spells_them(tmp_path):
    assert "no horizon '1.0'" in faults(saved(rows(), tmp_path, ",1,", ",1.0,"))
    padded = saved(rows(), tmp_path, ",0.1,", ",0.10,")
    assert faults(padded) == ""
    for text_ids in (hubs.seasonal(), {**PLAIN, "output_type_id_datatype": "character"}):
        assert "no output_type_id '0.10'" in faults(padded, text_ids)
    assert "with commas" in faults(saved(rows(), tmp_path, ",", ";"))
    assert "spelled 'value'" in faults(saved(rows(), tmp_path, "value", "Value"))


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({}, ""),
        ({"value": int}, "value must be a double"),
        ({"horizon": float}, "horizon must be an integer"),
        ({"reference_date": str}, "reference_date must be a date"),
        ({"target_end_date": "M8[ns]"}, "target_end_date must be a date"),
        ({"output_type_id": str}, "output_type_id must be a double"),
        ({"location": int}, "location must be text"),
    ],
)
def test_the_types_of_parquet_columns(tmp_path, wrong, words):
    table = rows().astype({"value": float})
    for name in ("reference_date", "target_end_date"):
        table[name] = pd.to_datetime(table[name]).dt.date
    table.astype(wrong).to_parquet(path := tmp_path / "round.parquet", index=False)
    assert words in faults(path) if words else not faults(path)
