"""Numba's cache on disk, made safe for kernels that span several files. `simulate` uses it too."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache


def cached(compiled: Any, folder: Path) -> Any:
    """A numba function whose cached code holds only while no compiled file in `folder` changes."""
    compiled._cache = _Cache(compiled.py_func, folder)
    return compiled


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        super().__init__(function)
        self._folder = folder

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """Numba watches a kernel's own file alone, and would keep stale code from the others."""
        return (*super()._index_key(sig, codegen), _digest_of_compiled_files(self._folder))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except (AttributeError, ImportError):  # another version's entry names a type that has moved
            self.flush()
            return None


@cache
def _digest_of_compiled_files(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(x for x in sources if b"compiling import" in x)).hexdigest()
