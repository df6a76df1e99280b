"""Files that a release wrote still open and mean the same. They must never be edited.

Commit a179c78 wrote those in `stored/`, but for `timeline-healing` and `distributed-mst`, which are
from 9b02767, and `sets`, `verification`, `traffic` and `peaks`, which are from the commits that
added them. A result's `command` says how it was made, from the files in `inputs/`. Pages and
Parquet files are left out, the host's name is replaced with `worker`, and the kernel's build name
is cut off in all but `trials`.
"""

import csv
import hashlib
import json
import shutil

import pytest

from swaplab.controller import make_plan
from swaplab.experiments.report.named_runs import runs_of
from swaplab.experiments.report.overview import summary_csv
from swaplab.experiments.results.files import result_files
from swaplab.experiments.results.folder import store
from swaplab.experiments.results.reading import read_results
from swaplab.experiments.runs import comparison, single_run
from swaplab.experiments.sweeps.jobs import JobResult
from swaplab.experiments.sweeps.ledger import Ledger
from swaplab.experiments.sweeps.measurement import measured
from swaplab.experiments.sweeps.prediction import predict
from swaplab.experiments.sweeps.sweep_file import read_sweep
from swaplab.experiments.sweeps.table import csv_of, rows_of
from swaplab.topologies import load
from tests.released.surface import INPUTS, STORED, lacking

RESULTS = sorted(str(path.parent.relative_to(STORED)) for path in STORED.rglob("result.json"))
JOURNAL = STORED / "trials" / "trials.jsonl"
RUN = "run", "ring:3", "--fail", "all-links", "--interval", 10, "--streams", 1, "--datapath", "user"


def read_json(path):
    return json.loads(path.read_bytes())


