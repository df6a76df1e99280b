"""This module declares every setting once, with its default, range, help and label.

Flags, the keys of scenarios and sweeps, the arguments of `run` and the names of runs are all
derived from these declarations. So a new setting is a field here, and the code that reads it.
The choice of failures is declared in the same way, in `controller/planning/failure_sets.py`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

from swaplab.controller.algorithms.tree_kinds import DEFAULT_TREE, TREE_KINDS
from swaplab.controller.planning.declarations import (
    FAILURES,
    MEASURING,
    TESTBED,
    TRAFFIC,
    TREES,
    declarations,
    declare,
)
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.planner import (
    DEFAULT_PROTECTION,
    MAX_TOLERATED,
    PROTECTIONS,
    make_plan,
)
from swaplab.controller.planning.progress import Progress, no_progress
from swaplab.controller.planning.traffic_setup import add_demands, require_range
from swaplab.controller.schemes import DEFAULT_SCHEME, OUTSIDE, SCHEMES, Scheme, known_scheme
from swaplab.controller.schemes.fabrics import Fabric, Recovery
from swaplab.topologies.errors import InputError, option, require_choice
from swaplab.topologies.model import Topology
from swaplab.topologies.units import DELAY_UNITS, LENGTH_UNITS

from .endpoints import EACH_SWITCH, SCRIPT
from .outside import applications_in, require_startable

READING = "metric", "delay_unit", "length_unit", "format", "columns", "encoding"
"""These settings say how a topology is read, and are arguments of `load`."""
FRAME_BYTES = 1500
"""This is the size of a background packet, which `queue_packets` counts."""
_STREAMS_BESIDE_BFD = 1  # a further round of timing costs a second of BFD's slow start
_BFD_MISSES = 3


def _by_tree(what: str) -> str:
    return " ".join(f"{tree}: {', '.join(getattr(k, what))}." for tree, k in TREE_KINDS.items())


@dataclass(frozen=True, kw_only=True)
class PlanSettings:
    """These settings choose the plan. Those of `READING` go to `load`, the rest to `make_plan`."""

    # fmt: off
    tree: str = declare(
        DEFAULT_TREE, "spt (a shortest-path tree per destination), mst or spanner.",
        label="{}", panel=TREES, choices=("tree", TREE_KINDS), several=True,
    )
    objective: str | None = declare(
        None, f"What the best swap minimises. {_by_tree('objectives')} Default: the first.",
        label="{}", panel=TREES, several=True, follows=("tree",),
    )
    root: str | None = declare(
        None, "With spt: only the tree to this node.", label="to {}", panel=TREES, metavar="NODE",
    )
    protect: str = declare(
        DEFAULT_PROTECTION, "links, or all for links and nodes.",
        label="protecting {}", panel=TREES, choices=("protection", PROTECTIONS),
    )
    tolerate: int = declare(
        1, f"The switches alone repair this many link failures, from 1 to {MAX_TOLERATED}.",
        label="tolerating {}", panel=TREES, metavar="K", within=(1, MAX_TOLERATED), several=True,
    )
    tree_file: str | None = declare(
        None, "Use this tree (CSV: source,target).",
        label="tree of {}", panel=TREES, metavar="FILE",
    )
    algorithm: str | None = declare(
        None, f"For link swaps. Default: the fastest. {_by_tree('algorithms')}",
        label="algorithm {}", panel=TREES, follows=("topology", "tree", "objective"),
    )
    metric: str | None = declare(
        None, "Route by weight, delay or hops. Default: the first one given.", label="by {}",
    )
    delay_unit: str | None = declare(
        None, "Of a file's delays that carry no unit: s, ms or us. Default: the format's, or ms.",
        label="delays in {}", metavar="UNIT", choices=("delay unit", DELAY_UNITS),
    )
    length_unit: str | None = declare(
        None, "Of a file's lengths that carry no unit: km or m. Default: the format's, or km.",
        label="lengths in {}", metavar="UNIT", choices=("length unit", LENGTH_UNITS),
    )
    format: str | None = declare(
        None, "What the file is, such as edges, matrix or gml. Default: what it says itself.",
    )
    columns: str | None = declare(
        None, "The columns of a table, as in source,target,-,delay_ms.", metavar="LIST",
    )
    encoding: str | None = declare(None, "Of the file, such as cp1250. Default: detected.")
    # fmt: on

    def plan(self, topology: Topology, progress: Progress = no_progress) -> Plan:
        """Return the plan for a topology that was loaded with these settings."""
        arguments = {name: value for name, value in asdict(self).items() if name not in READING}
        return make_plan(topology, progress=progress, **arguments)


@dataclass(frozen=True, kw_only=True)
class DemandSettings:
    """These settings give a topology its demands. They are the arguments of `add_demands`."""

    # fmt: off
    demands: str | None = declare(
        None, "A file (CSV: source,target,mbit_per_s; SNDlib; REPETITA), catalogue, uniform or "
        "gravity.",
        label="demands {}", panel=TRAFFIC, metavar="SOURCE",
    )
    capacity: float | None = declare(
        None, "In Mbit/s, for each link that has no capacity of its own.",
        label="{:g} Mbit/s", panel=TRAFFIC, metavar="MBIT",
    )
    utilisation: float | None = declare(
        None, "Scale the demands so that the fullest intact link carries this share, such as 0.8.",
        label="utilisation {:g}", panel=TRAFFIC, metavar="SHARE",
    )
    both_ways: bool | None = declare(
        None, "Also send each listed demand back. Default: only SNDlib's undirected ones.",
        label="both ways", panel=TRAFFIC,
    )
    # fmt: on

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        """Return those of a user's settings, or raise an `InputError` if they lack the demands."""
        if given.get("demands") is None:
            require_none_of_traffic(given)
        return cls(**{name: given[name] for name in DEMAND_SETTINGS if name in given})

    def add_to(self, topology: Topology, seed: int) -> Topology:
        """Return the topology with these demands, or as it is if there are none."""
        if self.demands is None:
            return topology
        return add_demands(topology, seed=seed, **asdict(self))


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """These settings set up the testbed and its probes. Users' values go through `checked`."""

    # fmt: off
    scheme: str = declare(
        DEFAULT_SCHEME, f"How to reroute: {', '.join(SCHEMES)}, an installed scheme or FILE.py.",
        label="{}", panel=FAILURES, several=True,
    )
    controller: str | None = declare(
        None, "Measure your own controller: a Ryu application's file, or a command. Repeatable.",
        label="{}", panel=TESTBED, metavar="APP.py|COMMAND", several=True, repeats="--controller",
    )
    hosts: str | None = declare(
        None, "script (a Mininet script's own) or each-switch. Default: script with --controller.",
        label="{} hosts", panel=TESTBED, choices=("choice of hosts", (SCRIPT, EACH_SWITCH)),
    )
    settle_s: float = declare(
        60.0, "The longest wait for your controller to deliver, at the start and after each event.",
        label="settling for {:g} s", panel=TESTBED, metavar="SECONDS", within=(1, 600),
    )
    repeat: int = declare(
        1, "Trials of each failure, in seeded random order.",
        label="{} trial(s) each", panel=MEASURING, within=(1, 10_000),
    )
    streams: int | Literal["all"] = declare(
        2, f"Pairs per trial whose outage is timed, or all; with --silent, {_STREAMS_BESIDE_BFD}.",
        label="{} stream(s)", panel=MEASURING, within=(0, 100), word="all", follows=("silent",),
    )
    interval_ms: float = declare(
        1.0, "Between a stream's probes.",
        label="probes every {:g} ms", panel=MEASURING, within=(0.1, 10),
    )
    hold_ms: float = declare(
        60.0, "How long streams outlast a change.",
        label="hold {:g} ms", panel=MEASURING, within=(20, 10_000),
    )
    traces: int | None = declare(
        None, "Probes per pair and phase. Default: 3, or 1 with more than 20 nodes.",
        label="{} trace(s)", panel=MEASURING, within=(1, 100),
    )
    flow_cache: bool | None = declare(
        None, "Let Open vSwitch cache flows. Default: on the kernel datapath only.",
        label="flow cache", panel=TESTBED, several=True,
    )
    seed: int = declare(0, "For random generators and random samples.", label="seed {}")
    pcap: bool = declare(False, "Also save the captured probes.", label="with pcap")
    activate: bool = declare(
        True, "After a local repair, the controller makes the swap tree the routing tree.",
        label="no activation", panel=TESTBED,
    )
    hold_down_ms: float = declare(
        100.0, "An element must be back this long to be used.",
        label="hold-down {:g} ms", panel=TESTBED, within=(0, 10_000), several=True,
    )
    control_delay_ms: float = declare(
        0.0, "Between switch and controller, one way.",
        label="control delay {:g} ms", panel=TESTBED, within=(0, 200), several=True,
    )
    silent: bool = declare(
        False, "Failures leave the carrier up, and BFD detects them.",
        label="silent", panel=TESTBED, several=True,
    )
    bfd_interval_ms: int = declare(
        10, "With --silent: between BFD packets.",
        label="BFD {:g} ms", panel=TESTBED, within=(1, 1_000), several=True,
    )
    precompute: str = declare(
        "central", "Who finds the swaps: central, or distributed agents.",
        label="{} swaps", panel=TREES, choices=("way to precompute", ("central", "distributed")),
    )
    datapath: str = declare(
        "auto", "kernel (with netem), user, or auto: kernel where it works.",
        label="{} datapath", panel=TESTBED, choices=("datapath", ("auto", "kernel", "user")),
    )
    queue_packets: int = declare(
        20, "So many packets can wait for each direction of a link.",
        label="queue of {}", panel=TRAFFIC, within=(2, 1_000), several=True,
    )
    window_ms: float = declare(
        2_000.0, "How long each phase's traffic is measured.",
        label="window {:g} ms", panel=TRAFFIC, within=(200, 20_000),
    )
    scale: float | None = declare(
        None, "Divide capacities and demands by this. Default: by what this machine needs.",
        label="scale {:g}", panel=TRAFFIC, metavar="FACTOR", within=(1, 1e15),
    )
    # fmt: on

    @classmethod
    def checked(cls, **given: Any) -> Self:
        """Return the settings that a user has given, or raise an `InputError`.

        `scheme` is the name of a scheme that `choose_scheme` has found. A `controller` takes
        its place.
        """
        if given.get("controller") is not None:
            require_startable(given["controller"])
            given["scheme"] = OUTSIDE.name
        if given.get("silent"):
            given.setdefault("streams", _STREAMS_BESIDE_BFD)
        settings = cls(**given)
        for name, value in given.items():
            check_value(name, value)
        if limits := settings.fabric.bfd_interval_ms:
            require_range("bfd_interval_ms", settings.bfd_interval_ms, *limits)
        if settings.precompute == "distributed" and not known_scheme(settings.scheme).uses_swaps:
            raise InputError(
                f"the agents find swaps; use {option('scheme', DEFAULT_SCHEME)}, "
                f"or drop {option('precompute')}"
            )
        return settings

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """Return the settings in a stored result. One that it lacks has its default."""
        return cls(**{name: values[name] for name in RUN_SETTINGS if name in values})

    @property
    def fabric(self) -> type[Fabric]:
        """What forwards the packets."""
        return known_scheme(self.scheme).fabric

    @property
    def needs(self) -> tuple[str, ...]:
        """The optional programs that the fabric runs."""
        return ("Ryu",) if applications_in(self.controller or "") else self.fabric.needs

    @property
    def is_predicted(self) -> bool:
        """Whether anything but probes can tell what the network does."""
        return known_scheme(self.scheme).predictor is not None

    @property
    def caches_flows(self) -> bool:
        """Whether Open vSwitch forwards, and caches flows."""
        return bool(self.flow_cache) and not self.fabric.datapath

    @property
    def kernel_forwards(self) -> bool:
        """Whether packets cross a node without going up to a daemon."""
        return bool(self.fabric.datapath) or (self.caches_flows and self.datapath == "kernel")

    @property
    def converges(self) -> bool:
        """Whether the repair itself is a change of routes."""
        return not self.fabric.recovery.is_local

    @property
    def activates(self) -> bool:
        """Whether a trial has the phase `swapped`."""
        return self.activate and self.fabric.recovery is Recovery.ACTIVATION

    @property
    def can_hold(self) -> bool:
        """Whether swaplab's controller changes the routes, which can then be held back."""
        return self.activates or self.fabric.recovery is Recovery.CONTROLLER

    @property
    def changes_routes(self) -> bool:
        """This holds if routes change after a failure, as its repair or after it."""
        return self.converges or self.activates

    @property
    def detection_ms(self) -> int:
        """This is the longest time for which a failure goes unnoticed."""
        return _BFD_MISSES * self.bfd_interval_ms if self.silent else 0


