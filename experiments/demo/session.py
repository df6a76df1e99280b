"""This module has the state of a demo, and all the actions by which a page may change it.

In an action, links and nodes go by their position in the topology.
"""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple

import networkx as nx
from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, TypeAdapter

from swaplab.controller.algorithms.tree_kinds import LOAD, TREE_KINDS
from swaplab.controller.planning.balance import require_balanceable
from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.loads import demands_of
from swaplab.controller.planning.plan import Plan, describe_trees
from swaplab.controller.rules.wiring import layout_of
from swaplab.controller.schemes import (
    OUTSIDE,
    Scheme,
    known_scheme,
    named_scheme,
    scheme_names,
)
from swaplab.topologies.errors import InputError, require_choice
from swaplab.topologies.model import Topology

from ..analysis.results import RoutesEntry
from ..drawing.network_map import draw_network
from ..drawing.node_labels import shorten
from ..results.document import describe_routes, describe_topology
from ..spec.settings import RunSettings
from ..spec.timeline import Pair
from ..testbed.prerequisites import require_prerequisites
from .history import History
from .orders import Observation, Order


class _Action(BaseModel):
    """An action is a request from the page. It may have no other fields or types than these."""

    model_config = ConfigDict(strict=True, extra="forbid", frozen=True)


class SetElement(_Action):
    """This action fails or restores one link or node."""

    action: Literal["fail", "restore"]
    kind: Literal["link", "node"]
    index: NonNegativeInt


class RestoreAll(_Action):
    """This action restores every link and node."""

    action: Literal["restore_all"]


class Watch(_Action):
    """This action chooses the pair that is probed."""

    action: Literal["watch"]
    source: NonNegativeInt
    target: NonNegativeInt


class Hold(_Action):
    """This action holds the controller back from changing routes, or releases it."""

    action: Literal["hold"]
    held: bool


class SendTraffic(_Action):
    """This action switches the background traffic on or off."""

    action: Literal["traffic"]
    on: bool


class Configure(_Action):
    """This action starts the network again with another tree, objective or scheme."""

    action: Literal["configure"]
    tree: str
    objective: str
    scheme: str


Action = SetElement | RestoreAll | Watch | Hold | SendTraffic | Configure
ACTIONS: TypeAdapter[Action] = TypeAdapter(Annotated[Action, Field(discriminator="action")])


class Setup(NamedTuple):
    """A setup is the choices that cannot change without a new testbed."""

    tree: str
    objective: str
    scheme: str


