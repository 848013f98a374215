import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishmse.datasets import Dimensions, LongTable, read_catches, read_index, read_sizes, read_table
from fishmse.datasets.files import cells
from fishmse.datasets.files.parsing import parse_table
from fishmse.datasets.parameter_tables import read_parameter_sets
from fishmse.errors import FishmseWarning, InputError

CLEAN = "year,catch\n2000,1250.5\n2001,0\n2002,7.25\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes only"])
    sheet = book.create_sheet()
    for row in (["Landings"], [], ["Year", "Catch"], [2000, 1250.5], [2001.0, 0], [2002, 7.25]):
        sheet.append(row)
    book.save(content)
    return content.getvalue()


def source(text, **settings):
    return LongTable(
        parse_table(text.encode() if isinstance(text, str) else text, "t.csv"), **settings
    )


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page, title": ("Pêche, année par année\n\n" + CLEAN).encode("cp1252"),
    "row of units": CLEAN.replace("catch\n", "catch\n,tonnes\n"),
    "title with a comma": "Catch, year, tonnes\n" + CLEAN,
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "grouped thousands": SEMICOLONS.replace("1250", "1.250"),
    "quoted thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "spaces": "  year   catch\n 2000  1250.5\n 2001 0\n 2002 7.25",
    "empty rows and cells": CLEAN.replace("\n", ",,\n,,,\n"),
    "R": '"","Yr","CATCH"\n"1",2000,1250.5\n"2",2001,0\n"3",2002,7.25\n',
    "R's write.table": '"year" "catch"\n"1" 2000 1250.5\n"2" 2001 0\n"3" 2002 7.25\n',
    "reversed, comment": "# source\ncatch,year\n7.25,2002\n0,2001\n1250.5,2000.0\n",
    "xlsx": workbook(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(how):
    catches = read_catches(source(SAVED[how]), Dimensions())
    assert (catches.first_year, catches.values.ravel().tolist()) == (2000, [1250.5, 0, 7.25])


@given(st.lists(st.floats(0, 1e12), min_size=1, max_size=5), st.sampled_from([",.", ";,", "\t."]))
def test_any_number_survives_the_round_trip(values, marks):
    separator, decimal = marks
    rows = [f"{2000 + i}{separator}{repr(x).replace('.', decimal)}" for i, x in enumerate(values)]
    catches = read_catches(source("\n".join([f"year{separator}catch", *rows])), Dimensions())
    assert catches.values.ravel().tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,catch\n2000,1\n2000,2", "t.csv, line 3: it repeats the year of line 2"),
        ("year,catch\n2000,1\n\n2003,2", "line 4: the catches jump from 2000 to 2003"),
        ("year,catch\n2000,1\n2001,-2", "line 3: 'catch' is '-2', but cannot be negative"),
        ("year,catch\n2000,1\n2001,about 5", "line 3: 'catch' is 'about 5', which is not a number"),
        ("year,catch\n2000,1\n2001,NA\n2002,1", "line 3: 'catch' has no value"),
        ("year,catch\n2000,1\n2001,1e999", "not a number"),
        ("year,catch\n2000,1\n2000.5,1\n2001,4", "line 4: .* this one has fewer"),
        ("year,catch\n2000,1,250", "line 2: it has more cells than the header"),
        ("year\tcatch\n2000\t1,250", "may be 1250 or 1.25"),
        ("year,cacth,cpue\n2000,1,2", "named like catch, landings or yield. It has: cacth"),
        ("year,catch,Catch\n2000,1,2", "two columns are named 'catch'"),
        ("year,catch\n", "found no header"),
        (b"\x89PNG\r\n\x00\x00\x00\rIHDR" + bytes(range(1, 250)), "not a text file"),
        (workbook()[:200], "not a whole xlsx"),
    ],
)
def test_a_bad_table_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        read_catches(source(text), Dimensions())


