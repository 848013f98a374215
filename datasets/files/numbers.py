"""Numbers as people write them: decimal points or commas, grouped thousands, blanks."""

import re
from collections.abc import Iterable

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014", "."})
_SPACES = re.compile(r"(?<=\d)[ '\u2019\xa0\u202f\u2009](?=\d{3}(\D|$))")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}(\{group}\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}(\{decimal}\d*)?|\{decimal}\d+)([eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def readings(cell: str) -> dict[str, float]:
    """The value of a cell under each decimal mark that it allows."""
    text = _SPACES.sub("", cell).replace("\u2212", "-").removeprefix("'")
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def is_year(cell: str) -> bool:
    """Whether a cell could be a calendar year, with or without decimals."""
    return bool(re.fullmatch(r"(1[6-9]|2[01])\d\d([.,]\d*)?", cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells prove, if they prove one alone. `1,234` proves neither."""
    proven = {mark for cell in set(cells) if len(found := readings(cell)) == 1 for mark in found}
    return proven.pop() if len(proven) == 1 else None
