"""The report and the demo in a real browser."""

import itertools
import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from swaplab.controller import make_plan
from swaplab.controller.planning.plan import describe_trees
from swaplab.experiments import run
from swaplab.experiments.demo.server import listen, serving
from swaplab.experiments.demo.session import Session
from swaplab.experiments.report.html import report_page
from swaplab.experiments.report.named_runs import runs_of
from swaplab.experiments.results.document import describe_topology
from swaplab.experiments.results.reading import read_results
from swaplab.experiments.spec.settings import RunSettings
from swaplab.topologies import load
from tests.released.surface import STORED
from tests.support import made_up
from tests.support.browser import chromium, on_map, visit
from tests.support.emulated import assert_as_predicted
from tests.support.live_demo import AbileneDemo
from tests.support.loads import DEMANDS, SQUARE
from tests.support.made_up import SCRIPT
from tests.support.own_schemes import example
from tests.support.processes import live_demo

BOXES = "all => all.map(one => one.getBoundingClientRect().toJSON())"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@contextmanager
def report(browser, folder, *results):
    (folder / "report.html").write_bytes(report_page(runs_of(list(results))))
    with visit(browser, (folder / "report.html").as_uri()) as page:
        page.wait_for_selector("body[data-ready]")
        yield page


def test_a_report_works_offline_and_names_stay_text(browser, tmp_path):
    with report(browser, tmp_path, made_up.result()) as page:
        expect(page.locator(".tile .value")).to_have_text(["3", "6.0", "1.50", "3.2", "9"])
        expect(page.locator("#warnings li")).to_have_text(f"a warning about {SCRIPT}")
        expect(page.locator("#map .name").first).to_have_text(SCRIPT)
        expect(page.locator("#chart-worst-outage .ytick text")).to_have_text(
            ["link c - d", f"link {SCRIPT} - $b$", "node d"]
        )
        expect(page.locator("#chart-worst-outage .bartext")).to_have_text(["never", "8", "4"])
        curve = page.locator("#chart-outage .plot").evaluate("plot => plot.data[0].y")
        assert curve[-1] == 75  # the coverage
        expect(page.locator("#reproduce pre")).to_have_text("swaplab run 'my net.csv'")
        expect(page.locator("#map .link.exposed")).to_have_attribute("aria-label", "link c - leaf")
        # It opens on the trial that went wrong.
        expect(page.locator("#route")).to_have_text("No path: no probe arrived.")
        expect(page.locator("#map .overlay .predicted")).to_have_count(3)

        on_map(page, f"link {SCRIPT} - $b$").press("Enter")
        expect(page.locator("#route")).to_have_text(f"{SCRIPT} → d → c → $b$")
        expect(page.locator("#map .overlay .route")).to_have_count(3)
        expect(page.locator("#probes-caption")).to_contain_text("Outage: 8 ms")
        expect(page.locator("#probes .scatterlayer .point")).to_have_count(10)
        page.get_by_role("button", name="before").click()
        expect(page.locator("#map .overlay .route")).to_have_count(1)


def test_a_report_draws_the_way_of_a_probe_that_looped(browser, tmp_path):
    way = [["c", "$b$"], ["$b$", "c"], ["c", "$b$"]]
    lost = made_up.flow(["c", "d"], None)
    lost["phases"]["repair"] |= {"way": way, "predicted_way": way, "looped": 1}
    result = made_up.result("lfa", failures=[made_up.trial(["c", "d"], lost)])
    with report(browser, tmp_path, result) as page:
        expect(page.locator("#route")).to_contain_text("went round a loop: c → $b$ → c → $b$.")
        expect(page.locator("#map .overlay .route")).to_have_count(3)


def test_a_timeline_shows_the_time_to_heal(browser, tmp_path):
    with report(browser, tmp_path, made_up.healed_result()) as page:
        expect(page.get_by_text("Longest time to heal")).to_be_visible()
        expect(page.locator("#moments th").last).to_have_text("To heal, ms")
        expect(page.locator("#moments tr", has_text="restore").locator("td").last).to_have_text(
            "4.5"
        )


