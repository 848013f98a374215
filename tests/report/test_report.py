import re

import numpy as np
import pytest

from fishmse import studies
from fishmse.report import plot_boxes, plot_history, plot_kobe_by_year, plot_sweep, plot_trade_offs
from fishmse.report.tables.results import number
from fishmse.storage import read_posterior, read_projection
from support.commands import FAST_STUDY
from support.places import ROOT


def test_the_report_is_one_file_with_every_part(albacore_run):
    folder = albacore_run[0]
    page = re.sub(
        r"(?s)<script>.*?</script>", "", (folder / "report.html").read_text(encoding="utf-8")
    )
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
        *("rules", "boxes", "kobe_by_year", "horizons", "variance_shares"),
    }
    assert figures == {path.stem for path in (folder / "figures").glob("*.svg")}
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
        [line.get_xydata() for line in plot_trade_offs(projection).axes[0].lines[1:]]
    )
    np.testing.assert_allclose(
        points.T, [projection[name][0].mean("draw") for name in ("PGK", "Cmean")]
    )


def test_the_verdict_comes_first_and_follows_the_results(albacore_run):
    folder = albacore_run[0]
    page = (folder / "report.html").read_text(encoding="utf-8")
    titles = re.findall("<h2>(.*)</h2>", page)
    assert (titles[0], *titles[-2:]) == (
        "Which procedures meet the objectives",
        "Convergence",
        "Settings",
    )
    means = read_projection(folder / "projection.nc").isel(scenario=0).mean("draw")
    passing = means["Cmean"][(means["PGK"] >= 0.6) & (means["PBlim"] >= 0.9)].to_series()
    assert f"{len(passing)} of the 8 procedures that managers could follow meet" in page
    assert "Fmsy [yardstick]" in page
    assert "Fmsy [yardstick]" in albacore_run[1].stdout
    assert f"is that of {passing.idxmax()}: a mean of {number(passing.max())}" in page
    assert len(list((folder / "tables").glob("table_*.csv"))) == page.count("<figcaption>Table ")


def test_boxes_and_quadrants_draw_the_saved_results(albacore_run):
    projection = read_projection(albacore_run[0] / "projection.nc")
    panel = plot_boxes(projection, ["Cmean"], ["FRange"]).axes[0]
    low, first, third, high = np.quantile(
        projection["Cmean"].sel(procedure="FRange"), [0.1, 0.25, 0.75, 0.9]
    )
    np.testing.assert_allclose(panel.collections[0].get_segments()[0][:, 0], [low, high])
    np.testing.assert_allclose(panel.patches[0].get_bbox().intervalx, [first, third])
    green = plot_kobe_by_year(projection, ["FRange"]).axes[0].collections[0].get_paths()[0]
    own = projection.sel(procedure="FRange").isel(scenario=0)
    share = ((own["b_over_bmsy"] >= 1) & (own["f_over_fmsy"] <= 1)).mean("draw")
    assert green.vertices[:, 1].max() == pytest.approx(float(share.max()))


def test_a_sweep_is_drawn_and_saved(tmp_path):
    (tmp_path / "my.toml").write_text(
        f"{FAST_STUDY}[sweep]\ndraws = 10\nranges.r = [0.2, 0.6]", encoding="utf-8"
    )
    studies.condition(tmp_path / "my.toml", tmp_path)
    projection = studies.evaluate(tmp_path / "my.toml", tmp_path)
    line = plot_sweep(read_projection(tmp_path / "projection.nc"), ["Fmsy"]).axes[2].lines[0]
    np.testing.assert_allclose(line.get_xdata(), [0.2, 0.3, 0.4, 0.5, 0.6])
    expected = projection["sweep_mean"].sel(procedure="Fmsy", sweep_indicator="Cmean")[0]
    np.testing.assert_array_equal(line.get_ydata(), expected)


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


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ConstantCatch(catch=80)", ["ConstantCatch(catch=80) does not meet every objective."]),
        ("IRate", ["IRate meets every objective.", "It fails in: smaller."]),
    ],
)
def test_the_verdict_on_a_single_procedure(name, words):
    projection = read_projection(ROOT / "tests/format_1/projection.nc").sel(procedure=[name])
    projection["PGK"].loc["smaller"] = 0
    assert set(words) <= set(studies.brief(None, projection).conclusions)
