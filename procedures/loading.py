"""Finding a procedure's class by name: one of ours, or one in a user's .py file."""

import hashlib
import inspect
import sys
import traceback
import types
from pathlib import Path

from ..errors import InputError, unknown_name
from .base import Procedure
from .functions import FromFunction
from .rules.areas import ControlAreas
from .rules.assessed import BRule, FRange, HockeyStick, Resolution1602
from .rules.constant import ConstantCatch, ConstantEffort, ConstantF
from .rules.empirical import IndexBased, PCCatch
from .rules.irate import IRate
from .rules.model_based import ModelBased

BUILT_IN = (
    ConstantCatch,
    ConstantEffort,
    ConstantF,
    BRule,
    ControlAreas,
    FRange,
    HockeyStick,
    IndexBased,
    IRate,
    ModelBased,
    PCCatch,
    Resolution1602,
)
USER_MODULE_PREFIX = "_fishmse_user_"


def find_rule(name: str, file: Path | None = None) -> type[Procedure]:
    """The procedure class called `name`, built in or defined by running `file`."""
    found = {rule.__name__: rule for rule in BUILT_IN} if file is None else _rules_in(file)
    if name not in found:
        raise InputError((f"{file}: " if file else "") + unknown_name("rule", name, found))
    if inspect.isabstract(found[name]):
        raise InputError(f"{file}: {name} needs a method `advise(self, seen)`.")
    if "__dataclass_fields__" not in vars(found[name]) and inspect.get_annotations(found[name]):
        raise InputError(f"{file}: put `@dataclass(frozen=True)` above the class {name}.")
    return found[name]


def file_of(rule: type[Procedure]) -> str:
    """Where a user's class was written. A worker has its code, but not its module."""
    module = sys.modules.get(rule.__module__)
    return str(
        (vars(module) if module else inspect.unwrap(rule.advise).__globals__).get("__file__")
    )


def describe_failure(error: BaseException, file: str | Path) -> str:
    """An error in a user's code, with the last line of their `file` that it passed through."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_globals.get("__file__") == str(file)]
    line = error.lineno if isinstance(error, SyntaxError) else next(reversed(lines), None)
    cause = error.msg if isinstance(error, SyntaxError) else error
    return f"{file}{f', line {line}' if line else ''}: {type(error).__name__}: {cause}"


def _rules_in(file: Path) -> dict[str, type[Procedure]]:
    try:
        source = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}).") from None
    # A name of its own, so that a file called priors.py or numpy.py hides nothing.
    name = USER_MODULE_PREFIX + hashlib.sha256(bytes(file) + source).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(file)
        try:
            exec(compile(source, str(file), "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            raise InputError(describe_failure(error, file)) from error
    found = vars(sys.modules[name]).items()
    kinds = {key: type(x) if isinstance(x, FromFunction) else x for key, x in found}
    return {
        key: kind
        for key, kind in kinds.items()
        if isinstance(kind, type) and issubclass(kind, Procedure) and kind is not Procedure
    }
