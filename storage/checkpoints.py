"""The finished pieces of a run that may be stopped, each in a .npy file of one record."""

import shutil
import warnings
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tokenize import TokenError
from typing import Self
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import ArrayLike

from ..errors import FishmseWarning
from .files import replacing

CHECKPOINTS = "checkpoints"
_CHECKSUM = "checksum"
#: It names every array. NumPy's own limit is passed by some 300 of them.
_LONGEST_HEADER = 50_000_000


class CheckpointFolder:
    """A piece is not forced to the disk, which would be slow. A checksum tells if it is whole."""

    on_disk = True

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    def open(cls, results: Path, stage: str, digest: str) -> Self:
        """The pieces that were made from the inputs with this `digest`, and no others."""
        folder = results / CHECKPOINTS / f"{stage}-{digest}"
        if not folder.exists() and any(folder.parent.glob(f"{stage}-*")):
            message = (
                f"{results}: the study, its data or the software have changed since `{stage}` was "
                "stopped, so it starts afresh."
            )
            warnings.warn(message, FishmseWarning, stacklevel=2)
        return cls(folder)

    def save(self, name: str, piece: Mapping[str, ArrayLike]) -> None:
        arrays = {_field(key): np.asarray(values) for key, values in piece.items()}
        fields = [(key, values.dtype, values.shape) for key, values in arrays.items()]
        record = np.zeros(1, [*fields, (_CHECKSUM, np.uint32)])
        for key, values in arrays.items():
            record[key] = values
        record[_CHECKSUM] = _checksum(record)
        with replacing(self._path(name), flush=False) as temporary, temporary.open("wb") as file:
            np.lib.format.write_array_header_2_0(
                file, np.lib.format.header_data_from_array_1_0(record)
            )
            file.write(record.view(np.uint8).data)  # np.save would not say why it failed

    def load(self, name: str) -> dict[str, np.ndarray] | None:
        try:
            record = np.load(self._path(name), max_header_size=_LONGEST_HEADER)
            if record[_CHECKSUM][0] != _checksum(record):
                return None
        except (OSError, ValueError, EOFError, IndexError, SyntaxError, TokenError):
            return None
        return {unquote(key[1:]): np.array(record[key][0]) for key in record.dtype.names[:-1]}

    def view(self, name: str, array: str) -> np.ndarray:
        return np.load(self._path(name), mmap_mode="r", max_header_size=_LONGEST_HEADER)[
            _field(array)
        ][0]

    def discard(self, name: str) -> None:
        self._path(name).unlink(missing_ok=True)

    def within(self, part: str) -> Self:
        return type(self)(self.folder / part)

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}.npy"


def clear_checkpoints(results: Path, *stages: str) -> None:
    """Once the results of those stages are written."""
    for stage in stages:
        for folder in (results / CHECKPOINTS).glob(f"{stage}-" + "[0-9a-f]" * 16):
            shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        (results / CHECKPOINTS).rmdir()


def _field(name: str) -> str:
    """A user's variable may have any name, and the header holds Latin letters alone."""
    return f"_{quote(name)}"


def _checksum(record: np.ndarray) -> int:
    return zlib.crc32(record.view(np.uint8)[:-4].data, zlib.crc32(str(record.dtype).encode()))
