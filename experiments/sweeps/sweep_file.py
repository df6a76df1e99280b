"""This module reads a sweep file into its runs. All are checked before the first is started."""

# Pydantic copies the lists that are defaults.
# ruff: noqa: RUF012

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from swaplab.controller.algorithms.tree_kinds import LOAD
from swaplab.controller.planning.balance import require_balanceable
from swaplab.controller.planning.failure_sets import FailureChoice
from swaplab.controller.planning.failures import AnyFailure
from swaplab.controller.planning.progress import Progress, no_progress
from swaplab.controller.planning.recompute import MAX_NODES
from swaplab.controller.schemes import Scheme, Uses
from swaplab.topologies import InputError, Topology, load
from swaplab.topologies.errors import naming_keys, require_choice

from ..scenarios.expansion import (
    count,
    given_schemes,
    lists_of,
    methods,
    run_settings,
    schemes_of,
)
from ..scenarios.reader import beside, read_toml, validate
from ..scenarios.schema import Several, TomlTable, with_settings
from ..spec.experiment import require_emulable, require_shapeable
from ..spec.settings import READING, SETTINGS, DemandSettings, RunSettings
from .jobs import KINDS, Cells, Emulation, Prediction
from .networks import Source, sources_of

MAX_RUNS = 100_000
_NOT_IN_SWEEPS = {"root", "tree_file", "algorithm", "pcap", "controller", "hosts", "settle_s"}
_FAILURE_KEYS = "fail", "at_once", "sample", "groups", "radius"


def _switch_or_names(value: Any) -> Any:
    return value if isinstance(value, list) else [] if value is False else [value]


class _Keys(TomlTable):
    """These are a sweep's own keys. Those that it shares with a scenario mean the same."""

    description: str = ""
    topology: Several[str]
    seed: Several[int] = [RunSettings.seed]
    destinations: Annotated[int | None, Field(ge=1)] = None
    recompute_up_to: Annotated[int, Field(ge=0, le=MAX_NODES)] = 0
    emulate: Annotated[list[Any], BeforeValidator(_switch_or_names)] = []
    """These topologies are emulated. `[True]` stands for all of them."""


SWEEP_FILE = with_settings(
    _Keys, [*_FAILURE_KEYS, *(n for n in SETTINGS if n not in {"seed", *_NOT_IN_SWEEPS})]
)


class Run(NamedTuple):
    """A run is one combination of a sweep. It is always predicted, and perhaps emulated too."""

    cells: Cells
    """These cells of the table tell it from the other runs."""
    prediction: Prediction
    emulation: Emulation | None
    sampled: frozenset[str] = frozenset()
    """The kinds of failure whose sets are a sample."""


class Sweep(NamedTuple):
    """A sweep is the checked content of a sweep file."""

    name: str
    description: str
    runs: list[Run]
    varied: list[str]
    """These settings of the emulations list several values. Each is a column of the table."""
    notes: list[str]
    """These say what was assumed or left out in reading the networks that come from files."""


def read_sweep(path: Path, progress: Progress = no_progress, **flags: Any) -> Sweep:
    """Return the sweep in a file, with all its networks read. `flags` replace its keys."""
    keys = read_toml(path)
    flags, schemes = given_schemes(flags)
    if isinstance(keys.get("groups"), str):
        keys["groups"] = str(path.parent / keys["groups"])
    if isinstance(keys.get("demands"), str):
        keys["demands"] = beside(path, keys["demands"])
    with naming_keys(path, SWEEP_FILE.model_fields):
        return _expand(validate(SWEEP_FILE, keys | flags), path, schemes, progress)


