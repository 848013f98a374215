"""Which code a run rests on: fishmse's own, and the user's modules that are not installed."""

import ast
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from itertools import accumulate
from pathlib import Path
from types import ModuleType

_ROOT, _PACKAGE = Path(__file__).parents[1], __name__.partition(".")[0]
#: No result that is saved in a checkpoint rests on these.
_NOT_COMPUTING = ("cli", "report", "scripting", "tests")


@cache
def source_digest() -> str:
    """Changes with any of our code that a result depends on, even under one version number."""
    digest = hashlib.sha256()
    packages = sorted(x.parent for x in _ROOT.glob("[!.]*/__init__.py"))
    for folder in (x for x in packages if x.name not in _NOT_COMPUTING):
        for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def users_modules() -> list[ModuleType]:
    """Those that are loaded from outside Python's own folders."""
    paths = sysconfig.get_paths()
    installed = (paths["stdlib"], paths["purelib"], paths["platlib"], site.getusersitepackages())
    return [
        module
        for name, module in sorted(sys.modules.copy().items())
        if name.partition(".")[0] not in (_PACKAGE, "__main__", "__mp_main__")
        and isinstance(module, ModuleType)
        and vars(module).get("__name__") == name
        and str(file := vars(module).get("__file__")).endswith(".py")
        and not str(file).startswith(installed)
        and not {"site-packages", "dist-packages"} & set(Path(str(file)).parts)
    ]


def with_imports(files: Iterable[Path]) -> list[Path]:
    """These Python files, and the user's modules that they import, directly or through another."""
    known = {module.__name__: module for module in users_modules()}
    found, packages = list(dict.fromkeys(files)), dict[Path, str]()
    for file in found:  # it grows on the way
        for name in _imports(file, packages.get(file, "")):
            if name in known and (path := Path(str(known[name].__file__))) not in found:
                found.append(path)
                packages[path] = known[name].__package__ or ""
    return found


def _imports(file: Path, package: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            base = "." * getattr(node, "level", 0) + (getattr(node, "module", "") or "")
            with suppress(ImportError):
                for alias in node.names:
                    parts = [*resolve_name(base, package).split("."), *alias.name.split(".")]
                    yield from accumulate(filter(None, parts), "{}.{}".format)
