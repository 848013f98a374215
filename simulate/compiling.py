"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives inf or NaN, as in NumPy. Kernels work in arrays that their caller
# owns, so they need no reference counts, which would otherwise cost more than the arithmetic.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL, and is cached on disk."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    compiled._cache = _CacheOfAllSources(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a piece of a kernel."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**_OPTIONS, **options)(function))


def shared(function: Function) -> Function:
    """Compile a piece that a kernel calls from several places. Copies would slow the compiler."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**_OPTIONS, **options)(function))


class _CacheOfAllSources(FunctionCache):
    """Numba watches a kernel's own file alone, and would keep stale code inlined from others."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return (*super()._index_key(sig, codegen), _digest_of_inlined_sources())


@cache
def _digest_of_inlined_sources() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"@inlined" in source or b"@intrinsic" in source:
            digest.update(source)
    return digest.hexdigest()
