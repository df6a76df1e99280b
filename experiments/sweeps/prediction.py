"""The columns `predicted_*`, from the graph and the plan, with no packet."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product, starmap

import numpy as np

from swaplab.controller.algorithms.trees.ratios import ratio, ratios
from swaplab.controller.planning.distances import Distances
from swaplab.controller.planning.failures import INTACT
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.recompute import compare_recompute
from swaplab.controller.schemes.verdict import share_of
from swaplab.topologies.errors import InputError

from .aggregates import StretchTotals, share
from .jobs import Cells, JobResult, Prediction
from .peak_loads import peak_cells

MAX_NODES_PATH_BY_PATH = _DESTINATIONS_AT_ONCE = 500


class _Totals:
    """The counts of cases, and each phase's stretches, under one kind of failure."""

    def __init__(self) -> None:
        self.cases = self.cut_off = 0
        self.phases: defaultdict[str, StretchTotals] = defaultdict(StretchTotals)

    def cells(self) -> Cells:
        """Return the counts, the coverage and the stretches as cells of the table."""
        arrived, connected = self.phases["repair"].count, self.cases - self.cut_off
        cells: Cells = {
            "predicted_cases": self.cases,
            "predicted_cut_off": self.cut_off,
            "predicted_coverage": share_of(arrived, connected, 6),
        }
        for phase, totals in self.phases.items():
            cells |= totals.cells(f"predicted_{phase}")
        return cells


def predict(job: Prediction) -> JobResult:
    """Return the predicted cells of a run, for each kind of failure that it tries."""
    nodes, uses_swaps = len(job.topology.nodes), job.scheme.uses_swaps
    if (job.sets or not uses_swaps) and nodes > MAX_NODES_PATH_BY_PATH:
        what = "a set of failures" if job.sets else f"the scheme {job.scheme.name}"
        raise InputError(
            f"{what} is predicted path by path, on at most {MAX_NODES_PATH_BY_PATH} nodes"
        )
    count = nodes if job.sets else min(nodes, job.destinations or nodes)
    sample = sorted(random.Random(job.seed).sample(range(nodes), count))
    rebuilds = uses_swaps and not job.sets and nodes <= job.recompute_up_to
    few_trees = uses_swaps and job.choices.tree == "spt" and count < nodes and not rebuilds
    whole = None
    if job.topology.demands or not few_trees:
        whole = job.scheme.predictor_for(job.plan(), only=None if job.topology.demands else sample)

    intact, totals, unrouted = StretchTotals(), {kind: _Totals() for kind in job.kinds}, 0
    failures = job.failures
    # Without the whole plan, each tree is planned alone.
    step = _DESTINATIONS_AT_ONCE if whole else 1
    every = [failure for own in failures.values() for failure in own]
    ends, batches = np.cumsum([0, *map(len, failures.values())]), None
    for some in (sample[start : start + step] for start in range(0, count, step)):
        predictor = whole or job.scheme.predictor_for(job.plan(*some))
        batches = batches or list(predictor.batches(every))
        distances = [Distances(predictor.plan.network, node) for node in some]
        for own in distances:
            table = predictor.under(own.destination, INTACT)
            intact.add(ratios(table.length, own.intact[table.source])[table.outcome == 0])
            unrouted += int(np.count_nonzero(table.outcome))
        for batch, own, phase in product(batches, distances, predictor.phases):
            table = predictor.table(own.destination, batch, phase)
            shortest = own.under(batch, table.rows)
            is_case = predictor.is_case(own.destination, batch, table)
            stretch, arrives = ratios(table.length, shortest), is_case & (table.outcome == 0)
            bounds = pairwise(np.searchsorted(table.failure, ends - batch.place.start))
            for total, rows in zip(totals.values(), starmap(slice, bounds), strict=True):
                total.phases[phase].add(stretch[rows][arrives[rows]])
                if phase == "repair":
                    total.cases += int(np.count_nonzero(is_case[rows]))
                    total.cut_off += int(np.count_nonzero(is_case[rows] & np.isinf(shortest[rows])))

    common = {"destinations": count, **intact.cells("predicted_intact")}
    if not job.sets:
        common["notes"] = "; ".join(_notes(job, count, unrouted, rebuilds)) or None
    rebuilt = _against_rebuilt(whole.plan) if whole and rebuilds else {}
    peaks = peak_cells(whole, failures) if whole and job.topology.demands else {}
    return JobResult(
        {
            kind: common | total.cells() | rebuilt.get(kind, {}) | peaks.get(kind, {})
            for kind, total in totals.items()
        }
    )


def _notes(job: Prediction, destinations: int, unrouted: int, rebuilds: bool) -> Iterator[str]:
    if unrouted:
        yield f"the scheme loses {unrouted} pair(s) even while nothing has failed"
    if destinations < len(job.topology.nodes):
        yield f"stretch predicted for {destinations} of {len(job.topology.nodes)} destinations"
    if job.scheme.uses_swaps and job.recompute_up_to and not rebuilds:
        yield f"not rebuilt: over {job.recompute_up_to} nodes"


def _against_rebuilt(plan: Plan) -> dict[str, Cells]:
    """Return, by kind of failure, the cells that compare each swap with a rebuilt tree."""
    by_kind = defaultdict(list)
    for entry in compare_recompute(plan):
        by_kind[entry["kind"]].append(entry)
    cells = {}
    for kind, entries in by_kind.items():
        over = [ratio(entry["swap_value"], entry["rebuilt_value"]) for entry in entries]
        over = list(filter(math.isfinite, over))
        proved = sum(entry["rebuilt_optimal"] is True for entry in entries)
        cells[kind] = {
            "predicted_over_rebuilt_mean": share(sum(over), len(over)),
            "predicted_over_rebuilt_max": round(max(over), 6) if over else None,
            "predicted_rebuilt_optimal": share(proved, len(entries)),
            **{
                f"predicted_{changes}": share(sum(e[changes] for e in entries), len(entries))
                for changes in ("swap_changes", "rebuilt_changes")
            },
        }
    return cells