def test_a_huge_or_missing_file_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        read_table(tmp_path / "t.csv")
    (tmp_path / "t.csv").write_text(CLEAN, encoding="utf-8")
    monkeypatch.setattr(cells, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="past the limit"):
        read_table(tmp_path / "t.csv")


@pytest.mark.filterwarnings("ignore:.*no row after")
def test_fisheries_may_be_named_or_coded_and_missing_rows_are_zero():
    dimensions = Dimensions(2, ("west", "east"), ("ps", "pl"))
    named = source("year,season,region,method,catch\n2000,2,East,ps,5\n2001,1,west,pl,7")
    coded = source(
        "year,quarter,region,method,value\n2000,1,1,0,5\n2001,0,0,1,7",
        columns={"catch": "value"},
        first_code=0,
    )
    expected = np.zeros((2, 2, 4))
    expected[0, 1, 2], expected[1, 0, 1] = 5, 7
    for table in (named, coded):
        np.testing.assert_array_equal(read_catches(table, dimensions).values, expected)
    with pytest.raises(InputError, match="line 3: 'quarter' is '0', but must be one of 1, 2"):
        read_catches(LongTable(coded.table, coded.columns), dimensions)


def test_blank_and_zero_indices_are_gaps():
    with pytest.warns(FishmseWarning, match="zero or less in 2 rows"):
        index = read_index(
            source("year,cpue,se\n2004,3,0.1\n2000,1,0.2\n2001,,\n2002,0,\n2003,-1,"), Dimensions()
        )
    assert (index.year.tolist(), index.value.tolist(), index.sd.tolist()) == (
        [2000, 2004],
        [1, 3],
        [0.2, 0.1],
    )


def test_counts_of_sizes_become_proportions():
    sizes = read_sizes(
        source("year,class,proportion\n2001,1,30\n2001,3,10\n2000,2,4"),
        Dimensions(1, ("a",), ("b",)),
        3,
    )
    assert sizes.proportions.tolist() == [[0, 1, 0], [0.75, 0, 0.25]]


def test_likely_misreadings_get_a_warning():
    with pytest.warns(FishmseWarning, match="sd of the log index"):
        read_index(source("year,cpue,se\n2000,30,3"), Dimensions())
    with pytest.warns(FishmseWarning, match="2001 has no row after its season 1"):
        read_catches(source("year,season,catch\n2000,2,5\n2001,1,7"), Dimensions(2))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("year,LL,PS,total\n1999,,,\n2000,1,2,3\n2001,4,,4", {}),
        ("year,fleet,catch_t\n2000,LL,1\n2000,PS,2\n2001,LL,4", {}),
        ("year,catch_LL,catch_PS,cpue\n2000,1,2,9\n2001,4,0,9", {}),
        ("year,catch,catch_old\n2000,3,1\n2001,4,1", {}),
        ("year,boat,t,n\n2000,a,1,7\n2000,b,2,7\n2001,a,4,7", {"fleet": "boat", "catch": "t"}),
    ],
)
def test_one_fishery_gets_the_sum_of_any_layout(text, columns):
    catches = read_catches(source(text, columns=columns), Dimensions())
    assert (catches.first_year, catches.values.ravel().tolist()) == (2000, [3, 4])


@pytest.mark.parametrize(
    "text",
    [
        "year,season,fleet,catch_t\n2000,1,ps,2\n2000,2,LL,1\n2001,2,1,4\n2002,1,LL,NA",
        "year,season,PS,LL,total\n2000,1,2,,2\n2000,2,0,1,1\n2001,2,,4,4\n2002,1,,,",
        "year,quarter,catch_PS,Catch LL (t)\n2000,1,2,\n2000,2,0,1\n2001,2,,4",
    ],
)
def test_fleets_are_kept_apart_in_the_models_order(text):
    catches = read_catches(source(text), Dimensions(2, fleets=("LL", "PS")))
    assert catches.fisheries == ("LL", "PS")
    assert catches.values.tolist() == [[[0, 2], [1, 0]], [[0, 0], [4, 0]]]


