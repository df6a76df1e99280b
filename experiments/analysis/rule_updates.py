"""From the controller's reports to the entries of a result."""

from swaplab.controller.app.events import Updated
from swaplab.topologies.model import Topology

from .results import UpdateResult, to_microsecond


def analyse_updates(topology: Topology, updates: list[Updated]) -> UpdateResult:
    """As one. A controller that acts at once hears of a node's links one by one."""
    started_ns = min(update.started_ns for update in updates)
    last = max(updates, key=lambda update: update.started_ns)
    return UpdateResult(
        failed=[failure.name(topology) for failure in last.failures],
        started_ns=started_ns,
        rerouted_ms=to_microsecond((max(u.rerouted_ns for u in updates) - started_ns) / 1e6),
        finished_ms=to_microsecond((max(u.finished_ns for u in updates) - started_ns) / 1e6),
        routes_changed=sum(update.routes_changed for update in updates),
        rounds=sum(update.rounds for update in updates),
        rules_changed=sum(update.rules_changed for update in updates),
    )
