"""Sets of failures and `--tolerate` on the command line, where they need no switch."""

import csv
import json
import re

import pytest

from swaplab.controller.schemes.swap import SwapSwitches
from swaplab.controller.schemes.verdict import share_of
from swaplab.experiments.report.verification_page import verification_charts
from swaplab.experiments.scenarios.variants import from_file
from swaplab.topologies import InputError

COMPARISON = (
    "abilene",
    "--at-once",
    "1-3",
    "--sample",
    100,
    "--scheme",
    "swap,lfa",
    "--tolerate",
    "1,2",
)


def test_verify_gives_totals_and_each_count(swaplab):
    verdict = swaplab.json("verify", "abilene", "--at-once", "1-2")
    one, two = verdict["by_count"]
    expected = {"failures": 2, "sets": 91, "cases": 10010, "cut_off": 384, "dropped": 528}
    assert two.items() >= expected.items()
    singly = swaplab.json("verify", "abilene", "--fail", "all-links")
    for name in ("cases", "delivered", "cut_off", "dropped", "looped"):
        assert one[name] == singly[name] and verdict[name] == one[name] + two[name]
    for name in ("flows", "groups", "unprotected_flows", "label_depth", "router_coverage"):
        assert verdict[name] == singly[name]
    assert swaplab.json("verify", "abilene", "--at-once", 2, "--tolerate", 2)["dropped"] == 0


def test_a_broken_promise_is_status_1(swaplab, monkeypatch):
    assert swaplab("verify", "ring:5", "--at-once", 2, "--scheme", "none")[0] == 0
    monkeypatch.delattr(SwapSwitches, "rules")
    status, out, _ = swaplab("verify", "ring:5", "--at-once", 1)
    assert status == 1 and "breaks its promise" in out and "with 0 - 1, 1 to 0 is dropped" in out


@pytest.mark.parametrize(
    "words",
    [
        "abilene --root Denver --fail-node Denver",
        "abilene --radius 10000",
        "abilene --radius 10000 --out out",
        "grid:1x2 --fail all-nodes --json",
    ],
)
def test_no_case_is_no_pass(swaplab, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    status, out, err = swaplab("verify", *words.split())
    assert (status, out) == (2, "") and "no case to verify" in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "ending"),
    [
        ("grid:1x2", "leave no pair connected."),
        ("ring:3 --at-once 3", "leave no pair connected."),
        ("ring:3 --fail all-nodes", "touch no pair that stays connected."),
        ("ring:5 --at-once 1 --scheme none", "none, spt, dist promises nothing under these sets."),
        ("ring:5 --at-once 2 --scheme ti-lfa", "promises nothing under these sets."),
    ],
)
def test_what_was_not_put_to_the_test_has_not_passed(swaplab, words, ending):
    status, out, _ = swaplab("verify", *words.split())
    assert status == 0 and "Passed" not in out and out.rstrip().endswith(ending)


def test_a_sample_is_called_one_and_stretch_comes_with_its_loss(swaplab):
    out = swaplab("verify", *COMPARISON)[1]
    assert "worst in sample" in out and "promises in this sample of the sets" in out
    assert out.count("sample of 100") == 3  # of one link and of two, there are fewer sets
    assert "sample" not in swaplab("verify", "abilene", "--at-once", 2, "--sample", 91)[1]
    # Of the 100 cases, 30 cross the failed link.
    document = swaplab.json("verify", "ring:5", "--at-once", 1, "--scheme", "swap,none")
    for chart in verification_charts(document)[1:]:
        assert [line.name for line in chart.series] == ["swap", "none (loses 30.0%)"]
    assert [run["promise"]["cases"] for run in document["runs"]] == [100, 0]


def test_one_lost_case_in_many_is_not_rounded_away():
    assert [share_of(part, 10**7, 4) for part in (0, 10**7 - 1, 10**7)] == [0, 0.9999, 1]


def test_a_comparison_is_stored_and_makes_a_report_with_figures(swaplab, tmp_path):
    document = swaplab.json("verify", *COMPARISON, "--out", out := tmp_path / "out")
    assert json.loads((out / "verification.json").read_text()) == document
    runs = {run["label"]: run for run in document["runs"]}
    assert list(runs) == ["swap, tolerating 1", "swap, tolerating 2", "lfa"]
    assert len({tuple(own["cut_off"] for own in run["by_count"]) for run in runs.values()}) == 1
    with (out / "verification.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["delivery"]) for row in rows[6:]] == [
        own["delivery"] for own in runs["lfa"]["by_count"]
    ]

    page = (out / "report.html").read_bytes()
    assert swaplab("report", out, "--figures", tmp_path / "figures")[0] == 0
    assert (out / "report.html").read_bytes() == page
    stems = {path.stem for path in (tmp_path / "figures").glob("[!.]*")}
    assert stems == {"delivery", "stretch", "worst-stretch", "summary"}
    assert r"swap, tolerating 2 & 2 & 91" in (tmp_path / "figures/summary.tex").read_text()

    status, _, err = swaplab("verify", *COMPARISON, "--out", out)
    assert status == 2 and "already exists" in err and "--resume" not in err


