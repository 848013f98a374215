import numpy as np
import pytest

from fishmse.datasets import Dimensions, LongTable, read_catches, read_index, read_stock
from fishmse.datasets.files.parsing import parse_table
from fishmse.errors import FishmseWarning, InputError

FLEETS = {
    '"Longline, north"\nCC': ["-1 100", "2.0 1.5d2", "1.5 200"],
    "'Trawl' ## days\n'ce'": ["10 50", "-1 60", "0 0"],
}


def aspic(series, years="3"):
    settings = ["FIT ## mode", '"A title"', "LOGISTIC YLD SSE", *["1 ## a setting"] * 19]
    settings[11], settings[21] = f"{len(series)} ## series", f"{years} ## years"
    for head, rows in series.items():
        settings += [head, *(f" {2000 + i}  {row}" for i, row in enumerate(rows))]
    return "\n".join(settings)


@pytest.mark.parametrize("years", ["3", "3 3"])
def test_fleets_are_summed_and_effort_gives_an_index(stock, years):
    data = stock(aspic(FLEETS, years) + "\n\nAny remarks may follow.")
    assert data.catches.values.ravel().tolist() == [150, 210, 200]
    read = {k: (x.year.tolist(), x.value.tolist(), x.timing[0]) for k, x in data.indices.items()}
    assert read == {"Longline, north": ([2001, 2002], [2, 1.5], 0.5), "Trawl": ([2000], [5], 0.5)}
    assert "run settings" in data.notes[0]


@pytest.mark.parametrize("kind", "IB")
@pytest.mark.parametrize(("digit", "time"), [(0, 2001), (1, 2001.5), (2, 2002)])
def test_each_type_has_its_timing(stock, kind, digit, time):
    index = stock(aspic(FLEETS | {f"Survey\n{kind}{digit}": ["-1", "7", "-9"]})).indices["Survey"]
    assert (index.year + (0 if index.timing is None else index.timing)).tolist() == [time]


def test_the_end_of_the_last_year_is_past_the_catches(stock):
    with pytest.warns(FishmseWarning, match="1 of the 3 values of 'Survey' lie outside"):
        stock(aspic(FLEETS | {"Survey\nI2": ["1", "2", "3"]}))


def test_a_study_reads_it_too():
    source = LongTable(parse_table(aspic(FLEETS).encode(), "a.inp"))
    assert read_catches(source, Dimensions()).values.ravel().tolist() == [150, 210, 200]
    assert read_index(source, Dimensions(), "trawl").timing.tolist() == [0.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (aspic(FLEETS, "2"), "line 27: series 2 needs a title, a type"),
        (aspic({"A\nCC": ["1 1"] * 4}), "line 28: the data go on"),
        (aspic({"A\nCC": ["1 1"] * 2}), "line 23: series 1 needs .* 3 years"),
        (aspic({"A\nCC": ["1 1", "1", "1 1"]}), "line 26: a row of type CC has 3 numbers"),
        (aspic({"A\nCC": ["1 1", "1 -1", "1 1"]}), "line 26: 'catch' has no value"),
        (aspic(FLEETS, "many"), "line 22: ASPIC 5 has the number of years here"),
        (aspic({}), "ends before its first series"),
        ("ASPIC-V7\n# comment\nFIT 102", "ASPIC 7"),
    ],
)
def test_a_damaged_file_is_explained(stock, text, message):
    with pytest.raises(InputError, match=message):
        stock(text)


def test_a_real_file(shared_data):
    path = shared_data / "user-files" / "aspic.inp"
    data, (year, cpue, catch) = read_stock(path), np.loadtxt(path, skiprows=24).T
    (index,) = data.indices.values()
    np.testing.assert_array_equal(data.catches.values.ravel(), catch)
    np.testing.assert_array_equal([index.year, index.value], [year[cpue > 0], cpue[cpue > 0]])
