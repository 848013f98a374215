"""Finding and reading a study's tables, and the hashes that tell when they have changed."""

import hashlib
import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..datasets import LongTable, fetch
from ..datasets.cells import read_bytes
from ..datasets.embedded import embedded_file
from ..datasets.r_frames import yearly_catch
from ..datasets.tables import YEAR_NAMES, parse_table
from ..errors import InputError
from .files import BUILT_IN
from .schema import CatchSource, Source

if TYPE_CHECKING:
    from .study import Study


def table_of(study: "Study", source: Source, header: Collection[str] | None = None) -> LongTable:
    place, content = content_of(study, source)
    if isinstance(source, CatchSource) and source.frame is not None:
        summed = yearly_catch(content, place, source.frame, source.where, source.columns)
        return LongTable(parse_table(summed, place))
    years = [source.columns["year"]] if "year" in source.columns else YEAR_NAMES
    return LongTable(
        parse_table(content, place, header or years), source.columns, source.first_code
    )


def content_of(study: "Study", source: Source) -> tuple[str, bytes]:
    if source.embedded is not None:
        place, content = source.embedded, embedded_file(source.embedded)
    else:
        if source.download is not None:
            path = fetch(source.download, study.data_folder)
        else:
            file = Path(str(source.file))
            if study.data_folder is None and study.path.parent == BUILT_IN:
                raise InputError(
                    f"its table {file} does not come with fishmse. Name the folder that holds "
                    "it with --data, or use --simulated to run on made-up data."
                )
            moved = study.data_folder is not None and file.is_absolute()
            path = (study.data_folder or study.path.parent) / (file.name if moved else file)
        place, content = str(path), read_bytes(path)
    note_hash(study, source.label, content)
    return place, content


def conditioning_digest(study: "Study") -> str:
    fitted = dict.fromkeys(("fishery", "last_year", "sd", "seasonal"), True)
    wanted: dict[str, Any] = dict.fromkeys(("model", "priors", "evidence", "fishing"), True)
    of_runs = {*Source.model_fields, *getattr(study.file.data.runs, "model_fields_set", ())}
    wanted["data"] = {"runs": of_runs, "indices": {"__all__": fitted}}
    wanted |= {key: True for key in ("assessment", "weights") if getattr(study.file, key)}
    wanted["data"] |= {"values": True} if study.file.data.values else {}
    parts = study.file.model_dump(mode="json", include=wanted)
    # Keys that format 1 began without would make every stored digest look stale.
    for source in (*parts["evidence"], parts["data"]["runs"] or {}):
        for key in ("relative", "points"):
            if source.get("stand_in") and not source["stand_in"][key]:
                del source["stand_in"][key]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def changed_inputs(study: "Study", hashes: Mapping[str, str]) -> list[str]:
    tables = study.file.data
    sources = [
        x
        for x in (tables.runs, *tables.values.values(), *study.file.evidence)
        if isinstance(x, Source)
    ]
    for source in [] if study.simulated else sources:
        with suppress(InputError):  # an evaluation can do without them
            content_of(study, source)
    names = [source.label for source in sources]
    return [x for x in names if x in hashes and study.hashes.get(x, hashes[x]) != hashes[x]]


def note_hash(study: "Study", name: str, content: bytes) -> None:
    study.hashes[name] = hashlib.sha256(content).hexdigest()