def _expand(file: _Keys, path: Path, given: Mapping[str, Scheme], progress: Progress) -> Sweep:
    of_plan, of_run = lists_of(file)
    paired = list(methods(of_plan, schemes_of(of_run, given).values()))
    shared, seeds = paired[0][0], list(dict.fromkeys(file.seed))
    choice = FailureChoice.among(file.given(_FAILURE_KEYS))
    fail = _failure_set(choice.fail, shared.protect)
    if choice.of_sets and (
        idle := next(iter(file.given(["destinations", "recompute_up_to"])), None)
    ):
        raise InputError(f"{idle} goes only with single failures; drop the key")
    sources = sources_of(file.topology, path)
    emulated = _emulated(file, sources, path)
    probing = {name: values for name, values in of_run.items() if name not in ("scheme", "seed")}
    total = len(paired) * len(seeds) * (len(sources) + len(emulated) * (count(probing) - 1))
    if total > MAX_RUNS:
        raise InputError(f"the lists make {total:,} runs and the limit is {MAX_RUNS:,}")
    if not emulated and (idle := next(iter(probing), None)):
        raise InputError(f"{idle} matters only in emulation; set emulate, or drop the key")
    varied = [name for name, values in probing.items() if len(values) > 1]

    runs, demands = [], DemandSettings.among(file.given(SETTINGS))
    read: dict[str, None] = {}
    for done, source in enumerate(sources):
        progress("Reading networks", done, len(sources))
        for seed, bare in _topologies(source, file.given(READING), seeds):
            topology = demands.add_to(bare, seed)
            if any(choices.objective == LOAD for choices, _ in paired):
                require_balanceable(topology)
            if source in emulated:
                require_emulable(topology)
                require_shapeable(topology)
            sets, sampled, notes = _sets_by_kind(topology, replace(choice, seed=seed))
            if source.collection == "files":
                read |= dict.fromkeys(f"{source.name}: {note}" for note in topology.notes)
            notes += topology.demands.notes if topology.demands else ()
            for choices, scheme in paired:
                objective = choices.objective if scheme.uses_swaps else None
                tree = None if scheme.uses is Uses.NO_TREES else choices.tree
                cells: Cells = {
                    **{"topology": source.name, "collection": source.collection},
                    **{"nodes": len(topology.nodes), "links": len(topology.links)},
                    **{"tree": tree, "objective": objective},
                    **{"scheme": scheme.name, "seed": seed, "scheme_sha256": scheme.source_sha256},
                    "tolerate": choices.tolerate if scheme.uses_swaps else None,
                    "notes": "; ".join(notes) or None,
                }
                job = topology, choices, fail, scheme
                limits = file.destinations, file.recompute_up_to
                prediction = Prediction(*job, seed, *limits, sets=sets)
                if source not in emulated:
                    runs.append(Run(cells, prediction, None, sampled))
                    continue
                for settings in run_settings({**probing, "scheme": [scheme.name], "seed": [seed]}):
                    own = {name: getattr(settings, name) for name in varied}
                    emulation = Emulation(*job, settings, sets=sets)
                    runs.append(Run(cells | own, prediction, emulation, sampled))
    return Sweep(path.stem, file.description, runs, varied, list(read))


def _sets_by_kind(
    topology: Topology, choice: FailureChoice
) -> tuple[dict[str, Sequence[AnyFailure]], frozenset[str], list[str]]:
    """Return the sets by the kind of their row, the kinds that are a sample, and notes."""
    if not choice.of_sets:
        return {}, frozenset(), []
    chosen = choice.choose(topology, "all")
    sampled = frozenset(f"{size}-link" if size else "disc" for size in chosen.sampled_from)
    if not choice.counts:
        return (
            {"group" if choice.radius is None else "disc": chosen.failures},
            sampled,
            chosen.notes,
        )
    by_size = itertools.groupby(chosen.failures, lambda failure: len(failure.members))
    return {f"{size}-link": list(same) for size, same in by_size}, sampled, chosen.notes


def _failure_set(given: str | None, protect: str) -> str:
    protected = "all" if protect == "all" else "all-links"
    fail = protected if given is None else given
    require_choice("set of failures", fail, KINDS)
    if protect == "links" and fail != protected:
        raise InputError('a sweep fails only what is protected; set protect = "all", or drop fail')
    return fail


def _emulated(file: _Keys, sources: list[Source], path: Path) -> set[Source]:
    if len(file.emulate) == 1 and file.emulate[0] is True:
        return set(sources)
    if not all(isinstance(entry, str) for entry in file.emulate):
        raise InputError("emulate takes true, false or some of the topologies, as a list")
    chosen = sources_of(file.emulate, path)
    if strangers := [source.name for source in chosen if source not in sources]:
        raise InputError(f"emulate names {strangers[0]!r}, which is not among the topologies")
    return set(chosen)


def _topologies(
    source: Source, reading: Mapping[str, Any], seeds: list[int]
) -> Iterator[tuple[int, Topology]]:
    topology = None
    for seed in seeds:
        if topology is None or source.collection == "generated":
            topology = replace(load(source.argument, seed=seed, **reading), name=source.name)
        yield seed, topology
