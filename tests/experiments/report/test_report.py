"""The report's numbers, its files, and the drawing."""

import csv
import itertools
import json
import math
import os
import re

import networkx as nx
import pytest

from swaplab.controller import make_plan
from swaplab.experiments.analysis.outage import NOT_RECOVERED
from swaplab.experiments.analysis.summary import summarise
from swaplab.experiments.drawing.network_map import draw_network
from swaplab.experiments.report.charts import summary_charts
from swaplab.experiments.report.headlines import headline_tiles
from swaplab.experiments.report.named_runs import runs_of
from swaplab.experiments.report.overview import percent, summary_row, summary_table
from swaplab.experiments.report.probe_charts import stream_chart
from swaplab.experiments.report.terminal import print_results
from swaplab.experiments.report.timeline_section import describe_timeline
from swaplab.experiments.results.document import describe_topology
from swaplab.experiments.results.files import result_files
from swaplab.topologies import from_networkx, load
from tests.support import made_up
from tests.support.made_up import SCRIPT, store


def charts_of(*results):
    return {chart.name: chart for chart in summary_charts(runs_of(list(results)))}


def drawing_of(source):
    topology = load(source) if isinstance(source, str) else from_networkx(source)
    return draw_network(describe_topology(make_plan(topology, tree="mst")))


def test_only_a_failure_that_lost_no_pair_is_survived():
    row = summary_row(*runs_of([made_up.result()]))
    verdicts = [row[f"failures_{kind}"] for kind in ("survived", "unused", "cut_off", "lost")]
    assert (row["failures"], verdicts) == (5, [3, 1, 1, 1])
    assert (row["flows"], row["flows_repaired"], row["path_mismatches"]) == (5, 3, 1)
    assert (row["streams_timed"], row["streams_unrecovered"]) == (3, 1)


def test_a_spoiled_trial_is_neither_survived_nor_lost():
    result = made_up.result()
    result["failures"][2]["flows"][0]["phases"]["repair"] |= {"path": None, "matches": None}
    row = summary_row(*runs_of([result]))
    assert (row["failures_survived"], row["failures_lost"], row["failures_unmeasured"]) == (2, 1, 1)


def test_streams_that_never_recover_keep_the_outage_curve_below_100():
    hopeless = made_up.result("none")
    hopeless["failures"] = hopeless["failures"][3:]
    curve, flat = charts_of(made_up.result(), hopeless)["outage"].series
    assert list(zip(curve.x, curve.y, strict=True))[:4] == [(2, 0), (2, 25), (4, 50), (8, 75)]
    assert (curve.y[-1], flat.name, set(flat.y)) == (75, "none", {0})


def test_failures_are_ranked_by_their_worst_repeat():
    chart = charts_of(made_up.result())["worst-outage"]
    assert chart.rows == ["link c - d", f"link {SCRIPT} - $b$", "node d"]
    assert chart.series[0].x == [chart.never_x, 8, 4] and chart.never_x > 8


def sampled():
    """One of three pairs is timed under one failure, and the only pair under another."""
    around = ["c", "$b$", SCRIPT, "d"]
    many = [made_up.flow(["c", "d"], around, lost) for lost in (10, None, None)]
    trials = [made_up.trial(["c", "d"], *many), made_up.result()["failures"][2]]
    return made_up.result(failures=trials)


def test_a_timed_pair_stands_for_those_of_its_failure():
    curve, _ = charts_of(sampled())["outage"].series
    assert list(zip(curve.x, curve.y, strict=True))[1:3] == [(4, 25), (10, 100)]
    assert summary_row(*runs_of([sampled()]))["outage_ms_mean"] == 8.5


@pytest.mark.parametrize(("result", "is_sample"), [(sampled, True), (made_up.result, False)])
def test_a_worst_case_from_a_sample_has_that_name(capsys, result, is_sample):
    (run,) = runs_of([result()])
    print_results([run.result])
    texts = [
        capsys.readouterr().out,
        headline_tiles(run)[1]["lines"][0],
        charts_of(run.result)["worst-outage"].x_label,
        " ".join(summary_table([run]).titles),
    ]
    assert ["sample" in text for text in texts] == [is_sample] * 4


