"""The run's own reference points, under the labels of either version."""

import re

from .history import History, labelled_values
from .report import Report
from .run import Reported

F_BASES = {
    r"exploit\(bio\)": "catch over summary biomass",
    r"exploit\(num": "catch over summary numbers",
    r"sum\(full_fs\)": "the sum of the fleets' fully selected F",
    r"z-m.*unweighted\D*(\d+)\D+(\d+)": "the mean of Z - M over ages {}-{}",
    r"z-m\D*(\d+)\D+(\d+)": "Z - M of the numbers at ages {}-{}",
}
PROXIES = {
    r"spr": "the F of the target spawning potential ratio",
    r"btgt|f0\.?1": "the F of the target biomass, or F0.1",
    r"fmult|endyr": "the F of recent years",
    r"mey|profit": "the greatest profit",
    r"retain": "the greatest retained catch",
}


def derived_quantities(report: Report) -> dict[str, float]:
    """By label in small letters. A quantity that was not computed is printed as 0."""
    table = report.table("DERIVED_QUANTITIES", "label", "value")
    return {label: value for label, value in labelled_values(table).items() if value > 0}


def read_reported(report: Report, history: History, derived: dict[str, float]) -> Reported:
    def first(*labels: str) -> float | None:
        return next((derived[label] for label in labels if label in derived), None)

    proxy = _proxy(report, derived)
    if proxy:
        report.notes.append(f"What the run calls MSY is a proxy: the catch at {proxy}.")
    return Reported(
        ssb=history.ssb,
        ssb_virgin=history.ssb_virgin,
        ssb_unfished=first("ssb_unfished"),
        ssb_msy=first("ssb_msy"),
        msy=first("dead_catch_msy", "totyield_msy"),
        f_msy=first("annf_msy", "fstd_msy"),
        f_basis=_f_basis(report),
        msy_proxy=proxy,
    )


def rescales_recruitment(report: Report, history: History, derived: dict[str, float]) -> bool:
    """Whether the benchmarks move the stock-recruit curve to the unfished SSB of their biology."""
    if "ssb_for_srr_bench" in derived:
        return abs(derived["ssb_for_srr_bench"] / history.ssb_virgin - 1) > 1e-4
    return report.version.startswith("3.30")


def _f_basis(report: Report) -> str:
    """Yearly values may be relative, as in `(F)/(Fmsy);_with_F=...`, but Fmsy never is."""
    stated = report.find(r"F_(?:std_|report_)+basis: *(.*)") or ""
    for pattern, words in F_BASES.items():
        if found := re.search(pattern, stated.lower()):
            return words.format(*found.groups())
    return stated.replace("_", " ").strip() or "not stated"


def _proxy(report: Report, derived: dict[str, float]) -> str | None:
    if "ssb_msy" not in derived:
        return None
    stated = report.find(r"MSY_basis:_(.*)") or ""
    # Not every report has that line, but a proxy's SSB is printed twice.
    twins = [
        label
        for label in ("ssb_spr", "ssb_sprtgt", "ssb_btgt", "ssb_f01")
        if derived.get(label) == derived["ssb_msy"]
    ]
    clues = " ".join([stated.lower(), *twins])
    return next((words for pattern, words in PROXIES.items() if re.search(pattern, clues)), None)
