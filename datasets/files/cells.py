"""From the bytes of a file, however it was saved, to rows of text."""

import codecs
import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError

MAX_BYTES = 100_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SPREADSHEET = "xlsx"


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    """One way of splitting a file into cells."""

    separator: str
    rows: list[Row]
    sheet: str = ""


def read_bytes(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > MAX_BYTES:
            raise InputError(
                f"{path}: at {size / 1e6:,.0f} MB it is past the limit of "
                f"{MAX_BYTES / 1e6:.0f} MB. Sum or select the rows that you need."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def decode(content: bytes, place: object) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or the Western Windows code page."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    start = content[:200]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{place}: its {encoding} text is damaged. Save it again.") from None
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{place}: this is not a text file. Save it as CSV, TSV or xlsx.")
    return re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a")


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def is_of_unknown_code_page(content: bytes) -> bool:
    """Whether text that is not Unicode has runs of bytes that Western words do not."""
    if b"\0" in content[:200] or "\ufffd" not in content.decode(errors="replace"):
        return False
    return bool(re.search(rb"[\x80-\xff]{3}|([\x80-\x9f].){2}|\xc3[\x80-\xbf]", content))


def possible_grids(content: bytes, place: object) -> Iterator[Grid]:
    """Each sheet of a workbook, or the text split by each separator that it holds."""
    if is_workbook(content):
        yield from _sheets(content, place)
        return
    text = unicodedata.normalize("NFC", decode(content, place))
    for separator in "\t;,|":
        if separator in text:
            yield Grid(separator, _split(text, separator, place))
    yield Grid(" ", _split(re.sub(r"(?m)^[ \t]+", "", text).replace("\t", " "), " ", place))


def _split(text: str, separator: str, place: object) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return _without_blanks([Row(reader.line_num, cells) for cells in reader])
    except csv.Error as error:
        raise InputError(f"{place}, line {reader.line_num}: {error}. Check its quotes.") from None


def _sheets(content: bytes, place: object) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_BYTES:
            raise InputError(
                f"{place}: unpacked, it is past the limit of {MAX_BYTES / 1e6:.0f} MB."
            )
        sheets = openpyxl.load_workbook(io.BytesIO(content), data_only=True).worksheets
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
        raise InputError(f"{place}: not a whole xlsx workbook ({error}). Save it again.") from None
    grids = []
    for sheet in sheets:
        values = enumerate(sheet.iter_rows(values_only=True), start=1)
        rows = [Row(line, ["" if x is None else str(x) for x in row]) for line, row in values]
        grids.append(Grid(SPREADSHEET, _without_blanks(rows), sheet.title))
    return grids


def _without_blanks(rows: list[Row]) -> list[Row]:
    trimmed = (Row(line, [cell.strip(" \t\n\xa0\u200b") for cell in cells]) for line, cells in rows)
    return [row for row in trimmed if any(row.cells) and not _is_comment(row.cells[0])]


def _is_comment(cell: str) -> bool:
    # A spreadsheet's errors, such as #N/A, start with the same sign.
    return cell.startswith("#") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", cell)
