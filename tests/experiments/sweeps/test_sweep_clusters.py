"""Whole sweeps on real Dask clusters."""

import csv
import fcntl
import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pyarrow.parquet
import pytest
from playwright.sync_api import expect
from pytest import approx

from swaplab.experiments.sweeps import cluster as connection
from swaplab.experiments.sweeps.prediction import predict
from swaplab.experiments.sweeps.sweep_file import read_sweep
from swaplab.experiments.sweeps.worker import MACHINE_LOCK, lock_machine, why_unfit
from tests.support.browser import chromium, visit
from tests.support.clusters import cluster, wait_for
from tests.support.own_schemes import example

NAME = "=<img src=x onerror=alert(1)>.csv"
LINKS = "--fail", "all-links"


@contextmanager
def once_all_are_busy(dask, act):
    """No job can end before `act` has, since this holds the machine as an emulation would."""

    def busy():
        return all(dask.client.run(lambda dask_worker: dask_worker.state.executing_count).values())

    def hold():
        try:
            wait_for(busy)
            act()
        finally:
            lock.__exit__(None, None, None)

    lock = lock_machine(alone=True)
    lock.__enter__()
    with ThreadPoolExecutor() as pool:
        holding = pool.submit(hold)
        yield
        holding.result()


def test_a_scheduler_and_two_workers(swaplab, write, tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("source,target,weight\na,b,1\nb,c,1\nc,d,2\nd,a,5\nb,d,4\n", NAME)
    write("source,target\n" + "".join(f"hub,{leaf}\n" for leaf in range(500)), "star.csv")
    keys = 'topology = ["*.csv"]\nscheme = ["swap", "lfa"]\ndestinations = 4\n'
    write(keys + "recompute_up_to = 4", "s.toml")
    with cluster(tmp_path_factory.mktemp("workers")) as dask:
        check_a_users_scheme(swaplab, write, dask.address)
        command = "sweep", "s.toml", "--scheduler", dask.address, "--out", "out"
        with once_all_are_busy(dask, dask.workers[0].kill):
            rows = swaplab.json(*command, status=1)["rows"]
        # The lost worker cost nothing, and the run that failed cost only itself.
        assert [row["status"] for row in rows] == ["predicted"] * 6 + ["failed"] * 2
        assert "at most 500 nodes" in rows[-1]["error"] and rows[-1]["predicted_cases"] is None
        for run, row in zip(read_sweep(Path("s.toml")).runs[:3], rows[::2], strict=False):
            assert row.items() >= predict(run.prediction).cells["link"].items()
        check_table(rows)
        check_report(tmp_path / "out/report.html", rows)

        status, _, err = swaplab(*command)
        assert status == 2 and "--resume" in err
        # Only the failed run is tried again.
        status, out, err = swaplab(*command, "--resume")
        assert status == 1 and "failed: star.csv, spt lfa" in err and "Predicted under link" in out
        assert len(Path("out/sweep.jsonl").read_text().splitlines()) == 4 + 1

        wait_for(lambda: len(dask.client.nthreads()) == 1)
        with once_all_are_busy(dask, dask.scheduler.kill):
            status, _, err = swaplab(*command, "--resume")
        assert status == 1 and "scheduler was lost" in err and "--out out --resume" in err


def check_a_users_scheme(swaplab, write, address):
    """The workers have no such file in their folder. An edit to it makes its rows anew."""
    write('topology = "abilene"\nfail = "all"', "own.toml")
    command = "sweep", "own.toml", "--scheme", "mine.py", "--scheduler", address, "--out", "own"
    for name, more in (("greedy.py", ()), ("downhill.py", ["--resume"])):
        write(example(name).replace(f'"{name[:-3]}"', '"mine"'), "mine.py")
        row, _ = swaplab.json(*command, *more)["rows"]
        verdict = swaplab.json("verify", "abilene", "--scheme", "mine.py", *LINKS, status=1)
        assert row["predicted_coverage"] == approx(verdict["coverage"], abs=1e-4)


def check_table(rows):
    assert pyarrow.parquet.read_table("out/sweep.parquet").to_pylist() == rows
    with Path("out/sweep.csv").open(newline="") as file:
        lines = list(csv.DictReader(file))
    for line, row in zip(lines, rows, strict=True):
        as_text = {name: "" if value is None else str(value) for name, value in row.items()}
        assert line == as_text | {"topology": row["topology"].replace("=", "'=", 1)}


def check_report(path, rows):
    with chromium() as browser, visit(browser, path.as_uri()) as page:
        page.wait_for_selector("body[data-ready]")
        expect(page.locator("#problems li")).to_contain_text("star.csv, spt lfa")
        expect(page.locator("#caveats")).to_contain_text("sample of destinations")
        expect(page.locator("#measured")).to_be_hidden()
        expect(page.locator("#rebuilt")).to_be_visible()
        for kind, row in zip(("link", "node"), rows, strict=False):
            page.select_option("#kind", label=kind)
            repair = page.locator("#predicted tr").nth(1).locator("td").nth(4)
            expect(repair).to_have_text(f"{row['predicted_repair_stretch_mean']:.3f}")
        curves = page.locator("#predicted-repair-stretch-mean .legendtext")
        expect(curves).to_contain_text(["spt dist", "spt lfa (loses "])


def test_the_local_cluster_stays_on_loopback_and_a_killed_sweep_resumes(swaplab, write, tmp_path):
    path, out = write('topology = ["ring:4", "ring:5"]\nemulate = true', "s.toml"), tmp_path / "out"
    words = "sweep", path, "--out", out, "--plan-only"
    first = swaplab.json(*words)["rows"]
    assert {row["status"] for row in first} == {"predicted"}
    assert all(row["measured_paths"] is None for row in first)
    ledger = out / "sweep.jsonl"
    ledger.write_text(ledger.read_text()[:-5])

    with lock_machine(alone=True):
        command = [Path(sys.executable).with_name("swaplab"), *words, "--resume"]
        sweep = psutil.Popen(command, stderr=subprocess.DEVNULL)
        try:
            wait_for(lambda: any(map(waits_for_the_machine, sweep.children())))
            family = [sweep, *sweep.children()]
            listening = [c for p in family for c in p.net_connections() if c.status == "LISTEN"]
        finally:
            sweep.kill()
            sweep.wait()
        assert {c.laddr.ip for c in listening} == {"127.0.0.1"}
        wait_for(lambda: not any(map(is_alive, family)))
    assert swaplab.json(*words, "--resume")["rows"] == first
    assert len(ledger.read_text().splitlines()) == 2


def waits_for_the_machine(process):
    with suppress(OSError):
        return any(
            fd.readlink() == MACHINE_LOCK for fd in Path(f"/proc/{process.pid}/fd").iterdir()
        )


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{port}", "nonsense://127.0.0.1:{port}"])
def test_a_scheduler_that_is_not_there(swaplab, write, tmp_path, monkeypatch, address):
    monkeypatch.setattr(connection, "CONNECT_S", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = address.format(port=closed.getsockname()[1])
        path = write('topology = "ring:4"', "s.toml")
        status, _, err = swaplab("sweep", path, "--scheduler", address, "--out", tmp_path / "out")
    assert status == 2 and "cannot reach a Dask scheduler" in err and err.count("\n") == 1


def test_a_worker_with_another_version_is_refused():
    assert "install the same" in why_unfit("0.0.1", None)


@pytest.mark.parametrize(("alone", "other"), [(True, fcntl.LOCK_SH), (False, fcntl.LOCK_EX)])
def test_an_emulation_shares_its_machine_with_no_other_job(alone, other):
    with lock_machine(alone):
        descriptor = os.open(MACHINE_LOCK, os.O_RDONLY)
        with pytest.raises(BlockingIOError):
            fcntl.flock(descriptor, other | fcntl.LOCK_NB)
        os.close(descriptor)


@pytest.mark.emulation
def test_two_workers_of_one_machine_emulate_in_turn(swaplab, write, tmp_path, tmp_path_factory):
    write("source,target,weight\na,b,1\nb,c,1\nc,d,2\nd,a,5\n")
    keys = 'topology = "net.csv"\ntree = ["spt", "mst"]\nfail = "all-nodes"\n'
    path, out = write(keys + "emulate = true\nstreams = 0", "s.toml"), tmp_path / "out"
    with cluster(tmp_path_factory.mktemp("workers")) as dask:
        rows = swaplab.json("sweep", path, "--scheduler", dask.address, "--out", out)["rows"]
    spans = []
    for row in rows:
        assert row["status"] == "emulated" and row["passed"] and row["measured_paths"] > 0
        for name in ("cases", "coverage", "repair_stretch_mean", "swapped_stretch_max"):
            assert row[f"measured_{name}"] == approx(row[f"predicted_{name}"], abs=1e-4)
        trials = json.loads((out / row["result"] / "result.json").read_bytes())["failures"]
        spans.append((trials[0]["failed_at_ns"], trials[-1]["restored_at_ns"]))
    earlier, later = sorted(spans)
    assert earlier[1] < later[0]
    assert swaplab("report", out / rows[0]["result"], "--out", tmp_path / "one.html")[0] == 0


def test_a_local_cluster_whose_connections_break_is_started_again(swaplab, write, monkeypatch):
    outcomes, jobs_left = connection.outcomes, []

    def close_connections(dask_scheduler):
        for stream in list(dask_scheduler.stream_comms.values()):
            stream.comm.abort()

    def break_after_one(client, jobs):
        jobs_left.append(len(jobs))
        if len(jobs_left) == 1:
            yield from outcomes(client, dict([jobs.popitem()]))
            client.run_on_scheduler(close_connections)
        yield from outcomes(client, jobs)

    monkeypatch.setattr(connection, "outcomes", break_after_one)
    monkeypatch.setattr(connection, "_POLL_S", 0.2)
    file = write('topology = ["ring:3", "ring:4"]\nfail = "all-links"', "s.toml")
    rows = swaplab.json("sweep", file, "--out", file.with_name("out"))["rows"]
    assert jobs_left == [2, 1] and [row["predicted_coverage"] for row in rows] == [1, 1]
