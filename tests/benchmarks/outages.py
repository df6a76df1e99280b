"""Outages: of the schemes, under control delay and BFD, in their parts, and of known length."""

import random
import statistics
import tempfile
from pathlib import Path

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import choose_failures
from swaplab.experiments import run, run_scenario
from swaplab.experiments.analysis.outage_distribution import Outages
from swaplab.experiments.analysis.sampling import choose_streams
from swaplab.experiments.analysis.statistics import percentiles
from swaplab.topologies import load
from tests.support.emulated import scene
from tests.support.schemes import observer_of

from .tools import heading, row

# Links so short that nothing is in flight on them.
SHORT_LINKS = "source,target,delay_ms\na,b,0.01\nb,c,0.01\nc,a,0.01\n"


def stats(entry, *names, digits=1):
    missing = "never" if entry.get("never_repaired") else "-"
    return " / ".join(missing if entry[n] is None else f"{entry[n]:.{digits}f}" for n in names)


def interval(entry):
    return "{:g} to {:g}".format(*entry["median_ci95"]) if entry["median_ci95"] else "-"


def checked(results, may_be_spoiled=False):
    for result in results:
        for warning in result["warnings"]:
            print(f"<!-- {result['label']}: {warning} -->")
        summary = result["summary"]
        assert summary["passed"] or may_be_spoiled, result["label"]
        assert not summary["path_mismatches"] + summary["value_mismatches"], result["label"]
    return results


def resampled(result, seeds):
    """Yield the outages that each seed's default sample would have found in a run of all pairs."""
    plan = make_plan(load(result["topology"]["name"]))
    observer = observer_of(result["settings"]["scheme"], plan)
    failures = {str(f.name(plan.topology)): f for f in choose_failures(plan.topology, "all")}
    touched = [observer.touched(failures[str(trial["element"])]) for trial in result["failures"]]
    for rng in map(random.Random, seeds):
        trials = []
        for trial, pairs in zip(result["failures"], touched, strict=True):
            chosen, untimed = choose_streams(pairs, 2, rng), {"outage_ms": None, "streams": {}}
            flows = [f if i in chosen else f | untimed for i, f in enumerate(trial["flows"])]
            trials.append(trial | {"flows": flows})
        yield Outages.of_trials(trials)


def schemes():
    results = checked(run_scenario("scenario:schemes"))
    titles = "Coverage", "Stretch, median / worst", "Delay, ms", "Outage, ms: median / p95 / p99"
    heading("Schemes", "Scheme", *titles, "95% interval", "Back in 50 ms", "Flows, groups, labels")
    for result in results:
        summary = result["summary"]
        row(
            f"`{result['label']}`",
            f"{summary['coverage']:.0%}",
            stats(summary["stretch"], "median", "max", digits=2),
            stats(summary["delay_ms"], "median"),
            stats(summary["outage_ms"], "median", "p95", "p99"),
            interval(summary["outage_ms"]),
            f"{summary['within_50_ms']:.0%}",
            ", ".join(map(str, result["rules"].values())),
        )
    titles = "Samples: mean", "least and greatest mean", "least and greatest worst"
    heading("All pairs, and 100 samples, ms", "Scheme", "All pairs: mean", "worst", *titles)
    for result in (result for result in results if result["summary"]["coverage"] == 1):
        samples, whole = list(resampled(result, range(100))), result["summary"]["outage_ms"]
        means, worsts = ([own.statistic(name) for own in samples] for name in ("mean", "max"))
        row(
            *(f"`{result['label']}`", stats(whole, "mean", digits=2), stats(whole, "max")),
            f"{statistics.mean(means):.2f}",
            *(f"{min(values):.1f} to {max(values):.1f}" for values in (means, worsts)),
        )
    swap = results[0]["summary"]
    print("\nswapped stretch:", swap["swapped_stretch"], swap["updates"], swap["events"], sep="\n")


def control_delay():
    """On a network of short links, so that little of an outage is traffic in flight."""
    keys = {"topology": "sndlib/polska", "fail": "all-links", "activate": False, "traces": 1}
    keys["streams"] = 2
    delays = {"scheme": ["swap", "reactive"], "control_delay_ms": [0, 10, 50]}
    results = run_scenario("scenario:schemes", **keys, **delays)
    results += run_scenario("scenario:schemes", **keys, scheme="frr", control_delay_ms=0)
    titles = "Outage, ms: median / p99", "95% interval", "Less what is in flight"
    heading("Control delay", "Run", *titles, "Median over that of `swap`")
    swap = {r["settings"]["control_delay_ms"]: r["summary"]["outage_ms"] for r in results[:3]}
    for result in checked(results):
        outage, reaction = (result["summary"][key] for key in ("outage_ms", "reaction_ms"))
        cells = stats(outage, "median", "p99"), interval(outage), stats(reaction, "median")
        ratio = outage["median"] / swap[result["settings"]["control_delay_ms"]]["median"]
        row(result["label"] or "frr", *cells, f"{ratio:.1f}")


