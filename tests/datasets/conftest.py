import openpyxl
import pytest

from fishmse.datasets import read_stock


@pytest.fixture
def stock(tmp_path):
    """`read_stock` on files of catch, index and errors. A dictionary of texts is a workbook."""

    def save(name, content):
        if content is None:
            return None
        if isinstance(content, str):
            (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
            return tmp_path / f"{name}.csv"
        book = openpyxl.Workbook()
        for title, text in content.items():
            sheet = book.create_sheet(title)
            for line in text.splitlines():
                sheet.append([float(x) if x[:1].isdigit() else x for x in line.split(",")])
        book.save(tmp_path / f"{name}.xlsx")
        return tmp_path / f"{name}.xlsx"

    def read(file, index=None, se=None, **chosen):
        return read_stock(save("catch", file), save("index", index), save("se", se), **chosen)

    return read
