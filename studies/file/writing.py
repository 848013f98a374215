"""A study file, and its tables, drafted from a user's catches and indices."""

import hashlib
import json
import warnings
from collections.abc import Mapping
from itertools import count
from os.path import relpath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from ...datasets import Catches, IndexData, StockData
from ...errors import FishmseWarning
from ...simulate.loop.observer import ASSESSMENT, CATCH
from ...storage.files import csv_bytes, write_bytes
from .reading import BUILT_IN

_DATA = "data-as-read"
_SEAL = "# fishmse replaces this file only while it is unedited: "


def write_study(
    folder: Path, stock: StockData, settings: Mapping[str, Any], msy: float | None = None
) -> Path:
    """For an assessment. `settings` has the title, the unit, the seed and [assessment]."""
    catch = stock.catches.values.sum(axis=(1, 2))
    return write_draft(
        folder,
        "assessed.toml",
        **settings,
        **write_tables(folder, stock.catches, stock.indices),
        read=stock.account,
        doubts=stock.doubts,
        last_year=stock.catches.last_year,
        closed_years=int(np.argmax(catch[::-1] > 0)),
        log_capacity=round(float(np.log(8 * catch.max())), 10),
        catches=_round_catches(1.25 * max(catch[-1], min(msy or np.inf, 1.5 * catch.max()))),
    )


def write_tables(
    folder: Path, catches: Catches, indices: Mapping[str, IndexData]
) -> dict[str, Any]:
    """Gives what a template needs to name them."""
    labels = {
        "year": catches.years,
        "season": range(1, catches.seasons + 1),
        "fleet": catches.fisheries,
    }
    rows = pd.MultiIndex.from_product(list(labels.values()), names=list(labels)).to_frame(
        index=False
    )
    alike = [name for name in ("season", "fleet") if len(labels[name]) == 1]
    table = rows.drop(columns=alike).assign(catch=catches.values.ravel())
    catch_file = _write_beside(folder, "catch", table)
    entries = {}
    for number, (name, data) in enumerate(indices.items(), start=1):
        columns = {
            "year": data.year if data.timing is None else data.year + data.timing,
            "season": None if data.season is None else data.season + 1,
            "index": data.value,
            "sd": data.sd,
        }
        table = pd.DataFrame({k: x for k, x in columns.items() if x is not None})
        file, label = _write_beside(folder, f"index_{number}", table), name
        while label in (CATCH, ASSESSMENT, "chain", "draw", *entries):
            label += " index"
        # A series that has missed its last five years is taken to have ended.
        entries[label] = file, bool(data.year.max() > catches.last_year - 5)
    continuing = [name for name, (_, continues) in entries.items() if continues]
    return {"catch_file": catch_file, "indices": entries, "continuing": continuing}


def _write_beside(folder: Path, stem: str, table: pd.DataFrame) -> str:
    """Never over other data, which a study that was edited and kept may still name."""
    content = csv_bytes(table)
    names = (f"{_DATA}/{stem}{f'-{n}' * (n > 1)}.csv" for n in count(1))
    name = next(
        x for x in names if not (folder / x).exists() or (folder / x).read_bytes() == content
    )
    write_bytes(folder / name, content)
    return name


def write_draft(folder: Path, template: str, file: str = "study.toml", **values: Any) -> Path:
    environment = Environment(
        loader=PackageLoader("fishmse.studies"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["toml"] = _as_toml
    path = folder / file
    _set_aside_if_edited(path)
    write_bytes(path, _sealed(environment.get_template(template).render(values).encode()))
    return path


def path_from(folder: Path, path: Path) -> str:
    """As a study in `folder` names it. A built-in study goes by its name."""
    if path.parent == BUILT_IN:
        return path.stem
    return Path(relpath(path.resolve(), folder.resolve())).as_posix()


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_as_toml(key)} = {_as_toml(x)}' for key, x in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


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
        names = (path.with_name(f"{path.stem}.edited-{number}.toml") for number in count(1))
        kept = next(name for name in names if not name.exists())
        write_bytes(kept, content)
        warnings.warn(f"{path} was edited, and is kept as {kept}.", FishmseWarning, stacklevel=2)
