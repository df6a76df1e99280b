"""This module describes one run, and refuses one that is more than the testbed can take."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from swaplab.controller.algorithms.tree_kinds import LOAD
from swaplab.controller.planning.failures import AnyFailure
from swaplab.controller.planning.loads import require_capacities
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.progress import Progress, no_progress
from swaplab.controller.schemes import Scheme
from swaplab.topologies.errors import InputError, option
from swaplab.topologies.model import Topology

from .endpoints import choose_hosts
from .settings import RunSettings
from .timeline import Timeline

MAX_SWITCHES = 300
MAX_LINKS = 2_000
MAX_LINK_DELAY_MS = 1_000
MAX_BFD_PER_SECOND = 6_000


class Trial(NamedTuple):
    """A trial is a failure or a set that is made, measured and restored. `repeat` counts from 1."""

    failure: AnyFailure
    repeat: int


@dataclass(frozen=True)
class Experiment:
    """An experiment is one run, checked and ready to start."""

    plan: Plan
    schedule: Sequence[AnyFailure] | Timeline
    """These are the failures or sets to try one at a time, or else the timeline to play."""
    settings: RunSettings
    label: str | None = None
    """This name tells it from the other variants of its scenario."""
    command: list[str] | None = None
    notes: Sequence[str] = ()
    """These say what was assumed or left out while choosing the failures."""
    sets_sampled: bool = False

    def __post_init__(self) -> None:
        require_runnable(self.plan, self.settings)
        if self.plan.topology.demands and isinstance(self.schedule, Timeline):
            raise InputError(
                f"a timeline has no phases in which to measure traffic; drop {option('demands')}"
            )
        require_shapeable(self.plan.topology)
        require_fit_for_demands(self.plan.topology, self.settings)

    @property
    def trials(self) -> list[Trial]:
        """These are the trials in the order in which they run. A timeline has none."""
        if isinstance(self.schedule, Timeline):
            return []
        repeats = range(1, self.settings.repeat + 1)
        trials = [Trial(failure, repeat) for repeat in repeats for failure in self.schedule]
        if len(repeats) > 1:  # so that a drift of the machine cannot pass for a failure's effect
            random.Random(self.settings.seed).shuffle(trials)
        return trials

    @property
    def needs(self) -> Sequence[str]:
        """These are the optional system programs that it needs, such as iperf3."""
        has_tcp = isinstance(self.schedule, Timeline) and self.schedule.transfers
        return [*self.settings.needs, "iperf3"] if has_tcp else self.settings.needs


def require_emulable(topology: Topology) -> None:
    """Raise an `InputError` if the network is too large, or too slow, to emulate."""
    if len(topology.nodes) > MAX_SWITCHES or len(topology.links) > MAX_LINKS:
        raise InputError(
            f"{topology.name} is too large to emulate (the limits are {MAX_SWITCHES} nodes and "
            f"{MAX_LINKS:,} links); use `swaplab verify`"
        )
    if (longest := max(link.delay_ms for link in topology.links)) > MAX_LINK_DELAY_MS:
        raise InputError(
            f"{topology.name} has a link delay of {longest:g} ms and the testbed takes at most "
            f"{MAX_LINK_DELAY_MS:,}; check the unit"
        )


def require_shapeable(topology: Topology) -> None:
    """Raise an `InputError` if there are demands to send, and a link has no capacity."""
    if topology.demands:
        require_capacities(topology, "sending the demands")


def require_fit_for_demands(topology: Topology, settings: RunSettings) -> None:
    """Raise an `InputError` if there are demands, which need predicted routes between all nodes."""
    if topology.demands and (settings.controller or topology.layout):
        other = option("controller") if settings.controller else "a script's own hosts"
        raise InputError(f"{option('demands')} cannot be sent with {other}; drop one of them")


def runnable_plan(
    plan: Plan, scheme: Scheme, settings: RunSettings, progress: Progress = no_progress
) -> Plan:
    """Return the plan with the scheme's answers, or raise an `InputError` if it cannot be run."""
    require_emulable(plan.topology)
    topology = choose_hosts(plan.topology, settings.hosts, bool(settings.controller))
    plan = scheme.prepare(replace(plan, topology=topology), progress)
    require_runnable(plan, settings)
    return plan


def require_runnable(plan: Plan, settings: RunSettings) -> None:
    """Raise an `InputError` if the testbed cannot run this plan with these settings."""
    require_emulable(plan.topology)
    if settings.precompute == "distributed" and plan.options.objective == LOAD:
        raise InputError(
            f"no agent knows the demands of the others, so they cannot use "
            f"{option('objective', LOAD)}; drop {option('precompute')}"
        )
    shortest_ms = math.ceil(2000 * len(plan.topology.links) / MAX_BFD_PER_SECOND)
    if settings.silent and settings.bfd_interval_ms < shortest_ms:
        raise InputError(
            f"BFD on every link of {plan.topology.name} would overload the testbed; "
            f"use a {option('bfd_interval_ms')} of at least {shortest_ms}"
        )
