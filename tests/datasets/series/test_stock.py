import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fishmse.datasets import IndexData, read_stock
from fishmse.datasets.observed import through
from fishmse.errors import FishmseWarning, InputError

without_warnings = pytest.mark.filterwarnings("error::fishmse.errors.FishmseWarning")


def table(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows])


def rows(*labels, values):
    return "".join(
        f"\n{year},{','.join(labels)},{x}" for year, x in zip(YEARS, values, strict=True) if x != ""
    )


YEARS, LL, PS, ALL = [2000, 2001, 2002], [10, 20, 30], ["", 5, 7], [10, 25, 37]
A, B, SE_A, SE_B = [1.5, 1.25, 1], ["", 40, 30], [0.1, 0.2, 0.3], ["", 0.4, 0.5]
CATCH, INDEX = table("Yr,LL,PS", YEARS, LL, PS), table("Yr,A,B", YEARS, A, B)
ERRORS = table("Yr,B,A", YEARS, SE_B, SE_A)

LAYOUTS = {
    "three files": (CATCH, INDEX, ERRORS),
    "errors with a prefix": (CATCH, INDEX, ERRORS.replace("B,A", "se.B,se.A")),
    "wide": [
        table("year,catch_LL,Landings PS,cpueA,cpueB,cv_B,cv_A", YEARS, LL, PS, A, B, SE_B, SE_A)
    ],
    "errors by place": [table("YEAR,Catch (t),index1,se,index2,se", YEARS, ALL, A, SE_A, B, SE_B)],
    "run together": [
        table("Año,captura,surveysummer,ses,cpue,cpueSE", YEARS, ALL, A, SE_A, B, SE_B)
    ],
    "errors first": [
        table(
            "sef,surveysummer,ses,surveyfall,catch,year,", SE_B, A, SE_A, B, ALL, YEARS, [1, 2, 3]
        )
    ],
    "years as row names": [table(",yield,cpue1,se1,cpue2,se2", YEARS, ALL, A, SE_A, B, SE_B)],
    "long": (
        "year,fleet,catch_t" + rows("LL", values=LL) + rows("PS", values=PS),
        "year,series,index_relative" + rows("A", values=A) + rows("B", values=B),
        "year,series,se" + rows("B", values=SE_B) + rows("A", values=SE_A),
    ),
    "long, coded": (
        "year,fleet,value" + rows("1", values=LL) + rows("2", values=PS),
        "year,index,obs,se_log\n2000,3,1.5,.1\n2001,3,1.25,.2\n2002,3,1,.3\n2002,4,30,.5\n2001,4,40,.4",
    ),
    "one long file": [
        "year,type,series,value"
        + rows("catch", "A", values=LL)
        + rows("catch", "B", values=PS)
        + rows("index", "A", values=A)
        + rows("index", "B", values=B)
        + rows("se", "B", values=SE_B)
        + rows("se", "A", values=SE_A)
    ],
    "one long file of names": [
        "year,series,value"
        + rows("Catch", values=ALL)
        + rows("cpue_A", values=A)
        + rows("cpue_B", values=B)
        + rows("cpue_B_se", values=SE_B)
        + rows("cpue_A_se", values=SE_A)
    ],
    "long, catch beside index": [
        "year,fleet,catch,cpue,cv\n2000,A,10,1.5,.1\n2001,A,20,1.25,.2\n2002,A,30,1,.3\n"
        "2001,B,5,40,.4\n2002,B,7,30,.5"
    ],
    "sheets": [{"Read me": "Our data", "SE": ERRORS, "CPUE": INDEX, "Catches": CATCH}],
    "bycatch": (CATCH.replace("PS", "Bycatch"), INDEX, ERRORS),
    "footers": (CATCH + "\nTotal,60,12\nSource: logbooks, observers", INDEX, ERRORS),
}


@without_warnings
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_stock(stock, layout):
    data = stock(*LAYOUTS[layout])
    assert (data.catches.first_year, data.catches.values.ravel().tolist()) == (2000, ALL)
    read = [(x.year.tolist(), x.value.tolist(), x.sd.tolist()) for x in data.indices.values()]
    assert read == [(YEARS, A, SE_A), (YEARS[1:], B[1:], SE_B[1:])]
    assert all(index.timing is None for index in data.indices.values())


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(seed=st.integers(0, 10_000), fleets=st.integers(1, 5), long=st.booleans())
def test_ragged_shuffled_fleets_sum_as_in_pandas(stock, seed, fleets, long):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.uniform(0, 1e4, (12, fleets)), pd.RangeIndex(1990, 2002, name="year"))
    frame.iloc[:, 1:] = frame.iloc[:, 1:].mask(rng.random((12, fleets - 1)) < 0.4)
    frame = frame.add_prefix("F")
    saved = frame.melt(var_name="fleet", ignore_index=False) if long else frame
    data = stock(saved.sample(frac=1, random_state=seed).to_csv(), "year,cpue\n1995,1")
    np.testing.assert_allclose(data.catches.values.ravel(), frame.sum(axis=1), rtol=1e-14)