def test_a_sample_of_the_sets_makes_every_worst_case_that_of_a_sample():
    (run,) = runs_of([made_up.result(sets_sampled=True, failures=made_up.result()["failures"][:3])])
    survived, outage, stretch, *_ = (" ".join(tile["lines"]) for tile in headline_tiles(run))
    assert "sample of the sets" in survived and summary_row(run)["sets_sampled"]
    assert "worst of the sample" in outage and "worst of the sample" in stretch
    assert summary_table([run]).titles.count("sample max") == 3


def test_a_comparison_gives_the_two_costs_of_an_update_apart(capsys):
    def result(scheme, event, **costs):
        own = made_up.result(scheme, label=scheme)
        own["failures"][0]["updates"] = {event: {"finished_ms": 99, "rules_changed": 1, **costs}}
        own["summary"]["updates"] = summarise(own["failures"])["updates"]
        return own

    turning = {"routes_changed": 29, "turning_rules": 54, "rerouted_ms": 20}
    results = [
        result("swap", "activation", **turning, protection_rules=413, protected_ms=91),
        result("reactive", "failure", **turning, protection_rules=0, protected_ms=None),
        made_up.result("lfa", label="lfa"),
    ]
    table, dash = summary_table(runs := runs_of(results)), "\N{EN DASH}"
    assert table.groups[-2:] == [("Turning routes", 2), ("Renewing protection", 2)]
    expected = [["54", "20.0", "413", "91.0"], ["54", "20.0", "0", dash], [dash] * 4]
    assert [row[-4:] for row in table.rows] == expected
    assert [summary_row(run)["protection_rules_median"] for run in runs] == [413, 0, None]
    print_results(results)
    assert "swap 29 54 20.0 413 91.0" in " ".join(capsys.readouterr().out.split())


def test_a_run_that_touched_no_pair_claims_no_agreement(capsys):
    trials = made_up.result()["failures"][-1:]
    print_results([made_up.result(failures=trials, summary=summarise(trials))])
    assert "nothing was measured" in (out := capsys.readouterr().out) and "All 0" not in out


def test_pairs_without_a_stream_keep_the_curves_at_the_coverage(capsys):
    """Such are the pairs whose probes would loop."""
    result = sampled()
    result["failures"][1]["flows"] += [made_up.flow(["c", "d", SCRIPT], None)] * 6
    charts = charts_of(result)
    assert charts["outage"].series[0].y[-1] == charts["stretch"].series[0].y[-1] == 40
    assert charts["worst-outage"].rows[0] == "node d"
    assert headline_tiles(*runs_of([result]))[1]["value"] == "never"
    print_results([result, result])
    assert "never (never)" in capsys.readouterr().out


def test_a_timeline_has_its_failures_and_outages_in_the_summaries():
    result = made_up.timeline_result()
    row, summary = summary_row(*runs_of([result])), result["summary"]
    assert [row[key] for key in ("failures", "flows", "flows_cut_off")] == [2, 2, 1]
    assert row["outage_ms_max"] == summary["outage_ms"]["max"] == 3 and summary["failures"] == 2
    assert row["failures_survived"] is row["paths"] is None


def test_an_outage_that_outlasts_a_timeline_is_its_longest():
    result = made_up.timeline_result()
    last = result["timeline"]["flows"][0]["events"][1]
    last |= {"cut_off": False, "outage_reason": NOT_RECOVERED}
    (run,) = runs_of([result])
    assert headline_tiles(run)[0]["value"] == "never"
    assert (summary_row(run)["outage_ms_max"], summary_row(run)["flows_lost"]) == (math.inf, 1)


def test_thinning_a_long_stream_keeps_its_gap_and_its_peak():
    flow = made_up.flow(["a", "b"], ["a", "c", "b"], lost=4)
    flow["streams"]["failure"]["delays_ms"] += [3.0] * 9_000 + [99.0] + [3.0] * 9_000
    flow["streams"]["failure"]["interval_ms"] = 0.5
    assert stream_chart(flow, "failure").series[0].x[-1] == 149.5
    flow["streams"]["activation"] = flow["streams"]["failure"]
    chart = stream_chart(flow, "activation")
    (series,) = chart.series
    assert chart.gaps == [(-2.75, -0.75)]
    assert len(series.x) <= 600
    assert (-5 + 9_014 * 0.5, 99.0) in zip(series.x, series.y, strict=True)


def test_a_wrong_swap_value_is_no_agreement_with_theory():
    result = made_up.result()
    del result["failures"][3:]
    assert not headline_tiles(*runs_of([result]))[-1]["alert"]
    result["summary"]["value_mismatches"] = 1
    tile = headline_tiles(*runs_of([result]))[-1]
    assert tile["alert"] and tile["lines"] == ["1 swap value(s) differ from the plan"]


