"""This module turns a scenario file, or flags alone, into checked experiments."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

from swaplab.controller.planning.failure_sets import FAILURE_SETTINGS, FailureChoice
from swaplab.controller.planning.failures import AnyFailure
from swaplab.controller.planning.progress import Progress, no_progress
from swaplab.controller.schemes import OUTSIDE, Scheme
from swaplab.topologies import InputError, Topology, load
from swaplab.topologies.errors import naming_keys

from ..spec.endpoints import SCRIPT, choose_hosts
from ..spec.experiment import Experiment, require_emulable
from ..spec.run_names import run_names
from ..spec.settings import READING, SETTINGS, DemandSettings, RunSettings, require_tolerance_used
from ..spec.timeline import Timeline
from .expansion import count, given_schemes, lists_of, plan_settings, run_settings, schemes_of
from .reader import beside, read_toml, validate
from .schema import SCENARIO_FILE, Scenario
from .script import timeline_of

MAX_VARIANTS = 200
_FAILURE_KEYS = [key for key in FAILURE_SETTINGS if key != "sample"]  # which only thins a choice


def from_flags(
    topology: Topology, flags: Mapping[str, Any], progress: Progress = no_progress
) -> list[Experiment]:
    """Return an experiment for each combination of the values that the flags list."""
    flags, schemes = given_schemes(flags)
    scenario = validate(SCENARIO_FILE, {**flags, "topology": topology.name})
    return _experiments(scenario, topology, schemes, progress)


def from_file(
    path: Path,
    flags: Mapping[str, Any],
    progress: Progress = no_progress,
    script: Mapping[str, Any] | None = None,
) -> list[Experiment]:
    """Return the experiments of a scenario file. `flags` take the place of its keys.

    A `script`, as `custom` and `topo` name one, takes the place of its topology.
    """
    keys = read_toml(path)
    if "controller" in keys:
        raise InputError(
            f"{path}: a file may start no program; give the controller with --controller"
        )
    if script:
        keys["topology"] = ""
    flags, schemes = given_schemes(flags)
    for key in ("topology", "demands"):
        if isinstance(keys.get(key), str):
            keys[key] = beside(path, keys[key])
    for key in ("tree_file", "groups"):
        if isinstance(keys.get(key), str):
            keys[key] = str(path.parent / keys[key])
    if any(key in flags for key in _FAILURE_KEYS):
        keys = {key: v for key, v in keys.items() if key not in FAILURE_SETTINGS}
    with naming_keys(path, SCENARIO_FILE.model_fields.keys() - flags.keys()):
        scenario = validate(SCENARIO_FILE, {**keys, **flags})
        settings = scenario.given(SETTINGS)
        topology = load(
            **script or {"source": scenario.topology}, **scenario.given([*READING, "seed"])
        )
        topology = DemandSettings.among(settings).add_to(topology, settings.get("seed", 0))
        return _experiments(scenario, topology, schemes, progress)


def _experiments(
    scenario: Scenario, topology: Topology, given: Mapping[str, Scheme], progress: Progress
) -> list[Experiment]:
    """Check all the variants, so that none is run if one is bad."""
    require_emulable(topology)
    has_timeline = bool(scenario.timeline or scenario.pairs) or scenario.duration_ms is not None
    choice = FailureChoice.among(scenario.given([*FAILURE_SETTINGS, "seed"]))
    if has_timeline and choice:
        raise InputError(
            "a timeline (timeline, pairs, duration_ms) does not go with a set of failures "
            f"({', '.join(_FAILURE_KEYS)}); keep one"
        )

    of_plan, of_run = lists_of(scenario)
    controllers = of_run.get("controller", [])
    of_run = {name: values for name, values in of_run.items() if name != "controller"}
    plans, schemes = list(plan_settings(of_plan)), schemes_of(of_run, given)
    if controllers and "scheme" not in of_run:
        schemes = {}
    topology = choose_hosts(topology, of_run.get("hosts", [None])[0], bool(controllers))
    if topology.layout:
        of_run["hosts"] = [SCRIPT]
    plays = max(of_run.get("repeat", [RunSettings.repeat])) if has_timeline else 1
    if (len(plans) + len(controllers)) * count(of_run) * plays > MAX_VARIANTS:
        raise InputError(f"the lists make more than {MAX_VARIANTS} runs; use `swaplab sweep`")
    require_tolerance_used(of_plan.get("tolerate", ()), schemes.values())
    runs = list(itertools.product(plans, run_settings(of_run) if schemes else []))
    if controllers:  # to which the plan means nothing
        own = {**of_run, "scheme": [OUTSIDE.name], "controller": controllers}
        runs += itertools.product(plans[:1], run_settings(own))
        schemes[OUTSIDE.name] = OUTSIDE
    variants = list(
        dict.fromkeys(
            (p if schemes[s.scheme].uses_swaps else replace(p, tolerate=1), s, play)
            for (p, s), play in itertools.product(runs, range(1, plays + 1))
        )
    )
    names = run_names([asdict(p) | asdict(s) | {"play": play} for p, s, play in variants])

    plan_for = cache(lambda choices: choices.plan(topology, progress))
    prepared = cache(lambda choices, scheme: schemes[scheme].prepare(plan_for(choices), progress))
    chosen = choice.choose(topology, plans[0].protect)
    schedule: Sequence[AnyFailure] | Timeline = chosen.failures
    experiments = []
    for (choices, settings, _), name in zip(variants, names, strict=True):
        plan = prepared(choices, settings.scheme)
        if has_timeline:
            schedule, settings = timeline_of(scenario, plan, settings), replace(settings, repeat=1)
        label = name if variants[1:] else None
        experiments.append(
            Experiment(plan, schedule, settings, label, None, chosen.notes, chosen.is_sample)
        )
    return experiments
