"""A study file, and its tables, drafted from a user's catches and indices."""

import hashlib
import json
import warnings
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from ..datasets import StockData
from ..errors import FishmseWarning
from ..simulate.loop import ASSESSMENT, CATCH
from ..storage.files import write_bytes, write_csv

_DATA = "data-as-read"
_SEAL = "# fishmse assess replaces this file only while it is unedited: "


def write_study(
    folder: Path, stock: StockData, settings: Mapping[str, Any], msy: float | None = None
) -> Path:
    """`settings` has the title, the unit, the seed and the table [assessment]."""
    catch, indices = stock.catches.values.sum(axis=(1, 2)), {}
    write_csv(
        folder / _DATA / "catch.csv", pd.DataFrame({"year": stock.catches.years, "catch": catch})
    )
    for number, (name, data) in enumerate(stock.indices.items(), start=1):
        year = data.year if data.timing is None else data.year + data.timing
        errors = {} if data.sd is None else {"sd": data.sd}
        file = f"{_DATA}/index_{number}.csv"
        write_csv(folder / file, pd.DataFrame({"year": year, "index": data.value, **errors}))
        label = name.replace("/", "-")
        while label in (CATCH, ASSESSMENT, "chain", "draw", ".", *indices):
            label += " index"
        # A series that has missed its last five years is taken to have ended.
        indices[label] = file, bool(data.year.max() > stock.catches.last_year - 5)
    environment = Environment(
        loader=PackageLoader(__package__ or ""),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["toml"] = lambda value: json.dumps(value, ensure_ascii=False)
    text = environment.get_template("assessed.toml").render(
        **settings,
        catch_file=f"{_DATA}/catch.csv",
        indices=indices,
        continuing=[name for name, (_, continues) in indices.items() if continues],
        last_year=stock.catches.last_year,
        log_capacity=round(float(np.log(8 * catch.max())), 10),
        catches=_round_catches(1.25 * max(catch[-1], min(msy or np.inf, 1.5 * catch.max()))),
    )
    path = folder / "study.toml"
    _set_aside_if_edited(path)
    write_bytes(path, _sealed(text.encode()))
    return path


def _round_catches(top: float) -> list[float]:
    """About a dozen round numbers, from 0 to `top`."""
    power = 10 ** np.floor(np.log10(top / 14))
    step = next(x * power for x in (1, 2, 2.5, 5, 10) if 14 * x * power >= top)
    return [float(f"{i * step:.6g}") for i in range(int(np.ceil(top / step)) + 1)]


def _sealed(body: bytes) -> bytes:
    return f"{_SEAL}{hashlib.sha256(body).hexdigest()[:16]}\n".encode() + body


def _set_aside_if_edited(path: Path) -> None:
    if not path.is_file():
        return
    content = path.read_bytes()
    if content != _sealed(content.partition(b"\n")[2]):
        names = (path.with_name(f"study.edited-{number}.toml") for number in count(1))
        kept = next(name for name in names if not name.exists())
        write_bytes(kept, content)
        warnings.warn(f"{path} was edited, and is kept as {kept}.", FishmseWarning, stacklevel=2)
