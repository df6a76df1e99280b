"""From a sweep file to its runs. All are checked before the first is started."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from swaplab.controller.planning.planner import PROTECTIONS
from swaplab.controller.planning.progress import Progress, no_progress
from swaplab.controller.schemes import SCHEMES
from swaplab.topologies import InputError, Topology, load
from swaplab.topologies.errors import require_choice

from ..scenarios.loader import in_keys
from ..scenarios.reader import read_toml, validate
from ..scenarios.variants import trees_and_objectives
from ..spec.settings import RunSettings, require_emulable
from .jobs import KINDS, Cells, Emulation, Prediction
from .networks import Source, sources_of
from .schema import PROBING_KEYS, Choices, SweepFile

MAX_RUNS = 100_000


class Run(NamedTuple):
    cells: Cells
    """What tells it from the others."""
    prediction: Prediction
    emulation: Emulation | None


class Sweep(NamedTuple):
    name: str
    description: str
    runs: list[Run]
    varied: list[str]
    """The keys of probing that list several values. Each is a column."""


def read_sweep(path: Path, progress: Progress = no_progress) -> Sweep:
    keys = read_toml(path)
    try:
        return _expand(validate(SweepFile, keys), path, progress)
    except InputError as error:
        raise InputError(f"{path}: {in_keys(str(error))}") from None


def _expand(file: Choices, path: Path, progress: Progress) -> Sweep:
    fail = _failure_set(file)
    methods, seeds = list(_methods(file)), list(dict.fromkeys(file.seed))
    sources = sources_of(file.topology, path)
    emulated = _emulated(file, sources, path)
    given = {key: getattr(file, key) for key in PROBING_KEYS}
    lists = {k: [*dict.fromkeys(v)] if isinstance(v, list) else [v] for k, v in given.items()}
    ways = math.prod(map(len, lists.values()))
    count = len(methods) * len(seeds) * (len(sources) + len(emulated) * (ways - 1))
    if count > MAX_RUNS:
        raise InputError(f"the lists make {count:,} runs and the limit is {MAX_RUNS:,}")
    if not emulated and (idle := [key for key in PROBING_KEYS if key in file.model_fields_set]):
        raise InputError(f"{idle[0]} matters only in emulation; set emulate, or drop the key")
    if not any(lists["silent"]) and "bfd_interval_ms" in file.model_fields_set:
        raise InputError("BFD runs only when failures are silent; set silent too")
    varied = [key for key, values in lists.items() if len(values) > 1]

    runs = []
    for done, source in enumerate(sources):
        progress("Reading networks", done, len(sources))
        for seed, topology in _topologies(source, file.metric, seeds):
            if source in emulated:
                require_emulable(topology)
            for tree, objective, scheme in methods:
                cells: Cells = {
                    **{"topology": source.name, "collection": source.collection},
                    **{"nodes": len(topology.nodes), "links": len(topology.links)},
                    **{
                        "tree": tree,
                        "objective": objective if SCHEMES[scheme].uses_swaps else None,
                    },
                    **{"scheme": scheme, "seed": seed},
                }
                common: dict[str, Any] = {"topology": topology, "protect": file.protect}
                common |= {"tree": tree, "objective": objective, "fail": fail}
                prediction = Prediction(
                    **common,
                    scheme=scheme,
                    seed=seed,
                    destinations=file.destinations,
                    recompute_up_to=file.recompute_up_to,
                )
                if source not in emulated:
                    runs.append(Run(cells, prediction, None))
                    continue
                for settings in _settings(lists, scheme, seed):
                    own = {key: getattr(settings, key) for key in varied}
                    runs.append(
                        Run(cells | own, prediction, Emulation(**common, settings=settings))
                    )
    return Sweep(path.stem, file.description, runs, varied)


def _failure_set(file: Choices) -> str:
    require_choice("protection", file.protect, PROTECTIONS)
    protected = "all" if file.protect == "all" else "all-links"
    fail = protected if file.fail is None else file.fail
    require_choice("set of failures", fail, KINDS)
    if file.protect == "links" and fail != protected:
        raise InputError('a sweep fails only what is protected; set protect = "all", or drop fail')
    return fail


def _methods(file: Choices) -> Iterator[tuple[str, str, str]]:
    """A scheme goes with the trees that it can use. Only `swap` has an objective."""
    plans = list(trees_and_objectives(file.tree, file.objective))
    for scheme in dict.fromkeys(file.scheme):
        require_choice("scheme", scheme, SCHEMES)
        own = plans if SCHEMES[scheme].uses_swaps else list(trees_and_objectives(file.tree, []))
        if SCHEMES[scheme].only_shortest_paths:
            own = [(tree, objective) for tree, objective in own if tree == "spt"]
        if not own:
            raise InputError(f'the scheme {scheme} routes on shortest paths; add "spt" to tree')
        yield from ((tree, objective, scheme) for tree, objective in own)


def _emulated(file: Choices, sources: list[Source], path: Path) -> set[Source]:
    if len(file.emulate) == 1 and file.emulate[0] is True:
        return set(sources)
    if not all(isinstance(entry, str) for entry in file.emulate):
        raise InputError("emulate takes true, false or some of the topologies, as a list")
    chosen = sources_of(file.emulate, path)
    if strangers := [source.name for source in chosen if source not in sources]:
        raise InputError(f"emulate names {strangers[0]!r}, which is not among the topologies")
    return set(chosen)


def _topologies(
    source: Source, metric: str | None, seeds: list[int]
) -> Iterator[tuple[int, Topology]]:
    topology = None
    for seed in seeds:
        if topology is None or source.collection == "generated":
            topology = replace(load(source.argument, metric=metric, seed=seed), name=source.name)
        yield seed, topology


def _settings(lists: dict[str, list[Any]], scheme: str, seed: int) -> list[RunSettings]:
    found = []
    for values in itertools.product(*lists.values()):
        chosen = dict(zip(lists, values, strict=True))
        if not chosen["silent"]:
            chosen["bfd_interval_ms"] = RunSettings.bfd_interval_ms
        found.append(RunSettings(scheme=scheme, seed=seed, **chosen))
    return list(dict.fromkeys(found))
