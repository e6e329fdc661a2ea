"""Paths as users write them."""

import os
from pathlib import Path


def user_path(given: str | os.PathLike[str]) -> Path:
    """With ~ as a home folder, unless it just begins a name, which ``Path.expanduser`` refuses."""
    return Path(os.path.expanduser(given))
