"""This module expands the lists of a scenario or a sweep into a run for each combination."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from swaplab.controller.algorithms.tree_kinds import TREE_KINDS, check_objective
from swaplab.controller.schemes import Scheme, Uses, choose_schemes, named_scheme
from swaplab.topologies.errors import InputError, option

from ..spec.settings import (
    PLAN_SETTINGS,
    RUN_SETTINGS,
    PlanSettings,
    RunSettings,
    check_value,
    require_tolerance_used,
)
from .schema import TomlTable

Lists = Mapping[str, list[Any]]
"""These are the distinct values of each setting that the user has set."""


def lists_of(file: TomlTable) -> tuple[Lists, Lists]:
    """Return the values that a file gives for the plan's settings, and for the run's."""
    return as_lists(file.given(PLAN_SETTINGS)), as_lists(file.given(RUN_SETTINGS))


def as_lists(values: Mapping[str, Any]) -> Lists:
    """Return the distinct values of each setting, whether it was given one or a list."""
    return {
        name: list(dict.fromkeys(value)) if isinstance(value, list) else [value]
        for name, value in values.items()
    }


def given_schemes(flags: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Scheme]]:
    """Return the flags with a name for each scheme, and those schemes. They may be files."""
    if "scheme" not in flags:
        return dict(flags), {}
    given = flags["scheme"]
    chosen = choose_schemes(given if isinstance(given, list) else [given])
    return {**flags, "scheme": list(chosen)}, chosen


def schemes_of(lists: Lists, given: Mapping[str, Scheme]) -> dict[str, Scheme]:
    """Return the listed schemes by name. Those that no flag has `given` must be installed."""
    names = lists.get("scheme", [RunSettings.scheme])
    return {name: given.get(name) or named_scheme(name) for name in names}


def count(lists: Lists) -> int:
    """Return the number of combinations, without making them."""
    return math.prod(map(len, lists.values()))


def plan_settings(lists: Lists) -> Iterator[PlanSettings]:
    """Yield each combination. An objective goes with its tree; a tree with none takes its first."""
    for name, values in lists.items():
        for value in values:
            check_value(name, value)
    trees, objectives = lists.get("tree", [PlanSettings.tree]), lists.get("objective", [])
    for objective in objectives:
        if not any(objective in TREE_KINDS[tree].objectives for tree in trees):
            check_objective(trees[0], objective)
    for tree in trees:
        own = TREE_KINDS[tree].objectives
        fitting = [name for name in objectives if name in own] or [own[0]]
        for chosen in _combinations({**lists, "tree": [tree], "objective": fitting}):
            yield PlanSettings(**chosen)


def methods(lists: Lists, schemes: Collection[Scheme]) -> Iterator[tuple[PlanSettings, Scheme]]:
    """Pair each scheme with the trees that it can use, and with the choices for swaps if any."""
    with_swaps = list(plan_settings(lists))
    require_tolerance_used(lists.get("tolerate", ()), schemes)
    for scheme in schemes:
        plans = with_swaps
        if not scheme.uses_swaps:
            plans = list(plan_settings({**lists, "objective": [], "tolerate": [1]}))
        if scheme.uses is Uses.NO_TREES:  # every tree would give the same rows
            plans = plans[:1]
        if scheme.uses is Uses.SHORTEST_PATHS:
            plans = [choices for choices in plans if choices.tree == "spt"]
        if not plans:
            raise InputError(
                f'the scheme {scheme.name} routes on shortest paths; add "spt" to {option("tree")}'
            )
        yield from ((choices, scheme) for choices in plans)


def run_settings(lists: Lists) -> list[RunSettings]:
    """Return each combination, checked. BFD intervals go only with silent failures."""
    if "bfd_interval_ms" in lists and not any(lists.get("silent", ())):
        raise InputError(f"BFD runs only when failures are silent; set {option('silent')} too")
    found = []
    for chosen in _combinations(lists):
        if not chosen.get("silent"):
            chosen.pop("bfd_interval_ms", None)
        found.append(RunSettings.checked(**chosen))
    return list(dict.fromkeys(found))


def _combinations(lists: Lists) -> Iterator[dict[str, Any]]:
    return (dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values()))
