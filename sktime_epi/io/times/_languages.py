"""Dates with words in them, in any of the major languages, from Babel's tables."""

# ruff: noqa: RUF001

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from functools import cache

# fmt: off
_LANGUAGES = (
    "en", "ru", "uk", "be", "de", "fr", "es", "pt", "it", "nl", "pl", "cs", "sk", "tr", "sv", "da",
    "nb", "fi", "el", "hu", "ro", "bg", "sr", "sr_Latn", "hr", "sl", "lt", "lv", "et", "ca", "id",
    "ms", "sw", "kk", "ar", "he", "hi", "bn",
)
# fmt: on
_WORD = r"[^\s\d.,/-]{2,}"
_DAY, _MONTH, _YEAR = (
    r"(?P<day>\d\d?)(?:\.|er|º|°|-го)?",
    rf"(?P<month>{_WORD})\.?",
    r"(?P<year>\d{4})",
)
# Many languages shorten "year" to one letter and a dot.
_YEAR_WORD = r"(?:(?:г|р|ж|года|року|год|рік|жыл|r|roku|m|g|god|godine|[年년])\.?|[^\W\d]\.)"
_AND, _OF_YEAR = r"(?:,? ?|-|/)(?:del? |d')?", rf"(?: ?{_YEAR_WORD}|\.)?"
_REMARK = rf" ?\([^()]+\)| ?\[[^][]+\]|,? (?P<weekday>{_WORD})\.?"
_AFTER_DATE = re.compile(
    rf"(?P<date>[^([]*\d\.?)(?: ?{_YEAR_WORD})?(?:{_REMARK})? ?[*†]*", re.IGNORECASE
)
_WEEKDAY = r"(?:[^\s\d.,]+\.?,? )?"
_SHAPES = [
    re.compile(shape)
    for shape in (
        rf"{_WEEKDAY}{_DAY}{_AND}{_MONTH}{_AND}{_YEAR}{_OF_YEAR}",
        rf"{_MONTH} (?:{_DAY},? |del? )?{_YEAR}{_OF_YEAR}",
        rf"{_YEAR}{_OF_YEAR} {_MONTH}(?: {_DAY}(?: d\.)?)?",
    )
]
_EAST_ASIAN = re.compile(
    r"(?:(令和|平成)(\d\d?|元)|(\d{4})) ?[年년] ?"
    r"(\d\d?) ?[月월](?: ?(\d\d?) ?[日일号])?(?: ?\(.\))?"
)
_ENGLISH = {"jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"}
_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_ORDINALS = (
    r"first\b|premier|prim[eo]|erste|第?一",
    r"second|deuxième|segundo|zweite|第?二",
    r"third\b|troisième|terc|terzo|dritte|第?三",
    r"fourth\b|quatrième|[cq]uarto|vierte|第?四",
)
_ERAS = {"令和": 2018, "平成": 1988}


def worded_parts(text: str, language: str | None = None) -> tuple[int, int, int] | None:
    """The year, month and day (else 1); in this language, or the first that knows the month."""
    if found := _EAST_ASIAN.fullmatch(text):
        era, of_era, year, month, day = found.groups()
        return int(year or _ERAS[era] + int(of_era.replace("元", "1"))), int(month), int(day or 1)
    if not (found := _shaped(text)):
        return None
    meanings = _months().get(found["month"], {})
    number = meanings.get(language or "") or next(iter(meanings.values()), None)
    return None if number is None else (int(found["year"]), number, int(found["day"] or 1))


def without_last_words(text: str) -> str:
    """Without a word for "year", a weekday, a remark in brackets or a footnote's mark at its end.

    Any other word stays, since it may change the meaning, as in "2020-03-01 onwards".
    """
    found = None if text[-1:].isdigit() else _AFTER_DATE.fullmatch(text)
    if not found or (found["weekday"] and found["weekday"].casefold() not in _weekdays()):
        return text
    return found["date"]


def language_of(texts: Iterable[str]) -> str | None:
    """The one that knows most of these months. Listopad is November, but in Croatia October."""
    return _language({found["month"] for text in texts if (found := _shaped(text))})


def month_numbers(words: Collection[str]) -> dict[str, int]:
    """The number of each of these lower-case words that names a month."""
    meanings = {word: _months()[word] for word in words if word in _months()}
    language = _language(meanings) or "en"
    return {word: own.get(language, next(iter(own.values()))) for word, own in meanings.items()}


def ordinal(text: str) -> int | None:
    """The number of a month or quarter such as "XI", "III kwartał" or "premier trimestre"."""
    numerals = [word for word in re.findall(r"\w+", text.upper()) if word in _NUMERALS]
    if len(numerals) == 1:
        return _NUMERALS.index(numerals[0]) + 1
    found = (n for n, words in enumerate(_ORDINALS, 1) if re.match(words, text.casefold()))
    return next(found, None)


def _language(words: Collection[str]) -> str | None:
    if all(word.isascii() and word[:3] in _ENGLISH for word in words):
        return None
    return max(
        _LANGUAGES, key=lambda language: sum(language in _months().get(w, {}) for w in words)
    )


def _shaped(text: str) -> re.Match[str] | None:
    return next(filter(None, (shape.fullmatch(text.casefold()) for shape in _SHAPES)), None)


@cache
def _months() -> dict[str, dict[str, int]]:
    """By a month's name, its number in each language that has it."""
    from babel.dates import get_month_names

    months: dict[str, dict[str, int]] = {}
    for language in _LANGUAGES:
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                for number, name in get_month_names(width, context, language).items():
                    word = re.sub(r"^(de |d\W)|\.$", "", name.casefold())
                    months.setdefault(word, {}).setdefault(language, number)
    return months


@cache
def _weekdays() -> set[str]:
    from babel.dates import get_day_names

    return {
        name.casefold().removesuffix(".")
        for language in _LANGUAGES
        for width in ("wide", "abbreviated")
        for name in get_day_names(width, "format", language).values()
    }
