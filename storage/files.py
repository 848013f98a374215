"""Writing files so that a failure leaves the earlier version whole."""

import errno
import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError


def make_folder(folder: Path) -> None:
    """Create a folder for results, and make sure now that it can be written to."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot be written to. Choose another folder with --out.")


@contextmanager
def replacing(path: Path, flush: bool = True) -> Iterator[Path]:
    """A temporary name to write to. It takes the place of `path` only if all goes well."""
    make_folder(path.parent)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        yield temporary
        if flush:
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
        temporary.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        temporary.unlink(missing_ok=True)


def try_room(path: Path, size: int) -> None:
    """Raise what a write of so many bytes would meet: a full disk, a quota or a limit on size."""
    if size > shutil.disk_usage(path.parent).free:
        raise OSError(errno.ENOSPC, "")
    with path.open("wb") as file:
        try:
            getattr(os, "posix_fallocate", lambda *_: None)(file.fileno(), 0, size)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
    path.unlink()


def remove_temporaries(folder: Path) -> None:
    """Those that a killed run left. Only the holder of the folder may do this."""
    for path in folder.glob(".*.tmp"):
        if re.fullmatch(r"\..+\.(nc|csv|json|html|toml)\.\d+\.tmp", path.name):
            path.unlink()


def require_disk(folder: Path, needed: float, remedy: str) -> None:
    """`needed` is in bytes."""
    existing = next(x for x in (folder.resolve(), *folder.resolve().parents) if x.exists())
    if needed > (free := shutil.disk_usage(existing).free):
        raise InputError(
            f"{folder}: the run would write about {needed / 1e6:,.0f} MB, and its disk has "
            f"{free / 1e6:,.0f} MB free. Make room, or choose another folder with --out. {remedy}"
        )


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    write_bytes(path, json.dumps(content, indent=2, ensure_ascii=False, default=str).encode())


def write_csv(path: Path, table: pd.DataFrame) -> None:
    write_bytes(path, csv_bytes(table))


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    safe = table.assign(**{str(name): table[name].map(_as_text) for name in text})
    content = safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\n")
    return content.encode()


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and re.match(r"[\t\r]|\s*[=+@-]", cell) else cell


def cannot_write(path: Path, error: OSError) -> InputError:
    cause = os.strerror(error.errno) if error.errno else error
    return InputError(
        f"{path}: cannot be written ({cause}). Earlier results are as they were. "
        "Make room, or choose another folder with --out."
    )
