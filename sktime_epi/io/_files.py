"""Paths as users write them, and files that are written whole or not at all."""

from __future__ import annotations

import errno
import os
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import gettempdir
from uuid import uuid4

# By default these end the process at once, and no ``finally`` runs.
_STOP_SIGNALS = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]


def user_path(given: str | os.PathLike[str]) -> Path:
    """With ~ as a home folder, unless it just begins a name, which ``Path.expanduser`` refuses."""
    return Path(os.path.expanduser(given))


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A draft of the same name, which replaces ``path`` if the block ends without an error."""
    try:
        # A device or a pipe can be written to, but must not be replaced.
        special, target = path.exists() and not path.is_file(), path.resolve()
        with _scratch_folder(Path(gettempdir()) if special else target.parent) as folder:
            draft = folder / path.name
            yield draft
            if special:
                path.write_bytes(draft.read_bytes())
                return
            if target.exists():
                shutil.copymode(target, draft)
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(target)
    except OSError as error:
        # A full disk's error names no file, or only the draft.
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from error
        raise


@contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """A hidden folder that is removed when the block ends, or the process is told to stop."""
    # It is named before it is made, so that a signal at any moment finds it.
    folder = parent / f".draft-{uuid4().hex}"

    def remove_and_stop(number: int, _frame: object) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        raise SystemExit(128 + number)  # A container's first process outlives its own signal.

    # Only the main thread may set a handler, and a program's own is left to do its work.
    is_main = threading.current_thread() is threading.main_thread()
    handled = [n for n in _STOP_SIGNALS if is_main and signal.getsignal(n) is signal.SIG_DFL]
    try:
        for number in handled:
            signal.signal(number, remove_and_stop)
        folder.mkdir(mode=0o700)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        for number in handled:
            signal.signal(number, signal.SIG_DFL)
