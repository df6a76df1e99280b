"""A user's own controller on the user's own lab, on real switches."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from playwright.sync_api import expect
from scapy.layers.inet import TCP
from scapy.utils import rdpcap

from swaplab.controller import make_plan
from swaplab.experiments import ExperimentError, run, run_scenario
from swaplab.topologies import load
from tests.support.browser import chromium, on_map, visit
from tests.support.emulated import assert_as_declared, flows_of
from tests.support.own_controllers import APP, HUB, LAB, LINKS, app_with, failing, ping_outages_ms
from tests.support.processes import SWAPLAB, live_demo, marked_processes, start_marked

pytestmark = pytest.mark.emulation

NOBODY = 65534


def paths(trial, phase):
    return {(f["source"], f["target"]): f["phases"][phase]["path"] for f in trial["flows"]}


def test_an_application_beside_swap_on_a_lab_as_it_is_written():
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        folder = Path(name)
        (folder / "lab.py").write_text(LAB)
        (folder / "my app.py").write_text(app_with("pause"))
        shutil.chown(folder, NOBODY)
        command = "run", "--custom", "lab.py", "--scheme", "swap,lfa", "--controller", "my app.py"
        more = "--streams", "4", "--control-delay", "5", "--pcap", "--out", "out"
        done = subprocess.run(
            [SWAPLAB, *command, *failing(LINKS[0]), *more],
            cwd=folder,
            env=os.environ | {"SUDO_UID": str(NOBODY), "SUDO_GID": str(NOBODY)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        out = folder / "out"
        results = [json.loads((out / n / "result.json").read_text()) for n in ("swap", "my-app.py")]
        log = out / "my-app.py/controller.log"
        assert f"joined 0x30 as {NOBODY} in {folder}" in log.read_text()
        assert log.stat().st_uid == NOBODY
        segments = (bytes(p[TCP].payload) for p in rdpcap(str(out / "my-app.py/pcap/control.pcap")))
        assert {b"\x04\x0c", b"\x04\x0e"} <= {data[:2] for data in segments}  # status, flow-mod
        with visit(browser, (out / "report.html").as_uri()) as page:
            page.wait_for_selector("body[data-ready]")
            bars = page.locator("#chart-outage-parts-3 .plot").evaluate("plot => plot.data")
            assert [bar["name"] for bar in bars] == [
                "under way",
                "detection",
                "thinking",
                "installing",
            ]
            assert bars[2]["x"][0] >= 200
            page.select_option("#run", label="my app.py")
            expect(page.locator("#hint")).to_contain_text("Verdict: recovered.")
            expect(page.locator("#probes-caption")).to_contain_text("2 port-status")
            assert page.locator("#map .overlay .route").count() > 1
        assert subprocess.run([SWAPLAB, "report", out, "--figures", out / "f"]).returncode == 0
        assert "thinking,2" in (out / "f/outage-parts-3.csv").read_text()

    swap, own = results
    for result in results:
        assert_as_declared(result)
        assert result["summary"]["passed"] and result["summary"]["coverage"] == 1
        assert {tuple(link["ports"]) for link in result["topology"]["links"]} == {(7, 9)}
        assert paths(result["failures"][0], "before")["guest", "n1"] == ["west", "north"]
    assert all(phase["matches"] for flow in flows_of(swap) for phase in flow["phases"].values())
    assert swap["failures"][0]["control"]["first_rule_ms"] is None

    (trial,) = own["failures"]
    assert paths(trial, "repair")["guest", "n1"] == ["west", "south", "east", "north"]
    assert paths(trial, "restored") == paths(trial, "before")
    assert any("db" in pair for pair in paths(trial, "repair"))  # which is behind the gateway
    control = trial["control"]
    assert 5 < control["port_status_ms"] <= control["first_rule_ms"] - 200 < control["last_rule_ms"]
    assert (control["messages"]["flow_mod"], control["messages"]["port_status"]) == (44, 2)
    assert own["rules"] == {"flows": 44, "groups": 0, "label_depth": None}
    timed = [flow for flow in trial["flows"] if flow["outage_ms"] is not None]
    assert timed
    for flow in timed:
        parts = flow["streams"]["failure"]["parts"]
        assert sum(parts.values()) == pytest.approx(flow["outage_ms"], abs=0.01)
        assert parts["thinking_ms"] >= 200 and flow["restoration_outage_ms"] is not None
    for phase in (phase for flow in trial["flows"] for phase in flow["phases"].values()):
        assert {phase[key] for key in phase if key.startswith(("predicted", "matches"))} == {None}


def test_each_planted_fault_gets_its_verdict_and_spoils_no_other_trial(write, tmp_path):
    lab, app = (
        write(LAB, "lab.py"),
        write(app_with("crash", "loop", "storm", "black hole"), "app.py"),
    )
    arguments = "--custom", lab, "--controller", app, "--settle", "2", "--out", tmp_path / "out"
    process, mark = start_marked("run", *arguments, *failing(*LINKS), "--json")
    printed, errors = process.communicate()
    assert process.returncode == 1 and not marked_processes(mark), errors
    assert errors.decode().rstrip().endswith("goodbye") and b"died (exit status 3)" in errors
    assert_as_declared(result := json.loads(printed))
    _, loop, storm, hole = trials = result["failures"]
    assert [trial["verdict"] for trial in trials] == ["crash", "loop", "storm", "black hole"]
    assert [start["trials_before"] for start in result["resumed"]] == [1, 3]
    for trial in trials:
        assert all(paths(trial, "before").values())
    lost = [flow["phases"]["repair"] for flow in loop["flows"]]
    assert any(phase["looped"] and not phase["path"] for phase in lost)
    assert {flow["outage_ms"] for flow in storm["flows"]} == {None}
    assert {flow["phases"]["repair"]["ends_at"] for flow in hole["flows"]} == {"south", "west"}
    (exception,) = hole["exceptions"]
    assert exception.startswith("app.py, line ") and exception.endswith("KeyError: 'planted'")
    assert any("a black hole" in text and exception in text for text in result["warnings"])
    assert result["summary"]["outage_ms"]["never_repaired"] > 0


def test_swaplab_from_outside_ends_on_the_paths_of_activation(write):
    network = write(
        "source,target,weight,delay_ms\na,b,2,1\nb,c,3,1\nc,d,7,1\nd,a,13,1\nb,d,29,1\n"
    )
    plan, chosen = make_plan(load(network)), {"fail_links": [("a", "b")], "fail_nodes": ["c"]}
    own = run(plan, controller=f"swaplab controller {network}", **chosen)
    for ours, theirs in zip(run(plan, **chosen)["failures"], own["failures"], strict=True):
        assert paths(theirs, "repair") == paths(ours, "swapped") != {}
        assert paths(theirs, "restored") == paths(ours, "before")


def test_a_hub_of_os_ken_in_openflow_1_0_is_traced_through_its_floods(write):
    hub, tree = write(HUB, "hub.py"), write("source,target\na,b\nb,c\nb,d\nd,e\n")
    (trial,) = run(make_plan(load(tree)), controller=hub, fail_links=[("b", "c")])["failures"]
    assert paths(trial, "before")["e", "c"] == ["e", "d", "b", "c"]
    assert trial["verdict"] == "cut off" and len(trial["flows"]) == 8


def test_a_storm_without_a_failure_is_named_and_contained(swaplab, write, tmp_path):
    arguments = "ring:3", "--controller", write(HUB, "hub.py"), "--fail-link", "0", "1"
    process, mark = start_marked("run", *arguments, "--settle", "2", "--out", tmp_path / "out")
    _, errors = process.communicate()
    assert b"broadcast storm on 3 link(s)" in errors and not marked_processes(mark)


@pytest.mark.parametrize(
    ("controller", "message"),
    [
        ("no-such-program", r"did not start \(exit status 127\); its last words: .*not found$"),
        ("echo so long", "never listened on port 6653 or 6633 and has ended; .*: so long$"),
        ("broken.py", "did not start .*: broken.py, line 1: SyntaxError: '.' was never closed$"),
        ("plain.py", 'plain.py has no Ryu application; .* write "python3 plain.py"$'),
    ],
)
def test_a_controller_that_does_not_come_up_has_the_last_word(
    write, monkeypatch, controller, message
):
    monkeypatch.chdir(write("print(", "broken.py").parent)
    write("", "plain.py")
    with pytest.raises(ExperimentError, match=message):
        run(make_plan(load("ring:3")), controller=controller)


TIMELINE = """
pairs = [["guest", "n1"]]
timeline = [{at_ms = 200, action = "fail", links = [["west", "north"]]}]
"""


def test_a_timeline_under_a_command_that_listens_on_the_old_port(write):
    command = f"ryu-manager --ofp-tcp-listen-port 6633 {write(app_with('pause'), 'app.py')}"
    (result,) = run_scenario(
        write(TIMELINE, "t.toml"), custom=write(LAB, "lab.py"), controller=command
    )
    assert_as_declared(result)
    (flow,), (event,) = result["timeline"]["flows"], result["timeline"]["events"]
    assert (flow["source"], flow["paths"][-1]["path"]) == (
        "guest",
        ["west", "south", "east", "north"],
    )
    assert flow["events"][0]["lost"] * result["timeline"]["interval_ms"] >= 200
    assert event["control"]["messages"]["flow_mod"] == 44


def test_ping_in_the_shell_sees_the_pause(write):
    network = "--custom", write(LAB, "lab.py"), "--controller", write(app_with("pause"), "app.py")
    (gap_ms,) = ping_outages_ms(network, LINKS[0], ("guest", "n1"), 1, 1)
    assert gap_ms >= 190


def test_the_demo_fails_a_link_under_the_application(write):
    network = "--custom", write(LAB, "lab.py"), "--controller", write(APP, "app.py")
    with live_demo(*network) as address, chromium() as browser, visit(browser, address) as page:
        for end, switch in ("#source", "west"), ("#target", "north"):
            page.select_option(end, label=switch)
            expect(page.locator("#status")).to_contain_text("Live")
        path = page.locator("#log .path span").first
        expect(path).to_have_text("Path: west → north")
        on_map(page, "link west - north").click()
        expect(path).to_have_text("Path: west → south → east → north")
        expect(page.locator("#scheme")).to_contain_text("app.py (yours)")
        expect(page.locator("#hold")).to_be_disabled()