def read_csv(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def as_format_2(stored):
    """Return what a result or a comparison of format 1 must still hold once it is upgraded."""
    upgraded = stored | {"format": 2}
    if stored.get("timeline"):  # its summary was empty; its new values have a test below
        upgraded["summary"] = {key: stored["summary"][key] for key in ("passed", "false_alarms")}
    return upgraded


def stored_trial():
    return json.loads(JOURNAL.read_text().splitlines()[1])


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def refuses_to_resume(swaplab, monkeypatch):
    """Return a check that a command leaves another version's folder as it is, and says why."""
    monkeypatch.setattr(single_run, "sandbox", lambda *_: pytest.fail("the testbed is started"))
    for module in (single_run, comparison):
        monkeypatch.setattr(module, "require_prerequisites", lambda *_: None)
    monkeypatch.chdir(INPUTS)

    def check(words, out, began="swaplab 0.1.0"):
        before = contents(out)
        status, printed, err = swaplab(*words, "--out", out, "--resume")
        assert (status, printed, err.count("\n")) == (2, "", 1)
        assert f"cannot resume {out}" in err and f"{began} began it" in err
        assert contents(out) == before

    return check


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_opens_whole(swaplab, tmp_path, name):
    shutil.copy(STORED / name / "result.json", tmp_path)
    (result,) = read_results([tmp_path])
    assert not lacking(as_format_2(read_json(STORED / name / "result.json")), result)
    assert swaplab("report", tmp_path)[0] == 0 and (tmp_path / "report.html").exists()


def test_the_outages_of_format_1_are_taken_over_all_pairs():
    none, timeline = read_results([STORED / "comparison" / "none", STORED / "timeline"])
    outages = none["summary"]["outage_ms"]
    assert outages["pairs"] == outages["never_repaired"] == none["summary"]["flows"] == 2
    stored = [event["outage_ms"] for event in timeline["timeline"]["flows"][0]["events"]]
    assert timeline["summary"]["failures"] == 3
    assert timeline["summary"]["outage_ms"]["max"] == max(filter(None, stored))


def test_a_sample_of_format_1_is_still_called_biased():
    (run,) = runs_of(read_results([STORED / "trials"]))
    assert run.choice_of_pairs == "sample, short paths"


def test_results_of_every_kind_share_a_report(swaplab, tmp_path):
    folders = [STORED / name for name in RESULTS]
    status, out, _ = swaplab("report", *folders, "--out", tmp_path / "report.html")
    assert status == 0 and f"{len(RESULTS)} run(s)" in out


def test_a_result_gives_figures(swaplab, tmp_path):
    out = tmp_path / "report.html"
    assert swaplab("report", STORED / "timeline", "--out", out, "--figures", tmp_path)[0] == 0
    names = {
        f"{name}.{kind}" for name in ("network", "tcp-1", "timeline-1") for kind in ("svg", "pdf")
    }
    assert {path.name for path in tmp_path.iterdir()} >= names


@pytest.mark.parametrize("name", [n for n in RESULTS if (STORED / n / "flows.csv").exists()])
def test_a_result_gives_the_same_flows_csv(tmp_path, name):
    store(tmp_path, result_files(*read_results([STORED / name])))
    assert not lacking(read_csv(STORED / name / "flows.csv"), read_csv(tmp_path / "flows.csv"))


def test_the_journal_of_a_killed_run_opens_whole(tmp_path):
    shutil.copy(JOURNAL, tmp_path)
    (result,) = read_results([tmp_path])
    assert not lacking([stored_trial()], result["failures"]) and not result["complete"]


@pytest.mark.parametrize("cut_line", [b"", b'{"kind": "li'])
def test_a_killed_run_is_not_resumed_and_still_opens(
    swaplab, tmp_path, refuses_to_resume, cut_line
):
    (tmp_path / JOURNAL.name).write_bytes(JOURNAL.read_bytes() + cut_line)
    refuses_to_resume(RUN, tmp_path)
    assert swaplab("report", tmp_path)[0] == 0
    refuses_to_resume(RUN, tmp_path)


@pytest.mark.parametrize("name", ["trials", "timeline", "silent", "frr", "comparison", "traffic"])
def test_a_stored_run_is_not_resumed(tmp_path, refuses_to_resume, name):
    out = shutil.copytree(STORED / name, tmp_path / name)
    refuses_to_resume(read_results([out])[0]["command"][1:-2], out)


def test_a_comparison_gains_no_run_beside_those_of_another_version(tmp_path, refuses_to_resume):
    for name in ("none", "reactive", "ti-lfa"):
        out = tmp_path / name
        shutil.copytree(STORED / "comparison" / name, out / name)
        refuses_to_resume(read_results([out])[0]["command"][1:-2], out)


def test_a_comparison_has_the_same_summaries(tmp_path):
    for name in ("comparison", "traffic"):
        stored = read_json(STORED / name / "comparison.json")
        results = read_results([STORED / name / run["folder"] for run in stored["runs"]])
        assert not lacking(as_format_2(stored), comparison.comparison(results))
        rows = read_csv(STORED / name / "comparison.csv")
        if name == "comparison":  # its third run is that of `none`
            rows[2] |= {f"outage_ms_{name}": "inf" for name in ("median", "p95", "p99", "max")}
        (tmp_path / "today.csv").write_bytes(summary_csv(runs_of(results)))
        assert not lacking(rows, read_csv(tmp_path / "today.csv"))


@pytest.mark.parametrize("was_killed", [False, True])
def test_a_sweep_is_not_resumed_and_still_opens(swaplab, tmp_path, refuses_to_resume, was_killed):
    out = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    if was_killed:
        (out / "sweep.csv").unlink()
        with (out / "sweep.jsonl").open("a") as ledger:
            ledger.write('{"format": 1, "ke')
    refuses_to_resume(["sweep", "sweep-emulated.toml"], out, "an earlier swaplab")
    assert swaplab("report", out / "runs")[0] == 0


def test_a_sweep_gives_the_same_row(tmp_path):
    """The stored result stands in for the emulation."""
    sweep, ledger = read_sweep(INPUTS / "sweep-emulated.toml"), Ledger(tmp_path)
    (run,), (result,) = sweep.runs, read_results([STORED / "sweep" / "runs"])
    ledger.add(ledger.key(run.prediction), predict(run.prediction))
    ledger.add(ledger.key(run.emulation), JobResult({"link": measured(result, result["failures"])}))
    (tmp_path / "sweep.csv").write_bytes(csv_of(rows_of(sweep, ledger)))
    (row,) = read_csv(STORED / "sweep" / "sweep.csv")
    del row["machine"], row["result"]
    assert not lacking([row], read_csv(tmp_path / "sweep.csv"))


@pytest.mark.parametrize("tree", ["spt", "mst", "spanner"])
def test_a_plan_has_the_same_json(swaplab, monkeypatch, tree):
    monkeypatch.chdir(INPUTS)
    printed = swaplab.json("plan", "kite.csv", "--tree", tree, "--compare-recompute")
    assert not lacking(read_json(STORED / "plans" / f"{tree}.json"), printed)


def test_ties_between_node_repairs_fall_as_they_did():
    """The digest is that of e38a8bf."""
    trees = json.dumps(make_plan(load("grid:6x6")).to_dict()["trees"])
    assert hashlib.sha256(trees.encode()).hexdigest()[:16] == "dcec513bd5a3f168"


def test_exported_rules_are_replaced(swaplab, tmp_path):
    out = shutil.copytree(STORED / "rules", tmp_path / "rules")
    for path in out.iterdir():
        path.write_text(path.read_text() + "# not yet replaced\n")
    for folder in (out, tmp_path / "fresh"):
        assert swaplab("plan", "ring:3", "--export-rules", folder)[0] == 0
    fresh, written = (
        {p.name: p.read_text() for p in f.iterdir()} for f in (tmp_path / "fresh", out)
    )
    assert written == fresh and written.keys() == {p.name for p in (STORED / "rules").iterdir()}


@pytest.mark.parametrize("suffix", ["csv", "json", "graphml"])
def test_an_exported_network_is_read_as_it_was(suffix):
    exported, original = load(STORED / "exports" / f"kite.{suffix}"), load(INPUTS / "kite.csv")
    assert (exported.nodes, exported.links) == (original.nodes, original.links)


def test_a_verification_gives_its_report_and_the_same_table(swaplab, tmp_path):
    page, figures = tmp_path / "page.html", tmp_path / "figures"
    assert swaplab("report", STORED / "verification", "--out", page, "--figures", figures)[0] == 0
    stored = read_csv(STORED / "verification" / "verification.csv")
    for then, now in zip(stored, read_csv(figures / "summary.csv"), strict=True):
        assert now.items() >= then.items()


def test_a_result_gives_the_same_loads_csv(tmp_path):
    stored = STORED / "traffic" / "dist"
    store(tmp_path, result_files(*read_results([stored])))
    assert not lacking(read_csv(stored / "loads.csv"), read_csv(tmp_path / "loads.csv"))


def test_predicted_traffic_has_the_same_files(swaplab, tmp_path, monkeypatch):
    stored = read_json(STORED / "peaks" / "traffic.json")
    monkeypatch.chdir(INPUTS)
    printed = swaplab.json(*stored.pop("command")[1:-1], tmp_path)
    assert not lacking(stored, printed)
    for name in ("peaks.csv", "loads.csv"):
        assert not lacking(read_csv(STORED / "peaks" / name), read_csv(tmp_path / name))
