"""What the report's explorer needs: the summaries that it filters, and its scripts."""

from importlib.resources import files

import numpy as np
import xarray as xr

from ...performance.measures.objectives import Objective, objectives_in, tests_that_apply
from ...performance.measures.ranking import yardsticks_in
from ...performance.measures.summary import blocks_of, indicator_names, statistic_and_error
from ..blocks import Explorer
from ..labels import axis_label


def explorer_scripts() -> list[str]:
    library = files("plotly") / "package_data" / "plotly.min.js"
    own = files("fishmse.report") / "templates" / "explorer.js"
    return [script.read_text(encoding="utf-8") for script in (library, own)]


def explorer_of(projection: xr.Dataset) -> Explorer:
    """Each indicator's mean, and any quantile that an objective is on, by [scenario, procedure]."""
    objectives, source = objectives_in(projection), blocks_of(projection)
    means = (Objective(name, at_least=0) for name in indicator_names(projection))
    measures = {}
    for aim in {x.measure: x for x in (*means, *objectives)}.values():
        own = projection[aim.indicator].transpose("scenario", "procedure", "draw")
        values = statistic_and_error(own.to_numpy(), source, aim.statistic)[0]
        measures[aim.measure] = {
            "name": aim.measure,
            "label": f"{axis_label(projection, aim.indicator)}, {aim.statistic}",
            "meaning": own.attrs["long_name"],
            "lowerIsBetter": own.attrs.get("better") == "lower",
            "values": [
                [float(f"{x:.10g}") if np.isfinite(x) else None for x in row] for row in values
            ],
        }
    names, scenarios = list(measures), projection["scenario"].to_numpy().tolist()
    applies = tests_that_apply(projection).reindex(columns=scenarios, fill_value=True)
    first = objectives[0].measure if objectives else "PGK"
    return Explorer(
        {
            "scenarios": scenarios,
            "procedures": projection["procedure"].to_numpy().tolist(),
            "yardsticks": (yardsticks_in(projection) != "").tolist(),
            "applies": applies.to_numpy(bool).T.tolist(),
            "measures": list(measures.values()),
            "x": names.index(first) if first in names else 0,
            "y": names.index("Cmean") if "Cmean" in names else min(1, len(names) - 1),
            "limits": [
                {"measure": names.index(x.measure), "sign": x.sign, "bound": x.bound}
                for x in objectives
            ],
        }
    )