@without_warnings
@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("catch_LL,catch_PS,total_catch", (LL, PS, ALL)),
        ("catch_LL,catch_PS,catch", (LL, PS, ALL)),
        ("catch_LL,catch_PS,catch_ATL", (LL, PS, ALL)),
        ("LL,PS,TotalCatch", (LL, PS, ALL)),
        ("catch_NE,catch_SW", (LL, PS)),
        ("catch_N,catch_high_seas", (LL, PS)),
        ("catch,landings,discards", (ALL, LL, PS)),
        ("catch,catch_se,effort", (ALL, SE_A, LL)),
        ("Catch (t/year),survey_year,cpue_lower", (ALL, YEARS, A)),
    ],
)
def test_no_catch_counts_twice_and_nothing_else_counts(stock, header, columns):
    data = stock(table(f"year,{header},cpue", YEARS, *columns, A))
    assert data.catches.values.ravel().tolist() == ALL
    assert list(data.indices) == ["cpue"]


@pytest.mark.parametrize(
    "name", ["catch_per_unit_effort", "CatchRate", "Catch (kg/1000 hooks)", "catch per day", "LPUE"]
)
def test_a_catch_rate_is_an_index(stock, name):
    data = stock(table(f"year,catch,{name}", YEARS, ALL, A))
    assert (data.catches.values.ravel().tolist(), list(data.indices)) == (ALL, [name])


def test_south_east_is_not_a_standard_error(stock):
    data = stock(table("year,catch,cpue_NW,cpue_SE", YEARS, ALL, A, B))
    assert list(data.indices) == ["cpue_NW", "cpue_SE"]
    assert list(stock(CATCH, INDEX.replace("A,B", "JPN_LL,US_SE")).indices) == ["JPN_LL", "US_SE"]


def test_notes_say_what_was_read_and_what_was_not(stock, tmp_path):
    header = "year,catch_LL,catch_PS,cpue,se,year_cpue,effort,area"
    data = stock(table(header, YEARS, LL, PS, A, SE_A, [y + 0.25 for y in YEARS], LL, LL))
    assert [note.replace(f"{tmp_path}/", "") for note in data.notes] == [
        "catch 'catch_LL' from catch.csv: 2000-2002",
        "catch 'catch_PS' from catch.csv: 2001-2002",
        "catch: the sum of these 2, 2000-2002",
        "index 'cpue' from catch.csv: 2000-2002, 3 values, at 0.25 of the year, errors from 'se'",
        "unused in catch.csv: effort, area",
    ]


def test_named_columns_are_the_whole_list(stock):
    text = table("year,Nominal,catch_old,eggs,cpue", YEARS, ALL, LL, A, B)
    data = stock(text, catch_columns=["nominal"], index_columns=["EGGS"])
    assert (data.catches.values.ravel().tolist(), list(data.indices)) == (ALL, ["eggs"])
    assert data.notes[-1].endswith("catch_old, cpue")
    with pytest.raises(InputError, match="Did you mean 'eggs'"):
        stock(text, index_columns=["egs"])
    for layout in ("three files", "long", "one long file", "sheets"):
        assert stock(*LAYOUTS[layout], index_columns=["B"]).indices["B"].sd.tolist() == SE_B[1:]
    assert stock(*LAYOUTS["long"], catch_columns=["LL"]).catches.values.ravel().tolist() == LL


def test_a_fleet_may_name_both_a_catch_and_an_index(stock):
    index = INDEX.replace("A,B", "LL,PS")
    for files in ((CATCH, index), [{"catch": CATCH, "index": index}]):
        data = stock(*files, index_columns=["LL"])
        assert (data.catches.values.ravel().tolist(), data.indices["LL"].value.tolist()) == (ALL, A)


