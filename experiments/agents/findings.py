"""This module makes a plan of what the agents found, and compares it with the central one."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from swaplab.controller.algorithms.swaps.arrays import Chains, arcs_of, chains_by_node, rows_of
from swaplab.controller.algorithms.trees.graph import links_of
from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.plan import Plan, Row
from swaplab.controller.protocols.node import Finding
from swaplab.controller.protocols.programs import Job

Findings = dict[int, list[tuple[int, Finding]]]
"""These are, by root, the nodes of its tree with what each has found."""

_TOLERANCE, _ROUNDING = 1e-9, 1e-12


def plan_of(central: Plan, job: Job, findings: Findings) -> Plan:
    """Return a plan with the trees of `central`, and no swaps but those that the agents found."""
    roots = central.tree_roots
    groups = [[root] for root in roots] if central.per_destination else [roots]
    rows = tuple(
        _row(job, row, [entry for root in group for entry in findings[root]])
        for row, group in zip(central.rows, groups, strict=True)
    )
    options = replace(central.options, protect="all" if job.replaces_nodes else "links")
    return replace(central, options=options, algorithm=f"distributed-{job.algorithm}", rows=rows)


def differences(found: Plan, central: Plan) -> Iterator[str]:
    """Yield the failures whose value is not the central algorithm's. Swaps may differ in ties."""
    topology, weights = central.topology, central.network.graph.weight
    unit = (
        weights.min(initial=np.inf, where=weights > 0) if central.options.tree == "spanner" else 1.0
    )
    for ours, theirs in zip(found.rows, central.rows, strict=True):
        # Values come from differences of sums over the tree, and are only as exact as those sums.
        noise = _ROUNDING * weights[links_of(ours.up)].sum() / unit
        for node in np.flatnonzero(~_close(ours.value, theirs.value, noise)):
            yield Failure("link", int(ours.up[node]) >> 1).describe(topology)
        if ours.repairs is None or theirs.repairs is None:
            continue
        same = np.equal(_sizes(ours.repairs), _sizes(theirs.repairs))
        for node in np.flatnonzero(~(same & _close(ours.repair_value, theirs.repair_value, noise))):
            yield Failure("node", int(node)).describe(topology)


def _sizes(chains: Chains) -> list[int]:
    return [len(arcs_of(chains, node)) for node in range(len(chains.first))]


def _close(ours: Any, theirs: Any, noise: float) -> Any:
    return np.isclose(ours, theirs, rtol=_TOLERANCE, atol=noise, equal_nan=True)


def _row(job: Job, row: Row, entries: list[tuple[int, Finding]]) -> Row:
    """Return a row with these findings. One that is missing leaves NaN, and so a difference."""
    count, repairs = len(row.up), []
    swap, (value, repair_value) = np.full(count, -1, np.int32), np.full((2, count), np.nan)
    for node, finding in entries:
        if finding.subject == "node":
            repairs += [(node, arc) for arc in finding.arcs]
            repair_value[node] = finding.value
        elif finding.arcs:
            (swap[node],), value[node] = finding.arcs, finding.value
    if not job.replaces_nodes:
        return Row(row.up, swap, value)
    nodes, arcs = np.array(repairs, np.int64).reshape(-1, 2).T
    (chains,) = rows_of(chains_by_node(count, nodes, arcs))
    return Row(row.up, swap, value, chains, repair_value)
