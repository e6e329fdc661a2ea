"""Which targets of a submission get sample paths, and how many."""

from __future__ import annotations

from ..._warnings import name_some
from ...hubs._targets import RATE_CHANGE, Target
from ._request import Request


def paths_by_target(request: Request, targets: list[Target]) -> dict[str, int]:
    """For those that need samples, and those for which they were asked. A hub wants one number."""
    takers = [target for target in targets if _takes_samples(target)]
    needed = {target.name: fewest for target in takers if (fewest := _fewest_needed(target))}
    if not request.samples:
        return dict.fromkeys(needed, max(needed.values(), default=0))
    if not (names := [target.name for target in takers]):
        raise ValueError("None of these targets takes samples. Leave out --samples.")
    if wrong := [name for name in request.sample_targets if name not in names]:
        raise ValueError(
            f"--sample-target {wrong[0]!r} is none of the targets that take samples. Choose from "
            f"{name_some(map(repr, names))}."
        )
    # A hub may list samples for a side target, such as a share of visits, and not collect them.
    of_counts = [target.name for target in takers if target.kind == "count"]
    asked = request.sample_targets or of_counts or names
    return dict.fromkeys([*needed, *asked], request.samples)


def _takes_samples(target: Target) -> bool:
    if target.task is None:
        return target.kind != RATE_CHANGE
    return "sample" in target.task.outputs and not target.is_peak


def _fewest_needed(target: Target) -> int:
    """0, unless the hub requires samples or takes nothing else."""
    if target.task is None:
        return 0
    rules = target.task.outputs["sample"]
    is_needed = rules.is_required or not target.task.outputs.keys() - {"sample", "pmf"}
    return max(int(rules.samples.get("min_samples_per_task", 1)), 1) if is_needed else 0
