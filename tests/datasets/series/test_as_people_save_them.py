import html
import tracemalloc

import numpy as np
import openpyxl
import pytest

from fishmse.datasets import Dimensions, LongTable, read_catches, read_stock, read_table
from fishmse.errors import FishmseWarning, InputError
from fishmse.studies import Study
from support.commands import fishmse

RNG = np.random.default_rng(1)
YEARS = np.arange(1995, 2015)
CATCH = np.round(np.r_[600, np.linspace(800, 3000, 10), np.linspace(2800, 1200, 9)])
EFFORT = CATCH / np.linspace(2, 1, 20) * RNG.lognormal(0, 0.2, 20)
CPUE = np.round(np.linspace(2.4, 0.8, 20) * RNG.lognormal(0, 0.1, 20), 3)


def table(separator=",", **columns):
    rows = zip(*(np.broadcast_to(x, 20).tolist() for x in columns.values()), strict=True)
    return "".join(separator.join(map(str, row)) + "\n" for row in [columns, *rows])


def across(**rows):
    return "".join(",".join([name, *map(str, x)]) + "\n" for name, x in rows.items())


def assert_right(found):
    (index,) = found.indices.values()
    assert found.catches.first_year == 1995
    np.testing.assert_allclose(found.catches.values.ravel(), CATCH)
    np.testing.assert_allclose(index.value, CPUE)


def under(*tables):
    return tables[0] + "".join(text.partition("\n")[2] for text in tables[1:])


def spict(factor):
    return "## A remark\n" + under(
        table(time_start=YEARS, time_end=YEARS + 1, fleet=1, obs=CATCH, stdevfac=1),
        table(time_start=YEARS, time_end=YEARS + 0.5, fleet=2, obs=CPUE, stdevfac=factor),
    )


PLAIN, INDEX = table(year=YEARS, catch=CATCH, cpue=CPUE), table(year=YEARS, cpue=CPUE)
OPEN_MSE = {"Name": ["Fish"], "Year": YEARS, "Catch": CATCH, "Abundance index": CPUE}
OPEN_MSE |= {"Recruitment index": CPUE[::-1], "Reference catch": [5], "CV Catch": [0.1]}
SEVERAL = table(Stock="north", yr=YEARS, ct=CATCH, bt=CPUE)
SEVERAL += table(Stock="south", yr=YEARS, ct=CPUE, bt=CATCH).partition("\n")[2]


@pytest.mark.filterwarnings("error::fishmse.errors.FishmseWarning")
@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    "text",
    [
        across(Year=YEARS, Catch=CATCH, CPUE=CPUE),
        across(**OPEN_MSE),
        across(Series=[f"X{x}" for x in YEARS[::-1]], Catch=CATCH[::-1], CPUE=CPUE[::-1]),
        across(Type=["Species", *YEARS], catch=["Cod", *CATCH], index=["Cod", *CPUE]),
        spict(1),
        spict(0.2),
        table(year=YEARS, catch=CATCH, cpue=CPUE, **{"": ["revised"] + [""] * 19}),
        table(Fishing_year=[f"{x}-{str(x + 1)[2:]}" for x in YEARS], catch=CATCH, cpue=CPUE),
        table(year=[f"{x}/{x + 1}" for x in YEARS], catch=CATCH, cpue=CPUE),
        PLAIN + ",,\nLIFE HISTORY,,\n25,oldest age,\n0.2,M,\n",
    ],
)
def test_other_shapes_of_one_table_read_alike(stock, text, separator):
    assert_right(stock(text.replace(",", separator)))


