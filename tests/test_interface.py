"""The public interface is a promise. `interface.txt` lists it, and may only grow.

A line has a name and its parameters: `=` marks one that goes by keyword alone, `?` one with a
default. `python tests/test_interface.py` prints the interface as it now stands.
"""

import importlib
import inspect
from pathlib import Path

import pytest

import fishmse

ROOT = Path(__file__).parents[1]
PACKAGES = sorted(
    ".".join(path.parent.relative_to(ROOT).parts)
    for path in ROOT.glob("[!.t]*/**/__init__.py")
    if "build" not in path.relative_to(ROOT).parts
)
_MARKS = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
_MARKS[inspect.Parameter.KEYWORD_ONLY] = "="


def exported():
    for package in (*PACKAGES, "errors"):
        module = importlib.import_module(f"fishmse.{package}")
        yield from ((f"{package}.{name}", getattr(module, name)) for name in module.__all__)
    names = (x for x in fishmse.__all__ if not inspect.ismodule(getattr(fishmse, x)))
    yield from ((f"fishmse.{name}", getattr(fishmse, name)) for name in names)


def parameters(value):
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return []
    return [
        _MARKS.get(x.kind, "") + x.name + "?" * (x.default is not x.empty)
        for x in inspect.signature(value).parameters.values()
    ]


def takes_every_call(now, promised):
    def required(names):
        return {x for x in names if not x.endswith("?") and not x.startswith("*")}

    def in_order(names):
        return [x.rstrip("?") for x in names if x[0] not in "=*"]

    kept = {x.strip("=?") for x in promised} <= {x.strip("=?") for x in now}
    same_order = in_order(now)[: len(in_order(promised))] == in_order(promised)
    return kept and same_order and required(now) <= required(promised)


def test_every_promised_call_still_works_and_nothing_is_exported_by_accident():
    lines = (ROOT / "tests/interface.txt").read_text(encoding="utf-8").splitlines()
    promised = {name: names for name, *names in map(str.split, lines)}
    now = {name: parameters(value) for name, value in exported()}
    assert sorted(now) == sorted(promised)
    assert [name for name in now if not takes_every_call(now[name], promised[name])] == []


@pytest.mark.parametrize("now", ["b a? =c?", "a b?", "a b =c?", "a =b? =c?", "a b? =c? =d"])
def test_a_break_would_be_noticed(now):
    assert not takes_every_call(now.split(), ["a", "b?", "=c?"])


def test_every_public_function_and_class_has_its_own_docstring():
    def is_described(value):
        own = vars(value).get("__doc__") if inspect.isclass(value) else value.__doc__
        return own and not own.startswith(f"{value.__name__}(")

    assert [name for name, x in exported() if callable(x) and not is_described(x)] == []


if __name__ == "__main__":
    for name, value in exported():
        print(name, *parameters(value))
