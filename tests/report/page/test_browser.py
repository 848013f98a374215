"""The report in headless Chromium, with awkward names and a large grid."""

import re

import pandas as pd
import pytest

from fishmse import studies
from support.commands import FAST_STUDY

SCRIPT = "</script><script>document.title='run'</script><img src=x onerror=alert(1)>"
NAMES = (SCRIPT, "=1+1", "$x^$")
GRID = """
[[procedures]]
rule = "BRule"
assessment_sd = [0, 0.2, 0.4, 0.6]
threshold = [0.7, 0.8, 0.9, 1.0]
limit = [0.2, 0.3, 0.4, 0.5]
target = [0.8, 0.9, 1.0, 1.1]
implementation_sd = [0, 0.2, 0.4, 0.6]
[scenarios."<b>poor</b>"]
poor_recruitment = [[1991, 1993, 0.7]]
"""
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, chromium):
    folder = tmp_path_factory.mktemp("browser")
    rules = "".join(
        f'[[procedures]]\nrule = "ConstantF"\nname = "{name}"\nf = 0.5\n' for name in NAMES
    )
    study = f'title = "{SCRIPT}"\n{FAST_STUDY}last_year = 1999\n{rules}{GRID}'
    (folder / "my.toml").write_text(study, encoding="utf-8")
    studies.run(folder / "my.toml", folder)
    return folder


@pytest.fixture(scope="module")
def page(folder, chromium):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium, args=FLAGS).new_page()
        page.faults = []
        page.on("console", lambda x: x.type == "error" and page.faults.append(x.text))
        page.on("pageerror", lambda x: page.faults.append(x))
        page.on("dialog", lambda x: page.faults.append(x.message))
        address = (folder / "report.html").as_uri()
        local = ("data:", address)
        page.on("request", lambda x: x.url.startswith(local) or page.faults.append(x.url))
        page.goto(address)
        yield page


def remaining(page):
    names = page.locator("#explorer-table tbody td.text").all_text_contents()
    marked = [name.endswith(" [yardstick]") for name in names]
    assert marked == sorted(marked)
    assert marked == [
        name.startswith(NAMES) or bool(re.search(r"_sd=0[,)]", name)) for name in names
    ]
    return {name.removesuffix(" [yardstick]") for name in names}


def test_users_text_stays_text(page, folder):
    assert page.title() == page.text_content("h1") == SCRIPT
    page.evaluate("document.querySelectorAll('.limit button').forEach((x) => x.click())")
    assert remaining(page) >= set(NAMES)
    page.evaluate("Plotly.Fx.hover('explorer-plot', [{curveNumber: 1, pointNumber: 0}])")
    assert page.locator("#explorer-plot .hovertext").count() == 1
    for table in (folder / "performance.csv", *(folder / "tables").glob("*.csv")):
        cells = pd.read_csv(table, dtype=str, header=None).stack()
        assert not cells.str.startswith("=").any(), table
    assert "'=1+1" in (folder / "tables/objectives.csv").read_text(encoding="utf-8")
    assert page.faults == []


def test_the_filters_leave_the_procedures_that_the_results_do(page, folder):
    page.reload()
    means = pd.read_csv(folder / "performance.csv", converters={1: lambda x: x.lstrip("'")})
    means = means.pivot(index=["scenario", "procedure"], columns="indicator", values="mean").round(
        9
    )

    def check(scenario, condition):
        expected = set(means.loc[scenario].query(condition).index)
        assert remaining(page) == expected
        assert (
            page.text_content("#explorer-count") == f"{len(expected):,} of 1,027 procedures remain."
        )
        drawn = page.evaluate("document.getElementById('explorer-plot').data[1].y")
        assert sorted(drawn) == pytest.approx(
            sorted(means.loc[scenario].loc[list(expected), "Cmean"])
        )
        return len(expected)

    counts = [check("reference", "PGK >= 0.6 and PBlim >= 0.9")]
    page.locator(".limit input").first.fill("0.5")
    counts.append(check("reference", "PGK >= 0.5 and PBlim >= 0.9"))
    page.select_option("#explorer-scenario", label="<b>poor</b>")
    counts.append(check("<b>poor</b>", "PGK >= 0.5 and PBlim >= 0.9"))
    page.select_option("#explorer-x", label="Cc")
    page.click("#explorer-add")
    page.locator(".limit input").last.fill("0.2")
    counts.append(check("<b>poor</b>", "PGK >= 0.5 and PBlim >= 0.9 and Cc <= 0.2"))
    assert len(set(counts)) == 4
    assert "Cc" in page.text_content("#explorer-plot .xtitle")
    assert page.faults == []
    assert (folder / "report.html").stat().st_size < 15e6
