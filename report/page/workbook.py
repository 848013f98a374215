"""A report's tables as one workbook, which a spreadsheet opens with every letter right."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

WORKBOOK = "tables.xlsx"
#: A larger table would take longer to write than the rest of the report.
_MOST_CELLS = 100_000
_LONGEST_NAME = 31


class SavedTable(NamedTuple):
    file: str  #: its CSV file
    title: str
    meaning: str
    values: pd.DataFrame


def workbook_bytes(tables: Sequence[SavedTable], marks: Sequence[str]) -> bytes:
    """The first sheet lists the others. `marks` are what must be said before any result."""
    book = Workbook(write_only=True)
    names = [_sheet_name(x.title) if x.values.size <= _MOST_CELLS else None for x in tables]
    listed = [
        (name or "(too large: see the file)", x.file, x.meaning)
        for name, x in zip(names, tables, strict=True)
    ]
    _add(book, "Contents", ["Sheet", "CSV file", "What it holds"], listed + [(x,) for x in marks])
    for name, table in zip(names, tables, strict=True):
        if name is not None:
            _add(book, name, list(table.values), table.values.to_numpy(object).tolist())
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _sheet_name(title: str) -> str:
    allowed = " ".join(re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", title).split())
    return allowed if len(allowed) <= _LONGEST_NAME else allowed[: _LONGEST_NAME - 1].rstrip() + "…"


def _add(book: Workbook, name: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    sheet = book.create_sheet(name)
    sheet.freeze_panes = "A2"
    for column, heading in enumerate(header):
        texts = [
            heading,
            *(x[column] for x in rows[:200] if isinstance(x[column:] and x[column], str)),
        ]
        width = min(max(10, *(len(str(x)) + 2 for x in texts)), 70)
        sheet.column_dimensions[get_column_letter(column + 1)].width = width

    def cell(value: Any, bold: bool = False) -> Any:
        if not isinstance(value, str):
            return None if isinstance(value, float) and not math.isfinite(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        text.data_type = "s"  # a name that starts with = is no formula
        if bold:
            text.font = Font(bold=True)
        return text

    sheet.append([cell(str(x), bold=True) for x in header])
    for row in rows:
        sheet.append(list(map(cell, row)))
