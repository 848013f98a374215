"""Refusing work that cannot fit in the machine's memory, before it starts."""

from contextlib import suppress
from pathlib import Path

import psutil

from ..errors import InputError

#: What Python and its libraries take before any work.
_AT_REST = 400e6


def machine_memory() -> float:
    """In bytes. A container or a batch job may have less than its host."""
    limits = [float(psutil.virtual_memory().total)]
    for file in _limit_files():
        with suppress(OSError, ValueError):
            limits.append(float(file.read_text(encoding="utf-8")))
    return min(limits)


def require_memory(needed: float, work: str, remedy: str) -> None:
    """`needed` is in bytes."""
    if needed + _AT_REST > (memory := machine_memory()):
        raise InputError(
            f"{work} would need about {in_gigabytes(needed + _AT_REST)} of memory, and this "
            f"machine has {in_gigabytes(memory)}. {remedy}"
        )


def in_gigabytes(size: float) -> str:
    return f"{size / 1e9:,.{0 if size >= 1e10 else 1}f} GB"


def _limit_files() -> list[Path]:
    """Those of this process's control group and of each above it, in both of Linux's layouts."""
    root, files = Path("/sys/fs/cgroup"), []
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            _, controllers, group = line.split(":", 2)
            for level in (Path(group.lstrip("/")), *Path(group.lstrip("/")).parents):
                if controllers in ("", "memory"):
                    name = "memory.limit_in_bytes" if controllers else "memory.max"
                    files.append(root / controllers / level / name)
    return files
