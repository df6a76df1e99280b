"""A full disk or a Ctrl-C costs no answer, and leaves no half of a folder."""

import errno
import json
import resource
import signal
import sys
from contextlib import contextmanager, nullcontext
from pathlib import Path
from subprocess import PIPE, Popen

import pytest

from swaplab.experiments.results.folder import OF_SWEEP, claim
from swaplab.experiments.results.own_files import MARK, write_own
from swaplab.experiments.results.reading import read_results
from swaplab.experiments.results.writing import write_together
from swaplab.experiments.runs import comparison, single_run
from swaplab.experiments.sandboxed.handover import Calibrated, Played
from swaplab.experiments.sweeps import runner
from swaplab.experiments.sweeps.jobs import JobResult
from swaplab.experiments.sweeps.ledger import Ledger
from swaplab.experiments.sweeps.prediction import predict
from swaplab.topologies import InputError
from tests.released.surface import INPUTS, STORED
from tests.support import made_up


@contextmanager
def no_room_for_a_page():
    """The kernel refuses to write beyond 100 kB, which is enough for all files but the page."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@contextmanager
def ctrl_c(method="write_bytes"):
    """Send a real SIGINT once this method has dealt with the second file."""
    real, calls = getattr(Path, method), []

    def interrupted(path, argument):
        real(path, argument)
        calls.append(path)
        if len(calls) == 2:
            signal.raise_signal(signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, method, interrupted)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)


TROUBLES = pytest.mark.parametrize(("trouble", "status"), [(no_room_for_a_page, 1), (ctrl_c, 130)])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@TROUBLES
@pytest.mark.parametrize("flags", [[], ["--json"]])
@pytest.mark.parametrize("words", ["traffic ring:4 --demands uniform", "verify ring:4 --at-once 2"])
def test_the_answer_is_printed_and_the_same_command_works_afterwards(
    swaplab, tmp_path, words, flags, trouble, status
):
    command = *words.split(), *flags, "--out", tmp_path / "new/out"
    with trouble():
        first, unsaved, err = swaplab(*command)
    assert first == status and not list(tmp_path.iterdir())
    assert ("report.html: File too large" in err) == (status == 1)
    second, saved, _ = swaplab(*command)
    assert second == 0 and unsaved == saved.partition("Saved in")[0]


@TROUBLES
def test_a_sweep_prints_its_answer_and_keeps_its_earlier_files(
    swaplab, write, tmp_path, monkeypatch, trouble, status
):
    def run_here(jobs, ledger, *_):
        for key, job in jobs.items():
            ledger.add(key, predict(job))

    monkeypatch.setattr(runner, "_run_jobs", run_here)
    out = tmp_path / "out"
    command = "sweep", write('topology = "ring:4"', "s.toml"), "--out", out, "--resume"
    swaplab.json(*command)
    earlier = contents(out)
    write('topology = "ring:5"', "s.toml")
    with trouble():
        first, printed, err = swaplab(*command, "--json")
    assert first == status and "--resume" in err
    assert contents(out) | {"sweep.jsonl": b""} == earlier | {"sweep.jsonl": b""}
    assert json.loads(printed) == swaplab.json(*command)


def test_a_ctrl_c_among_the_renames_waits_for_the_last(tmp_path):
    write_together({tmp_path / name: b"old" for name in "abc"})
    with pytest.raises(KeyboardInterrupt), ctrl_c("replace"):
        write_together({tmp_path / name: b"new" for name in "abc"})
    assert contents(tmp_path) == dict.fromkeys("abc", b"new")


def test_a_folder_is_locked_until_its_writer_is_killed(swaplab, tmp_path):
    hold = (
        "import pathlib, sys; from swaplab.experiments.results.folder import OF_RUN, claim\n"
        "with claim(pathlib.Path(sys.argv[1]), OF_RUN): print(flush=True); sys.stdin.read()"
    )
    command = "verify", "ring:4", "--at-once", 2, "--out", tmp_path
    with Popen([sys.executable, "-c", hold, tmp_path], stdin=PIPE, stdout=PIPE) as holder:
        assert holder.stdout.readline() == b"\n"
        for _ in range(2):  # a refusal must not take the lock away
            status, _, err = swaplab(*command)
            assert status == 2 and "another run is writing" in err
        holder.kill()
    assert swaplab(*command)[0] == 0
    assert contents(tmp_path).keys() == {"verification.json", "verification.csv", "report.html"}


def test_no_room_for_a_new_name_changes_nothing(tmp_path, monkeypatch):
    def replace(part, path, real=Path.replace):
        if path.name == "c":
            raise OSError(errno.ENOSPC, "No space left on device")
        real(part, path)

    (tmp_path / "a").write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(OSError, match="No space"):
        write_together({tmp_path / name: b"new" for name in "abc"})
    assert contents(tmp_path) == {"a": b"old"}


def test_an_export_that_does_not_fit_leaves_the_earlier_one_whole(tmp_path):
    old = MARK.encode()
    write_own({tmp_path / "a.svg": old})
    files = {tmp_path / "a.svg": old + b"new", tmp_path / "new/inner/b.svg": old * 10**5}
    with pytest.raises(InputError, match=r"b\.svg: File too large"), no_room_for_a_page():
        write_own(files)
    assert contents(tmp_path) == {"a.svg": old}


@TROUBLES
def test_a_timeline_is_printed_and_resuming_makes_up_its_files(
    swaplab, tmp_path, monkeypatch, trouble, status
):
    """The testbed is a stand-in."""
    stored = json.loads((STORED / "timeline/result.json").read_bytes())
    messages = Calibrated(stored["rules"], stored["calibration"]), Played(stored["timeline"])
    monkeypatch.setattr(single_run, "sandbox", lambda *_: nullcontext(messages))
    monkeypatch.setattr(single_run, "environment", lambda _: made_up.START)
    for module in (single_run, comparison):
        monkeypatch.setattr(module, "require_prerequisites", lambda *_: None)
    monkeypatch.chdir(INPUTS)
    command = *stored["command"][1:-1], (out := tmp_path / "out"), "--json"
    with trouble():
        first, printed, _ = swaplab(*command)
    assert first == status and list(contents(out)) == ["trials.jsonl"]
    assert json.loads(printed)["timeline"] == stored["timeline"]
    assert read_results([out]) == [json.loads(printed)]
    monkeypatch.setattr(single_run, "sandbox", lambda *_: pytest.fail("it is played again"))
    assert swaplab(*command, "--resume")[:2] == (0, printed)
    assert contents(out).keys() == {"result.json", "flows.csv", "report.html"}
    (out / "report.html").unlink()
    assert swaplab(*command, "--resume")[0] == 0 and (out / "report.html").exists()


@pytest.mark.emulation
def test_under_sudo_all_that_is_stored_belongs_to_the_caller(swaplab, tmp_path, monkeypatch):
    for name in ("SUDO_UID", "SUDO_GID"):
        monkeypatch.setenv(name, "4321")
    out = tmp_path / "new/run"
    swaplab.json("run", "ring:3", "--fail-link", 0, 1, "--streams", 0, "--pcap", "--out", out)
    assert swaplab("report", out, "--out", tmp_path / "pages/page.html")[0] == 0
    with claim(tmp_path / "sweep", OF_SWEEP):
        Ledger(tmp_path / "sweep").add("key", JobResult({}, result=b"{}"))
    assert any(out.glob("pcap/*")) and (tmp_path / "sweep/runs/key/result.json").exists()
    assert {path.stat().st_uid for path in tmp_path.rglob("*")} == {4321}
