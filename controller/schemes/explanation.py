"""What one router does for each destination, and why it may have no backup."""

from typing import TypedDict

from swaplab.topologies.model import Hop

from ..planning.answers import Arrival, NextHop
from ..planning.failures import INTACT
from ..planning.outcomes import Trace
from ..planning.plan import ElementName, LinkName, Plan, unprotectable
from ..planning.progress import Progress, no_progress
from .predictor import Predictor
from .scheme import Scheme


class RouteEntry(TypedDict):
    """A router's route to one destination. `docs/commands.md` defines the fields."""

    destination: str
    primary: LinkName | None
    backup: LinkName | None
    segments: list[ElementName]
    repair_path: list[str] | None
    reason: str | None


def explain_router(
    plan: Plan, scheme: Scheme, router: int, progress: Progress = no_progress
) -> list[RouteEntry]:
    """Return an entry for each destination that the router is connected to.

    It describes the packets of the router's own host, and the failure of the primary link alone.
    """
    explainer, entries = _Explainer(scheme, scheme.predictor_for(plan, progress)), []
    for done, destination in enumerate(plan.destinations):
        progress("Following routes", done, len(plan.destinations))
        if plan.up_to(destination)[router] >= 0:
            entries.append(explainer.entry(router, destination))
    return entries


class _Explainer:
    """An explainer finds each entry from the scheme's predictions."""

    def __init__(self, scheme: Scheme, predictor: Predictor) -> None:
        self._scheme, self._predictor, self._topology = scheme, predictor, predictor.topology
        self._bridges = unprotectable(predictor.topology)["links"]

    def entry(self, router: int, destination: int) -> RouteEntry:
        """Return what the router does for one destination."""
        scheme, topology = self._scheme, self._topology
        entry = RouteEntry(
            destination=topology.nodes[destination],
            primary=None,
            backup=None,
            segments=[],
            repair_path=None,
            reason=None,
        )
        trace = self._predictor.trace(router, destination, INTACT)
        if (route := trace.path) is None:
            return entry | {"reason": f"with nothing failed, {self._loss(router, trace)}"}
        entry["primary"] = self._name(route[0])
        if not scheme.fabric.recovery.is_local:
            return entry | {"reason": "the scheme holds none, and finds new routes after a failure"}
        listed = self._listed_backup(router, destination)
        trace = self._predictor.trace(router, destination, frozenset([route[0].link]))
        if trace.path:
            entry["backup"] = self._name(trace.path[0])
            entry["repair_path"] = trace.nodes(topology, router)
            entry["segments"] = self._segments(listed) if listed else []
        elif topology.link_name(route[0].link) in self._bridges:
            entry["reason"] = "the link is a bridge"
        elif listed:
            entry["reason"] = f"on the listed backup, {self._loss(router, trace)}"
        else:
            entry["reason"] = scheme.no_backup_reason
        return entry

    def _listed_backup(self, router: int, destination: int) -> NextHop | None:
        """Return the second next hop in the scheme's table, if it has tables and lists one."""
        answers = self._predictor.plan.answers
        next_hops = answers.tables[destination][Arrival(router)] if answers else ()
        return next_hops[1] if len(next_hops) > 1 else None

    def _segments(self, backup: NextHop) -> list[ElementName]:
        return [
            self._name(hops[0]) if is_adjacency else self._topology.nodes[hops[-1].head]
            for hops, is_adjacency in backup.segments
        ]

    def _loss(self, router: int, trace: Trace) -> str:
        outcome = "loops" if trace.loops else "is dropped"
        return f"the packet {outcome}: {trace.describe(self._topology, router)}"

    def _name(self, hop: Hop) -> LinkName:
        return self._topology.link_name(hop.link, hop.tail)
