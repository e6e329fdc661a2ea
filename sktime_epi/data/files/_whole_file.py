"""Files that are written whole or not at all."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A draft of the same name, which replaces ``path`` if the block ends without an error."""
    # A device or a pipe can be written to, but must not be replaced.
    special, target = path.exists() and not path.is_file(), path.resolve()
    with TemporaryDirectory(prefix=".draft-", dir=None if special else target.parent) as folder:
        draft = Path(folder, path.name)
        yield draft
        if special:
            path.write_bytes(draft.read_bytes())
            return
        if target.exists():
            shutil.copymode(target, draft)
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(target)
