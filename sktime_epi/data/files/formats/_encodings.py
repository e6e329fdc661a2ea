"""A file's text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence

from ...._advice import option
from ...._warnings import DataWarning, name_some, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Likeliest first. Latin alphabets put a few bytes above 127 in a word, the others all of it.
_LATIN = ["cp1252", "cp1250", "mac_roman"]
_ALPHABETS = ["cp1251", "koi8_r", "cp866", "cp1253"]
# East Asian pages, each with the bytes that its everyday characters begin with.
_EVERYDAY = {
    "cp932": [*range(0x81, 0x84), *range(0x88, 0x99)],
    "cp949": [0xA1, 0xA3, *range(0xB0, 0xC9)],
    "euc_jp": [*range(0xA1, 0xA6), *range(0xB0, 0xD0)],
    "gb18030": [0xA1, 0xA3, *range(0xB0, 0xD8)],
    "big5": [0xA1, *range(0xA4, 0xC7)],
}
_PLAUSIBLE = 0.9
_BINARY = "It is not a table of text, a workbook or Parquet. Save it as CSV."
_HIGH_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_HIGH_CELL = re.compile(rb"[^,;\t\r\n\"]*[\x80-\xff][^,;\t\r\n\"]*")
# The Russian or Ukrainian letter for "year" after a date may be a file's only one.
_CYRILLIC_YEAR = re.compile(rb"\d{4} ?[\xe3\xf0]\.")
_SAMPLE_BYTES = 500_000


def decode(raw: bytes, encoding: str | None = None, names: Sequence[str] = ()) -> str:
    """Text in the given or marked encoding, else UTF-8, else a guessed one, with a warning.

    A guess under which the text holds one of the expected ``names`` wins.
    """
    encoding = encoding or next((name for m, name in _MARKS.items() if raw.startswith(m)), None)
    if encoding is None and 4 * raw[:2000].count(0) > len(raw[:2000]):
        encoding = "utf-16-le" if raw[1:2000:2].count(0) > raw[:2000:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError as error:
        raise ValueError(
            f"{encoding!r} is no encoding. Try {option('encoding', 'cp1251')}."
        ) from error
    except UnicodeError as error:
        if b"\0" in raw and not encoding:
            raise ValueError(_BINARY) from error
        if encoding or _mostly_utf8(raw):
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise ValueError(
                f"Line {line} is not {encoding or 'utf-8'} text. Mend that line, save the file as "
                f"UTF-8, or name another encoding, as in {option('encoding', 'cp1252')}."
            ) from error
        text = _guess(raw, names)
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


def _guess(raw: bytes, names: Sequence[str]) -> str:
    start = max(re.search(rb"[\x80-\xff]|$", raw).start() - 100, 0)  # type: ignore[union-attr]
    part = raw[start : start + _SAMPLE_BYTES].rpartition(b"\n")[0] or raw[start:]
    cells = b" ".join(list(dict.fromkeys(_HIGH_CELL.findall(part)))[:500])
    wanted = [name.casefold() for name in names if not name.isascii()]

    def has_a_name(page: str) -> bool:
        text = cells.decode(page, "replace").casefold()
        return any(name in text for name in wanted)

    for page in sorted(_likeliest_first(part, cells), key=has_a_name, reverse=True):
        try:
            text = raw.decode(page)
        except UnicodeError:
            continue
        words = re.findall(r"[^\W\d_]+", cells.decode(page, "replace"))
        if shown := list(dict.fromkeys(word for word in words if not word.isascii())):
            warn(
                f"The file is not UTF-8, and is read as {page}. If {name_some(shown, 3)} look "
                f"wrong, name the right one, as in {option('encoding', 'cp1250')}.",
                DataWarning,
            )
        return text
    raise ValueError(f"Its encoding is unknown. Name it, as in {option('encoding', 'cp1250')}.")


def _likeliest_first(raw: bytes, cells: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    words = [word for word in dict.fromkeys(_HIGH_WORD.findall(raw)) if not word.isascii()][:500]
    whole = sum(bool(re.search(rb"[\x80-\xff]{3}", word)) for word in words)
    whole += len(words) * bool(_CYRILLIC_YEAR.search(raw))
    pages, others = (_ALPHABETS, _LATIN) if 2 * whole >= len(words) else (_LATIN, _ALPHABETS)
    found = from_bytes(b" ".join(words), cp_isolation=pages, threshold=0.5)
    chaos = {page: match.chaos for match in found for page in match.could_be_from_charset}
    # On a few words the detector's ranking is noise, so it only vetoes the likelier pages.
    pages = sorted(pages, key=lambda name: chaos.get(name, 1.0) > 0.2)
    spelled = [page for page in pages if _share_of_words(words, page) >= _PLAUSIBLE]
    shares = {page: _share_everyday(cells, page) for page in _EVERYDAY}
    asian = sorted(shares, key=shares.__getitem__, reverse=True)
    likely = [page for page in asian if shares[page] >= _PLAUSIBLE]
    return list(dict.fromkeys([*spelled, *likely, *pages, *asian, *others]))


def _share_of_words(words: list[bytes], page: str) -> float:
    """Those that are letters, cased as words are."""
    texts = [word.decode(page, "replace").strip("\xa0«»") for word in words]
    cased = [t.isalpha() and (t.islower() or t.istitle() or t.isupper()) for t in texts]
    return sum(cased) / max(len(cased), 1)


def _share_everyday(cells: bytes, page: str) -> float:
    try:
        wide = [letter.encode(page) for letter in cells.decode(page) if not letter.isascii()]
    except UnicodeError:
        return 0.0
    return sum(len(code) == 2 and code[0] in _EVERYDAY[page] for code in wide) / max(len(wide), 1)
