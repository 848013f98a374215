"""The hockey stick that most control rules share."""

import numpy as np

from ..base import Diagram, require


def ramp(status: np.ndarray, limit: float, threshold: float) -> np.ndarray:
    """0 up to `limit`, rising in a line to 1 at `threshold`. NaN stays NaN."""
    if threshold == limit:
        return np.heaviside(status - limit, 0.0)
    return np.minimum(np.maximum((status - limit) / (threshold - limit), 0.0), 1.0)


def require_ramp(limit: float, threshold: float) -> None:
    require(0 <= limit <= threshold, f"limit ({limit}) must be from 0 to threshold ({threshold})")


def ramp_diagram(
    x_label: str,
    y_label: str,
    limit: float,
    threshold: float,
    top: float,
    end: float,
    floor: float = 0,
) -> Diagram:
    x = [0, limit, threshold, max(end, 1.2 * threshold)]
    return Diagram(x_label, y_label, x, {"": [floor, floor, top, top]})
