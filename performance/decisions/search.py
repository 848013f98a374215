"""Searching several control parameters for the most yield under risk limits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy  # its parts load when first used, and stats takes half a second

from ...errors import InputError
from ...procedures.base import Procedure
from ...procedures.functions import Rule, as_procedure
from ...runtime.progress import Progress, silent
from ..evaluation.simulations import Simulations
from ..measures.indicators import find_indicators
from ..measures.objectives import Objective
from ..measures.summary import error_of_a_rerun, statistic_and_error
from .tuning import check_ranges, reviewed, settable

#: Half the trials cover the ranges. The rest close in on the best, in steps of these sizes.
_CLOSING_IN = (0.15, 0.08, 0.04, 0.02)
#: In standard errors. Fresh numbers fall short of a value by more than this 1 time in 20.
_MARGIN = 1.645


def pareto_front(scores: np.ndarray) -> np.ndarray:
    """Which rows of [candidate, aim] no other row beats. More is better, and NaN is worst."""
    scores = np.nan_to_num(scores, nan=-np.inf)
    beaten = [((scores >= x).all(axis=1) & (scores > x).any(axis=1)).any() for x in scores]
    return ~np.array(beaten, bool)


def search_procedure(
    procedure: Rule,
    between: Mapping[str, tuple[float, float]],
    limits: Sequence[Objective],
    simulations: Simulations,
    fresh: Simulations,
    *,
    maximise: str = "Cmean",
    trials: int = 100,
    name: str = "",
    progress: Progress = silent,
) -> pd.DataFrame:
    """The Pareto front of yield and the limits' measures, most yield first, as in pareto.csv.

    The best keeps a margin, so that it meets each limit on fresh numbers about 19 times in 20.
    Combinations that the rule refuses, such as a limit above its threshold, are passed over.
    """
    procedure = as_procedure(procedure)
    check_ranges(between)
    if not (between and limits and trials >= 8):
        raise InputError("a search needs a parameter, an objective, and 8 trials or more.")
    if find_indicators([maximise], simulations.model, simulations.future.years)[0].lower_is_better:
        raise InputError(f"less of {maximise} is better, so it cannot be maximised.")
    name, aims = name or type(procedure).__name__, [Objective(maximise, at_least=0), *limits]
    low, high = np.transpose(list(between.values()))
    tried: dict[tuple[float, ...], np.ndarray] = {}

    def simulated(rules: list[Procedure], runs: Simulations) -> np.ndarray:
        """[aim, rule, simulation]."""
        names = [aim.indicator for aim in aims]
        return runs.indicators([(name, x) for x in rules], names).swapaxes(0, 1)

    def summarised(found: np.ndarray, runs: Simulations) -> np.ndarray:
        """[rule, aim, (value, error)]."""
        pairs = zip(aims, found, strict=True)
        summaries = [statistic_and_error(x, runs.blocks, aim.statistic) for aim, x in pairs]
        return np.moveaxis(np.array(summaries), -1, 0)

    def checked(points: list[tuple[float, ...]]) -> tuple[np.ndarray, np.ndarray]:
        """The summary on fresh numbers; and margins [rule, aim], from their spread alone."""
        first, again = (simulated(list(map(rule_at, points)), x) for x in (simulations, fresh))
        triples = zip(aims, first, again, strict=True)
        errors = [aim.sign * error_of_a_rerun(x, y, aim.statistic) for aim, x, y in triples]
        return summarised(again, fresh), _MARGIN * np.transpose(errors)

    def rule_at(point: tuple[float, ...]) -> Procedure:
        return replace(procedure, **dict(zip(between, point, strict=True)))

    def attempt(shares: np.ndarray) -> None:
        rules, refusal = {}, None
        for values in low + np.clip(shares, 0, 1) * (high - low):
            point = tuple(settable(procedure, *pair) for pair in zip(between, values, strict=True))
            try:
                rules |= {} if point in tried else {point: rule_at(point)}
            except InputError as error:
                refusal = error
        if not (rules or tried):
            raise InputError(f"the rule takes no combination in these ranges: {refusal}")
        if rules:
            found = summarised(simulated(list(rules.values()), simulations), simulations)
            tried.update(zip(rules, found[..., 0], strict=True))
        progress("Search", min(len(tried) / trials, 0.99), name)

    rng = np.random.default_rng(0)
    attempt(scipy.stats.qmc.Halton(len(between), rng=rng).random(trials // 2))
    margin = 0.0
    for step in _CLOSING_IN:
        points, values = list(tried), np.array(list(tried.values()))
        margin = checked([points[_best(values - margin, limits)]])[1]
        best = (points[_best(values - margin, limits)] - low) / (high - low)
        attempt(rng.normal(best, step, (trials // (2 * len(_CLOSING_IN)), len(between))))

    points, values = list(tried), np.array(list(tried.values()))
    front = np.flatnonzero(pareto_front(values * [aim.sign for aim in aims]))
    front = front[np.argsort(-values[front, 0], kind="stable")]
    again, margins = checked([points[i] for i in front])
    table = pd.DataFrame([points[i] for i in front], columns=pd.Index(between))
    table.insert(0, "procedure", name)
    table["meets"], table["meets_fresh"] = (
        _meets(values[front], limits),
        _meets(again[..., 0], limits),
    )
    with_margin = _meets(values[front] - margins, limits)
    table["best"] = with_margin & (with_margin.cumsum() == 1)
    for i, aim in enumerate(aims):
        table[aim.measure] = values[front, i]
        table[f"{aim.measure} fresh"], table[f"{aim.measure} mcse"] = again[:, i].T
    table["keeps_margin"] = with_margin
    progress("Search", 1, "")
    return reviewed(table, name, procedure, simulations, fresh)


def _meets(values: np.ndarray, limits: Sequence[Objective]) -> np.ndarray:
    """`values` is [candidate, aim], with yield first."""
    return np.all([limit.is_met(x) for limit, x in zip(limits, values.T[1:], strict=True)], axis=0)


def _best(values: np.ndarray, limits: Sequence[Objective]) -> int:
    """The most yield within the limits; or, if none is within, the nearest to them."""
    if (meets := _meets(values, limits)).any():
        return int(np.argmax(np.where(meets, np.nan_to_num(values[:, 0], nan=0), -np.inf)))
    lacking = [
        np.maximum(0, limit.sign * (limit.bound - x)) / (abs(limit.bound) or 1)
        for limit, x in zip(limits, values.T[1:], strict=True)
    ]
    return int(np.argmin(np.nan_to_num(np.sum(lacking, axis=0), nan=np.inf)))
