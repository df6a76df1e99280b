"""Several failures at once: how the schemes compare, what tolerance costs, and the outage."""

import time

from swaplab.controller import make_plan, verify
from swaplab.controller.planning.failure_sets import FailureChoice
from swaplab.controller.rules.cost import cost_of
from swaplab.controller.rules.walker import Walker
from swaplab.experiments import run
from swaplab.experiments.analysis.statistics import in_percent
from swaplab.topologies import load
from swaplab.topologies.gc_pause import no_collection
from tests.support.schemes import switches_of

from .outages import interval, stats
from .tools import heading, row

_RIVALS = "arborescences", "remote-lfa", "ti-lfa", "lfa", "none"


def main():
    comparison()
    cost()
    speed()


def comparison():
    for name in ("sndlib/nobel-germany", "sndlib/germany50"):
        titles = *range(1, 6), "95% interval, 5", "Looped, 5", "Stretch, 5: mean / worst"
        heading(f"Delivery on {name}, by hops", "Scheme", *titles, "Rules", "Groups")
        topology = load(name, metric="hops")
        for scheme, count in [*(("swap", k) for k in (3, 2, 1)), *((r, 1) for r in _RIVALS)]:
            plan = make_plan(topology, tolerate=count, protect="links")
            verdict = verify(plan, scheme=scheme, at_once="1-5", sample=1000)
            assert verdict.passed
            last = verdict.by_count[-1]
            row(
                f"`{scheme}`" + f", tolerating {count}" * (scheme == "swap"),
                *(_percent(tally["delivery"]) for tally in verdict.by_count),
                " to ".join(map(_percent, last["delivery_ci95"])),
                f"{100 * last['looped'] / (last['cases'] - last['cut_off']):.2f}",
                f"{last['mean_stretch']:.3f} / {last['worst_stretch']:.1f}",
                *(f"{verdict.flows:,}", f"{verdict.groups:,}"),
            )
    topology = load("sndlib/nobel-germany", metric="hops")
    heading("All sets of five links of nobel-germany", "Tolerated", "Sets", "Delivery")
    for count in (1, 2, 3):
        verdict = verify(make_plan(topology, tolerate=count, protect="links"), at_once=5)
        row(count, f"{verdict.sets:,}", _percent(verdict.delivery))


def cost():
    titles = "Network", "Tree", *(f"Tolerating {count}" for count in (1, 2, 3)), "Seconds, for 3"
    heading("Rules over no protection, with links and nodes protected", *titles)
    for name in ("abilene", "sndlib/nobel-germany", "sndlib/germany50"):
        for tree in ("spt", "mst", "spanner"):
            ratios = []
            for count in (1, 2, 3):
                plan, start = make_plan(load(name), tree=tree, tolerate=count), time.perf_counter()
                with no_collection():
                    found = cost_of(plan, switches_of("swap", plan).rules())
                ratios.append(f"{found['flows'] / found['unprotected_flows']:.1f}")
            row(name, f"`{tree}`", *ratios, f"{time.perf_counter() - start:.1f}")


def speed():
    """The peer walks every case, and finds neither the stretch nor which pairs are cut off."""
    heading(
        "All pairs of links of germany50", "Tolerated", "Cases", "s", "Case by case, s", "Ratio"
    )
    topology = load("sndlib/germany50")
    dead = [
        one.dead_links(topology) for one in FailureChoice(at_once=2).choose(topology, "all").sets
    ]
    pairs = [(a, b) for a in range(50) for b in range(50) if a != b]
    for count in (1, 2):
        plan, start = make_plan(topology, tolerate=count), time.perf_counter()
        verdict = verify(plan, at_once=2)
        ours, start = time.perf_counter() - start, time.perf_counter()
        walker = Walker(topology, switches_of("swap", plan).rules())
        paths = (walker.walk(*pair, links).path for links in dead for pair in pairs)
        assert sum(map(bool, paths)) == verdict.delivered
        peer = time.perf_counter() - start
        row(count, f"{verdict.cases:,}", f"{ours:.1f}", f"{peer:.0f}", f"{peer / ours:.0f}")


def emulated():
    titles = "Failures", "Tolerated", "Trials", "Paths as predicted", "Coverage", "Outage, ms"
    heading("Abilene", *titles, "Less in flight", "95% interval", "Activation: rules / ms")
    for count in (1, 2):
        plan = make_plan(load("abilene"), tolerate=count)
        for name, keys in (("one link", {"at_once": 1, "repeat": 6}), ("two", {"at_once": 2})):
            result = run(plan, **keys)
            summary, update = result["summary"], result["summary"]["updates"]["activation"]
            right = summary["paths"] - summary["path_mismatches"] - summary["paths_unmeasured"]
            row(
                *(name, count, summary["failures"], f"{right:,} of {summary['paths']:,}"),
                *(_percent(summary["coverage"]), stats(summary["outage_ms"], "median")),
                *(
                    stats(summary["reaction_ms"], "median", digits=2),
                    interval(summary["reaction_ms"]),
                ),
                f"{update['rules_changed']['median']:,.0f} / {update['rerouted_ms']['median']:.0f}",
            )
            for warning in result["warnings"]:
                print("warning:", warning)


def _percent(share):
    return "100" if share == 1 else f"{in_percent(share, 2):.2f}"
