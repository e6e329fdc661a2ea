"""A file's bytes, unpacked within a limit."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import struct
import zipfile
import zlib
from pathlib import Path
from typing import Any

from ..._warnings import name_some

MAX_BYTES = 200_000_000
_PACKED: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}


def read_bytes(path: Path) -> bytes:
    """The content of a file, or of the one file in an archive."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give a file in it.")
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Check its name and folder.")
    check_size(path.stat().st_size)
    with path.open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    try:
        for mark, unpack in _PACKED.items():
            if raw.startswith(mark):
                raw = unpack(io.BytesIO(raw)).read(MAX_BYTES + 1)
        if raw.startswith(b"PK\x03\x04"):
            raw = _unzip(raw)
    except (
        OSError,
        EOFError,
        RuntimeError,
        struct.error,
        lzma.LZMAError,
        zlib.error,
        zipfile.BadZipFile,
    ) as e:
        raise ValueError(f"It cannot be unpacked ({e}). Download or save it again.") from e
    check_size(len(raw))
    return raw


def check_size(size: int) -> None:
    """Refuse so many bytes before they are read."""
    if size > MAX_BYTES:
        raise ValueError(
            f"Its size, unpacked, is past the limit of {MAX_BYTES // 10**6} MB. Save the places "
            "and columns that you need in a smaller file."
        )


def _unzip(raw: bytes) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    check_size(sum(member.file_size for member in archive.infolist()))
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        return raw  # a workbook
    if len(names) != 1:
        raise ValueError(f"It holds {len(names)} files ({name_some(names)}). Unpack one of them.")
    return archive.read(names[0])