def test_a_comparison_of_two_networks_and_a_timeline(browser, tmp_path):
    plan = make_plan(load("sndlib/germany50"), tree="mst")
    germany = {"topology": describe_topology(plan), "trees": list(describe_trees(plan))}
    germany["failures"] = [made_up.trial("Kiel")]
    results = (
        made_up.result(label=SCRIPT),
        made_up.result(label="germany", **germany),
        made_up.timeline_result(label="played"),
    )
    with report(browser, tmp_path, *results) as page:
        expect(page.locator("#summary td:first-child")).to_have_text([SCRIPT, "germany"])
        expect(page.locator("#chart-outage .legendtext")).to_have_text(SCRIPT)
        expect(page.locator("#warnings li").first).to_contain_text("did not all fail the same")
        page.select_option("#run", label="played")
        expect(page.locator("#played td").nth(1)).to_have_text("3.0")
        expect(page.locator("#way")).to_have_text(f"c → $b$ → {SCRIPT} → d")
        expect(page.locator("#map .overlay .route")).to_have_count(3)
        page.get_by_role("button", name=f"fail {SCRIPT} - d").click()
        expect(page.locator("#map .link.failed")).to_have_count(2)
        expect(page.locator("#map .overlay .route")).to_have_count(0)
        expect(page.locator("#chart-tcp-1 .ytitle")).to_have_text("Throughput (Mbit/s)")

        page.select_option("#run", label="germany")
        expect(page.locator("#map .link.tree")).to_have_count(49)
        boxes = page.locator("#map .name").evaluate_all(BOXES)
        assert len(boxes) == 50 and min(box["height"] for box in boxes) > 12
        for a, b in itertools.combinations(boxes, 2):
            across = min(a["right"], b["right"]) - max(a["left"], b["left"])
            down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
            assert min(across, down) < 3


def test_the_report_of_verify_has_a_line_for_each_scheme(browser, swaplab, write, tmp_path):
    network = write(f"source,target\na,b\nb,c\nc,{SCRIPT}\n{SCRIPT},a\na,c\n")
    groups = write(f"group,source,target\n{SCRIPT},a,b\ntwo,a,c\ntwo,a,{SCRIPT}\n", "groups.csv")
    flags = "--groups", groups, "--scheme", "swap,none", "--out", tmp_path / "out"
    runs = swaplab.json("verify", network, *flags)["runs"]
    with visit(browser, (tmp_path / "out/report.html").as_uri()) as page:
        page.wait_for_selector("body[data-ready]")
        expect(page.locator("#delivery .legendtext")).to_have_text(["swap", "none"])
        expect(page.locator("#delivery g.xtick")).to_have_text(["1", "2"])
        expect(page.locator("#stretch .scatterlayer .point")).to_have_count(4)
        expect(page.locator("#groups")).to_contain_text(SCRIPT)
        plotted = page.evaluate("document.getElementById('delivery').data.map(line => line.y)")
    for verdict, line in zip(runs, plotted, strict=True):
        assert line == pytest.approx([100 * own["delivery"] for own in verdict["by_count"]])


def test_names_stay_text_in_the_demo(browser):
    plan = made_up.odd_plan()
    session = Session(plan, RunSettings())
    session.started(session.next_setup(), plan)
    with (
        listen("127.0.0.1", 0) as listener,
        serving(session, listener, "127.0.0.1") as address,
        visit(browser, address) as page,
    ):
        expect(page.locator("#map .name").first).to_have_text(SCRIPT)
        page.select_option("#source", label=SCRIPT)
        expect(page.locator("#log li").first).to_contain_text(f"Probing from {SCRIPT} to")
        on_map(page, f"node {SCRIPT}").click()
        expect(page.locator("#map .name.failed")).to_have_text(SCRIPT)