@pytest.mark.filterwarnings("ignore::fishmse.errors.FishmseWarning")
@pytest.mark.parametrize(
    "text",
    [
        table(YearC=YEARS, Decade=YEARS // 10 * 10, Qty_t=CATCH),
        under(
            table(YearC=YEARS, PartyName="A", SpcGearGrp="Bait", CnvFactor=1.1, Qty_t=CATCH / 8),
            table(YearC=YEARS, PartyName="A", SpcGearGrp="Line", CnvFactor=1.3, Qty_t=CATCH / 4),
            table(
                YearC=YEARS, PartyName="B", SpcGearGrp="Line", CnvFactor=1.0, Qty_t=CATCH * 5 / 8
            ),
        ),
        under(*(table(YEAR=YEARS, FISHING_GROUND=x, CATCH=CATCH * x / 108) for x in (51, 57))),
        across(Flag=["Gear", *YEARS], A=["LL", *(CATCH - 300)], B=["PS", *[300] * 20]),
        table(Year=YEARS, Toneladas=CATCH, Esfuerzo=CATCH / CPUE),
        table(Year=YEARS, GearGrp="LL", Catch_t=CATCH - 300)
        + table(Year=YEARS, GearGrp="PS", Catch_t=300).partition("\n")[2],
    ],
)
def test_only_catch_is_summed(stock, text):
    assert_right(stock(text, INDEX))


A, B = np.round(EFFORT / 9), np.round(RNG.uniform(50, 200, 20))


def by(label, value, **parts):
    return under(*(table(Year=YEARS, **{label: k, value: x}) for k, x in parts.items()))


@pytest.mark.filterwarnings("ignore::fishmse.errors.FishmseWarning")
@pytest.mark.parametrize(
    "text",
    [
        table(Year=YEARS, FIN=A, EST=B, SWE=CATCH - A - B, Total=CATCH),
        table(Year=YEARS, DK=A, SE=B, DE=CATCH - A - B),
        by("Country", "Value", DK=A, SE=B, DE=CATCH - A - B),
        by("Fleet", "Qty_t", Trawl=CATCH - A, **{"Recreational catch": A}),
        by("Quarter", "Catch", Q1=A, Q2=CATCH - A, Total=CATCH),
        by("Area", "Catch", **{"27.4": A + B, "27.4.a": A, "27.4.b": B, "27.7": CATCH - A - B}),
        across(Gear=YEARS, LL=A, PS=CATCH - A, Effort=[]) + across(Gear=YEARS, LL=B, PS=B),
        table(year=[*YEARS[:-1], "2014*"], catch=CATCH).replace("catch\n", "catch\n-999,50\n"),
        across(Flag=YEARS, Ghana=[150], Japan=CATCH - 150 * (YEARS == 1995)),
    ],
)
def test_each_part_counts_once(stock, text):
    assert_right(stock(text, INDEX))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (across(By=YEARS, LL=A, PS=CATCH - A, Japan=B, Spain=CATCH - B), "given twice"),
        (by("CATCH_UNIT_CODE", "CATCH", NO=A, MT=B), "several units"),
        (
            under(
                table(Year=YEARS, Flag="JP", FishStock="BET", Catch=A),
                table(Year=YEARS, Flag="US", FishStock="YFT", Catch=B),
            ),
            "BET, YFT",
        ),
    ],
)
def test_what_cannot_be_added_is_refused(stock, text, cause):
    with pytest.raises(InputError, match=cause):
        stock(text, INDEX)


def test_a_study_does_not_take_the_first_of_several_stocks(stock, tmp_path):
    assert_right(stock({"south": PLAIN.replace("600.0", "7"), "north": PLAIN}, stock="north"))
    keys = 'extends = "south-atlantic-albacore"\n[data.catch]\nfile = "catch.xlsx"\n'
    (tmp_path / "s.toml").write_text(keys, "utf-8")
    with pytest.raises(InputError, match="there are catches here and in"):
        _ = Study(tmp_path / "s.toml").catches


SPREAD = RNG.uniform(1.1, 1.9, 20)


@pytest.mark.parametrize(
    ("others", "doubt"),
    [
        ({"dispersion": 0.25}, "hardly varies"),
        ({"kind of net": 1 + YEARS % 3}, "looks like a code"),
        ({"scaled": np.round(0.7 * CPUE, 3)}, "is a multiple of 'location'"),
        ({"from": CPUE / SPREAD, "to": CPUE * SPREAD}, "is a bound of 'location'"),
    ],
)
def test_the_numbers_show_what_is_no_index_unless_it_is_named(stock, others, doubt):
    files = PLAIN, table(year=YEARS, location=CPUE, **others)
    with pytest.warns(FishmseWarning, match=f"{doubt}.*It is left out"):
        assert_right(stock(*files))
    with pytest.warns(FishmseWarning, match="Check it"):
        assert len(stock(*files, index_columns=["location", *others]).indices) == 1 + len(others)


@pytest.mark.filterwarnings("ignore::fishmse.errors.FishmseWarning")
@pytest.mark.parametrize(
    "text",
    [
        table(year=YEARS, index=CPUE, cv=0.2, survey_area=EFFORT),
        table(Year=YEARS, Mean=CPUE, L95=CPUE / SPREAD, U95=CPUE * 3),
        table(year=YEARS, estimate=CPUE, depth=EFFORT),
        table(year=YEARS, seas=7, index=3, obs=CPUE, se_log=0.2),
    ],
)
def test_beside_the_index_other_numbers_are_left_out(stock, text):
    assert_right(stock(PLAIN, text))


@pytest.mark.filterwarnings("ignore::fishmse.errors.FishmseWarning")
@pytest.mark.parametrize("name", ["value", "cpue_std_kg", "JPN cpue"])
def test_that_holds_in_a_long_table(stock, name):
    own = {"A": CPUE, "B": CPUE[::-1]}
    text = under(*(table(year=YEARS, survey=k, depth=EFFORT, **{name: x}) for k, x in own.items()))
    found = stock(PLAIN, text)
    assert {k: list(x.value) for k, x in found.indices.items()} == {k: list(own[k]) for k in own}
    assert "depth" in found.notes[-1]


