"""Files that are written whole or not at all."""

from __future__ import annotations

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A draft of the same name, which replaces ``path`` if the block ends without an error."""
    try:
        with _draft(path) as draft:
            yield draft
    except OSError as error:
        # A full disk's error names no file, or only the draft.
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from error
        raise


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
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