def test_the_map_of_traffic_is_coloured_by_each_failures_load(browser, swaplab, write, tmp_path):
    network = write(SQUARE.replace("d,", f'"{SCRIPT}",'))
    out = tmp_path / "out"
    assert swaplab("traffic", network, "--demands", write(DEMANDS, "d.csv"), "--out", out)[0] == 0
    with visit(browser, (out / "report.html").as_uri()) as page:
        page.wait_for_selector("body[data-ready]")
        lanes = page.locator("#map .overlay .lane")
        page.select_option("#failure", label="link a - b")
        expect(lanes).to_have_class(["lane load-3", "lane load-4"])
        expect(on_map(page, "link c - b")).to_contain_text("To b: 15 Mbit/s, 150% of capacity")
        expect(page.locator("#demands td")).to_have_text(["a to b", "8", "c to b", "7"])
        on_map(page, "link a - b").click()
        expect(lanes).to_have_class(["lane load-3", "lane load-2"])
        on_map(page, f"node {SCRIPT}").click()
        expect(page.locator("#failure option:checked")).to_have_text(f"node {SCRIPT}")


def test_a_report_sets_measured_traffic_beside_the_prediction(browser, tmp_path):
    with report(browser, tmp_path, *read_results([STORED / "traffic"])) as page:
        repairs = page.locator("#traffic tr", has_text="repair")
        expect(repairs.locator("td:nth-child(6)")).to_have_text(["150.0", "80.0"])
        expect(page.locator("#scaling")).to_contain_text("A full queue of 20 packets")
        expect(page.locator("#chart-traffic-delay .legendtext")).to_have_text(["dist", "load"])


@pytest.mark.emulation
def test_sets_that_fail_together_on_real_switches_and_in_their_report(browser, write, tmp_path):
    """A square with a diagonal. The second link of the duct is the swap of the first."""
    network = write("source,target,delay_ms\na,b,1\nb,c,2\nc,d,1.2\nd,a,5\na,c,4\n")
    groups = write("group,source,target\nduct,a,b\nduct,a,c\ncut,a,b\ncut,b,c\n", "groups.csv")
    result = run(make_plan(load(network), tolerate=2), groups=groups, streams=1, traces=1)
    assert_as_predicted(result)
    duct, cut = result["failures"]
    assert (duct["kind"], duct["element"], duct["members"]) == (
        "set",
        "duct",
        [["a", "b"], ["a", "c"]],
    )
    assert duct["updates"]["activation"]["failed"] == duct["members"]
    (flow,) = (f for f in duct["flows"] if (f["source"], f["target"]) == ("b", "a"))
    assert [flow["phases"][name]["path"] for name in ("repair", "swapped")] == [list("bcda")] * 2
    (across,) = (f for f in cut["flows"] if (f["source"], f["target"]) == ("a", "c"))
    assert (across["in_flight_ms"], result["summary"]["cut_off"]) == (1 + 2, 6)
    with report(browser, tmp_path, result) as page:
        page.select_option("#failure", index=0)
        for name in ("duct", "cut"):
            on_map(page, "link a - b").click()
            expect(page.locator("#failure option:checked")).to_contain_text(f"set {name}")
            expect(page.locator("#map .link.failed")).to_have_count(2)


@pytest.mark.emulation
@pytest.mark.slow
def test_the_report_of_a_real_run(browser, tmp_path):
    result = run(make_plan(load("ring:4")), fail_links=[("0", "1")])
    with report(browser, tmp_path, result) as page:
        expect(page.locator(".tile .value").first).to_have_text("1")
        source, target = re.findall(r"\d", page.locator("#pair option").first.inner_text())[:2]
        flows = result["failures"][0]["flows"]
        (flow,) = (f for f in flows if (f["source"], f["target"]) == (source, target))
        for name, phase in flow["phases"].items():
            page.locator("#phases").get_by_role("button", name=name).click()
            expect(page.locator("#route")).to_have_text(" → ".join(phase["path"]))
            if name == "swapped":
                expect(page.locator("#value")).to_contain_text("on the measured paths")


