"""The shipped scenarios on real switches. To be quick, most run on a smaller network here."""

import csv
import json

import pytest

from swaplab.experiments import run_scenario
from tests.support.emulated import assert_as_predicted, flows_of

pytestmark = pytest.mark.emulation

# Between a and b there is a loop-free alternate in neither direction; TI-LFA needs a label.
RING = "source,target,delay_ms\na,b,1\nb,c,1.1\nc,d,1.2\nd,e,1.3\ne,a,1.4\n"


def test_all_schemes(swaplab, write, tmp_path):
    out = tmp_path / "out"
    keys = {"topology": str(write(RING)), "fail_links": [["a", "b"]], "fail_nodes": ["d"]}
    keys["streams"] = 2
    results = {r["label"]: r for r in run_scenario("scenario:schemes", out=out, **keys)}
    summaries = {label: result["summary"] for label, result in results.items()}
    assert all(summary["passed"] for summary in summaries.values())
    coverage = {label: summary["coverage"] for label, summary in summaries.items()}
    assert 0 < coverage.pop("lfa") < 1
    assert coverage.pop("remote-lfa") == coverage.pop("arborescences") == 1
    assert coverage == {"swap": 1, "reactive": 1, "ti-lfa": 1, "frr": 1, "none": 0}
    assert results["frr"]["versions"]["frr"] and results["ti-lfa"]["rules"]["label_depth"] >= 1
    assert summaries["reactive"]["stretch"]["max"] == summaries["frr"]["stretch"]["max"] == 1
    assert summaries["swap"]["stretch"]["max"] > 1

    # No news can cross the control channel, there and back, in less than twice its delay.
    assert all(failure["heard_ms"] >= 10 for failure in results["swap"]["failures"])
    outages = [f["outage_ms"] for f in flows_of(results["reactive"]) if f["outage_ms"] is not None]
    assert outages and min(outages) >= 20

    runs = json.loads((out / "comparison.json").read_text())["runs"]
    for run in runs:
        assert (
            json.loads((out / run["folder"] / "result.json").read_text()) == results[run["label"]]
        )
    with (out / "comparison.csv").open() as file:
        assert [row["scheme"] for row in csv.DictReader(file)] == list(results)
    assert run_scenario("scenario:schemes", out=out, resume=True, **keys) == list(results.values())


# The tree to r is the line d, c, b, a, r. When a - r fails, each spare link is best for something:
#   swap    distances of a, b, c, d   sum
#   b - r   26, 24, 26, 38            114
#   c - r   27, 25, 23, 35            110
#   d - r   34, 32, 30, 18            114
LINE = "source,target,weight\na,r,1\na,b,2\nb,c,2\nc,d,12\nb,r,24\nc,r,23\nd,r,18\n"


def test_each_objective_takes_its_own_swap(write):
    """`incr` always shares its swap with `dist`, and differs in its value."""
    keys = {"topology": str(write(LINE)), "root": "r", "fail_links": [["a", "r"]]}
    measured = {}
    for result in run_scenario("scenario:objectives", streams=1, traces=1, **keys):
        assert_as_predicted(result)
        (trial,) = result["failures"]
        (flow,) = (flow for flow in trial["flows"] if flow["source"] == "a")
        repair, swapped = ("".join(flow["phases"][name]["path"]) for name in ("repair", "swapped"))
        measured[result["label"]] = repair, swapped, trial["values"][0]["value"]
    assert measured == {
        "dist": ("abr", "abr", 26),
        "incr": ("abr", "abr", 25),
        "sum": ("abcr", "abcr", 110),
        "max": ("abcdr", "abcdr", 34),
    }


@pytest.mark.slow
def test_node_failures():
    (result,) = run_scenario("scenario:nodes", topology="ring:5", repeat=2)
    assert_as_predicted(result)
    assert len(result["failures"]) == 10
    for failure in result["failures"]:
        assert failure["updates"]["activation"]["failed"] == [failure["element"]]
        assert failure["updates"]["reversion"]["failed"] == []


@pytest.mark.alone
def test_bfd_finds_silent_failures(write):
    keys = {"topology": str(write(RING)), "fail_links": [["a", "b"]], "fail_nodes": ["d"]}
    keys |= {"bfd_interval_ms": 50, "scheme": ["swap", "frr"]}
    swap, frr = run_scenario("scenario:bfd", **keys)
    assert_as_predicted(swap)
    assert swap["summary"]["false_alarms"] is not None and frr["summary"]["passed"]
    for result in (swap, frr):
        # Three intervals must pass after the last packet, which came at most one before the cut.
        outages = [f["outage_ms"] for f in flows_of(result) if f["outage_ms"] is not None]
        assert outages and min(outages) >= 2 * 50


