"""The table of our model's values for some assessment runs, beside their own."""

import numpy as np
import xarray as xr

from ...storage.reported import LABELS, beside_reported, ratios_to_reported
from ..blocks import ShownTable, number


def comparison_table(posterior: xr.DataTree) -> ShownTable:
    table = beside_reported(posterior)
    rows = [
        [
            LABELS[name],
            *(number(float(np.nanmedian(table[x])), 4) for x in (name, f"reported_{name}")),
            *(f"{x:+.2%}" for x in np.quantile(ratio - 1, [0.5, 0, 1])),
        ]
        for name, ratio in ratios_to_reported(table).items()
    ]
    header = ["", "Ours", "Reported", "Difference", "Lowest", "Highest"]
    caption = "Our model beside the assessment" + f": medians of {len(table):,} runs" * (
        len(table) > 1
    )
    width = 6 if len(table) > 1 else 4
    return ShownTable(caption, header[:width], [row[:width] for row in rows])
