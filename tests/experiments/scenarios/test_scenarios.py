"""Scenario files: what they expand to, and what is wrong with those that are refused."""

import pytest

from swaplab.experiments.scenarios.shipped import shipped
from swaplab.experiments.scenarios.variants import from_file

RING = 'topology = "ring:5"\n'
FAIL = '[[timeline]]\nat_ms = 100\naction = "fail"\nlinks = [[0, 1]]\n'


@pytest.fixture
def expand(write):
    return lambda text, **flags: from_file(write(text, "s.toml"), flags)


def test_the_shipped_scenarios():
    labels = {
        name: [e.label for e in from_file(path, {})] for name, path in shipped("scenario").items()
    }
    assert labels == {
        "bfd": ["BFD 10 ms", "BFD 20 ms", "BFD 50 ms"],
        "congestion": ["dist", "load"],
        "flapping": [None],
        "nodes": [None],
        "objectives": ["dist", "sum", "incr", "max"],
        "schemes": [
            "swap",
            "reactive",
            "lfa",
            "ti-lfa",
            "frr",
            "none",
            "remote-lfa",
            "arborescences",
        ],
        "trees": ["spt", "mst", "spanner"],
        "two-failures": [None],
    }


def test_an_objective_goes_with_its_own_tree(expand):
    runs = expand(RING + 'tree = ["spt", "mst"]\nobjective = ["sum", "max"]')
    assert [run.label for run in runs] == ["spt, sum", "spt, max", "mst, weight"]
    assert [run.plan.options.objective for run in runs] == ["sum", "max", "weight"]


def test_bfd_intervals_multiply_only_the_silent_runs(expand):
    runs = expand(RING + "silent = [false, true]\nbfd_interval_ms = [10, 30]")
    assert [run.label for run in runs] == ["default", "silent, BFD 10 ms", "silent, BFD 30 ms"]


def test_flags_take_the_place_of_keys(expand):
    (run,) = expand(RING + 'scheme = ["lfa", "none"]\nfail = "all"', scheme="swap", fail_nodes=[2])
    assert (run.settings.scheme, run.schedule) == ("swap", [("node", 2)])


def test_files_are_found_beside_the_scenario(expand, write):
    write("source,target\nKöln,b\nb,c\nc,Köln\nb,c\n")
    write("source,target\nKöln,b\nKöln,c\n", "tree.csv")
    text = 'topology = "net.csv"\ntree_file = "tree.csv"\nfail_links = [["b", "c", 1]]\r\n'
    (run,) = expand(text.encode("utf-16"))
    assert (run.plan.options.tree_links, run.schedule) == ((0, 2), [("link", 3)])


def test_repeats_come_in_seeded_random_order(expand):
    first, again, other = (expand(RING + "repeat = 3", seed=seed)[0].trials for seed in (1, 1, 2))
    assert first == again != other
    assert sorted(first) == sorted(other) and len(set(first)) == 30


def test_a_timeline_in_order(expand):
    (run,) = expand(
        RING + '[[timeline]]\nat_ms = 900\naction = "restore"\n'
        '[[timeline]]\nat_ms = 200\naction = "flap"\nnodes = [3]\ntimes = 2\n'
        "down_ms = 50\nup_ms = 150\n" + FAIL + FAIL.replace("[0, 1]", "[1, 2]")
    )
    assert [(e.at_ms, e.action, len(e.elements), len(e.down)) for e in run.schedule.events] == [
        (100, "fail", 2, 2),
        (200, "fail", 1, 3),
        (250, "restore", 1, 2),
        (400, "fail", 1, 3),
        (450, "restore", 1, 2),
        (900, "restore", 2, 0),
    ]
    # These are the only ones that cross both links.
    assert sorted(pair.nodes for pair in run.schedule.pairs) == [(0, 2), (2, 0)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "topology: Field required"),
        ("topology = ring", "line 1"),
        ("topology = \u201cring:5\u201d", "Invalid value (at line 1, column 12)"),
        ('topolgy = "ring:5"', "unknown key 'topolgy'; did you mean 'topology'?"),
        ("topology\u00a0= 'ring:5'", "(at line 1, column 9)"),
        ('topology = "C:\\Users\\net.csv"', "Invalid hex value (at line 1"),
        (RING + "interval_ms = 2,5", "(at line 2, column 16)"),
        (RING + 'format = "1"', "unknown format '1'"),
        (RING + "format = 2", "has format 2"),
        (RING + 'repeat = "3"', "repeat has '3': Input should be a valid integer"),
        (RING + 'streams = "some"', 'a valid integer, or "all"'),
        (RING + "zzz = 1", "unknown key 'zzz'; the keys are "),
        (RING + "repeat = 0", "repeat is 0; use a value from 1 to"),
        (RING + "control_delay_ms = [0, -1]", "control_delay_ms is -1.0; use a value from 0"),
        (RING + "interval_ms = nan", "interval_ms is nan"),
        (RING + "scheme = []", "scheme has []: Value should have at least 1"),
        (RING + 'scheme = ["swap", "rsvp"]', "choose from swap, reactive, lfa"),
        (RING + 'tree = "mst"\nscheme = ["swap", "lfa"]', 'use tree="spt"'),
        (RING + 'objective = "stretch"', 'needs tree="spanner"'),
        (RING + "bfd_interval_ms = 20", "set silent too"),
        (RING + 'fail_links = ["0", "1"]', "fail_links has '0': Input should be a valid list"),
        (RING + "fail_nodes = [7]", "no node '7'"),
        (RING + f"hold_down_ms = {list(range(201))}", "more than 200 runs"),
        (RING + 'fail = "all"\n' + FAIL, "keep one"),
        (RING + "timeline = [1]", "step 1: Input should be a valid dictionary"),
        (RING + "[timeline]\nat_ms = 1", "Input should be a valid list"),
        (RING + FAIL.replace("fail", "cut"), "step 1: Input tag 'cut' found using 'action'"),
        (RING + FAIL.replace('"fail"', "[1]"), "expected tags: 'fail', 'restore', 'flap'"),
        (RING + FAIL + "times = 3", "step 1: unknown key 'times'"),
        (RING + FAIL.replace("100", "-1"), "step 1: at_ms has -1: Input should be greater than"),
        (RING + FAIL.replace("100", "nan"), "step 1: at_ms has nan"),
        (RING + FAIL.replace("fail", "flap"), "step 1: times: Field required"),
        (RING + FAIL.replace("1]]", "2]]"), "step 1: ring:5 has no link between '0' and '2'"),
        (RING + FAIL * 2, "step 2: at 100 ms link 0 - 1 is already down"),
        (RING + FAIL.replace("fail", "restore"), "link 0 - 1 is not down"),
        (RING + "duration_ms = 50\n" + FAIL, "duration_ms must be later"),
        (RING + "duration_ms = 600000\n" + FAIL, "raise interval_ms"),
        (RING + "pairs = [[1, 1]]\n" + FAIL, "pairs: the plan has no path"),
    ],
)
def test_a_bad_scenario_starts_nothing(swaplab, write, tmp_path, text, message):
    path = write(text, "s.toml")
    status, out, err = swaplab("run", path, "--out", tmp_path / "out")
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert str(path) in err and message in err
    assert not (tmp_path / "out").exists()
