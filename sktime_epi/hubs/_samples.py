"""The ids of sample paths. A hub takes the rows with one id for one joint draw."""

from __future__ import annotations

from zlib import crc32

import numpy as np
import pandas as pd

from ._targets import Target


def sample_ids(target: Target, origin: str, places: pd.Series, paths: pd.Index) -> list[str]:
    """For each row's place and each path, in the round of this ISO day.

    An id is shared by a path's weeks. It differs between targets and places, unless the hub wants
    a draw to span them, and always between model tasks.
    """
    rules = target.task.outputs["sample"].samples if target.task else {}
    leaders = {place: _leader(target, origin, place) for place in places.unique()}
    draws = [leaders[place] for place in places]
    stems = [crc32(f"{name}/{place}".encode()) for name, place in draws]
    ids = [f"{stem:08x}s{path}" for stem in stems for path in paths]
    fits = max(map(len, ids)) <= rules.get("max_length", np.inf)
    if target.hub is None or (fits and rules.get("type") != "integer"):
        return ids
    hub = target.hub
    codes = (code for other in hub.tasks for code in other.labels("location").texts)
    listed = list(dict.fromkeys([*codes, *places]))
    draw = np.array([hub.targets.index(name) * len(listed) + listed.index(p) for name, p in draws])
    return [str(n) for n in (1 + draw[:, None] * len(paths) + np.arange(len(paths))).ravel()]


def _leader(target: Target, origin: str, place: str) -> tuple[str, str]:
    """The first target and the first place of those that are drawn together with these."""
    for task in target.hub.in_round(origin) if target.hub else []:
        places = task.labels("location").texts or [place]
        if target.name in task.targets and "sample" in task.outputs and place in places:
            apart = set(task.outputs["sample"].samples.get("compound_taskid_set", task.ids))
            spans_targets = apart.isdisjoint(target.metadata.get("target_keys", {}))
            name = next(iter(task.targets)) if spans_targets else target.name
            return name, place if "location" in apart else places[0]
    return target.name, place
