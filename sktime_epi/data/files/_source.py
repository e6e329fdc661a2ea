"""A file's bytes, unpacked within a limit, and its text."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from ..._warnings import DataWarning, name_some, warn

MAX_BYTES = 200_000_000
_PACKED: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Likeliest first. Latin alphabets put a few bytes above 127 in a word, the others all of it.
_LATIN = ["cp1252", "cp1250", "mac_roman"]
_OTHER = ["cp1251", "koi8_r", "cp866", "cp932", "gb18030", "cp949", "cp1253"]
_BINARY = "It is not a table of text, a workbook or Parquet. Save it as CSV."
_HIGH_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")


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
    except (OSError, EOFError, RuntimeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile) as e:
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


def decode(raw: bytes, encoding: str | None = None) -> str:
    """Text in the given or marked encoding, else UTF-8, else a guessed one, with a warning."""
    encoding = encoding or next((name for m, name in _MARKS.items() if raw.startswith(m)), None)
    if encoding is None and 4 * raw[:2000].count(0) > len(raw[:2000]):
        encoding = "utf-16-le" if raw[1:2000:2].count(0) > raw[:2000:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError as error:
        raise ValueError(f"{encoding!r} is no encoding. Try encoding='cp1251'.") from error
    except UnicodeError as error:
        if b"\0" in raw and not encoding:
            raise ValueError(_BINARY) from error
        if encoding or _mostly_utf8(raw):
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise ValueError(
                f"Line {line} is not {encoding or 'utf-8'} text. Mend that line, save the file as "
                "UTF-8, or name another encoding, as in encoding='cp1252'."
            ) from error
        text = _guess(raw)
    text = text.rstrip("\x1a")
    if 0 < text.count("\0") < 3:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"Line {line} has a NUL character, a sign of damage. Remove it.")
    if "\0" in text:
        raise ValueError(_BINARY)
    return text.replace("\ufeff", "")


def _mostly_utf8(raw: bytes) -> bool:
    """Legacy text forms valid UTF-8 characters only now and then, by chance."""
    text = raw.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * text.count("\ufffd")


def _guess(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    words = [word for word in dict.fromkeys(_HIGH_WORD.findall(raw)) if not word.isascii()][:500]
    whole = sum(bool(re.search(rb"[\x80-\xff]{3}", word)) for word in words)
    pages = _OTHER if 2 * whole >= len(words) else _LATIN
    sample = b" ".join(words)
    found = from_bytes(sample, cp_isolation=pages, threshold=0.5)
    chaos = {page: match.chaos for match in found for page in match.could_be_from_charset}
    # On a few words the detector's ranking is noise, so it only vetoes the likelier pages.
    for page in sorted(pages, key=lambda name: chaos.get(name, 1.0) > 0.2):
        try:
            text = raw.decode(page)
        except UnicodeError:
            continue
        if names := [w for w in sample.decode(page, "replace").split() if w.isalpha()]:
            warn(
                f"The file is not UTF-8, and is read as {page}. If {name_some(names, 3)} look "
                "wrong, name the right one, as in encoding='cp1250'.",
                DataWarning,
            )
        return text
    raise ValueError("Its encoding is unknown. Name it, as in encoding='cp1250'.")
