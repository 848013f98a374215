"""How kernels are compiled, and cached on disk even where they span several files."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from .private_cache import private_cache

Function = TypeVar("Function", bound=Callable[..., Any])


class Compiler:
    """The decorators of the kernels in one folder. Their cache holds while no file in it changes.

    Division by zero gives inf or NaN, as in NumPy. A kernel works in arrays that its caller owns,
    unless it `allocates`: reference counts would cost more than the arithmetic.
    """

    def __init__(self, folder: Path, fastmath: Any = False, allocates: bool = False) -> None:
        self._folder = folder
        self._options: dict[str, Any] = {"error_model": "numpy", "nogil": True, "_nrt": allocates}
        self._options |= {"fastmath": fastmath, "no_cfunc_wrapper": True}

    def kernel(self, function: Function) -> Function:
        """One that Python calls. It runs without the GIL, and is cached on disk."""
        compiled: Any = numba.njit(**self._options)(function)
        if compiled is not function:  # it is, under NUMBA_DISABLE_JIT
            try:
                compiled._cache = _Cache(function, self._folder)
            except RuntimeError:  # numba found no folder that it can write to
                cast(Any, numba.config).CACHE_DIR = str(private_cache())
                compiled._cache = _Cache(function, self._folder)
        return compiled

    def piece(self, function: Function) -> Function:
        """One that kernels call from several places. Copies would slow the compiler."""
        return cast(Function, numba.njit(**self._options, no_cpython_wrapper=True)(function))

    def inlined(self, function: Function) -> Function:
        """One that is compiled into each kernel that calls it."""
        options = self._options | {"no_cpython_wrapper": True, "forceinline": True}
        return cast(Function, numba.njit(**options)(function))


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        super().__init__(function)
        self._folder = folder

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """Numba watches a kernel's own file alone, and would keep stale code from the others."""
        return (*super()._index_key(sig, codegen), _digest_of(self._folder))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except (AttributeError, ImportError):  # another version's entry names a type that has moved
            self.flush()
            return None


@cache
def _digest_of(folder: Path) -> str:
    files = [Path(__file__), *sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
