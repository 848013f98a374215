"""Performance indicators: each a named, described formula that gives one number a draw."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, unknown_name
from ...simulate.core.model import OperatingModel
from ...simulate.loop.outcome import Outcome

#: Blim as a share of Bmsy, in ICCAT's albacore trials and IOTC Resolution 13/10.
BLIM = 0.4
#: Fishing at exactly Fmsy, or a change of exactly 10%, must not fall either way by rounding.
_ROUNDING = 1e-9

QUADRANTS = ("green", "orange", "yellow", "red")


@dataclass(frozen=True)
class Indicator:
    """`formula` takes the outcome of the managed years, and gives [draw]; NaN where undefined."""

    name: str
    kind: str  #: status, safety, yield, stability or operation
    description: str
    formula: Callable[[Outcome], np.ndarray]
    lower_is_better: bool = False


def in_quadrant(outcome: Outcome, colour: str) -> np.ndarray:
    """[year, draw]. Green: B >= Bmsy, F <= Fmsy. Orange fails on F, yellow on B, red on both."""
    overfished = outcome.b_over_bmsy < 1 - _ROUNDING
    overfishing = outcome.f_over_fmsy > 1 + _ROUNDING
    return (overfished == (colour in ("yellow", "red"))) & (
        overfishing == (colour in ("orange", "red"))
    )


def _share_in(colour: str) -> Callable[[Outcome], np.ndarray]:
    return lambda outcome: in_quadrant(outcome, colour).mean(axis=0)


def _geometric_mean(values: np.ndarray) -> np.ndarray:
    """Logarithms are slow, so one is taken for every few years. Their product stays in range."""
    products = [values[year : year + 8].prod(axis=0) for year in range(0, len(values), 8)]
    with np.errstate(divide="ignore"):
        return np.exp(np.log(products).sum(axis=0) / len(values))


def _mean_of_defined(values: np.ndarray) -> np.ndarray:
    defined = ~np.isnan(values)
    count = defined.sum(axis=0)
    return np.where(defined, values, 0).sum(axis=0) / np.where(count > 0, count, np.nan)


def _with_earlier(values: np.ndarray, first: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Each value's forerunner, and the value. `first` went before them all."""
    return np.vstack([np.broadcast_to(first, values.shape[1]), values])[:-1], values


def _changes(values: np.ndarray, first: np.ndarray | float) -> np.ndarray:
    """Absolute proportional changes. Zero to zero is none; zero to more has no size, and is NaN."""
    before, after = _with_earlier(values, first)
    change = np.abs(after - before) / np.where(before > 0, before, np.nan)
    return np.where((before == 0) & (after == 0), 0.0, change)


def _mean_catch(first: int, last: int) -> Callable[[Outcome], np.ndarray]:
    def formula(outcome: Outcome) -> np.ndarray:
        if len(outcome.years) < last:
            return np.full(outcome.catch.shape[1], np.nan)
        return outcome.catch[first - 1 : last].mean(axis=0)

    return formula


def _catch_variance(outcome: Outcome) -> np.ndarray:
    if len(outcome.years) < 2:
        return np.full(outcome.catch.shape[1], np.nan)
    return outcome.catch.var(axis=0, ddof=1)


def _share_of_large_tac_changes(outcome: Outcome) -> np.ndarray:
    before, after = _with_earlier(outcome.tac, outcome.tac_before)
    large = np.abs(after - before) > (0.1 + _ROUNDING) * before
    return _mean_of_defined(np.where(np.isnan(before + after), np.nan, large))


def _years_to_green(outcome: Outcome) -> np.ndarray:
    outside = ~in_quadrant(outcome, "green")
    spells = outside[0] + (outside[1:] & ~outside[:-1]).sum(axis=0)
    return outside.sum(axis=0) / np.maximum(spells, 1)


def _share_between_blim_and_bmsy(outcome: Outcome) -> np.ndarray:
    status = outcome.b_over_bmsy
    return ((status > BLIM) & (status < 1 - _ROUNDING)).mean(axis=0)


def _share_above_depletion(level: float) -> Indicator:
    return Indicator(
        f"PB{100 * level:g}",
        "safety",
        f"Share of years with spawning biomass above {level:.0%} of unfished",
        lambda outcome: (outcome.depletion > level).mean(axis=0),
    )


