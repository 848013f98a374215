"""A plain function as a procedure, and procedures in whichever form they are given."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, make_dataclass, replace
from typing import Any, Self, TypeAlias, overload

from ..errors import InputError, unknown_name
from .base import Advice, Observations, Procedure

Rule: TypeAlias = Procedure | Callable[..., Any]
#: By name; or one or several, which are named after their settings.
Rules: TypeAlias = Mapping[str, Rule] | Iterable[Rule] | Rule


@dataclass(frozen=True, kw_only=True)
class FromFunction(Procedure):
    """What `procedure` makes. Calling it with other settings gives a variant."""

    def __call__(self, **settings: Any) -> Self:
        _require_known(settings, [x.name for x in fields(self)])
        return replace(self, **settings)


@overload
def procedure(function: Callable[..., Any], /, **settings: Any) -> FromFunction: ...
@overload
def procedure(**settings: Any) -> Callable[[Callable[..., Any]], FromFunction]: ...
def procedure(function: Callable[..., Any] | None = None, /, **settings: Any) -> Any:
    """Make a procedure of a function from `Observations` to each simulation's TAC, or to `Advice`.

    The function's other arguments become control parameters, which can be tuned. `settings` give
    their values, and the lags, limits and errors that every procedure has.

    >>> @procedure(max_decrease=0.3)
    ... def follow_index(seen, share=0.5):
    ...     return share * seen.index("cpue")[:, -3:].mean(axis=1)
    >>> print(follow_index(share=0.6))
    follow_index(share=0.6)
    """
    if function is None:
        return lambda given: procedure(given, **settings)
    name = getattr(function, "__name__", "function")
    name = name if name.isidentifier() else "function"
    arguments = list(inspect.signature(function).parameters.values())
    if not arguments:
        raise InputError(f"{name} needs a first argument, for what the procedure sees.")
    own = [x for x in arguments[1:] if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)]
    types = {x.name: x.type for x in fields(Procedure)}
    types |= {x.name: Any if x.annotation is x.empty else x.annotation for x in own}
    _require_known(settings, types)
    defaults = {x.name: x.default for x in own} | settings
    for key in (key for key, value in defaults.items() if value is inspect.Parameter.empty):
        raise InputError(f"the argument '{key}' of {name} needs a default, or a value here.")

    def advise(self: Procedure, seen: Observations) -> Advice:
        advice = function(seen, **{x.name: getattr(self, x.name) for x in own})
        if advice is None:
            raise InputError("it returned nothing. Return the TAC of each simulation, or Advice.")
        return advice if isinstance(advice, Advice) else Advice(tac=advice)

    vars(advise)["__wrapped__"] = function
    columns = [(key, types[key], _with_default(value)) for key, value in defaults.items()]
    namespace = {"advise": advise, "__doc__": function.__doc__}
    kind = make_dataclass(
        name, columns, bases=(FromFunction,), namespace=namespace, frozen=True, kw_only=True
    )
    kind.__module__ = getattr(function, "__module__", "__main__")
    return kind()


def _with_default(value: Any) -> Any:
    is_mutable = type(value).__hash__ is None  # a dataclass refuses such a default
    return field(default_factory=lambda: value) if is_mutable else field(default=value)


def _require_known(settings: Iterable[str], known: Iterable[str]) -> None:
    for key in set(settings) - set(known):
        raise InputError(unknown_name("setting", key, known))


def as_procedure(rule: Rule) -> Procedure:
    if isinstance(rule, Procedure):
        return rule
    if isinstance(rule, type) and issubclass(rule, Procedure):
        raise InputError(f"{rule.__name__} is a kind of rule. Make one, as in {rule.__name__}().")
    if not callable(rule):
        raise InputError(f"a procedure or a function is needed here, and not {rule!r}.")
    return procedure(rule)


def as_procedures(rules: Rules) -> dict[str, Procedure]:
    if isinstance(rules, Mapping):
        return {str(name): as_procedure(rule) for name, rule in rules.items()}
    named: dict[str, Procedure] = {}
    several = isinstance(rules, Iterable) and not isinstance(rules, str)
    for rule in map(as_procedure, rules if several else [rules]):  # type: ignore[arg-type]
        if str(rule) in named:
            raise InputError(
                f"two procedures would be called {rule}. Give them in a dict, by name."
            )
        named[str(rule)] = rule
    return named
