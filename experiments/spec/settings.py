"""This module declares every setting once, with its default, range, help and label.

Flags, the keys of scenarios and sweeps, the arguments of `run` and the names of runs are all
derived from these declarations. So a new setting is a field here, and the code that reads it.
"""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, fields
from numbers import Real
from typing import Annotated, Any, NamedTuple, Self, cast, get_args

from swaplab.controller.algorithms.tree_kinds import DEFAULT_TREE, TREE_KINDS
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.planner import DEFAULT_PROTECTION, PROTECTIONS, make_plan
from swaplab.controller.planning.progress import Progress, no_progress
from swaplab.controller.schemes import DEFAULT_SCHEME, SCHEMES, scheme_class
from swaplab.controller.schemes.scheme import Controlled
from swaplab.topologies.errors import InputError, option, require_choice
from swaplab.topologies.model import Topology

MAX_PROBES_PER_SECOND = 10_000
TREES, FAILURES, TESTBED, MEASURING = "Trees and swaps", "Failures", "Testbed", "Measuring"
_STREAMS_BESIDE_BFD = 1  # more load raises false alarms on two cores
_SHORTEST_BFD_OF_ROUTERS_MS = 10
_BFD_MISSES = 3


class Setting(NamedTuple):
    """This is all that is declared of a setting, besides its name, type and default."""

    help: str
    label: str
    """This is how a value appears in a run's name. A switch appears where it is not the default."""
    panel: str | None = None
    """This is the heading under which `--help` lists it. `shell` takes those under `TESTBED`."""
    metavar: str | None = None
    within: tuple[float, float] | None = None
    choices: tuple[str, Collection[str]] | None = None
    """This is what an error calls a value, and then the values that are allowed."""
    several: bool = False
    """This holds if a scenario or a sweep may list several values, for a run with each."""
    follows: tuple[str, ...] = ()
    """The default depends on these. A run's name leaves the setting out where they tell it."""


class Declaration(NamedTuple):
    """A declaration is one field of `PlanSettings` or `RunSettings`."""

    type: Any
    default: Any
    setting: Setting