def test_a_near_copy_of_an_index_is_pointed_out(stock):
    with pytest.warns(FishmseWarning, match="'B' follows 'A' so closely"):
        stock(PLAIN, table(year=YEARS, A=CPUE, B=CPUE * SPREAD**0.2))


def test_rival_catches_and_effort_are_not_summed_in_silence(stock):
    with pytest.raises(InputError, match="catch_base, catch_low seem to be versions"):
        stock(table(year=YEARS, catch_base=CATCH, catch_low=EFFORT, cpue=CPUE))
    for other in (0.8 * CATCH, np.where(YEARS < 2003, CATCH, EFFORT)):
        with pytest.warns(FishmseWarning, match="Smith, Jones are added up"):
            stock(table(year=YEARS, Smith=CATCH, Jones=other), INDEX)
    with pytest.raises(InputError, match="'Innsats' seems to be effort"):
        stock(table(year=YEARS, Fangst=CATCH, Innsats=CATCH / CPUE), INDEX)
    both = under(*(table(year=YEARS, basis=k, catch=x) for k, x in (("a", CATCH), ("b", EFFORT))))
    with pytest.warns(FishmseWarning, match=r"differ in 'basis' \(a; b\) are added up"):
        stock(both, INDEX)
    assert_right(stock(both, INDEX, where={"basis": "A"}))


@pytest.mark.parametrize("years", [[1995], [2010], [2010, 2011], [2014]])
def test_a_slip_of_the_unit_is_pointed_out_in_any_fleet(stock, years):
    slipped = np.where(np.isin(YEARS, years), 1000, 1) * EFFORT / 100
    with pytest.warns(FishmseWarning, match="Check its unit") as said:
        stock(table(year=YEARS, LL=CATCH, PS=slipped), INDEX)
    assert [int(str(x.message).split("catch of ")[1][:4]) for x in said] == years


@pytest.mark.parametrize(
    ("column", "timing"),
    [({"month": 5.5}, 0.375), ({"qtr": 0.375}, 0.375), ({"month": "May"}, 0.375)],
)
def test_seasons_as_they_are_written(stock, column, timing):
    (index,) = stock(PLAIN, table(year=YEARS, index=CPUE, **column)).indices.values()
    np.testing.assert_allclose(index.timing, timing)


def test_named_seasons_are_indices_of_their_own(stock):
    own = {"Spring": CPUE, "Fall": EFFORT}
    found = stock(PLAIN, under(*(table(year=YEARS, season=k, index=x) for k, x in own.items())))
    for name, values in own.items():
        np.testing.assert_allclose(found.indices[f"index {name}"].value, values)


def test_the_factors_of_spict_keep_their_ratios(stock):
    index = stock(spict(SPREAD / 10)).indices["fleet 2"]
    np.testing.assert_allclose([index.sd, index.timing], [SPREAD / 10, [0.25] * 20], atol=1e-8)
    with pytest.warns(FishmseWarning, match="scaled to a median log sd of 0.2"):
        index = stock(spict(SPREAD)).indices["fleet 2"]
    np.testing.assert_allclose(index.sd, 0.2 * SPREAD / np.median(SPREAD), atol=1e-8)
    assert stock(spict(1)).indices["fleet 2"].sd is None


def test_rows_are_kept_by_their_labels(stock, tmp_path):
    parts = {"LL": CATCH - 300, "PS": 300, "BB": EFFORT}
    text = under(*(table(year=YEARS, gear=k, catch=x) for k, x in parts.items()))
    assert_right(stock(text, INDEX, where={"Gear": ["ll", "PS"]}))
    for where, message in (({"gear": "GN"}, "Choose from: LL, PS, BB"), ({"flag": "A"}, "'flag'")):
        with pytest.raises(InputError, match=message):
            stock(text, INDEX, where=where)
    keys = '[data.catch]\nfile = "catch.csv"\nwhere = { gear = ["LL", "PS"] }\n'
    (tmp_path / "s.toml").write_text('extends = "south-atlantic-albacore"\n' + keys, "utf-8")
    np.testing.assert_allclose(Study(tmp_path / "s.toml").model.catches.values.ravel(), CATCH)


@pytest.mark.parametrize(
    "text",
    [
        SEVERAL.replace("Stock", "EspeciesSpecies"),
        across(Stock=["Type", *YEARS], north=["catch", *CATCH], south=["catch", *EFFORT])
        + across(north=["cpue", *CPUE]),
        {"south": table(year=YEARS, catch=EFFORT, cpue=CPUE), "north": PLAIN},
    ],
)
def test_stocks_are_never_added_up(stock, text):
    with pytest.raises(InputError, match="--stock"):
        stock(text)
    assert_right(stock(text, stock="north"))


