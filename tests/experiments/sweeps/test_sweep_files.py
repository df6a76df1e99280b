"""Reading a sweep file, and what is refused before any cluster starts."""

from importlib.metadata import version

import pytest

from swaplab.experiments.scenarios.expansion import lists_of, plan_settings
from swaplab.experiments.scenarios.reader import read_toml, validate
from swaplab.experiments.scenarios.shipped import shipped
from swaplab.experiments.sweeps import runner
from swaplab.experiments.sweeps.jobs import JobResult
from swaplab.experiments.sweeps.ledger import Ledger
from swaplab.experiments.sweeps.networks import sources_of
from swaplab.experiments.sweeps.sweep_file import SWEEP_FILE, read_sweep
from swaplab.topologies import InputError, catalogue
from tests.support.plans import PROBLEMS

TRIANGLE = "source,target\na,b\nb,c\nc,a\n"


def cells(sweep, *names):
    return [tuple(run.cells.get(name) for name in names) for run in sweep.runs]


def test_objectives_and_schemes_go_with_the_trees_that_have_them(write):
    keys = 'topology = "ring:4"\ntree = ["spt", "mst"]\nobjective = ["sum", "max"]\n'
    sweep = read_sweep(write(keys + 'scheme = ["swap", "lfa", "reactive", "lfa"]', "s.toml"))
    assert cells(sweep, "scheme", "tree", "objective") == [
        *(("swap", "spt", "sum"), ("swap", "spt", "max"), ("swap", "mst", "weight")),
        *(("lfa", "spt", None), ("reactive", "spt", None), ("reactive", "mst", None)),
    ]


def test_patterns_seeds_and_files_beside_the_sweep(write):
    write(TRIANGLE, "one.csv"), write(TRIANGLE, "two.csv")
    keys = 'topology = ["*.csv", "one.csv", "SNDlib/pol*", "polska", "waxman:6"]\nseed = [1, 2]'
    sweep = read_sweep(write(keys, "s.toml"))
    assert cells(sweep, "topology", "collection")[::2] == [
        *(("one.csv", "files"), ("two.csv", "files")),
        *(("sndlib/polska", "sndlib"), ("waxman:6", "generated")),
    ]
    assert len({run.prediction.topology.links for run in sweep.runs[-2:]}) == 2


def test_lists_of_probing_multiply_only_the_emulated_runs(write):
    keys = 'topology = ["ring:3", "ring:4"]\nemulate = "ring:4"\ncontrol_delay_ms = [0, 10]'
    sweep = read_sweep(write(keys, "s.toml"))
    assert cells(sweep, "nodes", "control_delay_ms") == [(3, None), (4, 0), (4, 10)]
    assert [run.emulation.settings.control_delay_ms for run in sweep.runs[1:]] == [0, 10]


def test_the_study_covers_the_catalogue_and_every_objective():
    path = shipped("sweep")["study"]
    study = validate(SWEEP_FILE, read_toml(path))
    sources = sources_of(study.topology, path)
    assert tuple(source.name for source in sources) == catalogue.names()
    assert [(plan.tree, plan.objective) for plan in plan_settings(lists_of(study)[0])] == PROBLEMS
    assert set() < set(sources_of(study.emulate, path)) < set(sources)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ('topologies = ["ring:4"]', "did you mean 'topology'"),
        ("topology = []", "at least 1"),
        ('topology = ["ring:4", "abilen"]', "did you mean 'abilene'"),
        ('topology = "nothing/*"', "matches no catalogue network"),
        ('topology = "*.gml"', "matches no file"),
        ('topology = "ring:4"\nseed = ["1"]', "a valid integer"),
        ('topology = "ring:4"\nscheme = "lfa"\ntree = "mst"', 'add "spt"'),
        ('topology = "ring:4"\nscheme = "lfb"', "unknown scheme"),
        ('topology = "ring:4"\nfail = "all"\nprotect = "links"', "only what is protected"),
        ('topology = "ring:4"\ndestinations = 0', "greater than or equal to 1"),
        ('topology = "ring:4"\nstreams = 1', "streams matters only in emulation"),
        ('topology = "ring:4"\nemulate = 1', "true, false or"),
        ('topology = "ring:4"\nemulate = "ring:5"', "not among the topologies"),
        ('topology = "ring:4"\nemulate = true\nhold_ms = 1', "hold_ms is 1"),
        ('topology = "ring:4000"\nemulate = true', "too large to emulate"),
        (f'topology = "*"\nseed = {list(range(200))}', "the limit is 100,000"),
        ('format = 2\ntopology = "ring:4"', "has format 2"),
    ],
    ids=lambda text: text[-24:],
)
def test_bad_files(swaplab, write, tmp_path, keys, complaint):
    status, out, err = swaplab("sweep", write(keys, "s.toml"), "--out", tmp_path / "out")
    assert (status, out) == (2, "") and err.count("\n") == 1
    assert "s.toml" in err and complaint in err
    assert not (tmp_path / "out").exists()


def test_what_is_missing_is_named(swaplab, write, tmp_path, monkeypatch):
    def refuse(*needs):
        raise InputError("emulation needs root rights; run the command with sudo")

    path = write('topology = "ring:3"\nemulate = true', "s.toml")
    monkeypatch.setattr(runner, "require_prerequisites", refuse)
    status, _, err = swaplab("sweep", path, "--out", tmp_path / "out")
    assert status == 2 and "with sudo, or add --plan-only" in err
    monkeypatch.setattr(runner, "find_spec", lambda name: name != "pyarrow")
    status, _, err = swaplab("sweep", path)
    assert status == 2 and "pyarrow" in err and '".[sweep]"' in err


def test_the_ledger_forgets_a_cut_line_and_a_network_that_changed(write, tmp_path):
    def job(links):
        write(links)
        return read_sweep(write('topology = "net.csv"', "s.toml")).runs[0].prediction

    old, new = job(TRIANGLE), job(TRIANGLE + "c,d\n")
    ledger, outcome = Ledger(tmp_path), JobResult({"link": {"predicted_cases": 6}})
    ledger.add(ledger.key(old), outcome)
    whole = (tmp_path / "sweep.jsonl").read_bytes()
    write(whole + whole[:20], "sweep.jsonl")
    ledger = Ledger(tmp_path)
    assert (ledger.outcome(old), ledger.outcome(new)) == (outcome, None)
    ledger.add(ledger.key(old), outcome)
    assert (tmp_path / "sweep.jsonl").read_bytes() == 2 * whole
    for line, complaint in (
        (b"[1]\n", "line 2 is damaged"),
        (whole.replace(b'"cells"', b'"sells"'), "line 2 is damaged: cells: Field required"),
        (whole.replace(version("swaplab").encode(), b"9.9"), "swaplab 9.9 began it"),
        (b'{"format": 2}\n', "format 2"),
    ):
        write(whole + line, "sweep.jsonl")
        with pytest.raises(InputError, match=complaint):
            Ledger(tmp_path)