def test_decimal_years_and_quarters_give_the_timing(stock):
    decimal = stock(CATCH, "year,cpue\n2001.625,3\n2000.125,1\n2000.875,2").indices["cpue"]
    quarters = stock(CATCH, "year,quarter,cpue\n2001,3,3\n2000,1,1\n2000,Q4,2").indices["cpue"]
    for index in (decimal, quarters):
        assert (index.year.tolist(), index.value.tolist()) == ([2000, 2000, 2001], [1, 2, 3])
        assert index.timing.tolist() == [0.125, 0.875, 0.625]
        assert through(index, 2000).timing.tolist() == [0.125, 0.875]
    with pytest.raises(InputError, match="fraction of the year"):
        IndexData([2000], [1.0], timing=[1.0])


@pytest.mark.parametrize("header", ["Year,catch,Year,cpue", "timeC,obsC,timeI,obsI"])
def test_an_index_may_have_years_of_its_own(stock, header):
    (index,) = stock(table(header, YEARS, ALL, [2001, 2002, ""], [4, 5, ""])).indices.values()
    assert (index.year.tolist(), index.value.tolist()) == ([2001, 2002], [4, 5])


def test_catches_within_a_year_are_summed(stock):
    data = stock("year,catch,cpue\n2000,1,1\n2000.5,2,\n2001,3,\n2001.5,5,")
    assert data.catches.values.ravel().tolist() == [3, 8]


def test_points_outside_the_catch_or_not_above_zero_are_counted(stock):
    with pytest.warns(FishmseWarning) as caught:
        data = stock("year,catch,cpue\n1999,,1\n2000,5,0\n2001,6,2\n2002,7,-1\n2003,NA,3")
    assert (data.catches.years.tolist(), data.indices["cpue"].year.tolist()) == (YEARS, [2001])
    assert "zero or less in 2 rows" in str(caught[0].message)
    assert "2 of the 3 values of 'cpue' lie outside" in str(caught[1].message)


@pytest.mark.parametrize(
    ("name", "index", "errors", "expected", "warning"),
    [
        ("se", A, [0.1, "", 0.3], [0.1, 0.3, 0.3], "1 of the 3 values of 'cpue' have no error"),
        ("se", [100, 200, 400], [10, 40, 120], SE_A, "in the unit of the index"),
        ("cv", A, [10, 20, 30], SE_A, "percentage"),
        ("se_log", [100, 200, 400], [2, 2, 2], [2, 2, 2], "mostly above 1"),
    ],
)
def test_odd_errors_are_never_taken_in_silence(stock, name, index, errors, expected, warning):
    with pytest.warns(FishmseWarning, match=warning):
        data = stock(CATCH, table(f"year,cpue,{name}", YEARS, index, errors))
    np.testing.assert_allclose(data.indices["cpue"].sd, expected)


@pytest.mark.parametrize(("scale", "divided"), [(1e-3, True), (1, False)])
def test_errors_in_step_with_a_small_index(stock, scale, divided):
    years, index = range(2000, 2006), scale * np.array([4, 3, 2, 1, 0.5, 0.25])
    with pytest.warns(FishmseWarning, match="in the unit of the index"):
        data = stock(table("year,catch,cpue,se", years, years, index, index / 5))
    np.testing.assert_allclose(data.indices["cpue"].sd, 0.2 if divided else index / 5)


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        ((CATCH, INDEX, table("Yr,x,y", YEARS, SE_A, SE_B)), "'x' with 'A', 'y' with 'B'"),
        ((CATCH, "year,series,index\n2000,JPN,1\n2001,JPN,1\n2002,JNP,1"), "named 'JNP'"),
        ((CATCH, INDEX, table("Yr,A", YEARS, SE_A)), "no errors for 'B'"),
        ((CATCH.replace("LL", "catch_LL"), INDEX), "not taken as catch: PS"),
        ([table("year,catch,catch_limit,cpue", YEARS, ALL, LL, A)], "not taken as catch: catch_l"),
        ([table("year,catch,cpue,fishing_year", YEARS, ALL, A, [1999, 2000, 2001])], "differs"),
    ],
)
def test_a_doubtful_choice_gets_a_warning(stock, files, warning):
    with pytest.warns(FishmseWarning, match=warning):
        stock(*files)


