"""The decorators that compile the kernels of the operating models."""

from pathlib import Path

from ..runtime.jit import Compiler

_compiler = Compiler(Path(__file__).parent)
kernel, piece, inlined = _compiler.kernel, _compiler.piece, _compiler.inlined
