import os
import subprocess
import sys

import pytest

from swaplab.experiments.results.folder import OF_RUN, claim
from swaplab.topologies import InputError

SQUARE = "source,target,weight\na,b,1\nb,c,2\nc,d,1\nd,a,5\nd,e,1\n"


def test_show(swaplab):
    expected = {"nodes": 11, "links": 14, "components": 1, "bridges": 0, "cut_nodes": 0}
    assert swaplab.json("show", "abilene").items() >= expected.items()
    assert "sndlib/germany50" in swaplab("show")[1].splitlines()
    assert "Denver - Kansas City" in swaplab("show", "abilene", "--links")[1]


def test_show_gives_a_weight_of_0_as_0(swaplab, write):
    out = swaplab("show", write("source,target,weight\na,b,0\nb,c,5\n"), "--links")[1]
    assert "a - b 0 1" in " ".join(out.split())


def test_plan(swaplab, write):
    plan = swaplab.json("plan", write(SQUARE), "--root", "a")
    assert plan["format"] == 1
    assert plan["trees"] == [
        {
            "root": "a",
            "links": [["b", "a"], ["c", "b"], ["d", "c"], ["e", "d"]],
            "swaps": [
                {"failed": ["b", "a"], "swap": ["d", "a"], "value": 8},
                {"failed": ["c", "b"], "swap": ["d", "a"], "value": 6},
                {"failed": ["d", "c"], "swap": ["d", "a"], "value": 5},
                {"failed": ["e", "d"], "swap": None, "value": None},
            ],
            "node_swaps": [
                {"failed": "b", "swaps": [["d", "a"]], "value": 6},
                {"failed": "c", "swaps": [["d", "a"]], "value": 5},
                {"failed": "d", "swaps": [], "value": None},
            ],
        }
    ]
    assert swaplab.json("plan", write(SQUARE), "--tree", "mst")["trees"][0]["root"] is None
    assert "trees" not in swaplab.json("plan", write(SQUARE), "--summary")


def test_compare_recompute(swaplab, write):
    arguments = "plan", write(SQUARE), "--root", "a", "--compare-recompute"
    assert swaplab.json(*arguments)["recompute"][0] == {
        "root": "a",
        "kind": "link",
        "failed": ["a", "b"],
        "swap_value": 8,
        "rebuilt_value": 8,
        "swap_changes": 3,
        "rebuilt_changes": 3,
        "rebuilt_optimal": True,
    }
    assert "Over 5 repairs" in swaplab(*arguments)[1]


