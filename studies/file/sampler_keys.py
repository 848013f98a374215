"""How [sampler] is inherited, so that a study outlives a change of method in the one it extends."""

from typing import Any

#: Keys that only these methods have. Under an inherited `hmc`, they select the method.
OWN_KEYS = {
    "smc": ("max_moves", "stage_memory", "max_stages", "lowest_pass_rate", "moves"),
    "nuts": ("tune", "target_accept"),
}


def follow_method(inherited: dict[str, Any], study: dict[str, Any]) -> None:
    """Name the method that the keys of a study imply, and turn what it inherits to that method."""
    if _sampler(inherited).get("method") == "hmc":
        _name_method(_sampler(study))
        if "method" not in _sampler(study):
            _name_method(_sampler(study.get("quick")))
    old, quick = _sampler(inherited), inherited.get("quick")
    if not (old and isinstance(quick, dict)):
        return
    held = [method for method in OWN_KEYS if isinstance(old.get(method), dict)]
    method = _sampler(study).get("method", old.get("method"))
    if held and study.get("sampler") == "none":
        method = held[0]
    if method == old.get("method"):
        return
    small = _sampler(quick)
    quick.pop("sampler", None)
    # Quick settings stay only for a method that the base holds settings for.
    if method in held and small:
        is_turned = small.get("method", "hmc") != "hmc"
        quick["sampler"] = small if is_turned else for_method({method: {}} | small, method)


def for_method(settings: dict[str, Any], method: Any) -> dict[str, Any]:
    """What carries over to another method: nothing, unless there is a table named after it."""
    if not (isinstance(method, str) and isinstance(settings.get(method), dict)):
        return {}
    shared = {key: settings[key] for key in ("chains", "draws") if key in settings}
    return shared | settings[method]


def _sampler(table: Any) -> dict[str, Any]:
    found = table.get("sampler") if isinstance(table, dict) else None
    return found if isinstance(found, dict) else {}


def _name_method(settings: dict[str, Any]) -> None:
    for method, keys in OWN_KEYS.items():
        if not settings.keys().isdisjoint(keys):
            settings.setdefault("method", method)
