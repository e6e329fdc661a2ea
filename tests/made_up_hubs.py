"""Small made-up hubs, as the content of their tasks.json."""

import json

import pandas as pd

ROUND, LEVELS, PLACES = "2025-01-11", [0.1, 0.5, 0.9], ["06", "36"]
CHANGES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]


def days(first, count, freq="7D"):
    return pd.date_range(first, periods=count, freq=freq).strftime("%Y-%m-%d").tolist()


def labels(optional=None, required=None):
    return {"required": required, "optional": optional}


def output(ids=None, required=False, **value):
    value = {"type": "double", "minimum": 0, **value}
    return {"output_type_id": {"required": ids}, "is_required": required, "value": value}


def samples(apart=("reference_date", "target", "location"), required=False, **params):
    counts = {"min_samples_per_task": 3, "max_samples_per_task": 3}
    params = {"type": "character", "compound_taskid_set": list(apart), **counts, **params}
    return {"output_type_id_params": params, "is_required": required, "value": {"type": "double"}}


def task(*targets, outputs=None, units="count", unit="week", about=None, **ids):
    """Weekly quantiles by default. An id of None is left out."""
    ids = {
        "reference_date": labels(days("2025-01-04", 3)),
        "target": labels(list(targets)),
        "horizon": labels([-1, 0, 1]),
        "location": labels(PLACES),
        "target_end_date": labels(days("2024-12-28", 5)),
        **ids,
    }
    described = {"target_units": units, "time_unit": unit, "description": about}
    return {
        "task_ids": {name: spec for name, spec in ids.items() if spec is not None},
        "output_type": outputs or {"quantile": output(LEVELS, True)},
        "target_metadata": [{"target_id": name, **described} for name in targets],
    }


def hub(*tasks, round_id="reference_date"):
    return {"rounds": [{"round_id": round_id, "model_tasks": list(tasks)}]}


def seasonal():
    """Counts with samples, their change and their peak, under names that say nothing of that."""
    undated = {"horizon": labels(), "target_end_date": labels(), "about": "Of the highest week."}
    return hub(
        task("beds", outputs={"quantile": output(LEVELS, True), "sample": samples()}),
        task("way", outputs={"pmf": output(CHANGES, maximum=1)}),
        task("height", outputs={"quantile": output(LEVELS)}, **undated),
        task("when", outputs={"pmf": output(days("2024-12-07", 12), maximum=1)}, **undated),
    )


def midweek():
    """Rounds on Wednesdays and weeks to Sundays, with a required median."""
    ids = {
        "reference_date": None,
        "origin_date": labels(days("2025-01-08", 5)),
        "horizon": labels([-1, 0, 1, 2]),
        "target_end_date": labels(days("2024-12-29", 6)),
    }
    outputs = {"quantile": output(LEVELS, True), "median": output(None, True)}
    return hub(task("beds", outputs=outputs, **ids), round_id="origin_date")


def written(content, folder):
    (path := folder / "tasks.json").write_text(json.dumps(content), encoding="utf-8")
    return path


def folder_of(content, folder, formats):
    """A hub's folder, whose admin.json allows these formats."""
    (config := folder / "hub-config").mkdir(parents=True)
    (config / "admin.json").write_text(json.dumps({"file_format": formats}), encoding="utf-8")
    written(content, config)
    return folder
