"""The arguments that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError

StudyName = Annotated[
    str, typer.Argument(metavar="STUDY", help="A built-in name, or a .toml file.")
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="For the results; by default results/STUDY.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="In place of the study's seed.")]
Data = Annotated[Path | None, typer.Option(metavar="DIR", help="Take the data from this folder.")]
Simulated = Annotated[bool, typer.Option("--simulated", help="Run offline on made-up data.")]
Threads = Annotated[int | None, typer.Option(metavar="N", min=1, help="By default one a core.")]
Posterior = Annotated[
    Path | None, typer.Option(metavar="FILE", help="By default the posterior.nc in --out.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
Quick = Annotated[bool, typer.Option("--quick", help="Small sizes, for a trial.")]


def labels_by_column(conditions: Iterable[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for condition in conditions:
        column, sign, label = condition.partition("=")
        if not sign:
            raise InputError(f"--where {condition}: write a column and a label, as in gear=LL.")
        found.setdefault(column.strip(), []).append(label.strip())
    return found