# fmt: off
_TABLE: list[tuple[str, str, str, Callable[[Outcome], np.ndarray]]] = [
    ("minB", "status", "Lowest B/Bmsy",
     lambda o: o.b_over_bmsy.min(axis=0)),
    ("meanB", "status", "Geometric mean of B/Bmsy",
     lambda o: _geometric_mean(o.b_over_bmsy)),
    ("meanF", "status", "Geometric mean of F/Fmsy; 0 if any year has no fishing",
     lambda o: _geometric_mean(o.f_over_fmsy)),
    ("minDepletion", "status", "Lowest spawning biomass as a share of unfished",
     lambda o: o.depletion.min(axis=0)),
    ("meanDepletion", "status", "Geometric mean of spawning biomass as a share of unfished",
     lambda o: _geometric_mean(o.depletion)),
    ("PGK", "status", "Share of years in the green Kobe quadrant: B ≥ Bmsy and F ≤ Fmsy",
     _share_in("green")),
    ("POK", "status", "Share of years in the orange quadrant: B ≥ Bmsy and F > Fmsy",
     _share_in("orange")),
    ("PYK", "status", "Share of years in the yellow quadrant: B < Bmsy and F ≤ Fmsy",
     _share_in("yellow")),
    ("PRK", "status", "Share of years in the red quadrant: B < Bmsy and F > Fmsy",
     _share_in("red")),
    ("Ygreen", "status", "Years to return to green: the mean length of a spell outside it, "
     "counting one that is still open at the end; 0 if there is none",
     _years_to_green),
    ("PBlim", "safety", "Share of years with B above Blim, which is 0.4 Bmsy",
     lambda o: (o.b_over_bmsy > BLIM).mean(axis=0)),
    ("PBmsy", "safety", "Share of years with B between Blim and Bmsy",
     _share_between_blim_and_bmsy),
    ("Cmean", "yield", "Mean catch a year",
     lambda o: o.catch.mean(axis=0)),
    ("Cstr", "yield", "Mean catch in years 1 to 3", _mean_catch(1, 3)),
    ("Cmed", "yield", "Mean catch in years 5 to 10", _mean_catch(5, 10)),
    ("Clon", "yield", "Mean catch in years 15 to 25", _mean_catch(15, 25)),
    ("Cc", "stability", "Mean absolute change in catch from one year to the next, as a "
     "proportion; a rise from zero is left out",
     lambda o: _mean_of_defined(_changes(o.catch, o.catch_before))),
    ("Csd", "stability", "Standard deviation of catch",
     lambda o: np.sqrt(_catch_variance(o))),
    ("Cvar", "stability", "Variance of catch", _catch_variance),
    ("PShw", "stability", "Share of years shut down: a TAC, effort or F of zero",
     lambda o: o.closed.mean(axis=0)),
    ("PTcx", "stability", "Share of decisions that change the TAC by over 10%",
     _share_of_large_tac_changes),
    ("Tcmax", "stability", "Largest change of the TAC at a decision, as a proportion; "
     "a rise from zero is left out",
     lambda o: np.fmax.reduce(_changes(o.tac, o.tac_before), axis=0, initial=np.nan)),
    ("Shortfall", "operation", "Mean part of the TAC, a year, that the stock could not yield",
     lambda o: o.shortfall.mean(axis=0)),
    ("Fallbacks", "operation", "Decisions that gave no advice, so that the last stayed in force",
     lambda o: o.fell_back.sum(axis=0).astype(float)),
]
# fmt: on

_KINDS = ("status", "safety", "yield", "stability", "operation")
_COSTS = ("meanF", "POK", "PYK", "PRK", "Ygreen", "PBmsy")

#: The indicators that need no argument, by name.
STANDARD = {
    indicator.name: indicator
    for indicator in sorted(
        [
            *(Indicator(*row, row[0] in _COSTS or row[1] in _KINDS[3:]) for row in _TABLE),
            *map(_share_above_depletion, (0.1, 0.2)),
        ],
        key=lambda indicator: _KINDS.index(indicator.kind),
    )
}


#: These are shares of years or of decisions, so their means are probabilities.
SHARES = ("PGK", "POK", "PYK", "PRK", "PBlim", "PBmsy", "PB10", "PB20", "PShw", "PTcx")
#: These are proportions, which seldom pass 1.
PROPORTIONS = ("minDepletion", "meanDepletion", "Cc", "Tcmax", "Ccv")


def _catch_cv(outcome: Outcome) -> np.ndarray:
    mean = outcome.catch.mean(axis=0)
    return np.sqrt(_catch_variance(outcome)) / np.where(mean > 0, mean, np.nan)


