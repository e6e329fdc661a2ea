"""The ids of sample paths. A hub takes the rows with one id for one joint draw."""

from __future__ import annotations

from zlib import crc32

import numpy as np
import pandas as pd

from ._targets import Target


def sample_ids(target: Target, places: pd.Series, paths: pd.Index) -> list[str]:
    """For each row's place and each path.

    An id is shared by a path's weeks. It differs between targets and places, unless the hub wants
    a draw to span them.
    """
    task, rules = target.task, target.task.outputs["sample"].samples if target.task else {}
    apart = rules.get("compound_taskid_set")
    spans_places = apart is not None and "location" not in apart
    spans_targets = apart is not None and not {*target.metadata.get("target_keys", {})} & {*apart}
    name = next(iter(task.targets)) if task and spans_targets else target.name
    stems = [crc32(f"{name}/{'' if spans_places else place}".encode()) for place in places]
    ids = [f"{stem:08x}s{path}" for stem in stems for path in paths]
    fits = max(map(len, ids)) <= rules.get("max_length", np.inf)
    if target.hub is None or (fits and rules.get("type") != "integer"):
        return ids
    hub = target.hub
    codes = (code for other in hub.tasks for code in other.labels("location").texts)
    listed = pd.Index(list(dict.fromkeys([*codes, *places])))
    place = np.zeros(len(places), int) if spans_places else listed.get_indexer(places)
    draw = hub.targets.index(name) * len(listed) + place
    return [str(n) for n in (1 + draw[:, None] * len(paths) + np.arange(len(paths))).ravel()]
