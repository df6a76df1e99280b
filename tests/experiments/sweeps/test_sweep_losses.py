"""No figure of a sweep makes a scheme look better for losing traffic, or hides a sample."""

import json
import math

import pytest
from playwright.sync_api import expect
from pytest import approx

from swaplab.experiments.results.files import as_json
from swaplab.experiments.sweeps import runner
from swaplab.experiments.sweeps.aggregates import MEASURED, by_method, overview
from swaplab.experiments.sweeps.jobs import JobResult
from swaplab.experiments.sweeps.ledger import Ledger
from swaplab.experiments.sweeps.measurement import measured
from swaplab.experiments.sweeps.prediction import predict
from swaplab.experiments.sweeps.sweep_file import read_sweep
from swaplab.experiments.sweeps.sweep_page import chart_of
from swaplab.experiments.sweeps.table import csv_of, json_of, rows_of
from tests.support import made_up
from tests.support.browser import chromium, visit
from tests.support.loads import DEMANDS, SQUARE


@pytest.fixture
def sweep(swaplab, write, tmp_path, monkeypatch):
    """The command for a sweep with these keys, whose jobs run in this process."""

    def run_here(jobs, ledger, *_):
        for key, job in jobs.items():
            ledger.add(key, predict(job))

    monkeypatch.setattr(runner, "_run_jobs", run_here)
    return lambda keys: ("sweep", write(keys, "s.toml"), "--out", tmp_path / "out", "--resume")


def test_the_scheme_that_drops_most_comes_last_with_its_loss(swaplab, sweep, write):
    """Of five links, a - b carries 8 of the 15 Mbit/s and c - b the other 7."""
    write(SQUARE), write(DEMANDS, "d.csv")
    keys = 'topology = "net.csv"\nscheme = ["none", "swap"]\ndemands = "d.csv"\nfail = "all-links"'
    rows = {row["scheme"]: row for row in swaplab.json(*sweep(keys))["rows"]}
    for name in ("lost", "unrepaired"):
        columns = [f"predicted_repair_{name}_share_{what}" for what in ("mean", "max")]
        assert [rows["none"][column] for column in columns] == approx([1 / 5, 8 / 15])
        assert [rows["swap"][column] for column in columns] == [0, 0]
    lines = swaplab(*sweep(keys))[1].partition("Predicted loss and peak load")[2].splitlines()
    assert [line.split()[1:] for line in lines[3:5]] == [
        ["dist", "1", "0%", "0%", "0%", "1.350", "80.0%", "150.0%", "150.0%"],
        ["none", "1", "20.0%", "20.0%", "53.3%", "0.975*", "80.0%", "80.0%*", "-"],
    ]
    assert lines[6].startswith("* The method loses traffic")


def test_a_network_in_which_nothing_is_repaired_stays_in_the_median(swaplab, sweep):
    keys = 'topology = ["ring:3", "ring:4", "ring:6"]\nscheme = ["lfa"]\nfail = "all-links"'
    rows = swaplab.json(*sweep(keys))["rows"]
    column = "predicted_repair_stretch_mean"
    for row in rows[1:]:
        row |= {"predicted_coverage": 0.0, column: None}
    (curve,) = chart_of(by_method(rows), column).series
    assert curve.name == "spt lfa (loses 66.7%)" and curve.y[-1] == approx(100 / 3, abs=0.001)
    text = swaplab(*sweep('topology = "ring:3"\nscheme = ["none"]\nfail = "all-links"'))[1]
    assert text.splitlines()[3].split()[2:6] == ["1", "0.0%", "1.000", "lost"]


def test_a_sample_of_the_sets_is_called_one(swaplab, sweep, tmp_path):
    command = sweep(
        'topology = ["ring:5", "ring:6"]\nscheme = ["swap", "lfa"]\nat_once = "1-2"\nsample = 10'
    )
    rows = [row for row in swaplab.json(*command)["rows"] if row["scheme"] == "swap"]
    tried = [(row["sets"], row["sets_sampled"]) for row in rows]
    assert tried == [(5, False), (10, False), (6, False), (10, True)]
    whole, _, sampled = swaplab(*command)[1].partition("under 2-link failures")
    words = ", a random sample of 10 sets in 1 of 2 networks"
    assert "sample" not in whole and sampled.startswith(words)
    with chromium() as browser, visit(browser, (tmp_path / "out/report.html").as_uri()) as page:
        page.wait_for_selector("body[data-ready]")
        expect(page.locator("#caveats")).to_contain_text("a random sample of the sets")
        expect(page.locator("#footnote")).to_contain_text("loses traffic")
        expect(page.locator("#predicted")).not_to_contain_text("in sample")
        page.select_option("#kind", label=f"2-link{words}")
        expect(page.locator("#predicted")).to_contain_text("Worst repair in sample")
        expect(page.locator("#predicted-repair-stretch-max")).to_contain_text("in the sample")


def test_a_sweep_with_no_case_has_not_passed(swaplab, sweep):
    command = sweep('topology = "ring:3"\nfail = "all-nodes"')
    assert not swaplab.json(*command, status=1)["passed"]
    assert "nothing to evaluate" in swaplab(*command)[2]
    assert measured(made_up.result(), [made_up.trial("leaf")])["passed"] is None


def test_an_outage_that_never_ends_stays_in_every_aggregate(write, tmp_path):
    """One network repairs its pair, and in two most pairs never come back."""
    keys = 'topology = ["ring:3", "ring:4", "ring:5"]\nemulate = true\nfail = "all-links"'
    planned, ledger, result = read_sweep(write(keys, "s.toml")), Ledger(tmp_path), made_up.result()
    repaired, _, _, lost, *_ = result["failures"]
    for run, trials in zip(planned.runs, ([repaired], [lost], [lost, lost, repaired]), strict=True):
        ledger.add(ledger.key(run.emulation), JobResult({"link": measured(result, trials)}))
    rows = rows_of(planned, Ledger(tmp_path))
    quick = repaired["flows"][0]["outage_ms"]
    assert [row["measured_outage_ms_median"] for row in rows] == [quick, math.inf, math.inf]
    titles, line = overview(by_method(rows), MEASURED)
    assert line[titles.index("Outage (ms)")] == line[titles.index("Worst outage")] == "never"
    (curve,) = chart_of(by_method(rows), "measured_outage_ms_median").series
    assert curve.y[-1] == approx(100 / 3, abs=0.001)
    assert csv_of(rows).count(b",inf,inf,") == 2
    last = json.loads(as_json(json_of(rows, True)))["rows"][-1]
    assert (last["measured_outage_ms_median"], last["measured_outage_never"]) == (None, "median")
    mostly = measured(result, [repaired, repaired, lost])
    assert (mostly["measured_outage_ms_median"], mostly["measured_outage_never"]) == (quick, "max")
