"""A user's scheme in the offline commands: how it is found, and what its faults are told as."""

import pytest

from swaplab.controller import FailoverScheme, make_plan, verify
from swaplab.controller.schemes import capacity
from swaplab.topologies import InputError, load
from tests.support.own_schemes import install

HEAD = "from swaplab.controller import FailoverScheme, SegmentScheme\n"
FAILOVER = (
    f"{HEAD}class Theirs(FailoverScheme):\n    name = 'mine'\n"
    "    def next_hops(self, node, destination, came_from):\n"
)
SEGMENTS = (
    f"{HEAD}class Theirs(SegmentScheme):\n    name = 'mine'\n"
    "    def backup(self, node, destination, primary):\n"
    "        other = next(link for link in self.links_of(node) if link != primary)\n"
)
DIRECT = FAILOVER + "        return sorted(self.graph[node], key=lambda n: n != destination)\n"
NEXT_HOPS, BACKUP = "next_hops('1', '0', None)", "backup('1', '0', ('1', '0', 0))"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refusal(swaplab, *words):
    status, out, err = swaplab(*words)
    assert (status, out, err.count("\n")) == (2, "", 1), err
    return err


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return ['7']", f"line 5: {NEXT_HOPS} returned '7', which is no neighbour of '1'; choose"),
        ("return [0]", "returned 0, which is no neighbour of '1'; choose from '0', '2'"),
        ("if node == '1':\n  return [node]\n return []", "line 6: next_hops('1'"),
        ("pass", f"line 5: {NEXT_HOPS} returned None; return a list of neighbours"),
        ("return destination", "returned '0'; return a list"),
        ("return set(self.graph[node])", "returned a set, which has no order"),
        ("x = 1\n return [1 / 0]", f"line 6: {NEXT_HOPS} raised ZeroDivisionError: division by"),
        ("return self.distance(node, 'x')", f"line 5: {NEXT_HOPS} raised KeyError: 'x'"),
        ("yield 1 / 0", f"line 5: {NEXT_HOPS} raised ZeroDivisionError"),
        ("exit()", f"line 5: {NEXT_HOPS} raised SystemExit"),
        ("return self.next_hops(node, destination, None)", "raised RecursionError"),
        (
            "self.n = getattr(self, 'n', 0) + 1\n return [] if self.n > 2 else [destination]",
            f"line 6: {NEXT_HOPS} returned ['0'] and then []; switches hold fixed rules",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_answer_names_the_file_the_line_and_the_arguments(swaplab, write, body, message):
    write(FAILOVER + "        " + body.replace("\n ", "\n        "), "mine.py")
    err = refusal(swaplab, "verify", "ring:3", "--scheme", "mine.py")
    assert "mine.py, line " in err and message in err


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("[]", "an empty list; return None"),
        ("[primary]", "the primary link, which is the one that has failed"),
        ("other", "'1' where the packet is at '1'; write a link that starts there"),
        ("[other, primary]", "('1', '0', 0) where the packet is at '2'"),
        ("[other, 'x']", "'x', which is no node"),
        ("[other, other[1]]", "the segment '2', but the packet is there already"),
        ("[other, '0', '1', '2', '0']", "4 segments after the first link, and a switch pushes"),
    ],
)
def test_a_wrong_backup_is_named_too(swaplab, write, answer, message):
    write(f"{SEGMENTS}        return {answer}", "mine.py")
    err = refusal(swaplab, "verify", "ring:3", "--scheme", "mine.py")
    assert f"mine.py, line 6: {BACKUP} returned {message}" in err


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (HEAD, "mine.py defines no scheme"),
        ("\nimport nowhere", "mine.py, line 2: ModuleNotFoundError"),
        (FAILOVER, "mine.py, line 4: IndentationError"),
        (DIRECT.replace("    name = 'mine'\n", ""), "mine.py: the scheme has no name"),
        (DIRECT.replace("'mine'", "'swap'"), "swaplab has a scheme swap itself"),
        (DIRECT.replace("'mine'", "'../<b>'"), "the scheme's name is '../<b>'"),
        (DIRECT.replace("next_hops", "nexthops"), "Theirs has no method next_hops"),
        (DIRECT.replace(", came_from", ""), f"mine.py, line 4: {NEXT_HOPS} raised TypeError"),
        (DIRECT + DIRECT.replace("Theirs", "Other"), "several schemes (Theirs, Other)"),
        (DIRECT + "    def __init__(self): pass", "line 6: Theirs(graph) raised TypeError"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_file_that_is_no_scheme(swaplab, write, code, message):
    write(code, "mine.py")
    assert message in refusal(swaplab, "verify", "ring:3", "--scheme", "mine.py")


def test_a_scheme_that_is_not_there(swaplab, write):
    write(DIRECT, "mine.py")
    assert "did you mean mine.py?" in refusal(swaplab, "verify", "ring:3", "--scheme", "mine")
    assert "other.py" in refusal(swaplab, "verify", "ring:3", "--scheme", "other.py")
    write(DIRECT + "\n", "twin.py")
    assert "both named 'mine'" in refusal(swaplab, "run", "ring:3", "--scheme", "mine.py,twin.py")


def test_what_a_scheme_prints_stays_out_of_the_json_and_debug_shows_its_traceback(swaplab, write):
    write(DIRECT.replace("return", "print('asked'); return"), "mine.py")
    assert swaplab.json("verify", "ring:3", "--scheme", "mine.py", "--fail", "all-links")["cases"]
    write(FAILOVER + "        return [1 / 0]", "mine.py")
    _, _, err = swaplab("verify", "ring:3", "--scheme", "mine.py", "--debug")
    assert 'File "mine.py", line 5, in next_hops' in err


def test_a_file_a_package_and_a_class_give_the_same_verdict(swaplab, write, tmp_path, monkeypatch):
    install(tmp_path, monkeypatch, DIRECT)
    path = write(b"\xef\xbb\xbf" + DIRECT.replace("\n", "\r\n").encode(), "from windows.py")
    from their_package import Theirs

    plan = make_plan(load("ring:4"))
    verdict = verify(plan, scheme=Theirs)
    assert verdict.looped and verdict == verify(plan, scheme=path)
    printed = swaplab.json("verify", "ring:4", "--scheme", "theirs", status=1)
    assert printed["scheme"] == "theirs" and printed.items() >= verdict.to_dict().items()
    with pytest.raises(InputError, match="pass the class, not an instance"):
        verify(plan, scheme=Theirs(None))
    with pytest.raises(InputError, match="has no method next_hops"):
        verify(plan, scheme=FailoverScheme)


def test_a_fault_in_a_package_names_its_file(swaplab, tmp_path, monkeypatch):
    install(tmp_path, monkeypatch, HEAD + "1 / 0")
    err = refusal(swaplab, "verify", "ring:3", "--scheme", "theirs")
    assert "their_package.py, line 2: ZeroDivisionError" in err


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_a_scenario_or_sweep_file_runs_no_code(swaplab, write, tmp_path, command):
    write("open('ran', 'w')\n" + DIRECT, "mine.py")
    write('topology = "ring:3"\nscheme = ["swap", "mine.py"]', "s.toml")
    err = refusal(swaplab, command, "s.toml")
    assert "s.toml" in err and "only an installed scheme" in err
    assert not (tmp_path / "ran").exists()


def test_too_many_questions_are_refused_before_the_first(swaplab, write, monkeypatch):
    monkeypatch.setattr(capacity, "MAX_CALLS", 26)
    write(FAILOVER + "        return [1 / 0]", "mine.py")
    assert "up to 27 calls" in refusal(swaplab, "verify", "ring:3", "--scheme", "mine.py")


def test_a_schemes_rules_are_exported(swaplab, write, tmp_path):
    write(DIRECT, "mine.py")
    assert swaplab("plan", "ring:3", "--scheme", "mine.py", "--export-rules", "out")[0] == 0
    lines = [line for path in tmp_path.glob("out/*.flows") for line in path.read_text().split("\n")]
    flows = swaplab.json("verify", "ring:3", "--scheme", "mine.py", status=1)["flows"]
    assert sum("actions=" in line for line in lines) == flows
    assert "dec_ttl" in (tmp_path / "out/s1.groups").read_text()
    assert "add --export-rules" in refusal(swaplab, "plan", "ring:3", "--scheme", "mine.py")


def explained(swaplab, topology, router, scheme):
    document = swaplab.json("explain", topology, "--router", router, "--scheme", scheme)
    return {route.pop("destination"): route for route in document["routes"]}


def test_explain_gives_each_backup_or_the_reason_for_none(swaplab, write):
    path = write("source,target\na,b\nb,c\nc,d\nd,e\ne,a\na,leaf\n")
    lfa, remote, reactive = (
        explained(swaplab, path, "a", name) for name in ("lfa", "remote-lfa", "reactive")
    )
    assert lfa["c"] == remote["c"] and lfa["c"]["repair_path"] == list("aedc")
    assert lfa["b"]["backup"] is None and "back through the router" in lfa["b"]["reason"]
    assert remote["b"] == {
        **{"primary": ["a", "b"], "backup": ["a", "e"], "segments": ["d"]},
        **{"repair_path": list("aedcb"), "reason": None},
    }
    assert remote["leaf"]["reason"] == "the link is a bridge"
    assert "holds none" in reactive["b"]["reason"]
    assert explained(swaplab, path, "a", "none")["b"]["backup"] is None
    assert "--router" in refusal(swaplab, "explain", path)
    assert "did you mean" in refusal(swaplab, "explain", path, "--router", "lea")


def test_explain_shows_where_a_listed_backup_leads(swaplab, write):
    write(FAILOVER + "        return sorted(self.graph[node])", "mine.py")
    routes = explained(swaplab, "ring:4", "1", "mine.py")
    assert routes["0"]["reason"] == "on the listed backup, the packet loops: 1 -> 2 -> 1 -> 2"
    assert routes["2"]["reason"] == "with nothing failed, the packet loops: 1 -> 0 -> 1 -> 0"