@pytest.mark.parametrize(
    ("name", "value"),
    [("delivery_ci95", [0.5]), ("delivery", 1e308), ("sets", "many"), ("mean_stretch", -1e308)],
)
def test_a_damaged_verification_is_refused_with_the_place(swaplab, tmp_path, name, value):
    swaplab("verify", "ring:4", "--at-once", 1, "--out", tmp_path)
    document = json.loads((path := tmp_path / "verification.json").read_text())
    document["runs"][0]["by_count"][0][name] = value
    path.write_text(json.dumps(document))
    status, _, err = swaplab("report", tmp_path)
    assert status == 2 and f"runs[0].by_count[0].{name}: " in err


def test_groups_and_discs_are_named(swaplab, write):
    path = write("group,source,target\nduct,Seattle,Denver\nduct,New York,Chicago\n")
    (group,) = swaplab.json("verify", "abilene", "--groups", path)["by_group"]
    assert group["name"] == "duct" and group["dropped"] > 0
    assert "duct" in swaplab("verify", "abilene", "--groups", path)[1]
    status, out, err = swaplab("verify", "abilene", "--radius", 500)
    assert status == 0 and "disc around Denver" in out and "radius of 500 km" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("verify sndlib/germany50 --at-once 5", "39,175,752 sets .* use --sample 1000"),
        ("run sndlib/germany50 --at-once 3", "109,736 sets .* use --sample 1000"),
        ("verify abilene --at-once 2 --fail all", "do not go with single ones"),
        ("run abilene --at-once 2 --fail-node Denver", "do not go with single ones"),
        ("verify abilene --at-once 2 --scheme swap,reactive", "reactive has no repair"),
        ("verify abilene --scheme swap,lfa", "add --at-once 1"),
        ("verify abilene --out x", "add --at-once 1"),
        *((f"{name} abilene --tolerate 4", "from 1 to 3") for name in ("plan", "verify", "run")),
        ("plan abilene --tolerate 1,2", "from 1 to 3"),
        ("plan abilene --tolerate two", "not a whole number"),
        ("verify abilene --tolerate 2 --scheme lfa", "changes only the scheme swap"),
        ("run abilene --tolerate 2 --scheme lfa,none", "changes only the scheme swap"),
        ("plan ring:2000 --tolerate 2", "outgrow .* use --tolerate 1, or .* --root"),
    ],
)
def test_bad_input_is_refused(swaplab, arguments, message):
    status, out, err = swaplab(*arguments.split())
    assert (status, out) == (2, "") and re.search(message, err)


def test_a_plan_says_what_tolerance_costs(swaplab):
    cost = swaplab.json("plan", "abilene", "--tolerate", 2, "--summary")["cost"]
    verdict = swaplab.json("verify", "abilene", "--tolerate", 2)
    assert all(cost[name] == verdict[name] for name in ("flows", "groups", "unprotected_flows"))
    assert f"takes {cost['flows']} flow entries" in swaplab("plan", "abilene", "--tolerate", 2)[1]


def test_a_scenario_takes_the_same_keys(write):
    write("group,source,target\nduct,0,1\nduct,2,3\n", "ducts.csv")
    text = 'topology = "ring:5"\ntolerate = [1, 2]\nscheme = ["swap", "lfa"]\n'
    path = write(text + 'groups = "ducts.csv"', "s.toml")
    runs = {run.label: run for run in from_file(path, {})}
    assert list(runs) == ["swap, tolerating 1", "lfa", "swap, tolerating 2"]
    assert [failure.label for failure in runs["lfa"].schedule] == ["duct"]
    assert len(from_file(path, {"at_once": "2"})[0].schedule) == 10
    path = write(text + "at_once = 2\nsample = 3", "s.toml")
    assert len({tuple(run.schedule) for run in from_file(path, {})}) == 1
    assert len(from_file(path, {"sample": 4})[0].schedule) == 4
    assert len(from_file(path, {"fail": "all-nodes"})[0].schedule) == 5
    with pytest.raises(InputError, match=r"s\.toml: a timeline .* at_once"):
        from_file(write(text + "at_once = 2\nduration_ms = 100", "s.toml"), {})
