"""Damaged copies of good files, for each reader. `benchmarks/fuzzing.py` runs many more."""

import io
import random
import re
import warnings
import zipfile

import openpyxl

from fishmse.datasets import read_ss3, read_stock
from fishmse.errors import InputError
from fishmse.studies import Study
from fishmse.studies.file.reading import BUILT_IN

from .ss3_report import report_text
from .ss3_toy import Toy, simulate

_NUMBERS = "0 -1 1e308 1e999 -1e999 1e-320 nan inf NA 999999999999 0.5 1,5 1.234 1995 1995-96 Q5"
_WORDS = "² ٣ year catch cpue se total stock series month season x true [] {} [[1]] =A1 # %"
_SIGNS = ['"', '""', '"none"', "", " ", ",", ";", "\t", "\n", "\0"]
TOKENS = [*_NUMBERS.split(), *_WORDS.split(), *_SIGNS, "9" * 5000]
_TOKEN = re.compile(r"[\w.+-]+")


def _rows(header, *rows):
    years = enumerate(range(1995, 2007))
    lines = (x.format(y=y, c=900 + i * i, x=(30 - i) / 10) for i, y in years for x in rows)
    return "\n".join([header, *lines]) + "\n"


def _across(*labels):
    return "".join(f"{x}," + ",".join(f"{k + i}" for i in range(9)) + "\n" for x, k in labels)


TABLES = [
    _rows("year,catch,cpue,se", "{y},{c},{x},0.2"),
    _rows("Title\nYr;catch LL;catch PS;Total catch;survey;month", "{y};{c};0;{c};{x};5,5"),
    _rows("year,type,series,value", "{y},catch,LL,{c}", "{y},index,A,{x}", "{y},se,A,0.2"),
    _rows("year,season,GearType,catch,index", "{y},Spring,a,{c},{x}", "{y},Fall,b,{x},{c}"),
    _rows("time_start time_end fleet obs stdevfac", "{y} {y} 1 {c} 1", "{y} {y} 2 {x} 0.3"),
    _rows("Stock\tyr\tct\tbt", "north\t{y}\t{c}\t{x}"),
    "Name,Fish\n" + _across(("Year", 1995), ("Catch", 900), ("Abundance index", 0.5)) + "M,0.2\n",
    _across(("type,flag", 1995), ("catch,A", 900), ("index,A", 0.5)),
]


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        lines, how = text.split("\n"), rng.random()
        at, other = rng.randrange(len(lines)), rng.randrange(len(lines))
        if how < 0.65 and (tokens := list(_TOKEN.finditer(lines[at]))):
            start, end = rng.choice(tokens).span()
            lines[at] = lines[at][:start] + rng.choice(TOKENS) + lines[at][end:]
        elif how < 0.7 and (tokens := _TOKEN.findall(lines[at])):
            lines = text.replace(rng.choice(tokens), rng.choice(TOKENS[:-1])).split("\n")
        elif how < 0.8:
            del lines[at : at + rng.choice([1, 1, 5, 10**6])]
        elif how < 0.9:
            lines.insert(at, lines[other])
        else:
            lines[at] = lines[at][: rng.randrange(len(lines[at]) + 1)]
        text = "\n".join(lines)
    return text


def _table(folder, rng):
    paths = [
        folder / f"{name}.csv" for name in ("catch", "index", "se")[: rng.choice([1, 1, 2, 3])]
    ]
    spoilt = rng.choice(paths)
    for path in paths:
        text = damaged(rng.choice(TABLES), rng) if path is spoilt else rng.choice(TABLES)
        content = text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
        path.write_bytes(content[: len(content) - (rng.random() < 0.05)])
    read_stock(*paths, stock=rng.choice([None] * 9 + ["north"]))


def _workbook(folder, rng):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for title in rng.sample(["catch", "cpue", "se", "data"], rng.choice([1, 1, 2])):
        sheet = book.create_sheet(title)
        for line in rng.choice([x for x in TABLES if ";" not in x]).splitlines():
            sheet.append([float(x) if x[:1].isdigit() else x for x in re.split("[,\t ]", line)])
    book.save(saved)
    with zipfile.ZipFile(saved) as whole, zipfile.ZipFile(folder / "book.xlsx", "w") as spoilt:
        chosen = rng.choice([*whole.namelist(), *["xl/worksheets/sheet2.xml"] * 20])
        for name in whole.namelist():
            text = whole.read(name).decode().replace("><", ">\n<")
            spoilt.writestr(name, damaged(text, rng) if name == chosen else text)
    read_stock(folder / "book.xlsx")


def _study(folder, rng):
    name = rng.choice(["south-atlantic-albacore", "zhang-bigeye", "zhang-yellowfin"])
    text = (BUILT_IN / f"{name}.toml").read_text(encoding="utf-8")
    (folder / "study.toml").write_text(damaged(text, rng), encoding="utf-8")
    study = Study(folder)
    for part in ("model", "indices", "future", "procedures", "scenarios", "objectives"):
        getattr(study, part)


_REPORT = report_text(simulate(Toy()))


def _stock_synthesis(folder, rng):
    (folder / "Report.sso").write_text(damaged(_REPORT, rng), encoding="utf-8")
    read_ss3(folder / "Report.sso")


READERS = {"table": _table, "workbook": _workbook, "study": _study, "ss3": _stock_synthesis}


def is_read(reader, seed, folder):
    """False if it is refused. Any other error is a fault of the reader."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            READERS[reader](folder, random.Random(seed))
    except InputError:
        return False
    return True