@pytest.mark.emulation
def test_clicks_fail_a_link_and_a_node_of_abilene(browser):
    """`tests/benchmarks/pages.py` times the same clicks."""
    with live_demo("abilene") as address, visit(browser, address) as page:
        abilene = AbileneDemo(page)
        for element in abilene.ELEMENTS:
            # A busy machine may spoil a stream, and the page then gives no figure.
            outages = (abilene.fail_and_restore(element)[0] for _ in range(4))
            # The link from Denver holds 4.5 ms of traffic.
            assert next(outage for outage in outages if outage is not None) >= 4

        page.click("#hold")
        on_map(page, abilene.ELEMENTS[0]).click()
        expect(abilene.path).to_contain_text("Sunnyvale → Denver → Sunnyvale")
        # To Denver and back is 4,015 km, on top of the 4,243 km of the shortest path left.
        expect(page.locator("#stretch .value")).to_have_text("1.95")
        page.click("#hold")
        expect(page.locator("#stretch .value")).to_have_text("1.00")
        expect(abilene.path).to_contain_text("Path: Los Angeles → Houston")

        # Further failures are repaired on the routes for the first, until there is one too many.
        page.click("#hold")
        for link in ("Kansas City - Indianapolis", "Atlanta - Indianapolis"):
            on_map(page, f"link {link}").click()
            expect(page.locator("#log")).to_contain_text(f"Failed link {link}")
            expect(page.locator("#delay")).to_contain_text(", as predicted")
        page.click("#hold")
        expect(abilene.path).to_contain_text("Atlanta → Washington DC → New York → Chicago")
        expect(page.locator("#delay")).to_contain_text("over 5 links, as predicted")

        page.click("#restore")
        page.click("#traffic")
        expect(page.locator("#load")).to_contain_text(re.compile(r"offered (8|9)\d% .* loses 0%"))
        on_map(page, "link Kansas City - Indianapolis").click()
        overloaded = r"(Houston|Atlanta) is offered 11\d% of its capacity, loses 1\d%"
        expect(page.locator("#load")).to_contain_text(re.compile(overloaded))
        expect(page.locator("#map .overlay .lane.load-4").first).to_be_attached()
        page.click("#traffic")
        expect(page.locator("#map .lane")).to_have_count(0)


@pytest.mark.emulation
@pytest.mark.slow
def test_the_demo_runs_every_scheme(browser):
    with live_demo("abilene") as address, visit(browser, address) as page:
        abilene = AbileneDemo(page)
        for scheme in ("ti-lfa", "reactive", "frr", "lfa", "none"):
            page.select_option("#scheme", label=scheme)
            expect(page.locator("#log")).to_contain_text(f"scheme {scheme} ")
            expect(abilene.hops).to_have_count(5)
            on_map(page, "node Kansas City").click()
            expect(page.locator("#outage")).not_to_contain_text("Probes lost, times")
            if scheme in ("lfa", "none"):
                expect(page.locator("#delay")).to_contain_text("Lost: not repaired")
                expect(abilene.hops).to_have_count(0)
            else:
                expect(abilene.path).to_contain_text("Houston → Atlanta")


@pytest.mark.emulation
@pytest.mark.slow
def test_the_demo_runs_a_users_file_and_comes_back_to_it(browser, write):
    path = write(example("greedy.py"), "greedy.py")
    with live_demo("abilene", "--scheme", path) as address, visit(browser, address) as page:
        abilene = AbileneDemo(page)
        for scheme, starts in (("arborescences", 1), ("greedy", 2)):
            page.select_option("#scheme", label=scheme)
            started = page.locator("#log li", has_text=f"Running scheme {scheme} ")
            expect(started).to_have_count(starts)
        expect(abilene.hops).to_have_count(5)
        on_map(page, "link Denver - Kansas City").click()
        expect(page.locator("#outage")).to_contain_text("loop")
        expect(abilene.hops).to_have_count(0)
