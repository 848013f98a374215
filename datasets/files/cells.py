"""From the bytes of a file, however it was saved, to rows of text."""

import codecs
import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from .numbers import readings
from .rows import Row, Rows

MAX_BYTES = 100_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SPREADSHEET = "xlsx"
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")


class Grid(NamedTuple):
    """One way of splitting a file into cells."""

    separator: str
    rows: Rows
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
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a")


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def is_of_unknown_code_page(content: bytes) -> bool:
    """Whether text that is not Unicode has runs of bytes that Western words do not."""
    if b"\0" in content[:200] or "\ufffd" not in content.decode(errors="replace"):
        return False
    return bool(re.search(rb"[\x80-\xff]{3}|([\x80-\x9f].){2}|\xc3[\x80-\xbf]", content))


def possible_grids(text: str, place: object) -> Iterator[Grid]:
    """The text split by each separator that it holds."""
    return (split(text, x, place) for x in "\t;,| " if x in text or x == " ")


def split(text: str, separator: str, place: object) -> Grid:
    lines = (line[0] for line in re.finditer(r".*\n|.+", unicodedata.normalize("NFC", text)))
    if separator == " ":
        lines = (line.replace("\t", " ").lstrip(" ") for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        return Grid(separator, _without_blanks(Row(reader.line_num, cells) for cells in reader))
    except csv.Error as error:
        raise InputError(f"{place}, line {reader.line_num}: {error}. Check its quotes.") from None


def sheets_of(content: bytes, place: object) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > MAX_BYTES:
                raise InputError(
                    f"{place}: unpacked, it is past the limit of {MAX_BYTES / 1e6:.0f} MB."
                )
            has_formulas = any(_FORMULA.search(archive.read(x)) for x in archive.namelist())
        sheets = openpyxl.load_workbook(io.BytesIO(content), data_only=True).worksheets
        written = openpyxl.load_workbook(io.BytesIO(content)).worksheets if has_formulas else sheets
    except InputError:
        raise
    except Exception as error:  # the parser fails in many ways on what is not its format
        raise InputError(f"{place}: not a whole xlsx workbook ({error}). Save it again.") from None
    return [_sheet(*pair, place) for pair in zip(sheets, written, strict=True)]


def _sheet(saved: Any, written: Any, place: object) -> Grid:
    """From the cells that hold something. Openpyxl's rows run to the last that is formatted."""
    texts: dict[tuple[int, int], str] = {}
    for (line, column), cell in written._cells.items():
        result = saved.cell(line, column)
        if result.value is not None:
            texts[line, column] = _as_text(result.value)
        elif cell.data_type == "f" and result.data_type == "n":  # else it gave empty text
            texts[line, column] = f"{cell.value} (a formula with no saved value)"
    lines, columns = (sorted({key[axis] for key in texts}) for axis in (0, 1))
    if len(lines) * max(columns, default=0) > MAX_BYTES / 10:
        raise InputError(
            f"{place}, sheet '{saved.title}': its cells are too many or too far apart."
        )
    across = range(1, max(columns, default=0) + 1)
    rows = (Row(line, [texts.get((line, column), "") for column in across]) for line in lines)
    return Grid(SPREADSHEET, _without_blanks(rows), saved.title)


def _as_text(value: object) -> str:
    """A number such as 1.223 gets another zero, so that it cannot pass for 1,223."""
    text = str(value)
    return text + "0" * (isinstance(value, float) and len(set(readings(text).values())) > 1)


def _without_blanks(rows: Iterable[Row]) -> Rows:
    trimmed = (Row(line, [cell.strip(" \t\n\xa0\u200b") for cell in cells]) for line, cells in rows)
    return Rows.of(row for row in trimmed if any(row.cells) and not _is_comment(row.cells[0]))


def _is_comment(cell: str) -> bool:
    # A spreadsheet's errors, such as #N/A, start with the same sign.
    return cell.startswith("#") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", cell)