class Session:
    """A session is the state of a demo, which all its pages share.

    The server's threads change and read it, and the supervisor makes the testbed follow it.
    """

    def __init__(
        self,
        plan: Plan,
        settings: RunSettings,
        given: Scheme | None = None,
        controllers: Sequence[str] = (),
    ) -> None:
        """Begin with these choices. `given` is the scheme of the command line, perhaps a file's.

        The user's own `controllers` are on offer among the schemes, under their commands.
        """
        self._given = {given.name: given} if given and given is not OUTSIDE else {}
        self._controllers = {f"{command} (yours)": command for command in controllers}
        self._given |= dict.fromkeys(self._controllers, OUTSIDE)
        self._schemes = names = list(dict.fromkeys([*scheme_names(), *self._given]))
        self._topology = topology = plan.topology
        self._options, self._settings = plan.options, settings
        self._ends = sorted({host.switch for host in layout_of(topology).hosts})
        self.scene = {
            "title": shorten(topology.name, 36),
            "drawing": draw_network(describe_topology(plan)),
            "objectives": {tree: kind.objectives for tree, kind in TREE_KINDS.items()},
            "schemes": names,
            "ends": self._ends,
            "schemes_with_swaps": [name for name in names if known_scheme(name).uses_swaps],
        }
        self._changed = threading.Condition()
        self._version = 0
        first = f"{settings.controller} (yours)" if settings.controller else settings.scheme
        self._setup = Setup(plan.options.tree, plan.options.objective, first)
        self._order = Order(_far_pair(topology, self._ends))
        # The sandbox is at work on one order, and has carried out the one before.
        self._under_way = self._done = self._order
        self._trees = _trees_shown(plan, settings)
        self._history = History(topology)
        self._status, self._detail = "starting", ""

    def act(self, action: Action) -> None:
        """Apply an action, or raise an `InputError` and change nothing if it makes no sense."""
        with self._changed:
            if self._status == "ended":
                raise InputError("the demo has ended")
            if isinstance(action, Configure):
                self._configure(Setup(action.tree, action.objective, action.scheme))
            elif self._status != "running":
                raise InputError("the network is not running; wait until it is")
            else:
                self._order = self._after(action)
            self._announce()

    def state(self, after: int = -1, timeout_s: float = 0) -> dict[str, Any]:
        """Return the state for the page, once its version is not `after` or the time is up.

        `failed` is what the users want down, and `pending` has yet to follow a click. While `busy`,
        the readings are from before an action.
        """
        with self._changed:
            self._changed.wait_for(lambda: self._version != after, timeout_s)
            pair, failures, held, traffic = self._order
            target = self._topology.nodes[pair.target]
            stages = [set(order.failures) for order in (self._order, self._under_way, self._done)]
            clicked = set.union(*stages) - set.intersection(*stages)
            busy = self._status == "running" and not self._order == self._under_way == self._done
            return {
                "version": self._version,
                "status": self._status,
                "detail": self._detail,
                "setup": self._setup._asdict(),
                "pair": pair.nodes,
                "held": held,
                "traffic": traffic,
                "can_hold": self._can_hold(),
                "failed": [failure.name(self._topology) for failure in failures],
                "pending": [failure.name(self._topology) for failure in sorted(clicked)],
                "busy": busy,
                "trees": [tree for tree in self._trees if tree["root"] in (None, target)],
                **self._history.to_json(),
            }

    def scheme(self, name: str) -> Scheme:
        """Return one of the schemes on offer. A page can never name a file."""
        require_choice("scheme", name, self._schemes)
        return self._given.get(name) or named_scheme(name)

    def settings_for(self, setup: Setup) -> RunSettings:
        """Return the testbed's settings under a setup."""
        controller = self._controllers.get(setup.scheme)
        return replace(
            self._settings,
            scheme=OUTSIDE.name if controller else setup.scheme,
            controller=controller,
        )

    def next_setup(self) -> Setup:
        """Return the setup to start. After a breakdown, wait until the user asks for one."""
        with self._changed:
            self._changed.wait_for(lambda: self._status != "stopped")
            return self._setup

    def next_order(self, setup: Setup, done: Order | None, timeout_s: float) -> Order | None:
        """Return the order for the sandbox, or None if this testbed is no longer wanted.

        A new order is returned at once, and the one that is `done` again after the timeout.
        """
        with self._changed:
            self._changed.wait_for(
                lambda: self._order != done or self._status != "running", timeout_s
            )
            if (self._setup, self._status) != (setup, "running"):
                return None
            self._under_way = self._order
            return self._order

    def progress(self, stage: str, done: int, total: int) -> None:
        """Show on the page how far the start of the network has got."""
        with self._changed:
            self._detail = stage + (f" {done}/{total}" if total > 1 else "")
            self._announce()

    def started(self, setup: Setup, plan: Plan) -> None:
        """Record that a setup's testbed is running, unless the user has chosen another since."""
        with self._changed:
            if setup == self._setup:
                self._status, self._detail = "running", ""
                self._trees = _trees_shown(plan, self.settings_for(setup))
                words = (
                    "Running {2}."
                    if setup.scheme in self._controllers
                    else "Running scheme {2} with tree {0}, objective {1}."
                )
                self._history.log(words.format(*setup))
                self._announce()

    def observed(self, observation: Observation) -> None:
        """Add an observation to the history, unless the user has chosen another setup."""
        with self._changed:
            if observation.traffic_error:
                self._order = self._order._replace(traffic=False)
            if self._status == "running":
                self._under_way = self._done = observation.order
                self._history.add(observation, self._order.pair)
                self._announce()

    def stopped(self, setup: Setup, cause: str) -> None:
        """Record that a setup's testbed has broken down, and why."""
        with self._changed:
            self._history.log(f"The network stopped: {cause}.", "failure")
            if setup == self._setup:
                self._status, self._detail = "stopped", cause
                self._history.clear_measurements()
            self._announce()

    def end(self) -> None:
        """Tell the pages that the demo is over."""
        with self._changed:
            self._status, self._detail = "ended", ""
            self._history.log("The demo has ended.")
            self._announce()

    def _configure(self, setup: Setup) -> None:
        require_choice("tree", setup.tree, TREE_KINDS)
        require_choice("objective", setup.objective, TREE_KINDS[setup.tree].objectives)
        if setup.objective == LOAD:
            require_balanceable(self._topology)
        has_file = self._options.tree_links and setup.tree == self._options.tree
        self.scheme(setup.scheme).require_fitting(setup.tree, bool(has_file))
        if needs := self.settings_for(setup).needs:
            require_prerequisites(*needs)
        if setup != self._setup or self._status == "stopped":
            self._setup, self._status, self._detail = setup, "starting", ""
            self._order = Order(self._order.pair, traffic=self._order.traffic)
            self._under_way = self._done = Order(self._order.pair)
            self._trees = []
            self._history.clear_measurements()
            self._history.log("Starting again, with every link and node up.")

    def _after(self, action: SetElement | RestoreAll | Watch | Hold | SendTraffic) -> Order:
        order, nodes = self._order, self._topology.nodes
        match action:
            case SetElement(kind=kind, index=index):
                if index >= len(self._topology.links if kind == "link" else nodes):
                    raise InputError(f"there is no {kind} {index}")
                chosen = Failure(kind, index)
                others = tuple(failure for failure in order.failures if failure != chosen)
                failures = (*others, chosen) if action.action == "fail" else others
                return order._replace(failures=failures)
            case RestoreAll():
                return order._replace(failures=())
            case Watch(source=source, target=target):
                if source == target or max(source, target) >= len(nodes):
                    raise InputError("choose two different nodes of the network")
                if not {source, target}.issubset(self._ends):
                    raise InputError("choose two switches that have hosts")
                pair = Pair(source, target)
                if pair != order.pair:
                    self._history.clear_measurements()
                    self._history.log(f"Probing {self._history.describe_pair(pair)}.")
                return order._replace(pair=pair)
            case Hold(held=held):
                if not self._can_hold():
                    raise InputError(
                        f"no controller of swaplab's changes routes under {self._setup.scheme}"
                    )
                if held != order.held:
                    self._history.log(f"The controller is {'held back' if held else 'released'}.")
                return order._replace(held=held)
            case SendTraffic(on=on):
                origin = demands_of(self._topology).origin
                if on != order.traffic:
                    self._history.log(
                        f"The background traffic is on; its demands: {origin}."
                        if on
                        else "The background traffic is off."
                    )
                return order._replace(traffic=on)

    def _can_hold(self) -> bool:
        return self.settings_for(self._setup).can_hold

    def _announce(self) -> None:
        self._version += 1
        self._changed.notify_all()


def _trees_shown(plan: Plan, settings: RunSettings) -> Sequence[RoutesEntry]:
    if settings.controller:  # whose routes only the probes show
        return []
    return describe_routes(plan)[0] or list(describe_trees(plan))


def _far_pair(topology: Topology, ends: Sequence[int]) -> Pair:
    """Return the ends of the longest shortest path that can be repaired, for most to click on."""
    graph: nx.MultiGraph[int] = nx.empty_graph(len(topology.nodes), nx.MultiGraph)
    graph.add_weighted_edges_from(link[:3] for link in topology.links)
    blocks: Iterable[Any] = nx.biconnected_components(nx.Graph(graph))
    block = graph.subgraph(max(blocks, key=len))
    paths = (path for _, row in nx.all_pairs_dijkstra_path(block) for path in row.values())
    usable = (path for path in paths if path[1:] and path[0] in ends and path[-1] in ends)
    longest = max(usable, key=lambda path: (len(path), path), default=ends)
    return Pair(longest[0], longest[-1])
