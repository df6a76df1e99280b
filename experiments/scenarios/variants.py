"""From a scenario to its experiments: one for each combination of the values that it lists."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import fields, replace
from functools import cache
from typing import Any

from swaplab.controller.algorithms.tree_kinds import TREE_KINDS, check_objective
from swaplab.controller.planning.failures import Failure, choose_failures
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.planner import make_plan
from swaplab.controller.planning.progress import Progress, no_progress
from swaplab.topologies.errors import InputError, require_choice
from swaplab.topologies.model import Topology

from ..spec.experiment import Experiment
from ..spec.settings import STREAMS_BESIDE_BFD, RunSettings, require_emulable
from .schema import Scenario
from .script import timeline_of

MAX_VARIANTS = 200
_LABELS = {
    "scheme": "{}",
    "tree": "{}",
    "objective": "{}",
    "control_delay_ms": "control delay {:g} ms",
    "silent": "silent",
    "bfd_interval_ms": "BFD {} ms",
    "flow_cache": "flow cache",
    "hold_down_ms": "hold-down {:g} ms",
    "play": "play {}",
}


def experiments_of(
    scenario: Scenario, topology: Topology, progress: Progress = no_progress
) -> list[Experiment]:
    """All are checked before the first is run."""
    require_emulable(topology)
    has_timeline = bool(scenario.timeline or scenario.pairs) or scenario.duration_ms is not None
    if has_timeline and (scenario.fail is not None or scenario.fail_links or scenario.fail_nodes):
        raise InputError(
            "a timeline (timeline, pairs, duration_ms) does not go with a set of failures "
            "(fail, fail_links, fail_nodes); keep one"
        )

    @cache
    def plan_for(tree: str, objective: str) -> Plan:
        shared = scenario.model_dump(include={"root", "protect", "tree_file", "algorithm"})
        return make_plan(topology, tree=tree, objective=objective, progress=progress, **shared)

    variants = _variants(scenario, has_timeline)
    experiments = []
    for variant, label in zip(variants, _labels(variants), strict=True):
        settings = RunSettings(**{field.name: variant[field.name] for field in fields(RunSettings)})
        plan = plan_for(variant["tree"], variant["objective"])
        if has_timeline:
            timeline = timeline_of(scenario, plan, settings)
            experiments.append(Experiment(plan, timeline, replace(settings, repeat=1), label))
        else:
            experiments.append(Experiment(plan, _failures(scenario, topology), settings, label))
    return experiments


def trees_and_objectives(trees: list[str], objectives: list[str]) -> Iterator[tuple[str, str]]:
    """An objective goes with the tree that has it. A tree with none listed takes its default."""
    for tree in trees:
        require_choice("tree", tree, TREE_KINDS)
    for objective in objectives:
        if not any(objective in TREE_KINDS[tree].objectives for tree in trees):
            check_objective(trees[0], objective)
    for tree in dict.fromkeys(trees):
        own = TREE_KINDS[tree].objectives
        for objective in [name for name in dict.fromkeys(objectives) if name in own] or own[:1]:
            yield tree, objective


def _variants(scenario: Scenario, has_timeline: bool) -> list[dict[str, Any]]:
    plans = list(trees_and_objectives(scenario.tree, scenario.objective))
    given = {field.name: getattr(scenario, field.name) for field in fields(RunSettings)}
    lists = {name: value if isinstance(value, list) else [value] for name, value in given.items()}
    lists["play"] = (
        list(range(min(max(scenario.repeat, 1), MAX_VARIANTS + 1))) if has_timeline else [0]
    )
    if len(plans) * math.prod(map(len, lists.values())) > MAX_VARIANTS:
        raise InputError(f"the lists make more than {MAX_VARIANTS} runs; use `swaplab sweep`")
    if not any(scenario.silent) and "bfd_interval_ms" in scenario.model_fields_set:
        raise InputError("BFD runs only when failures are silent; set --silent too")
    variants = []
    for (tree, objective), *values in itertools.product(plans, *lists.values()):
        variant: dict[str, Any] = {
            "tree": tree,
            "objective": objective,
            **dict(zip(lists, values, strict=True)),
        }
        variant["play"] += 1
        if not variant["silent"]:
            variant["bfd_interval_ms"] = RunSettings.bfd_interval_ms
        elif "streams" not in scenario.model_fields_set:
            variant["streams"] = STREAMS_BESIDE_BFD
        if variant not in variants:
            variants.append(variant)
    return variants


def _labels(variants: list[dict[str, Any]]) -> list[str | None]:
    if len(variants) == 1:
        return [None]

    def values(*keys: str) -> int:
        return len({tuple(variant[key] for key in keys) for variant in variants})

    telling = [key for key in _LABELS if values(key) > 1]
    if values("tree", "objective") == values("tree") > 1:
        telling.remove("objective")

    def words(variant: dict[str, Any]) -> Iterator[str]:
        for key in telling:
            if variant[key] is not False and (key != "bfd_interval_ms" or variant["silent"]):
                yield _LABELS[key].format(variant[key])

    return [", ".join(words(variant)) or "default" for variant in variants]


def _failures(scenario: Scenario, topology: Topology) -> list[Failure]:
    return choose_failures(
        topology, scenario.protect, scenario.fail, scenario.fail_links, scenario.fail_nodes
    )
