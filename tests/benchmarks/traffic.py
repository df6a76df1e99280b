"""Traffic: what the objective `load` gains, how fast loads are summed, and how true they are."""

import statistics
import time
from itertools import pairwise

from swaplab.controller import add_demands, make_plan
from swaplab.controller.planning.failures import choose_failures
from swaplab.controller.planning.routes import all_routes
from swaplab.experiments import predict_traffic, run, run_scenario
from swaplab.experiments.analysis.load_summary import phases_of
from swaplab.experiments.analysis.peaks import height
from swaplab.topologies import load
from tests.support.loads import PROTOTYPE, best_peak, sum_over_paths

from .tools import heading, row

_SMALL = "abilene", "polska", "nobel-us", "atlanta", "nobel-germany", "geant", "nobel-eu"


def main():
    gain()
    against_the_optimum()
    speed()
    other_methods()
    planning()


def gain():
    titles = "`dist`", "`load`", "Mean rise removed", "Stretch", "`load`, links protected"
    heading("Peak during a link's repair over the intact peak: worst / mean", "Network", *titles)
    for name, both_ways in [*((name, None) for name in PROTOTYPE), ("sndlib/geant", True)]:
        topology = add_demands(load(name), "catalogue", both_ways=both_ways)
        own, links = (
            make_plan(topology, objective="load", protect=p).balance for p in ("all", "links")
        )
        row(
            name.removeprefix("sndlib/") + ", `--both-ways`" * bool(both_ways),
            _pair(own, "{}_peak_of_dist"),
            _pair(own, "{}_peak"),
            f"{1 - (own['mean_peak'] - 1) / (own['mean_peak_of_dist'] - 1):.0%}",
            _pair(own, "{}_stretch"),
            _pair(links, "{}_peak"),
        )


def _pair(balance, key):
    return f"{balance[key.format('worst')]:.2f} / {balance[key.format('mean')]:.3f}"


def against_the_optimum():
    titles = "Plan", "Link failures", "At the optimum", "Mean excess", "Worst excess"
    heading(f"Against SciPy's MILP solver, on {', '.join(_SMALL)}", *titles)
    choices = {
        "`dist`": {},
        "`load`": {"objective": "load"},
        "`load`, links protected": {"objective": "load", "protect": "links"},
    }
    excess = {name: [] for name in choices}
    for network in _SMALL:
        topology = add_demands(load(f"sndlib/{network}"), "catalogue")
        best = [best_peak(make_plan(topology), link) for link in range(len(topology.links))]
        for name, own in choices.items():
            failures = predict_traffic(make_plan(topology, **own), fail="all-links")["failures"]
            excess[name] += [
                height(f["repair"]) / b - 1 for f, b in zip(failures, best, strict=True)
            ]
    for name, own in excess.items():
        assert min(own) > -1e-6
        optimal = sum(value < 1e-6 for value in own)
        row(name, len(own), optimal, f"{statistics.fmean(own):.2%}", f"{max(own):.1%}")


def speed():
    titles = "Network", "Failures", "`traffic` (s)", "Path by path (s)", "Ratio"
    heading("All failures under gravity demands, without the files", *titles)
    predict_traffic(make_plan(add_demands(load("grid:3x3"), "gravity"), objective="load"))
    for name in ("gabriel/500/0", "waxman:500", "grid:20x25", "ring:500"):
        topology = add_demands(load(name), "gravity")
        plan, failures = make_plan(topology), choose_failures(topology, "all")
        routes, dead = all_routes(plan), failures[0].dead_links(topology)
        times = [time.perf_counter()]
        document = predict_traffic(plan)
        times.append(time.perf_counter())
        loads, *_ = sum_over_paths(plan, dead, lambda a, b, r=routes, d=dead: r[b].follow(a, d))
        times.append(time.perf_counter())
        assert abs(max(loads) / document["failures"][0]["repair"]["peak_load"] - 1) < 1e-9
        ours, one = (end - start for start, end in pairwise(times))
        plain = one * len(failures)
        row(
            f"`{name}`",
            f"{len(failures):,}",
            f"{ours:.1f}",
            f"{plain:,.0f}",
            f"{plain / ours:,.0f}",
        )


def other_methods():
    heading("The same on `gabriel/500/0`, with the planning", "Method", "s", "Over the default")
    topology, seconds = add_demands(load("gabriel/500/0"), "gravity"), []
    for tree, scheme in (("spt", "swap"), ("mst", "swap"), ("spt", "lfa"), ("spt", "reactive")):
        small = add_demands(load("grid:3x3"), "gravity")
        predict_traffic(make_plan(small, tree=tree), scheme=scheme)
        start = time.perf_counter()
        predict_traffic(make_plan(topology, tree=tree), scheme=scheme)
        seconds.append(time.perf_counter() - start)
        row(f"`{scheme}`, `{tree}`", f"{seconds[-1]:.1f}", f"{seconds[-1] / seconds[0]:.1f}")


def planning():
    heading("Planning for load, under gravity demands", "Network", "`dist` (s)", "`load` (s)")
    for name in ("sndlib/germany50", "gabriel/200/0", "gabriel/500/0"):
        topology, times = add_demands(load(name), "gravity"), [time.perf_counter()]
        for objective in ("dist", "load"):
            make_plan(topology, objective=objective)
            times.append(time.perf_counter())
        row(f"`{name}`", *(f"{end - start:.2g}" for start, end in pairwise(times)))


def emulated():
    titles = "Run", "Scale", "Windows", "Worst load error", "Overloaded links", "Worst loss error"
    heading(
        "Measured against predicted traffic", *titles, "Queueing, of the predicted", "Own drops"
    )
    for name, demands in (("sndlib/abilene", "catalogue"), ("abilene", "gravity")):
        topology = add_demands(load(name), demands, capacity=10_000, utilisation=0.9)
        _accuracy(f"`{name}`, {demands}", run(make_plan(topology), fail="all"))
    heading(
        "`scenario:congestion`, repair", "Objective", "Scale", "Peak", "Loss", "Mean delay (ms)"
    )
    for result in run_scenario("scenario:congestion"):
        repair = result["summary"]["traffic"]["repair"]
        shown = (("peak_utilisation", ".1%"), ("loss", ".1%"), ("delay_ms", ".1f"))
        cells = (
            f"{repair[key]:{style}} ({repair[f'predicted_{key}']:{style}})" for key, style in shown
        )
        row(f"`{result['label']}`", f"{result['calibration']['traffic']['scale']:,.0f}", *cells)


def _accuracy(name, result):
    phases = [phase for own in phases_of(result["failures"]).values() for phase in own]
    full = [link for phase in phases for link in phase["links"] if link["predicted_loss"] > 0.05]
    shares = [link["queueing_ms"] / link["predicted_queueing_ms"] for link in full]
    row(
        name,
        f"{result['calibration']['traffic']['scale']:,.0f}",
        len(phases),
        f"{max(phase['load_error'] for phase in phases):.1%}",
        len(full),
        f"{100 * max(abs(link['loss'] - link['predicted_loss']) for link in full):.1f} points",
        f"{min(shares):.0%} to {max(shares):.0%}",
        sum(phase["losses"]["testbed"] for phase in phases),
    )
    print(*result["warnings"], sep="\n")