def _spawners_to_the_end(outcome: Outcome) -> np.ndarray:
    final = outcome.final_spawners
    return outcome.spawners if final is None else np.vstack([outcome.spawners[1:], final])


def _doubts(outcome: Outcome) -> np.ndarray:
    flags = 0.0 * outcome.fell_back if outcome.doubtful is None else 1.0 * outcome.doubtful
    return flags.sum(axis=0)


#: A study gets these by naming them. All but the first are the measures of Zhang et al. (2013).
_OTHERS = {
    indicator.name: indicator
    for indicator in (
        Indicator(
            "Doubts",
            "operation",
            "Decisions whose advice was followed, though its fit was in doubt",
            _doubts,
            True,
        ),
        Indicator("Ctotal", "yield", "Total catch", lambda o: o.catch.sum(axis=0)),
        Indicator("Ccv", "stability", "Sd of the yearly catch over its mean", _catch_cv, True),
        Indicator(
            "SSBend", "status", "Spawning biomass at the end", lambda o: _spawners_to_the_end(o)[-1]
        ),
        Indicator(
            "SSBmin",
            "status",
            "Lowest spawning biomass at the end of a year",
            lambda o: _spawners_to_the_end(o).min(axis=0),
        ),
    )
}


def find_indicators(
    names: Iterable[str | Indicator], model: OperatingModel, years: np.ndarray | None = None
) -> list[Indicator]:
    """ "standard" stands for all of `STANDARD`. `Fallbacks` is always there.

    `Cmean[x]` is the mean catch of a fishery or method, and `CPUE[x]` a fishery's catch rate.
    `PGK[2030-2034]` is taken over those of the managed `years` alone.
    """
    found: dict[str, Indicator] = {}
    for name in (*names, "Fallbacks"):
        if isinstance(name, Indicator):
            found[name.name] = name
        elif name == "standard":
            found |= STANDARD
        else:
            found[name] = _in_window(name, model, years) or _named(name, model)
    return list(found.values())


def _named(name: str, model: OperatingModel) -> Indicator:
    return STANDARD.get(name) or _OTHERS.get(name) or _by_fishery(name, model)


def _in_window(name: str, model: OperatingModel, years: np.ndarray | None) -> Indicator | None:
    match = re.fullmatch(r"(.+)\[((\d+)(?:-(\d+))?)\]", name)
    if match is None or match[2] in (*model.catches.fisheries, *model.fishery_groups):
        return None
    whole, end = _named(match[1], model), match[4] or match[3]
    first, last = int(match[3]), int(match[3][: -len(end)] + end)  # 2030-34 will do
    if whole.name in ("Cstr", "Cmed", "Clon") or whole.name.startswith("CPUE["):
        raise InputError(f"{name}: {whole.name} has its own years, and takes no others.")
    if first > last or (years is not None and not years[0] <= first <= last <= years[-1]):
        within = "" if years is None else f", within the managed years {years[0]}-{years[-1]}"
        raise InputError(f"{name}: give a first and a last year{within}.")
    return replace(
        whole,
        name=name,
        description=f"{whole.description}; in {match[2]}",
        formula=lambda outcome: whole.formula(outcome.during(first, last)),
    )


def _by_fishery(name: str, model: OperatingModel) -> Indicator:
    match = re.fullmatch(r"(Cmean|CPUE)\[(.+)\]", name)
    if match is None:
        choices = ["standard", *STANDARD, *_OTHERS, "Cmean[FISHERY or METHOD]", "CPUE[FISHERY]"]
        raise InputError(unknown_name("indicator", name, choices))
    family, part = match.groups()
    if family == "Cmean":
        group = list(model.fishery_groups.get(part) or [model.fishery_position(part)])
        return Indicator(
            name,
            "yield",
            f"Mean catch a year of {part}",
            lambda outcome: outcome.fishery_catch[:, group].sum(axis=1).mean(axis=0),
        )
    fishery = model.fishery_position(part)

    def relative_catch_rate(outcome: Outcome) -> np.ndarray:
        biomass = outcome.fishery_vulnerable[:, fishery]
        return biomass.mean(axis=0) / np.where(biomass[0] > 0, biomass[0], np.nan)

    description = f"Mean catch rate of {part}, relative to the first managed year"
    return Indicator(name, "yield", description, relative_catch_rate)