@pytest.mark.filterwarnings("ignore::fishmse.errors.FishmseWarning")
@pytest.mark.parametrize(
    ("files", "message"),
    [
        ((CATCH + "\n2001,1,1", INDEX), "catch.csv, line 5: it repeats the year of line 3"),
        ((CATCH, "year,A\n2000.5,1\n2000.50,2"), "index.csv, line 3: it repeats the time"),
        ((CATCH, INDEX, ERRORS + "\n2000,1,1"), "se.csv, line 5: it repeats the year"),
        ((CATCH.replace("20,5", ","), INDEX), "line 3: 'LL' has no value, so the catches jump"),
        ((CATCH + "\n2005,1,1", INDEX), "line 5: the catches jump from 2002 to 2005"),
        ((CATCH.replace(",7", ",-7"), INDEX), "line 4: 'PS' is '-7', but cannot be negative"),
        ((CATCH.replace(",7", ",7 t").replace(",5", ",5 t"), INDEX), "line 3: 'PS' is '5 t'"),
        ((CATCH, INDEX.replace("1.25", "low")), "index.csv, line 3: 'A' is 'low', which is not"),
        ((CATCH, INDEX, ERRORS.replace("0.2", "-0.2")), "se.csv, line 3: .* cannot be negative"),
        ((CATCH + "\n,1,1", INDEX), "line 5: 'Yr' has no value"),
        ((CATCH, "year,cpue\n1980,1\n1985,2"), "index.csv, line 2: .* 1980-1985, do not overlap"),
        ((CATCH, "year,cpue\n2000,0"), "no value above zero"),
        ((CATCH, "year,cpue,se\n2000,1,50"), "fits neither the log scale nor the unit"),
        ((CATCH, INDEX, "year,x\n2000,0.1"), "match no index"),
        ((CATCH, table("year,A,B,se,se", YEARS, A, B, SE_A, SE_B)), "Name each after its index"),
        ((CATCH, "year,series,index\n2000,A,1\n2001,,2"), "line 3: it does not name its series"),
        ((table("year,LL,PS,Total", YEARS, LL, PS, [10, 25, 50]), INDEX), "line 4: 'Total' may be"),
        ((table("year,catch_LL_t,catch_PS_kg", YEARS, LL, PS), INDEX), "different units"),
        (("stock,year,catch\ncod,2000,1\nhake,2001,2", INDEX), r"line 3: .* \(cod, hake\)"),
        (("year,fleet,catch" + rows("A", values=LL) + rows("B", values=LL), INDEX), "given again"),
        (["year,catch,cpue\n2000,5,1\n2000.5,5,2\n2001,6,3\n2001.5,6,4"], "same in all rows"),
        (["year catch cpue1 cpue2\n2000 5 1 2\n2001 6 3"], "line 3: it has fewer cells"),
        (["year,catch,effort\n2000,1,2"], "named like cpue, index or survey. It has: catch, e"),
        ([{"cod": "year,catch,cpue\n2000,1,1", "hake": "year,yield\n2000,1"}], "sheet 'hake'"),
    ],
)
def test_an_ambiguous_or_impossible_input_is_explained(stock, files, message):
    with pytest.raises(InputError, match=message):
        stock(*files)


@pytest.mark.filterwarnings("ignore::fishmse.errors.FishmseWarning")
@pytest.mark.parametrize(
    ("files", "catch", "indices"),
    [
        (["ACS.csv"], "landings", {"surveysummer": "ses", "surveyfall": "sef"}),
        (["Cod.Faroe.Data.csv"], "catch", {"index1": None, "index2": None}),
        (
            ["CatchSWO_IOTC.csv", "cpueSWO_IOTC.csv"],
            "Nominal",
            dict.fromkeys(["JPN.I", "JPN.II", "POR.II", "ZAF", "TAI.II", "JPN.II3"]),
        ),
    ],
)
def test_users_files_agree_with_pandas(shared_data, files, catch, indices):
    paths = [shared_data / "user-files" / name for name in files]
    data, frame = read_stock(*paths), pd.read_csv(paths[-1])
    np.testing.assert_allclose(data.catches.values.ravel(), pd.read_csv(paths[0])[catch])
    assert list(data.indices) == list(indices)
    for name, errors in indices.items():
        index, rows = data.indices[name], frame[frame[name] > 0].rename(columns={"Year": "year"})
        times = index.year + (0 if index.timing is None else index.timing)
        np.testing.assert_allclose(times, rows.get(f"year.{name}", rows["year"]), rtol=1e-12)
        np.testing.assert_allclose(index.value, rows[name])
        np.testing.assert_array_equal(index.sd, errors and rows[errors])


def test_real_long_tables_agree_with_pandas(shared_data):
    paths = [shared_data / "albacore" / x for x in ("catch_by_fleet.csv", "digitised/cpue.csv")]
    data, (catch, index) = read_stock(*paths), map(pd.read_csv, paths)
    np.testing.assert_allclose(data.catches.values.ravel(), catch.groupby("year").catch_t.sum())
    expected = index.groupby("fleet").cpue_relative.apply(list).to_dict()
    assert {name: x.value.tolist() for name, x in data.indices.items()} == expected
