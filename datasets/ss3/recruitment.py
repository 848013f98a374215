"""The stock-recruit curve, and each year's recruits."""

import re
from dataclasses import dataclass

import numpy as np

from .history import History
from .layout import complete
from .report import Report

CONSTANT = 4
BEVERTON_HOLT = (1, 3, 6, 10)  # 1 and 6 are flat above the unfished SSB; 10 is by alpha and beta
OTHER_CURVES = {
    2: "Ricker",
    5: "hockey-stick",
    7: "survival-based",
    8: "Shepherd",
    9: "Ricker-power",
}


@dataclass(frozen=True, eq=False)
class Recruitment:
    r0: float
    steepness: float
    sigma_r: float
    autocorrelation: float
    recruits: np.ndarray  #: [year], by the year of spawning


def read_recruitment(report: Report, history: History) -> Recruitment:
    table = report.table("SPAWN_RECRUIT", "yr", "exp_recr", "pred_recr")
    steepness = _steepness(report, history, table.preamble)
    virgin = table.having("yr", "Virg").column("exp_recr")
    recruits, expected = (
        complete(report, "SPAWN_RECRUIT", history.layout.spread(table, column, "yr"))
        for column in ("pred_recr", "exp_recr")
    )
    if not (virgin.size and virgin[0] > 0 and np.all(recruits > 0)):
        raise report.error(
            "SPAWN_RECRUIT lacks recruits above zero in some years. Check that the run converged."
        )
    depletion = history.ssb / history.ssb_virgin
    curve = (
        virgin[0] * 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)
    )
    if (gap := np.abs(expected / curve - 1).max()) > 0.001:
        report.notes.append(
            f"The run's expected recruitment is up to {gap:.1%} off one Beverton-Holt curve, as "
            "when R0 or steepness changes with time. History keeps the run's recruits, but "
            "reference points and projections use the first year's curve."
        )
    return Recruitment(
        r0=float(virgin[0]),
        steepness=steepness,
        sigma_r=_parameter(report, history, "sr_sigmar"),
        autocorrelation=history.parameters.get("sr_autocorr", 0.0),
        recruits=recruits,
    )


def _steepness(report: Report, history: History, preamble: str) -> float:
    found = re.search(r"Function: *(\d+)|(\d+) +# *SR_Function", preamble)
    code = int(found[1] or found[2]) if found else 0
    if code == CONSTANT:
        return 1.0
    if code not in BEVERTON_HOLT:
        raise report.unsupported(
            f"a {OTHER_CURVES.get(code, 'different')} stock-recruit curve (function {code})",
            "Import a run with a Beverton-Holt curve.",
        )
    return _parameter(report, history, r"sr_\w*steep(_derived)?")


def _parameter(report: Report, history: History, pattern: str) -> float:
    for label, value in history.parameters.items():
        if re.fullmatch(pattern, label):
            return value
    raise report.damaged("PARAMETERS lacks steepness or sigmaR")
