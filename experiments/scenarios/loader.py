"""From a scenario file, or from flags alone, to checked experiments."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swaplab.controller.planning.progress import Progress, no_progress
from swaplab.topologies import InputError, Topology, load

from ..spec.experiment import Experiment
from .reader import read_toml, validate
from .schema import Scenario
from .variants import experiments_of

_FAILURE_KEYS = ("fail", "fail_links", "fail_nodes")


def from_flags(
    topology: Topology, flags: Mapping[str, Any], progress: Progress = no_progress
) -> list[Experiment]:
    scenario = validate(Scenario, {**flags, "topology": topology.name})
    return experiments_of(scenario, topology, progress)


def from_file(
    path: Path, flags: Mapping[str, Any], progress: Progress = no_progress
) -> list[Experiment]:
    """`flags` take the place of the file's keys."""
    keys = read_toml(path)
    if isinstance(keys.get("topology"), str):
        keys["topology"] = beside(path, keys["topology"])
    if isinstance(keys.get("tree_file"), str):
        keys["tree_file"] = str(path.parent / keys["tree_file"])
    if any(key in flags for key in _FAILURE_KEYS):
        keys = {key: value for key, value in keys.items() if key not in _FAILURE_KEYS}
    try:
        scenario = validate(Scenario, {**keys, **flags})
        topology = load(scenario.topology, metric=scenario.metric, seed=scenario.seed)
        return experiments_of(scenario, topology, progress)
    except InputError as error:
        raise InputError(f"{path}: {in_keys(str(error))}") from None


def beside(path: Path, source: str) -> str:
    """A topology's file is looked for next to the file that names it, and then here."""
    near = str(path.parent / source)
    return near if os.path.isfile(near) else source  # noqa: PTH113


def in_keys(message: str) -> str:
    """The checks word their messages for the command line."""

    def key(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        return next((k for k in (name, f"{name}_ms") if k in Scenario.model_fields), flag[0])

    return re.sub(r"(?<![\w'-])--([a-z-]+)", key, message)