def test_a_small_plan_loads_no_compiler():
    script = (
        "import sys; from swaplab.experiments.cli.main import execute\n"
        "for t in 'spt', 'mst', 'spanner': assert execute(['plan', 'abilene', '--tree', t]) == 0\n"
        "assert not {'numba', 'scapy', 'networkx'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_verify(swaplab):
    expected = {"cases": 2530, "delivered": 2530, "cut_off": 0, "dropped": 0, "looped": 0}
    assert swaplab.json("verify", "abilene").items() >= expected.items()
    assert swaplab.json("verify", "abilene", "--scheme", "none", status=1)["dropped"] > 0
    two = "--fail-link", "Denver", "Seattle", "--fail-link=Atlanta", "Houston"
    assert swaplab.json("verify", "abilene", *two)["cases"] == 220


@pytest.mark.parametrize("command", [["plan"], ["show", "--links"]])
def test_names_stay_text(swaplab, write, command):
    path = write("source,target\n[bold]x[/],:smile:\n:smile:,[/]\n[/],[bold]x[/]\n")
    status, out, _ = swaplab(*command, path)
    assert status == 0 and "[bold]x[/]" in out and ":smile:" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("plan abilene --root denvr", "did you mean 'Denver'?"),
        ("run abilene --fail-node Chicgo", "did you mean 'Chicago'?"),
        ("run abilene --fail-link Denver Atlanta", "'Denver' is linked to 'Seattle'"),
        ("run abilene --fail-link Denver", "both ends"),
        ("run abilene --fail some", "all-links"),
        ("run abilene --repeat 0", "--repeat is 0"),
        ("run abilene --interval nan", "--interval is nan"),
        ("run abilene --scheme magic", "choose from swap"),
        ("run ring:301 --root 0 --protect links", "too large to emulate"),
        ("plan abilene --tree oak", "choose from spt, mst, spanner"),
        ("plan abilene --objective stretch", "needs --tree spanner"),
        ("plan abilene --tree mst --root Denver", "drop --root"),
        ("plan abilene --algorithm guess", "choose from"),
        ("plan abilene --objective sum --algorithm union-find", "only dist and incr"),
        (
            "plan abilene --tree spanner --algorithm bilo-unweighted",
            "use --algorithm bilo-weighted",
        ),
        ("plan abilene --tree spanner --algorithm das-unweighted", "use --algorithm das-weighted"),
        ("plan ring:1001 --tree spanner --algorithm bilo-weighted", "at most 1,000 nodes"),
        ("plan ring:301 --tree mst --compare-recompute", "at most 300"),
        ("plan abilene --tree-file absent.csv", "cannot read absent.csv"),
        ("plan abilene --metric weight", "no weight"),
        ("plan ring:50000", "at most"),
        ("plan abilene --tre mst", "--tree"),
        ("plan", "TOPOLOGY"),
    ],
)
def test_bad_input_gets_one_line(swaplab, arguments, message):
    status, out, err = swaplab(*arguments.split())
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,b\nb,c\nc,d\nd,a", "line 5: not a spanning tree"),
        ("a,b\nb,c\nc,d", "nothing connects 'd' to 'e'"),
        ("a,c", "line 2: "),
    ],
)
def test_a_tree_file_must_span(swaplab, write, rows, message):
    tree = write(f"source,target\n{rows}\n", "tree.csv")
    status, _, err = swaplab("plan", write(SQUARE), "--tree", "mst", "--tree-file", tree)
    assert status == 2 and message in err


def test_without_root(swaplab, monkeypatch, tmp_path):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    status, _, err = swaplab("run", "abilene", "--out", tmp_path / "out")
    assert (status, err) == (2, "error: emulation needs root rights; run the command with sudo\n")
    assert not (tmp_path / "out").exists()


def test_without_open_vswitch(swaplab, monkeypatch, tmp_path):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setenv("PATH", str(tmp_path))
    status, _, err = swaplab("shell", "abilene")
    assert status == 2 and "apt-get install openvswitch-switch" in err
    assert swaplab.json("doctor", status=2)["ready"] is False


def test_a_result_folder_is_used_once(tmp_path):
    folder = tmp_path / "new" / "out"
    with (
        claim(folder, OF_RUN),
        pytest.raises(InputError, match="another run"),
        claim(folder, OF_RUN),
    ):
        pass
    assert not (tmp_path / "new").exists()

    folder.mkdir(parents=True)
    (folder / "result.json").write_text("precious")
    with pytest.raises(InputError, match="already exists"), claim(folder, OF_RUN):
        pass
    assert [path.read_text() for path in folder.iterdir()] == ["precious"]


def test_resuming_in_the_folder_of_another_command_is_refused(tmp_path):
    (tmp_path / "report.html").write_text("of a sweep")
    with pytest.raises(InputError, match="cannot resume"), claim(tmp_path, OF_RUN, resume=True):
        pass


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("verify ring:5000", "too large to verify"),
        ("verify ring:5000 --at-once 1", "too large to verify"),
        ("verify ring:2000 --scheme reactive", "no repair in its rules"),
        ("verify ring:2000 --fail-node nowhere", "no node 'nowhere'"),
        ("explain ring:5000 --router nowhere", "no node 'nowhere'"),
        ("protocol ring:5000", "too large for the protocols"),
        ("plan ring:5000 --compare-recompute", "at most 300 nodes"),
        ("plan ring:5000 --draw ring.svg", "too large to draw"),
        ("plan ring:5000 --export-rules rules", "too large for --export-rules"),
    ],
)
def test_a_refusal_comes_before_the_planning(swaplab, monkeypatch, tmp_path, arguments, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("swaplab.controller.planning.planner.compute_plan", None)
    status, _, err = swaplab(*arguments.split())
    assert status == 2 and message in err
