"""One plan at work on the switches, and the log of what it does."""

import logging
from functools import partial

from ...planning.failures import describe_element
from ...planning.planner import compute_plan
from ...rules.model import count_flows, count_groups
from ...schemes.swap import Swap
from ..binding import Binding
from ..events import Event, Fault, Installed, Updated
from ..liveness import Timers
from ..reconciler import Reconciler, give_way
from ..sessions import Sessions
from .discovery import Discovery, Wire
from .wired_topology import Layout, listed

log = logging.getLogger("swaplab")


class Protection:
    def __init__(self, sessions: Sessions, layout: Layout, timers: Timers) -> None:
        """Leaves the switches alone until `begin`."""
        self._sessions, self._layout, self._topology = sessions, layout, layout.topology
        self._plan = compute_plan(layout.topology, layout.options, give_way)
        self._reconciler = Reconciler(Swap(self._plan), timers, self._report)
        self.binding = Binding(sessions, self._reconciler, layout.switches, self._report)
        self.installing = {switch for switch, _ in layout.switches}
        self.switches = frozenset(self.installing)

    def begin(self) -> None:
        self.binding.hold(False)
        for switch in self.switches:
            self._sessions.survey(switch, partial(self.binding.surveyed, switch))

    def note_delay(self, wire: Wire, delay_ms: float) -> None:
        if wire in self._layout.link_of:
            self._reconciler.delays_ms[self._layout.link_of[wire]] = delay_ms

    def _report(self, event: Event) -> None:
        match event:
            case Installed(node) if (switch := self._layout.switches[node][0]) in self.installing:
                self.installing.discard(switch)
                if not self.installing:
                    self._log_protected()
            case Updated(failures) if failures or not self.installing:
                failed = listed(failure.describe(self._topology) for failure in failures)
                state = f"without {failed}" if failures else "with every link back"
                log.info("rerouted %s: %d routes changed", state, event.routes_changed)
            case Fault(message):
                log.error("%s", message)

    def _log_protected(self) -> None:
        plan, rules = self._plan, self._reconciler.intact.rules
        weak = plan.summary()["unprotectable"]
        links, nodes = len(self._topology.links), len(self._topology.nodes)
        safe_nodes = nodes - len(weak["nodes"]) if plan.options.protect == "all" else 0
        for kind, title in (("links", "links (bridges)"), ("nodes", "switches (cut nodes)")):
            if weak[kind]:
                log.info("unprotectable %s: %s", title, listed(map(describe_element, weak[kind])))
        log.info(
            "protected %d of %d links and %d of %d switches (%s, %s; %d flows, %d groups)",
            *(links - len(weak["links"]), links, safe_nodes, nodes),
            *(plan.options.tree, plan.options.objective, count_flows(rules), count_groups(rules)),
        )


def warn_of_narrow_links(found: Discovery, wires: list[Wire]) -> None:
    if narrow := [wire for wire in wires if not found.fits_labels(wire)]:
        log.warning(
            "%d link(s) have no room for a label, so full-size packets will be lost during a "
            "local repair; give both ends an MTU of at least 1504, or the hosts one of 1496: %s",
            len(narrow),
            listed(map(found.describe_wire, narrow)),
        )