def test_coverage_is_never_rounded_up_to_all():
    assert list(map(percent, (1, 0.9999, 0.5))) == ["100.0", "99.9", "50.0"]
    repaired, lost = made_up.flow(["a", "b"], ["a", "c", "b"]), made_up.flow(["a", "b"], None)
    trial = made_up.trial(["a", "b"], *[repaired] * 25_000, lost)
    assert summarise([trial])["coverage"] == 0.9999


def test_a_timeline_gives_each_path_to_the_event_that_caused_it():
    described = describe_timeline(made_up.timeline_result()["timeline"])
    assert [len(moment["failed"]) for moment in described["moments"]] == [0, 1, 2]
    paths = described["flows"][0]["paths"]
    assert [[entry["from_ms"] for entry in own] for own in paths] == [[0], [9, 12], [28]]


def test_a_spoiled_timeline_has_no_totals():
    result = made_up.timeline_result()
    (flow,) = result["timeline"]["flows"]
    flow |= dict.fromkeys(("sent", "lost", "looped", "first_sent_ms"))
    flow |= {"paths": [], "delays_ms": []}
    flow["events"][0] |= {"lost": None, "outage_ms": None}
    outage, lost, looped, _ = headline_tiles(*runs_of([result]))
    assert outage["alert"] and {outage["value"], lost["value"], looped["value"]} == {"\N{EN DASH}"}


def test_the_time_to_heal_is_shown_everywhere(tmp_path, capsys):
    result = made_up.healed_result()
    outage, heal, *_ = headline_tiles(*runs_of([result]))
    assert (outage["value"], outage["alert"]) == ("3.0", False)
    assert (heal["title"], heal["value"], heal["alert"]) == ("Longest time to heal", "4.5", False)
    print_results([result])
    out = capsys.readouterr().out
    assert re.search(r"restore c - d +35 +0/1 +0 +- +4\.5", out)
    assert "heal after a partition was 4.5 ms" in out
    (tmp_path / "flows.csv").write_bytes(result_files(result)["flows.csv"])
    header, *rows = csv.reader((tmp_path / "flows.csv").read_text().splitlines())
    assert header[7:] == ["outage_ms", "outage_reason", "heal_ms", "heal_reason", "outage_error_ms"]
    assert [row[9] for row in rows] == ["", "", "4.5", ""]


def test_what_could_not_be_timed_is_not_passed_over(capsys):
    result = made_up.healed_result(lost=2, heal_reason="the testbed stalled")
    outage, heal, *_ = headline_tiles(*runs_of([result]))
    assert outage["alert"] and heal["alert"]
    print_results([result])
    assert "1 time(s) to heal could not be measured" in capsys.readouterr().out


def test_a_stored_timeline_without_times_to_heal_opens(swaplab, tmp_path):
    result = made_up.timeline_result()
    assert "heal_ms" not in json.dumps(result)
    assert swaplab("report", made_up.store(tmp_path / "old", result))[0] == 0
    assert not any("heal" in tile["title"] for tile in headline_tiles(*runs_of([result])))


def test_runs_are_named_by_what_tells_them_apart():
    results = [made_up.result(), made_up.result("lfa"), made_up.result("lfa")]
    names = [run.name for run in runs_of([*results, made_up.result(label="mine")])]
    assert names == ["swap", "lfa (run 2)", "lfa (run 3)", "mine"]


def test_export_from_a_folder_of_results(swaplab, tmp_path):
    first = store(tmp_path / "runs/z", made_up.result(label="=1&2_%"))
    os.utime(first / "result.json", (0, 0))
    store(tmp_path / "runs/a", made_up.result("none"))
    status, _, err = swaplab("report", tmp_path / "runs", "--figures", tmp_path / "paper")
    assert (status, err) == (0, "")
    assert (tmp_path / "runs/report.html").exists()
    for stem in ("outage", "stretch", "delay", "worst-outage", "probes-2-none", "network-2-none"):
        assert (tmp_path / f"paper/{stem}.pdf").read_bytes().startswith(b"%PDF")
        assert "<script" not in (tmp_path / f"paper/{stem}.svg").read_text()
    with (tmp_path / "paper/summary.csv").open() as file:
        first, second = csv.DictReader(file)
    assert (first["run"], second["run"]) == ("'=1&2_%", "none")
    columns = "outage_ms_median", "coverage", "swapped_stretch_max", "rule_flows", "rule_groups"
    assert [first[column] for column in columns] == ["6.0", "0.75", "1.25", "1234", "7"]
    latex = (tmp_path / "paper/summary.tex").read_text()
    assert (
        r"=1\&2\_\% & 3/5 & 75.0 & 3/4 & all & 6.0 & never & never" in latex
        and r"& (\%) &" in latex
    )
    assert "1.25 & 1.25 & 3.2 & 1,234 & 7" in latex


