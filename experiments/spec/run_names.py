"""This module names runs by the settings that tell them apart."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from swaplab.controller.schemes import known_scheme

from .settings import PLAN_SETTINGS, SETTINGS

# The folders of a stored comparison are named in this order, so it must stay. The others follow.
_FIRST = "topology", "scheme", "tree", "objective", "control_delay_ms", "silent", "bfd_interval_ms"
_LABELS = {
    **dict.fromkeys(_FIRST, "{}"),
    **{name: setting.label for name, setting in SETTINGS.items()},
    "play": "play {}",
}
_DEFAULTS = {name: setting.default for name, setting in SETTINGS.items()}


def run_names(runs: Sequence[Mapping[str, Any]]) -> list[str]:
    """Return a name for each run, given its settings and perhaps its `topology` and `play`.

    Runs that differ in nothing are named by their scheme, tree and objective.
    """
    runs = [{**_DEFAULTS, **run} for run in runs]
    runs = [run | {"scheme": run["controller"] or run["scheme"]} for run in runs]

    def values(*names: str) -> int:
        return len({tuple(run.get(name) for name in names) for run in runs})

    def tells(name: str) -> bool:
        followed = SETTINGS[name].follows if name in SETTINGS else ()
        return values(name, *followed) > values(*followed)

    telling = list(filter(tells, _LABELS)) or ["scheme", "tree", "objective"]
    return [", ".join(_words(run, telling)) or "default" for run in runs]


def _words(run: Mapping[str, Any], names: list[str]) -> Iterator[str]:
    for name in names:
        value = run.get(name)
        says_nothing = isinstance(value, bool) and value == bool(_DEFAULTS[name])
        if value is not None and not says_nothing and _matters(name, run):
            yield _LABELS[name].format(value)


def _matters(name: str, run: Mapping[str, Any]) -> bool:
    if name == "controller" or (run["controller"] and name in PLAN_SETTINGS):
        return False
    if name == "tolerate":
        return known_scheme(run["scheme"]).uses_swaps
    return name != "bfd_interval_ms" or bool(run["silent"])