def test_fleets_of_the_table_and_the_model_must_agree():
    fleets = Dimensions(fleets=("LL", "PS"))
    with pytest.raises(InputError, match="line 2: 'fleet' is 'GN', but must be one of"):
        read_catches(source("year,fleet,catch\n2000,GN,1"), fleets)
    with pytest.raises(InputError, match="unknown column 'PS'"):
        read_catches(source("year,LL\n2000,1"), fleets)
    with pytest.raises(InputError, match="jump from 2000 to 2002"):
        read_catches(source("year,LL,PS\n2000,1,1\n2001,,\n2002,1,1"), fleets)
    with pytest.warns(FishmseWarning, match="not counted: GN"):
        read_catches(source("year,LL,PS,GN\n2000,1,2,3"), fleets)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("series,year,index,se_log\nA,2000.5,9,.9\nB,2001.5,2,.2\nB,2000.5,1,.1", {}),
        ("year,A,B,B_se\n2000.5,9,1,.1\n2001.5,9,2,.2", {}),
        (
            "year,who,x,y,z\n2000.5,A,9,9,9\n2000.5,B,1,.1,9\n2001.5,B,2,.2,9",
            {"series": "who", "index": "x", "sd": "y"},
        ),
    ],
)
def test_a_study_picks_an_index_by_name(text, columns):
    table = source(text, columns=columns)
    index = read_index(table, Dimensions(), "b")
    read = [x.tolist() for x in (index.year, index.timing, index.value, index.sd)]
    assert read == [[2000, 2001], [0.5, 0.5], [1, 2], [0.1, 0.2]]
    assert read_index(table, Dimensions(4), "b").season.tolist() == [2, 2]
    with pytest.raises(InputError, match=r"several indices.*Choose from: A, B"):
        read_index(table, Dimensions())
    with pytest.raises(InputError, match="unknown index 'C'"):
        read_index(table, Dimensions(), "C")


def test_series_that_follow_each_other_are_joined_with_a_warning():
    with pytest.warns(FishmseWarning, match="early, late are read as one index"):
        index = read_index(source("series,year,index\nearly,2000,1\nlate,2001,2"), Dimensions())
    assert index.value.tolist() == [1, 2]


def test_all_rows_tell_what_a_comma_means_in_one_series():
    table = source("year\tseries\tindex\n2000\tA\t0,5\n2000\tB\t1,250\n2001\tB\t2")
    assert read_index(table, Dimensions(), "B").value.tolist() == [1.25, 2]


def test_errors_that_a_plain_index_passes_over_get_a_warning():
    table = source("year,cpue,cpue_se\n2000,1,0.2")
    with pytest.warns(FishmseWarning, match="'cpue_se' is not used"):
        assert read_index(table, Dimensions()).sd is None
    assert read_index(table, Dimensions(), "cpue").sd.tolist() == [0.2]


@pytest.mark.parametrize(("title", "code_page"), [("Улов", "cp1251"), ("漁獲量", "cp932")])
def test_another_code_page_keeps_its_numbers(title, code_page):
    with pytest.warns(FishmseWarning, match="letters may be misread"):
        table = source(f"{title}\n{CLEAN}".encode(code_page))
    assert read_catches(table, Dimensions()).values.ravel().tolist() == [1250.5, 0, 7.25]


def test_remarks_and_totals_are_not_parameters():
    text = b"set,steepness,Remarks\nlow,0.7,as in 2014\n,0.2,\nTotal,0.9,"
    with pytest.warns(FishmseWarning, match="line 4: a row of totals"):
        sets = read_parameter_sets(LongTable(parse_table(text, "t", ["set"])), {"steepness": []})
    assert (sets.names, sets.values["steepness"].tolist()) == (["low", "1"], [0.7, 0.2])
