"""The memory that a table near the limit takes, and how the time of an assessment grows."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import command

READ = """
import resource, sys, time
from fishmse.datasets import read_stock
started = time.perf_counter()
try:
    found = read_stock(*sys.argv[1:]).catches.in_brief()
except ValueError as error:
    found = "refused"
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
print(f"{found}; {time.perf_counter() - started:.0f} s, {peak:.0f} MB")
"""


def stock(years: int, indices: int, rng: np.random.Generator) -> pd.DataFrame:
    catch, biomass = 1500 + 900 * np.sin(np.arange(years) / 7), [20_000.0]
    for taken in catch[:-1]:
        biomass.append(biomass[-1] * (1.4 - 0.4 * biomass[-1] / 20_000) - taken)
    seen = {f"cpue{i}": biomass * rng.lognormal(-9, 0.2, years) for i in range(indices)}
    return pd.DataFrame({"year": np.arange(2020 - years, 2020), "catch": catch, **seen})


with tempfile.TemporaryDirectory() as scratch:
    folder, rng = Path(scratch), np.random.default_rng(1)
    stock(70, 1, rng).drop(columns="catch").to_csv(folder / "index.csv", index=False)
    for shape, header, row, groups in (
        ("commission", "year,month,flag,gear,area,catch", "{},{},Flag {},Longline,{},{:.3f}", 2900),
        ("short rows", "year,month,flag,area,catch", "{},{},{},{},{:.0f}", 5900),
    ):
        with (folder / "catch.csv").open("w", encoding="utf-8") as file:
            print(header, file=file)
            for year, month in np.ndindex(70, 12):
                for group, catch in enumerate(rng.uniform(0, 999, groups)):
                    print(row.format(1950 + year, month + 1, *divmod(group, 99), catch), file=file)
        print(f"{shape}, {(folder / 'catch.csv').stat().st_size / 1e6:.0f} MB:", flush=True)
        subprocess.run([sys.executable, "-c", READ, folder / "catch.csv", folder / "index.csv"])
    for years, indices in ((40, 3), (120, 10), (400, 10)):
        stock(years, indices, rng).to_csv(folder / "stock.csv", index=False)
        options = "--method", "ml", "--quick", "--out", folder / str(years)
        cost = command("assess", folder / "stock.csv", *options)
        print(f"assess, {years} years of {indices} indices: {cost}")