PLAN_SETTINGS, RUN_SETTINGS = declarations(PlanSettings), declarations(RunSettings)
DEMAND_SETTINGS = declarations(DemandSettings)
SETTINGS = PLAN_SETTINGS | DEMAND_SETTINGS | RUN_SETTINGS


def check_value(name: str, value: Any) -> None:
    """Raise an `InputError` if the value is outside the range or the choices of the setting."""
    setting = SETTINGS[name]
    is_word = setting.word is not None and value == setting.word
    if setting.within and value is not setting.default and not is_word:
        require_range(name, value, *setting.within, f", or {setting.word}" if setting.word else "")
    if setting.choices and value is not setting.default:
        require_choice(setting.choices[0], value, setting.choices[1])


def require_tolerance_used(counts: Iterable[int], schemes: Iterable[Scheme]) -> None:
    """Raise an `InputError` if several failures are to be tolerated, and no scheme would."""
    if max(counts, default=1) > 1 and not any(scheme.uses_swaps for scheme in schemes):
        raise InputError(
            f"{option('tolerate')} changes only the scheme {DEFAULT_SCHEME}; add that, or drop it"
        )


def require_none_of_traffic(given: Mapping[str, Any]) -> None:
    """Raise an `InputError` if a setting is given that matters only with demands."""
    for name, value in given.items():
        if name in SETTINGS and SETTINGS[name].panel == TRAFFIC and value is not None:
            raise InputError(f"{option(name)} matters only with {option('demands')}; add that")
