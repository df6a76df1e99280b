"""This module keeps one plan at work on the user's switches, and logs what becomes of it."""

import logging
from dataclasses import replace
from functools import partial

from swaplab.topologies.model import Topology

from ...algorithms.compiled import rehearsal
from ...planning.failures import describe_element
from ...planning.plan import Plan, PlanOptions
from ...planning.planner import TooManyRepairs, compute_plan
from ...rules.model import count_flows, count_groups
from ...schemes.swap import SwapSwitches
from ..events import Event, Fault, Installed, Updated
from ..liveness import Timers
from ..reconciler import Reconciler, yield_to_threads
from ..sessions import Sessions
from ..switch_driver import SwitchDriver
from .discovery import Wire
from .wired_topology import WiredTopology, listed

log = logging.getLogger("swaplab")


class Protection:
    """A protection is a plan, its reconciler and the driver of that."""

    def __init__(self, sessions: Sessions, wired: WiredTopology, timers: Timers) -> None:
        """Compute the plan, but leave the switches alone until `begin`."""
        self._sessions, self._wired, self._topology = sessions, wired, wired.topology
        with rehearsal(len(wired.topology.nodes)):
            self._plan = _plan_that_fits(wired.topology, wired.options)
            self._reconciler = Reconciler(SwapSwitches(self._plan), timers, self._report)
        self.driver = SwitchDriver(sessions, self._reconciler, wired.switches, self._report)
        ids = (switch.datapath_id for switch in wired.switches)
        self.rules = dict(zip(ids, self._reconciler.intact, strict=True))
        """These are the intact network's rules, by switch."""
        self.installing, self._is_whole = set(self.rules), True
        self._left_out: tuple[list[str], int] = [], 0

    def refused(self, switch: int) -> None:
        """Record that a switch lacks some of its rules."""
        self._is_whole &= switch not in self.rules

    def begin(self, switches_left_out: list[str], links_left_out: int) -> None:
        """Allow updates, and ask each switch for its rules, which starts the installation."""
        self._left_out = switches_left_out, links_left_out
        self.driver.hold(False)
        for switch in self.rules:
            self._sessions.dump_flows(switch, partial(self.driver.flows_dumped, switch))

    def note_delay(self, wire: Wire, delay_ms: float) -> None:
        """Tell the reconciler a link's measured delay, by which it waits for packets in flight."""
        if wire in self._wired.link_of:
            self._reconciler.delays_ms[self._wired.link_of[wire]] = delay_ms

    def _report(self, event: Event) -> None:
        match event:
            case Installed(node) if (switch := self._wired.switches[node][0]) in self.installing:
                self.installing.discard(switch)
                if not self.installing and self._is_whole:
                    self._log_protected()
            case Updated(failures) if self._is_whole and (failures or not self.installing):
                failed = listed(failure.describe(self._topology) for failure in failures)
                state = f"without {failed}" if failures else "with every link back"
                log.info("rerouted %s: %d routes changed", state, event.routes_changed)
            case Fault(message):
                log.error("%s", message)

    def _log_protected(self) -> None:
        plan, rules = self._plan, self._reconciler.intact
        weak = plan.summary()["unprotectable"]
        links, nodes = len(self._topology.links), len(self._topology.nodes)
        safe_nodes = nodes - len(weak["nodes"]) if plan.options.protect == "all" else 0
        for kind, title in (("links", "links (bridges)"), ("nodes", "switches (cut nodes)")):
            if weak[kind]:
                log.info("unprotectable %s: %s", title, listed(map(describe_element, weak[kind])))
        names, links_left_out = self._left_out
        log.info(
            "protected %d of %d links and %d of %d switches (%s, %s; %d flows, %d groups)%s",
            *(links - len(weak["links"]), links + links_left_out, safe_nodes, nodes + len(names)),
            *(plan.options.tree, plan.options.objective, count_flows(rules), count_groups(rules)),
            f"; unprotected: {listed(names)}" if names else "",
        )
        if plan.options.tolerate > 1:
            log.info("the switches alone repair any %d link failures", plan.options.tolerate)


def _plan_that_fits(topology: Topology, options: PlanOptions) -> Plan:
    """Return the plan, tolerating fewer failures if the network that was found is too large."""
    try:
        return compute_plan(topology, options, yield_to_threads)
    except TooManyRepairs as error:
        fewer = options.tolerate, error.fitting
        log.warning("the network is too large to tolerate %d failures; tolerating %d", *fewer)
        return compute_plan(topology, replace(options, tolerate=error.fitting), yield_to_threads)
