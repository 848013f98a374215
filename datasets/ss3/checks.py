"""Do the values as read give the run's own results? If not, it has something we do not model."""

import re

import numpy as np

from .fishing import Fishing
from .history import History
from .layout import ratio
from .report import Report
from .settlement import Settlement, a_year_older

NOTED, MOST = 0.001, 0.02


def check_survival(report: Report, history: History, settlement: Settlement, z: np.ndarray) -> None:
    numbers = history.numbers
    survivors = numbers * np.exp(-z)
    expected = numbers.copy()
    expected[:, 1:] = survivors[:, :-1]
    expected[1:, 0] = a_year_older(survivors[:-1, -1])
    carried = settlement.has_survived(history.layout)
    # By age, or the many young would hide an error in the few old.
    gaps = np.sum(np.abs(expected - numbers) * carried, axis=(1, 2))
    totals = np.sum(numbers * carried, axis=(1, 2)) + 1e-9 * numbers.max()
    _compare(report, history, "numbers at age", np.max(gaps / totals, axis=1))


def check_ssb(report: Report, history: History, ssb: np.ndarray) -> None:
    _compare(report, history, "spawning biomass", np.abs(ssb / history.ssb - 1))


def check_catch(report: Report, history: History, fishing: Fishing, z: np.ndarray) -> None:
    gaps = np.abs(fishing.baranov_catch(history.numbers, z) - fishing.catch).sum(axis=(1, 2))
    _compare(report, history, "catch", ratio(gaps, fishing.catch.sum(axis=(1, 2)), 0.0))


def check_virgin_ssb(report: Report, history: History, ssb: float) -> None:
    if (gap := abs(ssb / history.ssb_virgin - 1)) > NOTED:
        report.notes.append(
            f"The first year's biology gives an unfished SSB that is {gap:.1%} off the run's."
        )


def checked_summary_age(report: Report, history: History, weight: np.ndarray) -> int:
    """Summary biomass moves nothing else, so a difference in it earns only a note."""
    found = re.search(r"BioSmry_age:_(\d+)", history.series.preamble)
    age = int(found[1]) if found else 0
    biomass = np.sum((history.numbers * weight)[..., age:], axis=(2, 3))
    reported = history.layout.spread(history.series, "bio_smry", "yr", "seas")
    if (gap := np.abs(ratio(biomass, reported, 1.0) - 1).max()) > NOTED:
        report.notes.append(f"Summary biomass differs from the run's by up to {gap:.1%}.")
    return age


def _compare(report: Report, history: History, what: str, gaps: np.ndarray) -> None:
    """`gaps` are relative, by year."""
    worst = int(np.argmax(gaps))
    finding = f"miss the run's own {what} by {gaps[worst]:.1%} in {history.layout.years[worst]}"
    if not gaps[worst] <= MOST:
        raise report.error(
            f"the biology, selectivity and F that it prints {finding}. The run has a feature that "
            "fishmse cannot represent, or the file was changed. Import a simpler run."
        )
    if gaps[worst] > NOTED:
        report.notes.append(f"The values as read {finding}.")
