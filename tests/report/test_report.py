import os
import re
import subprocess

import numpy as np
import pytest

from fishmse import studies
from fishmse.report import plot_history, plot_trade_offs
from fishmse.report.tables import number
from fishmse.storage import read_posterior, read_projection
from support.commands import FAST_STUDY


def test_the_report_is_one_file_with_every_part(albacore_run):
    folder = albacore_run[0]
    page = (folder / "report.html").read_text()
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )
    figures = {path.stem for path in (folder / "figures").glob("*.png")}
    assert figures >= {
        "convergence",
        "prior_posterior",
        "fit_1_longline",
        "equilibrium",
        "history",
        "projections",
        "kobe",
        "trade_offs",
    }
    assert page.count("<img") == len(figures)
    assert "Meyer and Millar 1999" in page
    assert 'class="mark"' not in page
    green = read_projection(folder / "projection.nc")["PGK"].sel(procedure="IRate").mean()
    assert f"<td>{number(float(green))} ±" in page


def test_figures_draw_the_saved_results(albacore_run):
    posterior, projection = (
        read_posterior(albacore_run[0] / "posterior.nc"),
        read_projection(albacore_run[0] / "projection.nc"),
    )
    median = plot_history(posterior).axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(median, posterior.posterior["depletion"].median(["chain", "draw"]))
    points = np.concatenate(
        [line.get_xydata() for line in plot_trade_offs(projection).axes[0].lines]
    )
    np.testing.assert_allclose(
        points.T, [projection[name][0].mean("draw") for name in ("PGK", "Cmean")]
    )


def test_users_text_stays_text_in_a_browser(tmp_path, chromium):
    script = "<script>document.title='run'</script>"
    rules = "".join(
        f'[[procedures]]\nrule = "ConstantF"\nname = "{name}"\n'
        for name in (script, "=1+1", "$x^$")
    )
    (tmp_path / "my.toml").write_text(f'title = "{script}"\n{FAST_STUDY}{rules}')
    report = studies.run(tmp_path / "my.toml", tmp_path).report
    assert ",'=1+1," in (tmp_path / "performance.csv").read_text()
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--dump-dom",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [chromium, *flags, f"--user-data-dir={tmp_path / 'profile'}", report.as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "<script" not in page
    assert "<h1>&lt;script&gt;" in page


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.99996, "1.00"),
        (0.04567, "0.0457"),
        (429_564, "430,000"),
        (-2.5, "-2.50"),
        (5.32e-6, "5.32e-06"),
        (np.nan, "\u2013"),
    ],
)
def test_numbers_have_three_significant_digits(value, text):
    assert number(value) == text
