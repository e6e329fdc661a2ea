"""A submission's format, and the round in its name."""

from __future__ import annotations

import re
from collections.abc import Iterator

from .._tasks import Hub

# The round, the team and the model. Any other name is a working copy's, and says nothing.
_HUB_NAME = re.compile(r"(?P<round>\d{4}-\d\d-\d\d)-.+-.+\.(?P<ending>\w+)")
#: Those that a hub can choose from.
_FORMATS = ["csv", "parquet", "arrow"]


def of_file(name: str, file_format: str, origin: str, hub: Hub | None) -> Iterator[str]:
    """For a file that holds the round of ``origin``, an ISO day; or of none, if that is empty."""
    tasks = hub.tasks_for(origin) if hub else []
    allowed = dict.fromkeys(each for task in tasks for each in task.file_formats or _FORMATS)
    if allowed and file_format not in allowed:
        yield f"The hub takes {' or '.join(allowed)} files, and this is {file_format}."
    if not (named := _HUB_NAME.fullmatch(name)):
        return
    if hub and named["ending"] != file_format:
        yield f"The name of a {file_format} file must end in .{file_format}."
    rounds = [task.round_name or origin for task in tasks] or [origin]
    if all(rounds) and named["round"] not in rounds:
        yield f"The file is named for {named['round']}, and its round is {rounds[0]}."