def test_names_that_differ_only_by_case_stay_apart(stock, tmp_path):
    own = {"a": CPUE, "A": EFFORT}
    long = under(*(table(year=YEARS, series=k, value=x) for k, x in own.items()))
    for text in (table(year=YEARS, **own), long):
        assert {k: list(x.value) for k, x in stock(PLAIN, text).indices.items()} == {
            k: list(x) for k, x in own.items()
        }
        assert_right(stock(PLAIN, text, index_columns=["a"]))
    for text in (table(year=YEARS, **own), long.replace("series,value", "fleet,catch")):
        (tmp_path / "fleets.csv").write_text(text, "utf-8")
        source = LongTable(read_table(tmp_path / "fleets.csv"))
        catches = read_catches(source, Dimensions(fleets=("A", "a")))
        np.testing.assert_allclose(catches.values[:, 0].T, [EFFORT, CPUE])


def test_a_large_table_takes_less_than_ten_times_its_size(tmp_path):
    rows = (
        f"{y},{g},{a},{RNG.random():.4f}\n" for y in YEARS for g in range(60) for a in range(99)
    )
    (path := tmp_path / "catch.csv").write_text("year,gear,area,catch\n" + "".join(rows), "utf-8")
    read_table(path)
    tracemalloc.start()
    assert len(read_table(path).numbers(3)) == 20 * 60 * 99
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * path.stat().st_size


def test_points_that_may_group_thousands_are_refused(stock):
    grouped = [f"{x:,.0f}".replace(",", ".") for x in CATCH]
    with pytest.raises(InputError, match=r"may be 1\.044 or 1044"):
        stock(table("\t", year=YEARS, catch=grouped, cpue=CPUE))


def test_one_stock_of_several_is_picked(stock, tmp_path):
    with pytest.raises(InputError, match=r"north, south.*--stock"):
        stock(SEVERAL)
    with pytest.raises(InputError, match="unknown stock 'west'"):
        stock(SEVERAL, stock="west")
    assert_right(stock(SEVERAL, stock="North"))
    keys = '[data.catch]\nfile = "catch.csv"\nstock = "north"\n'
    (tmp_path / "s.toml").write_text('extends = "south-atlantic-albacore"\n' + keys, "utf-8")
    np.testing.assert_allclose(Study(tmp_path / "s.toml").model.catches.values.ravel(), CATCH)


def test_a_workbook_with_text_for_numbers_a_far_cell_and_a_formula(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["year", "catch", "cpue"])
    for year, catch, cpue in zip(YEARS.tolist(), CATCH.tolist(), CPUE.tolist(), strict=True):
        book.active.append([year, catch, cpue if year < 1998 else f"{cpue:.3f}".replace(".", ",")])
    book.active["Z1048576"].font = openpyxl.styles.Font(bold=True)
    book.save(tmp_path / "stock.xlsx")
    assert_right(read_stock(tmp_path / "stock.xlsx"))
    book.active["D1"], book.active["D2"] = "catch_PS", "=B2/2"
    book.save(tmp_path / "stock.xlsx")
    with pytest.raises(InputError, match=r"line 2.*a formula with no saved value"):
        read_stock(tmp_path / "stock.xlsx")


@pytest.mark.parametrize(
    "text", [f"r = {'[' * 3000}{']' * 3000}", f"r = {'[' * 99}{']' * 99}", "a." * 9999 + "a = 1"]
)
def test_a_deeply_nested_study_gets_one_line(tmp_path, text):
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    result = fishmse("evaluate", tmp_path)
    assert (result.exit_code, "nested too deeply" in result.stderr) == (2, True)


def test_doubts_and_what_was_read_stand_at_the_top_of_every_report(tmp_path):
    text = SEVERAL.replace("ct,bt", "catch,CPUE (kg/h)").replace(",2800.0,", ",2800000,", 1)
    (tmp_path / "stock.csv").write_text(text, "utf-8")
    options = ["--method", "ml", "--quick", "--where", "stock=north", "--out", tmp_path]
    for command in (["assess", tmp_path / "stock.csv", *options], ["report", tmp_path]):
        assert fishmse(*command).exit_code == 0
        top = html.unescape((tmp_path / "report.html").read_text("utf-8").partition("<nav>")[0])
        assert "the catch of 2006 is" in top
        assert f"1995-2014, total {CATCH.sum() + 2800 * 999:,.1f}" in top
        assert "Index 'CPUE (kg/h)'" in top
    assert "the catch of 2006 is" in Study(tmp_path).doubts[0]
