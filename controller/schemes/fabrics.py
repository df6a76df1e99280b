"""What forwards the packets under a scheme. `experiments.testbed` starts each kind."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import ClassVar, NamedTuple

from ..planning.failures import Failure
from ..planning.next_hops import Routing
from ..planning.plan import Plan
from ..planning.progress import Progress, no_progress
from ..rules.builder import plain_rules
from ..rules.model import Rules
from ..rules.renewal import Renewal
from ..rules.shadow_tables import ShadowTables


class Recovery(Enum):
    """How a fabric deals with a failure."""

    PROTECTION = auto()
    """The PLR repairs it if it can, and no route changes."""
    ACTIVATION = auto()
    """The PLR repairs it, and swaplab's controller then changes the routes."""
    CONTROLLER = auto()
    """Traffic waits until swaplab's controller has changed the routes."""
    CONVERGENCE = auto()
    """Traffic waits until the fabric has found new routes by itself."""

    @property
    def is_local(self) -> bool:
        """Whether the repair is in the rules."""
        return self in (Recovery.PROTECTION, Recovery.ACTIVATION)


class Promise(NamedTuple):
    """The failures under which a scheme delivers every pair that still has a path."""

    links: int = 0
    """Any set of this many dead links is survived."""
    node: bool = False
    """Whether the failure of any single node is survived."""
    never_loops: bool = False
    """Whether no packet loops, whatever fails."""


class Fabric:
    """The forwarding nodes for a plan's network, with whatever controls them."""

    recovery: ClassVar = Recovery.CONVERGENCE
    datapath: ClassVar[str | None] = "linux"
    """What forwards, or None for the datapath of Open vSwitch that the user chooses."""
    needs: ClassVar[tuple[str, ...]] = ()
    """The optional system programs that it runs."""
    bfd_interval_ms: ClassVar[tuple[int, int] | None] = None
    """The least and the most that it takes, if it has limits of its own."""

    mtu: ClassVar = 1500
    """That of the links between its nodes."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.topology = plan, plan.topology


class Switches(Fabric):
    """OpenFlow switches under swaplab's controller. These follow the trees, and repair nothing."""

    recovery: ClassVar = Recovery.PROTECTION
    datapath: ClassVar[str | None] = None
    pushes_tags: ClassVar = False
    """Whether its repairs use the VLAN tag, so that a host's own must travel elsewhere."""

    @property
    def promise(self) -> Promise:
        """What the rules are meant to survive."""
        return Promise()

    def rules(self, progress: Progress = no_progress) -> Rules:
        """Return the rules of all switches for the intact network."""
        return plain_rules(self.topology, self.plan.routing, self.plan.destinations)

    def rules_to_update(self, progress: Progress = no_progress) -> Rules:
        """Return the same rules, and keep what `renewal` needs to know of them."""
        return self.rules(progress)

    def routing_after(self, failures: tuple[Failure, ...]) -> Routing:
        """Return the routes after these failures, in this order."""
        return self.plan.routing

    def renewal(
        self,
        failures: tuple[Failure, ...],
        tables: ShadowTables,
        takes_over: bool,
        delays_ms: Sequence[float],
    ) -> Renewal | None:
        """Return the repairs of those routes, if they have any."""
        return None

    def rehearse(self) -> None:
        """Call each kernel that handling a failure may need, and keep none of the results."""

    def _failures_to_rehearse(self) -> list[Failure]:
        """Return a link in use and its end, whose loss splits the network and so takes more."""
        routing, links = self.plan.routing, self.topology.links
        used = (routing[routing >= 0][:1] >> 1).tolist()
        return [f for link in used for f in (Failure("link", link), Failure("node", links[link].a))]


class OutsideSwitches(Fabric):
    """OpenFlow switches under the user's own controller."""

    datapath: ClassVar[str | None] = None