def sizes():
    """The same link failures under local repair and under the two schemes that converge."""
    titles = "Failures", "Streams", "Outage, ms: median / worst of the sample", "95% interval"
    heading("Sizes", "Network", "Scheme", *titles, "Less what is in flight", "Heard", "Rerouted")
    for name, count in {"abilene": 14, "sndlib/germany50": 20, "topozoo/TataNld": 8}.items():
        topology = load(name)
        bridges = make_plan(topology, tree="mst").summary()["unprotectable"]["links"]
        names = map(topology.link_name, range(len(topology.links)))
        links = [link for link in names if link not in bridges and link[::-1] not in bridges]
        keys = {"fail_links": random.Random(0).sample(links, count), "traces": 1}
        for scheme in ("swap", "reactive", "frr"):
            (result,) = checked([run(make_plan(topology), scheme=scheme, activate=False, **keys)])
            summary, outage = result["summary"], result["summary"]["outage_ms"]
            updates = (trial["updates"].get("failure") for trial in result["failures"])
            row(
                *(f"`{name}`", f"`{scheme}`", summary["failures"], outage["count"]),
                *(stats(outage, "median", "max"), interval(outage)),
                *(stats(summary[key], "median") for key in ("reaction_ms", "heard_ms")),
                stats(percentiles(update["rerouted_ms"] for update in updates if update), "median"),
            )


def refailure():
    """A link fails again 0 to 500 ms after its return, which covers the whole reversion."""
    ends, waits_ms = ["Denver", "Kansas City"], range(0, 501, 10)
    steps, at_ms = [(300, "fail")], 300
    for wait_ms in waits_ms:
        steps += [(at_ms := at_ms + 700, "restore"), (at_ms := at_ms + wait_ms, "fail")]
    text = "".join(
        f'[[timeline]]\nat_ms = {t}\naction = "{a}"\nlinks = {[ends]}\n' for t, a in steps
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "again.toml").write_text(f'topology = "abilene"\npairs = {[ends]}\n{text}')
        results = checked(run_scenario(Path(folder, "again.toml"), repeat=3))
    flows = [result["timeline"]["flows"][0] for result in results]
    heading("Failing again", "After, ms", "Outages, ms", "Median")
    for position, wait_ms in enumerate(waits_ms, 1):
        outages = [flow["events"][2 * position]["outage_ms"] for flow in flows]
        row(wait_ms, outages, "-" if None in outages else statistics.median(outages))
    lost = sum(event["lost"] for flow in flows for event in flow["events"][1::2])
    print(f"\nLost after returns: {lost}. Looped: {sum(flow['looped'] for flow in flows)}.")


def bfd():
    results = run_scenario("scenario:bfd", activate=False)
    results += run_scenario("scenario:bfd", scheme="frr", bfd_interval_ms=10)
    heading("Silent failures", "Run", "Outage, ms: median / p99", "False alarms")
    # False alarms are a figure here. A trial that they spoil has no outage, and is warned of.
    for result in checked(results, may_be_spoiled=True):
        summary = result["summary"]
        cells = stats(summary["outage_ms"], "median", "p99"), summary["false_alarms"]
        row(result["label"] or "frr, BFD 10 ms", *cells)


def parts():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "short.csv").write_text(SHORT_LINKS)
        keys = {"topology": f"{folder}/short.csv", "fail": "all-links", "repeat": 25}
        keys |= {"streams": 1, "interval_ms": 0.5, "activate": False}
        results = run_scenario("scenario:nodes", flow_cache=[False, True], **keys)
    titles = "Ports reported dead", "Last probe lost", "Port status at the controller"
    heading("From the cut, ms: median / p99", "Run", *titles)
    for result in checked(results):
        carrier = percentiles(failure["carrier_ms"] for failure in result["failures"])
        moments = carrier, result["summary"]["outage_ms"], result["summary"]["heard_ms"]
        row(result["label"], *(stats(entry, "median", "p99", digits=2) for entry in moments))


def meter():
    lengths = [2, 5, 10, 20, 50, 100]
    readings = [reading for reading in scene("blackouts", lengths, 20) if reading[2] is not None]
    titles = "Readings", "Worst error of making it", "Read less made: mean", "least", "most"
    heading("Blackouts, ms", "Length", *titles)
    for length in lengths:
        own = [(made, read) for asked, made, read, _ in readings if asked == length]
        errors = [read - made for made, read in own]
        making = max(abs(made - length) for made, _ in own)
        figures = making, statistics.mean(errors), min(errors), max(errors)
        row(length, len(own), *(f"{figure:.2f}" for figure in figures))
