"""The columns `predicted_*`, from the graph and the plan, with no packet."""

import math
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise, product, starmap

import numpy as np

from swaplab.controller.algorithms.compiled import Ints
from swaplab.controller.algorithms.trees.ratios import ratio, ratios
from swaplab.controller.planning.batches import Batch
from swaplab.controller.planning.distances import Distances
from swaplab.controller.planning.failures import INTACT
from swaplab.controller.planning.outcomes import Outcome
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.recompute import compare_recompute
from swaplab.controller.schemes.predictor import Predictor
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
    # Planning only the sampled trees saves time, unless something needs them all.
    needs_all = rebuilds or job.topology.demands or job.choices.tolerate > 1
    whole = None
    if needs_all or not (uses_swaps and job.choices.tree == "spt" and count < nodes):
        whole = job.scheme.predictor_for(job.plan(), only=None if needs_all else sample)

    intact, totals, unrouted = StretchTotals(), {kind: _Totals() for kind in job.kinds}, 0
    failures, step, batches = job.failures, _DESTINATIONS_AT_ONCE if whole else 1, None
    ends = np.cumsum([0, *map(len, failures.values())])
    for some in (sample[start : start + step] for start in range(0, count, step)):
        predictor = whole or job.scheme.predictor_for(job.plan(*some))
        batches = batches or list(predictor.batches([*chain.from_iterable(failures.values())]))
        distances = [Distances(predictor.plan.network, node) for node in some]
        for own in distances:
            table = predictor.under(own.destination, INTACT)
            arrives = table.outcome == Outcome.DELIVERED
            intact.add(ratios(table.length, own.intact[table.source])[arrives])
            unrouted += int(np.count_nonzero(~arrives))
        for batch, own in product(batches, distances):
            _count_cases(predictor, own, batch, totals.values(), ends - batch.place.start)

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


def _count_cases(
    predictor: Predictor, distances: Distances, batch: Batch, totals: Iterable[_Totals], ends: Ints
) -> None:
    """Add one destination's cases to the totals, whose failures lie between these `ends`."""
    for phase in predictor.phases:
        table = predictor.table(distances.destination, batch, phase)
        shortest = distances.under(batch, table.rows)
        is_case = predictor.is_case(distances.destination, batch, table)
        stretch, arrives = ratios(table.length, shortest), is_case & np.isfinite(table.length)
        bounds = pairwise(np.searchsorted(table.failure, ends))
        for total, rows in zip(totals, starmap(slice, bounds), strict=True):
            total.phases[phase].add(stretch[rows][arrives[rows]])
            if phase == "repair":
                total.cases += int(np.count_nonzero(is_case[rows]))
                total.cut_off += int(np.count_nonzero(is_case[rows] & np.isinf(shortest[rows])))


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
