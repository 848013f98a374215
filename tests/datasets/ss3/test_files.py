"""Reports that were saved another way, damaged or cut off, and runs that are refused or noted."""

import gzip
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishmse.datasets.ss3 import read_ss3, report
from fishmse.errors import InputError
from support.ss3_report import OLD, report_text
from support.ss3_toy import Toy, simulate

PAST = simulate(Toy())
TEXT = report_text(PAST)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "Report.sso"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_ss3(path)

    return read


def edited(pattern, replacement, text=TEXT):
    changed, count = re.subn(pattern, replacement, text, flags=re.MULTILINE)
    assert count
    return changed


SAVED = {
    "gzip": gzip.compress(TEXT.encode()),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "Windows code page": TEXT.replace("\n\n", "\n#C Año\n\n", 1).encode("cp1252"),
    "no last line end": TEXT.rstrip(),
    "indented headings": edited(r"^(\S+ report:)", r" \1"),
    "spaces at line ends": TEXT.replace("\n", " \n"),
    "two eras in a row of M": edited("1998 1 B TIME", "1998 1 B BENCH  TIME  "),
    "a column more": edited(r"^(\d+ \d+ (TIME|VIRG)|Area Yr Era) ", r"\1 7 "),
}


@pytest.mark.parametrize("name", SAVED)
def test_other_ways_of_saving_give_the_same_run(read, name):
    run, plain = read(SAVED[name]), read(TEXT)
    assert run.notes == plain.notes
    for field, value in vars(plain).items():
        if isinstance(value, np.ndarray):
            np.testing.assert_array_equal(getattr(run, field), value)


def test_a_folder_is_searched_for_its_report(tmp_path):
    with pytest.raises(InputError, match=r"holds no Report\.sso"):
        read_ss3(tmp_path)
    with pytest.raises(InputError, match="cannot be read"):
        read_ss3(tmp_path / "absent")
    (tmp_path / "report.sso.gz").write_bytes(SAVED["gzip"])
    assert read_ss3(str(tmp_path)).path == tmp_path / "report.sso.gz"


def test_the_unpacked_size_is_bounded(read, monkeypatch):
    monkeypatch.setattr(report, "MAX_BYTES", 2_000_000)
    with pytest.raises(InputError, match="more than 2 MB"):
        read(gzip.compress(b"0" * 3_000_000))


REFUSED = [
    ("not a report of Stock Synthesis", "year,catch\n2000,1\n"),
    ("not a report of Stock Synthesis", ""),
    ("not a report of Stock Synthesis", bytes(range(256))),
    ("another file of Stock Synthesis", "#V3.30.24.00\nComposition_Database\n"),
    ("from Stock Synthesis 3.21d", edited("^#V.*", "#V3.21d")),
    ("gzip file is cut off", SAVED["gzip"][:-200]),
    (r"several areas \(2\)", edited("^1 (2010 TIME)", r"2 \1")),
    ("hermaphroditism", edited("FracFemale_GP_1", "Herm_Infl_age")),
    ("a Ricker stock-recruit curve", edited("3 # SR_F", "2 # SR_F")),
    ("a Shepherd stock-recruit", edited("Function: 3", "Function: 8", report_text(PAST, OLD))),
    ("lacks the table of NUMBERS_AT_AGE.*starter.ss", edited(r"^.* [BM] (TIME|VIRG) .*\n", "")),
    ("rows of NUMBERS_AT_AGE are missing", edited(r"^.* 2004 1 B TIME .*\n", "")),
    (
        r"AGE_SELEX, line \d+: column '0' has no",
        edited(r"^(Asel2 1 2004 1 1 1 x) \S+", r"\1 -1.#IND"),
    ),
    ("morphs of NUMBERS_AT_AGE", edited(r"^1 1 1 (.* 2004 1 B TIME)", r"1 1 2 \1")),
    ("no column 'bio_smry'", edited("Bio_smry", "Other")),
    ("own numbers at age by .* in 2005", edited(r"^(Asel2 2 2004 1 . . x).*", r"\1" + " 1" * 7)),
    ("own spawning biomass by .* in 2004", edited(r"^(Fecund NA 2004 .* x).*", r"\1" + " 1" * 7)),
    ("own catch by .* in 2004", edited(r"^(bodywt 1 2004 .* x).*", r"\1" + " 9" * 7)),
]


@pytest.mark.parametrize(("message", "content"), REFUSED, ids=[case[0] for case in REFUSED])
def test_refusals_name_the_file_and_the_cause(read, message, content):
    with pytest.raises(InputError, match=rf"Report\.sso.*{message}"):
        read(content)


def test_a_bad_cell_is_named_by_its_line(read):
    text = edited(r"^(Asel2 1 2004 1 1 1 x) \S+", r"\1 nan")
    line = text[: text.index(" nan")].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}:"):
        read(text)


