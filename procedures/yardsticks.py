"""Yardsticks: procedures that use the truth, so that no manager could follow them."""

from collections.abc import Collection
from enum import IntFlag, auto

from .base import Procedure


class Yardstick(IntFlag):
    """Why a procedure is one. Zero if it is none."""

    TRUE_FMSY = auto()
    EXACT_STOCK = auto()
    EXACT_F = auto()

    def in_words(self) -> str:
        reasons = {
            Yardstick.TRUE_FMSY: "knows the true Fmsy",
            Yardstick.EXACT_STOCK: "knows the stock without error",
            Yardstick.EXACT_F: "applies its F without error",
        }
        return " and ".join(words for flag, words in reasons.items() if flag in self)


def yardstick_of(procedure: Procedure, controls: Collection[str]) -> Yardstick:
    """`controls` are those that its advice set."""
    sets_f = "f" in controls
    return Yardstick(
        Yardstick.TRUE_FMSY
        * (procedure.knows_truth or (sets_f and procedure.assessment_sd is None))
        | Yardstick.EXACT_STOCK * (procedure.assessment_sd == 0)
        | Yardstick.EXACT_F * (sets_f and not procedure.implementation_sd)
    )