@pytest.mark.alone
def test_a_flapping_link_is_held_down():
    (result,) = run_scenario("scenario:flapping")
    timeline = result["timeline"]
    assert [update["failed"] for update in timeline["updates"]] == [[["Denver", "Kansas City"]], []]
    assert timeline["updates"][1]["at_ms"] >= timeline["events"][-1]["at_ms"] + 500
    (flow,) = timeline["flows"]
    assert flow["lost"] > 0 and flow["looped"] == 0
    # The transfer fills the switches' processor, so a few flaps may meet the local repair first.
    activation = timeline["updates"][0]
    clear_ms = (
        activation["at_ms"] + activation["rerouted_ms"] + max(filter(None, flow["delays_ms"]))
    )
    for event, effect in zip(timeline["events"], flow["events"], strict=True):
        if event["action"] == "restore" or event["at_ms"] > clear_ms:
            assert effect["lost"] == 0, event
    assert flow["paths"][0]["path"] == flow["paths"][-1]["path"]
    (transfer,) = timeline["tcp"]
    assert transfer["reason"] is None and sum(transfer["mbit_per_s"][-10:]) > 0


@pytest.mark.alone
def test_two_failures(swaplab, tmp_path):
    status, out, err = swaplab("run", "scenario:two-failures", "--out", tmp_path / "out")
    assert status == 0 and "fail Seattle - Denver, Seattle - Sunnyvale" in out, err
    timeline = json.loads((tmp_path / "out" / "result.json").read_text())["timeline"]
    seattle, denver = timeline["flows"]
    assert seattle["looped"] == denver["looped"] == 0
    assert [event["cut_off"] for event in seattle["events"]] == [False, False, False, True, False]
    assert seattle["events"][3]["outage_ms"] is None
    assert seattle["events"][3]["lost"] * timeline["interval_ms"] > 900

    # The second failure is repaired before the controller has done anything about it.
    second, update = timeline["events"][1], timeline["updates"][1]
    assert len(update["failed"]) == 2
    after = [entry for entry in denver["paths"] if entry["from_ms"] > second["at_ms"]]
    repaired = next(entry for entry in after if entry["path"])
    assert repaired["from_ms"] < update["at_ms"] and "Sunnyvale" in repaired["path"]


SHORT_FLAP = """
topology = "ring:4"
scheme = "reactive"
control_delay_ms = 50
pairs = [["0", "1"]]
timeline = [
    {at_ms = 300, action = "flap", links = [["0", "1"]], times = 2, down_ms = 60, up_ms = 900},
    {at_ms = 2500, action = "fail", links = [["2", "3"]]},
    {at_ms = 3000, action = "fail", links = [["0", "1"]]},
    {at_ms = 3400, action = "restore"},
]
"""
PLAYS = 5


@pytest.mark.alone
def test_an_outage_that_spans_a_restoration_and_the_time_to_heal(write):
    """The link returns before the controller can have rerouted. Later the pair is cut off.

    A busy machine may move an event or spoil a timing, so the timeline is played until it has
    given both times.
    """
    outages, heals, reasons = [], [], []
    for _ in range(PLAYS):
        (result,) = run_scenario(write(SHORT_FLAP, "flap.toml"))
        timeline = result["timeline"]
        times = [event["at_ms"] for event in timeline["events"]]
        (flow,) = timeline["flows"]
        effects = flow["events"]
        for at in (0, 2):
            failure, restoration = effects[at : at + 2]
            down_ms, outage_ms = times[at + 1] - times[at], failure["outage_ms"]
            reasons.append(failure["outage_reason"])
            if outage_ms is not None and 10 < down_ms < 90:
                assert outage_ms == failure["lost"] * timeline["interval_ms"] >= down_ms / 2
                # The last lost probe may have been due just before the return, or just after it.
                assert restoration["within_outage_of"] in (at, None)
                outages.append(outage_ms)
        cut, mended = effects[-2:]
        assert cut["cut_off"] and mended["within_outage_of"] == len(effects) - 2
        reasons.append(mended["heal_reason"])
        if mended["heal_ms"] is not None:
            # The news of the return must reach the controller, and the new route the switch.
            assert mended["heal_ms"] >= 2 * 50
            heals.append(mended["heal_ms"])
        if outages and heals:
            break
    assert outages and heals, reasons
    lapses = "the sender was", "the testbed stalled"
    assert all(reason.startswith(lapses) for reason in filter(None, reasons)), reasons


@pytest.mark.slow
@pytest.mark.alone
@pytest.mark.parametrize("name", ["objectives", "nodes", "schemes", "bfd"])
def test_as_shipped(name):
    assert all(result["summary"]["passed"] for result in run_scenario(f"scenario:{name}"))