def test_only_a_report_is_replaced(swaplab, tmp_path):
    folder = store(tmp_path / "run", made_up.result())
    assert [swaplab("report", folder)[0] for _ in range(2)] == [0, 0]
    status, _, err = swaplab("report", folder, "--out", folder / "result.json")
    assert status == 2 and "result.json exists" in err
    assert json.loads((folder / "result.json").read_text()) == made_up.result()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no result.json"),
        ('{"format": 1, "fail', "not valid JSON"),
        ('{"format": NaN, "failures": []}', "format: Input should be a finite number"),
        ("[1]", "Input should be a valid dictionary"),
        ("{}", "not a result"),
        ('{"format": 3, "failures": []}', "format 3"),
        ('{"format": 1, "failures": []}', ": Field required"),
    ],
)
def test_a_bad_result_is_named(swaplab, tmp_path, content, message):
    if content:
        (tmp_path / "result.json").write_text(content)
    status, _, err = swaplab("report", tmp_path)
    assert status == 2 and message in err and str(tmp_path) in err
    assert not (tmp_path / "report.html").exists()


def test_plan_draws_the_chosen_tree(swaplab, tmp_path):
    path = tmp_path / "tree.svg"
    assert swaplab.json("plan", "abilene", "--root", "Denver", "--draw", path)["root"] == "Denver"
    assert "tree to Denver" in path.read_text()
    assert len(swaplab.json("plan", "abilene", "--draw", path)["trees"]) == 11
    assert "tree to New York" in path.read_text()


def test_plan_refuses_to_draw(swaplab, write, tmp_path):
    mine = write("<svg/>", "mine.svg")
    for arguments, message in [
        (["abilene", "--draw", mine], "exists"),
        (["abilene", "--draw", tmp_path / "tree.jpg"], ".svg, .pdf or .png"),
        (["ring:1001", "--tree", "mst", "--draw", tmp_path / "big.svg"], "too large to draw"),
    ]:
        status, _, err = swaplab("plan", *arguments)
        assert status == 2 and message in err
    assert list(tmp_path.iterdir()) == [mine] and mine.read_text() == "<svg/>"


def test_north_is_up_and_west_is_left():
    at = {node["name"]: node["at"] for node in drawing_of("abilene")["nodes"]}
    assert at["Seattle"][0] < at["Denver"][0] < at["New York"][0]
    assert at["Seattle"][1] < at["Denver"][1] < at["Houston"][1]


def test_crossing_the_date_line_and_a_node_without_coordinates():
    topology = describe_topology(make_plan(load("ring:4"))) | {"geographic": True}
    for node, position in zip(
        topology["nodes"], [(140, 35), None, (-122, 37), (-158, 21)], strict=True
    ):
        node["position"] = position
    tokyo, unknown, california, hawaii = (n["at"][0] for n in draw_network(topology)["nodes"])
    assert tokyo < unknown < hawaii < california


@pytest.mark.parametrize(
    "source",
    [
        "sndlib/germany50",
        "topozoo/Geant2012",
        "fattree:4",
        nx.path_graph(2),
        nx.star_graph(30),
        nx.MultiGraph([(0, 1), (0, 1), (0, 1), (2, 3)]),
    ],
    ids=str,
)
def test_nothing_in_a_drawing_hides_anything_else(source):
    drawing = drawing_of(source)
    for a, b in itertools.combinations(drawing["nodes"], 2):
        assert math.dist(a["at"], b["at"]) > 3 * drawing["radius"]
        (x, y), (u, v) = a["label"]["at"], b["label"]["at"]
        widths = a["label"]["width"] + b["label"]["width"]
        assert abs(x - u) >= widths / 2 - 0.2 or abs(y - v) >= drawing["font"]
    curves = {(*sorted(link["ends"]), *link["control"]) for link in drawing["links"]}
    assert len(curves) == len(drawing["links"])
