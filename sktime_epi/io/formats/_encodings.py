"""A file's text."""

from __future__ import annotations

import io
from itertools import filterfalse, islice

import chardet

from ..._advice import option
from ..._warnings import DataWarning, name_some, warn

# Those that tables are saved in. On a few words, each rarer one would only add mistakes.
# fmt: off
_ENCODINGS = (
    "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be",
    "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874",
    "cp932", "cp949", "gb18030", "big5hkscs", "euc_jis_2004",
    "iso8859-2", "koi8-r", "cp850", "cp866", "mac-roman",
)
# fmt: on
_SAMPLE_LINES = 10_000
_CELL_ENDS = bytes.maketrans(b',;\t\r"', b"\n" * 5)
_BINARY = "It is not a table of text, a workbook or Parquet. Save it as CSV."


def decode(raw: bytes, encoding: str | None = None) -> str:
    """Text in the given encoding, or else in chardet's, with a warning if that is a code page."""
    sample = b"" if encoding else _sample(raw)
    encoding = (
        encoding
        or (chardet.detect(sample, include_encodings=_ENCODINGS, compat_names=False)["encoding"])
    )
    if encoding is None:
        raise ValueError(_BINARY)
    try:
        text = raw.decode(encoding).rstrip("\x1a")
    except LookupError as error:
        raise ValueError(
            f"{encoding!r} is no encoding. Try {option('encoding', 'cp1251')}."
        ) from error
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ValueError(
            f"Line {line} is not {encoding} text. Mend that line, save the file as UTF-8, or name "
            f"another encoding, as in {option('encoding', 'cp1252')}."
        ) from error
    if 0 < text.count("\0") < 3:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"Line {line} has a NUL character, a sign of damage. Remove it.")
    if "\0" in text:
        raise ValueError(_BINARY)
    if sample and not encoding.startswith("utf"):
        warn(
            f"The file is not UTF-8, and is read as {encoding}. If "
            f"{name_some(sample.decode(encoding, 'replace').splitlines(), 3, repr)} look wrong, "
            f"name the right one, as in {option('encoding', 'cp1250')}.",
            DataWarning,
        )
    return text.replace("\ufeff", "")


def _sample(raw: bytes) -> bytes:
    """The distinct cells that are not ASCII, which a table's dates and numbers would drown.

    Text with zero bytes, such as UTF-16, cannot be cut into cells before it is decoded.
    """
    if b"\0" in raw:
        return raw
    if raw.isascii():
        return b""
    lines = islice(filterfalse(bytes.isascii, io.BytesIO(raw)), _SAMPLE_LINES)
    cells = dict.fromkeys(b"".join(lines).translate(_CELL_ENDS).split(b"\n"))
    return b"".join(cell + b"\n" for cell in cells if not cell.isascii())