@dataclass(frozen=True, kw_only=True)
class PlanSettings:
    """These settings choose the plan. All but `metric` are the arguments of `make_plan`."""

    tree: Annotated[
        str,
        Setting(
            "spt (a shortest-path tree per destination), mst or spanner.",
            "{}",
            TREES,
            "KIND",
            choices=("tree", TREE_KINDS),
            several=True,
        ),
    ] = DEFAULT_TREE
    objective: Annotated[
        str | None,
        Setting(
            "What the best swap minimises. "
            + " ".join(f"{name}: {', '.join(k.objectives)}." for name, k in TREE_KINDS.items())
            + " Default: the first.",
            "{}",
            TREES,
            "NAME",
            several=True,
            follows=("tree",),
        ),
    ] = None
    root: Annotated[
        str | None, Setting("With spt: only the tree to this node.", "to {}", TREES, "NODE")
    ] = None
    protect: Annotated[
        str,
        Setting(
            "links, or all for links and nodes.",
            "protecting {}",
            TREES,
            "WHAT",
            choices=("protection", PROTECTIONS),
        ),
    ] = DEFAULT_PROTECTION
    tree_file: Annotated[
        str | None, Setting("Use this tree (CSV: source,target).", "tree of {}", TREES, "FILE")
    ] = None
    algorithm: Annotated[
        str | None,
        Setting(
            "For link swaps. Default: the fastest. "
            + " ".join(f"{name}: {', '.join(k.algorithms)}." for name, k in TREE_KINDS.items()),
            "algorithm {}",
            TREES,
            "NAME",
            follows=("topology", "tree", "objective"),
        ),
    ] = None
    metric: Annotated[
        str | None,
        Setting(
            "Route by weight, delay or hops. Default: the first one given.", "by {}", None, "NAME"
        ),
    ] = None

    def plan(self, topology: Topology, progress: Progress = no_progress) -> Plan:
        """Return the plan for a topology that was loaded with this metric."""
        arguments = {name: value for name, value in asdict(self).items() if name != "metric"}
        return make_plan(topology, progress=progress, **arguments)


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """These settings set up the testbed and its probes. Users' values go through `checked`."""

    scheme: Annotated[
        str,
        Setting(
            f"How to reroute: {', '.join(SCHEMES)}.",
            "{}",
            FAILURES,
            "NAME",
            choices=("scheme", SCHEMES),
            several=True,
        ),
    ] = DEFAULT_SCHEME
    repeat: Annotated[
        int,
        Setting(
            "Trials of each failure, in seeded random order.",
            "{} trial(s) each",
            MEASURING,
            "N",
            (1, 10_000),
        ),
    ] = 1
    streams: Annotated[
        int,
        Setting(
            f"Pairs per trial whose outage is timed; with --silent, {_STREAMS_BESIDE_BFD}.",
            "{} stream(s)",
            MEASURING,
            "N",
            (0, 100),
            follows=("silent",),
        ),
    ] = 2
    interval_ms: Annotated[
        float,
        Setting("Between a stream's probes.", "probes every {:g} ms", MEASURING, "MS", (0.1, 10)),
    ] = 1.0
    hold_ms: Annotated[
        float,
        Setting(
            "How long streams outlast a change.", "hold {:g} ms", MEASURING, "MS", (20, 10_000)
        ),
    ] = 60.0
    traces: Annotated[
        int | None,
        Setting(
            "Probes per pair and phase. Default: 3, or 1 with more than 20 nodes.",
            "{} trace(s)",
            MEASURING,
            "N",
            (1, 100),
        ),
    ] = None
    flow_cache: Annotated[
        bool,
        Setting(
            "Let Open vSwitch cache flows: faster forwarding, longer outages.",
            "flow cache",
            TESTBED,
            several=True,
        ),
    ] = False
    seed: Annotated[
        int, Setting("For random generators and random samples.", "seed {}", None, "N")
    ] = 0
    pcap: Annotated[bool, Setting("Also save the captured probes.", "with pcap")] = False
    activate: Annotated[
        bool,
        Setting(
            "After a local repair, the controller makes the swap tree the routing tree.",
            "no activation",
            TESTBED,
        ),
    ] = True
    hold_down_ms: Annotated[
        float,
        Setting(
            "An element must be back this long to be used.",
            "hold-down {:g} ms",
            TESTBED,
            "MS",
            (0, 10_000),
            several=True,
        ),
    ] = 100.0
    control_delay_ms: Annotated[
        float,
        Setting(
            "Between switch and controller, one way.",
            "control delay {:g} ms",
            TESTBED,
            "MS",
            (0, 200),
            several=True,
        ),
    ] = 0.0
    silent: Annotated[
        bool,
        Setting(
            "Failures leave the carrier up, and BFD detects them.", "silent", TESTBED, several=True
        ),
    ] = False
    bfd_interval_ms: Annotated[
        int,
        Setting(
            "With --silent: between BFD packets.",
            "BFD {:g} ms",
            TESTBED,
            "MS",
            (1, 1_000),
            several=True,
        ),
    ] = 10
    precompute: Annotated[
        str,
        Setting(
            "Who finds the swaps: central, or distributed agents.",
            "{} swaps",
            TREES,
            "WHERE",
            choices=("way to precompute", ("central", "distributed")),
        ),
    ] = "central"
    datapath: Annotated[
        str,
        Setting(
            "kernel (with netem), user, or auto: kernel where it works.",
            "{} datapath",
            TESTBED,
            "WHICH",
            choices=("datapath", ("auto", "kernel", "user")),
        ),
    ] = "auto"

    @classmethod
    def checked(cls, **given: Any) -> Self:
        """Return the settings that a user has given, or raise an `InputError`."""
        if given.get("silent"):
            given.setdefault("streams", _STREAMS_BESIDE_BFD)
        settings = cls(**given)
        for name, value in given.items():
            check_value(name, value)
        if settings.uses_routers:
            longest = SETTINGS["bfd_interval_ms"].setting.within or ()
            within = _SHORTEST_BFD_OF_ROUTERS_MS, max(longest)
            _require_range("bfd_interval_ms", settings.bfd_interval_ms, *within)
        if settings.precompute == "distributed" and not SCHEMES[settings.scheme].uses_swaps:
            raise InputError(
                f"the agents find swaps; use {option('scheme', DEFAULT_SCHEME)}, "
                f"or drop {option('precompute')}"
            )
        if (rate := settings.streams * 1000 / settings.interval_ms) > MAX_PROBES_PER_SECOND:
            raise InputError(
                f"the streams would send {rate:,.0f} probes a second and the limit is "
                f"{MAX_PROBES_PER_SECOND:,}; lower {option('streams')} or raise "
                f"{option('interval_ms')}"
            )
        return settings

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """Return the settings in a stored result. One that it lacks has its default."""
        return cls(**{name: values[name] for name in RUN_SETTINGS if name in values})

    @property
    def uses_routers(self) -> bool:
        """This holds if FRRouting routers take the place of the switches."""
        return scheme_class(self.scheme).uses_routers

    @property
    def needs(self) -> list[str]:
        """These are the optional system programs that this run needs, such as FRRouting."""
        return ["FRRouting"] if self.uses_routers else []

    @property
    def converges(self) -> bool:
        """This holds if the repair itself is a change of routes."""
        return not scheme_class(self.scheme).repairs_in_rules

    @property
    def activates(self) -> bool:
        """This holds if a trial has the phase `swapped`."""
        is_controlled = issubclass(scheme_class(self.scheme), Controlled)
        return self.activate and is_controlled and not self.converges

    @property
    def changes_routes(self) -> bool:
        """This holds if routes change after a failure, as its repair or after it."""
        return self.converges or self.activates

    @property
    def detection_ms(self) -> int:
        """This is the longest time for which a failure goes unnoticed."""
        return _BFD_MISSES * self.bfd_interval_ms if self.silent else 0


def _declarations(settings: Any) -> dict[str, Declaration]:
    return {
        field.name: Declaration(kind, field.default, setting)
        for field in fields(settings)
        for kind, setting in [get_args(field.type)]
    }


PLAN_SETTINGS, RUN_SETTINGS = _declarations(PlanSettings), _declarations(RunSettings)
SETTINGS = PLAN_SETTINGS | RUN_SETTINGS


def check_value(name: str, value: Any) -> None:
    """Raise an `InputError` if the value is outside the range or the choices of the setting."""
    _, default, setting = SETTINGS[name]
    if setting.within and value is not default:
        _require_range(name, value, *setting.within)
    if setting.choices:
        require_choice(setting.choices[0], value, setting.choices[1])


def _require_range(name: str, value: Any, least: float, most: float) -> None:
    if not isinstance(value, Real) or not least <= cast(float, value) <= most:
        raise InputError(f"{option(name)} is {value!r}; use a value from {least:g} to {most:,}")