@given(st.integers(20, TEXT.index("\nMEAN_SIZE") - 1), st.booleans())
def test_a_report_cut_anywhere_says_so(read, length, at_a_line_end):
    text = TEXT[:length]
    with pytest.raises(InputError, match="cut off"):
        read(text[: text.rindex("\n") + 1] if at_a_line_end else text)


@given(st.integers(0, TEXT.count("\n") - 1), st.sampled_from(["", "x", "1 2", "1e400 " * 20]))
def test_a_damaged_line_is_refused_or_harmless(read, line, replacement):
    lines = TEXT.split("\n")
    lines[line] = replacement
    try:
        run = read("\n".join(lines))
    except InputError:
        return
    np.testing.assert_allclose(
        run.selected_weight[:, :2],
        (PAST.life.selectivity * PAST.life.body_weight)[:, :2],
        rtol=2e-5,
    )


NOTED = [
    (
        "proxy: the catch at the F of the target spawning",
        edited("maximize_dead_catch", "set_Fmsy=Fspr"),
    ),
    ("proxy: the catch at the F of the target biomass", edited("SSB_Btgt 800", "SSB_Btgt 500")),
    ("proxy: the catch at the greatest profit", edited("maximize_dead_catch", "maximize_profit")),
    ("Survey is left out: its units .code 33", edited("1 0 Survey", "33 0 Survey")),
    ("Survey is left out: the run did not fit", edited("lambda: _ 1 1 1", "lambda: _ 1 1 0")),
    ("Survey is left out: it does not follow", edited(r"^(3 Survey 2003 1 \S+) \S+", r"\1 5")),
    (r"Survey lacks observations .* \(2\)", edited(r"^(3 Survey 2003 .*) _ 1", r"\1 in_SuprPer 1")),
    ("catchability that changes", edited(r"^(3 Survey 2003 1( \S+){3}) \S+", r"\1 5")),
    ("off one Beverton-Holt curve", edited("steep 0.75", "steep 0.6")),
    ("off one Beverton-Holt curve", edited("3 # SR_F", "4 # SR_F")),
    ("bycatch of Line", edited("^2 1 (.* Line)", r"2 2 \1")),
    ("fitted up to 2008", edited("Retro_year: 2010", "Retro_year: 2008")),
    ("Summary biomass differs", edited("BioSmry_age:_2", "BioSmry_age:_3")),
    ("unfished SSB that is", edited(r"(1999 VIRG 1 1) \S+", r"\1 9000")),
    ("seems to be cut off", TEXT[: TEXT.index("Z_AT_AGE")]),
    ("such as eggs", report_text(simulate(Toy(fecundity_unit=1000)))),
    ("shares of 2010 are used", edited(r"^F \d 1998 .*\n", "")),
]


@pytest.mark.parametrize(("note", "text"), NOTED, ids=[case[0] for case in NOTED])
def test_doubts_are_noted(read, note, text):
    assert not re.search(note, "\n".join(read(TEXT).notes))
    assert re.search(note, "\n".join(read(text).notes))


def test_a_run_without_benchmarks_gets_those_of_its_last_year(read):
    past = simulate(Toy(changes=("mortality", "growth", "selectivity")))
    text = edited(r"(_MSY) \S+", r"\1 0", report_text(past))
    run = read(edited(r"^(.* 1998 .*?)( \S+){7}$", r"\1" + " 0" * 7, text))
    assert (run.reported.msy, run.reported.ssb_msy, run.reported.f_msy) == (None, None, None)
    for name in ("mortality", "weight", "fecundity", "selectivity", "selected_weight"):
        np.testing.assert_array_equal(getattr(run.benchmark, name), getattr(run, name)[-1])


def test_benchmark_rows_are_used_where_they_differ_from_the_last_year(read):
    text = report_text(simulate(Toy(changes=("mortality", "growth", "selectivity"))))
    text = edited(r"^.* 1998 .*\n", "", text)
    run = read(edited(r"^(.*) 2001 (?!TIME|.* M TIME)(.*)$", r"\1 2001 \2\n\1 1998 \2", text))
    for name in ("mortality", "weight", "fecundity", "selectivity", "selected_weight"):
        np.testing.assert_array_equal(getattr(run.benchmark, name), getattr(run, name)[0])
    np.testing.assert_allclose(run.benchmark.relative_f, run.f[0] / run.f[0].sum(), rtol=1e-5)


def test_an_index_of_the_whole_season_is_timed_at_its_middle(read):
    text, life = TEXT, PAST.life
    middle = PAST.numbers * np.exp(-PAST.z / 2) * (life.selectivity * life.body_weight)[:, 2]
    for year, seen in enumerate(middle.sum(axis=(1, 2, 3)), start=2001):
        text = edited(rf"^(3 Survey {year} 1) \S+ \S+", rf"\1 1 {seen:g}", text)
    assert set(read(text).indices[0].timing) == {0.5}


def test_normal_errors_become_a_log_sd(read):
    (index,) = read(edited("1 0 Survey", "1 -1 Survey")).indices
    np.testing.assert_allclose(index.sd, 0.2 / index.value, rtol=1e-3)
