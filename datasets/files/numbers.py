"""Numbers as people write them: decimal points or commas, grouped thousands, blanks."""

import re
from collections.abc import Iterable

import numpy as np

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014", "."})
#: Most cells, which need no more thought.
_PLAIN = re.compile(r"\d+(\.(\d\d?|\d{4,}))?", re.ASCII)
_EITHER = re.compile(r"[1-9]\d{0,2}\.\d{3}", re.ASCII)
_SPACES = re.compile(r"(?<=\d)[ '\u2019\xa0\u202f\u2009](?=\d{3}(\D|$))")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}(\{group}\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}(\{decimal}\d*)?|\{decimal}\d+)([eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def readings(cell: str) -> dict[str, float]:
    """The value of a cell under each decimal mark that it allows."""
    if _PLAIN.fullmatch(cell):
        return dict.fromkeys("." if "." in cell else ".,", float(cell))
    if _EITHER.fullmatch(cell):
        return {".": float(cell), ",": float(cell.replace(".", ""))}
    text = _SPACES.sub("", cell).replace("\u2212", "-").removeprefix("'")
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def is_year(cell: str) -> bool:
    """Whether a cell could be a calendar year, with or without decimals."""
    return bool(re.fullmatch(r"(1[6-9]|2[01])\d\d([.,]\d*)?", cell))


def first_of_split_year(cell: str) -> str | None:
    """1995, for 1995-96 or 1995/1996."""
    found = re.fullmatch(r"(\d{4}) ?[-/\u2013] ?(\d\d|\d{4})", cell)
    return found[1] if found and str(int(found[1]) + 1).endswith(found[2]) else None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells prove, if they prove one alone. `1,234` proves neither."""
    marked = (readings(cell) for cell in cells if not cell.isdigit())
    proven = {mark for found in marked if len(found) == 1 for mark in found}
    return proven.pop() if len(proven) == 1 else None


def lost_thousands(cells: Iterable[str], values: np.ndarray) -> int | None:
    """The row of a cell like 1.451 that was read as small, where the whole ones are like 886."""
    whole, marked = np.zeros((2, len(values)), bool)
    for row, cell in enumerate(cells):
        if cell.isdigit():
            whole[row] = values[row] > 0
        elif not is_missing(cell):
            if len(set(readings(cell).values())) == 1:
                return None
            marked[row] = True
    if not (whole.any() and marked.any()) or values[whole].max() >= 1000:
        return None
    is_far_smaller = np.median(values[whole]) > 20 * np.median(values[marked])
    return int(marked.argmax()) if is_far_smaller else None
