"""The memory that a posterior takes, known before it is sampled."""

import math
from collections.abc import Sequence

from ...runtime.memory import require_memory
from ...simulate.core.model import OperatingModel
from ..evidence.base import DataSet, Evidence


def require_posterior_memory(
    model: OperatingModel, evidence: Sequence[Evidence], draws: int, settings: str
) -> None:
    """`settings` names what sets the number of draws."""
    parameters = sum(math.prod(x.shape(model.coords)) for x in model.parameters.values())
    observations = sum(len(x.points.value) for x in evidence if isinstance(x, DataSet))
    # Three series by year, and three by observation, are each held in three copies on their way
    # to the file. A sampler holds some thirty of the parameters.
    values = 9 * (len(model.catches.years) + observations) + 30 * parameters
    require_memory(8.0 * values * draws, f"a posterior of {draws:,} draws", f"Reduce {settings}.")
