"""The age model's relations at age, for drawing."""

from collections.abc import Sequence

from ..core.model import Curve
from .per_recruit import per_recruit
from .stock import AgeStock

_MOST_LINES = 6


def curves_at_age(stock: AgeStock, gears: Sequence[str]) -> list[Curve]:
    """Of the last period, in its last season, when every group has settled."""
    structure, biology = stock.structure, stock.at_age
    durations = structure.durations(stock.seasons)
    axis = "Age (years)", structure.ages * durations.sum()
    groups = structure.groups[:_MOST_LINES] if len(structure.groups) > 1 else ("",)
    found = per_recruit(biology, -1, structure)
    by_group = {
        "weight": ("Weight in the reference biomass (kg)", biology.summary_weight[-1, -1]),
        "fecundity": ("Spawning biomass of a fish (kg)", biology.fecundity[-1]),
        "mortality": (
            "Natural mortality in a year",
            biology.mortality[-1].sum(axis=0) / durations.sum(),
        ),
        "numbers_at_age": ("Unfished survivors; the last age holds all older", found.numbers),
    }
    curves = [
        Curve(name, label, *axis, dict(zip(groups, values, strict=False)))
        for name, (label, values) in by_group.items()
    ]
    for number, first in enumerate(range(0, len(gears), _MOST_LINES)):
        own = slice(first, first + _MOST_LINES)
        lines = dict(zip(gears[own], biology.selectivity[-1, -1, own, 0], strict=True))
        label = "Selectivity" + f" of {groups[0]}" * (len(groups) > 1)
        curves.append(Curve("selectivity" + f"_{number + 1}" * bool(number), label, *axis, lines))
    return curves
