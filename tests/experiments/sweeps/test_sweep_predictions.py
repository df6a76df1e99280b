"""The array code of sweeps against the predictions of `swaplab run`, which go path by path."""

import math
import statistics
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller import compare_recompute, make_plan, verify
from swaplab.controller.planning.failures import choose_failures
from swaplab.controller.schemes import choose_scheme
from swaplab.experiments.analysis.observer import Observer
from swaplab.experiments.spec.settings import PlanSettings
from swaplab.experiments.sweeps.aggregates import by_method, caveats
from swaplab.experiments.sweeps.jobs import Prediction
from swaplab.experiments.sweeps.ledger import Ledger
from swaplab.experiments.sweeps.prediction import predict
from swaplab.experiments.sweeps.sweep_file import read_sweep
from swaplab.experiments.sweeps.table import rows_of
from swaplab.topologies import InputError, load
from tests.support.brute_force import times
from tests.support.graphs import WITH_ZERO, networks, networks_with_a_hub, parse
from tests.support.loads import DEMANDS, SQUARE
from tests.support.own_schemes import random_failover, random_segments
from tests.support.plans import PROBLEMS, no_plain_searches


def job_for(topology, tree="spt", objective="dist", **choices):
    plain = {"protect": "all", "fail": "all", "scheme": "swap", "seed": 0}
    plain |= {"destinations": None, "recompute_up_to": 0, "tolerate": 1}
    given = plain | choices
    plan = PlanSettings(
        tree=tree,
        objective=objective,
        **{name: given.pop(name) for name in ("protect", "tolerate")},
    )
    return Prediction(topology, plan, **given | {"scheme": choose_scheme(given["scheme"])})


def stretch_cells(phase, stretches):
    if not (finite := list(filter(math.isfinite, stretches))):
        return {}
    return {
        f"predicted_{phase}_stretch_mean": statistics.mean(finite),
        f"predicted_{phase}_stretch_max": max(finite),
        f"predicted_{phase}_shortest": statistics.mean(s == approx(1, rel=1e-9) for s in stretches),
    }


def path_by_path(job, kind, targets=None):
    topology = job.topology
    observer = Observer(job.scheme.predictor_for(job.plan()))
    phases = {"intact": list(observer.intact.values()), "repair": [], "swapped": []}
    for failure in choose_failures(topology, "all", f"all-{kind}s"):
        touched = observer.touched(failure)
        phases["repair"] += [entry.repair for entry in touched]
        if job.scheme.name == "swap":
            phases["swapped"] += observer.expected(failure, "swapped")
    cells = {}
    for phase, entries in phases.items():
        entries[:] = [e for e in entries if targets is None or e.pair.target in targets]
        arrived = [times(topology.weight_of(e.path), e.shortest) for e in entries if e.path]
        cells |= stretch_cells(phase, arrived)
    connected = [bool(e.path) for e in phases["repair"] if e.shortest is not None]
    return cells | {
        "predicted_cases": len(phases["repair"]),
        "predicted_cut_off": len(phases["repair"]) - len(connected),
        "predicted_coverage": statistics.mean(connected) if connected else None,
    }


def check(job, targets=None):
    for kind, cells in predict(job).cells.items():
        predicted = {name: value for name, value in cells.items() if name.startswith("predicted")}
        assert predicted == approx(path_by_path(job, kind, targets), abs=2e-6)


@settings(max_examples=100)
@given(networks(most_nodes=9, connected=False), st.sampled_from(PROBLEMS))
def test_swaps(topology, problem):
    check(job_for(topology, *problem))


@settings(max_examples=20)
@given(networks(), st.sampled_from(PROBLEMS), st.integers(2, 3))
def test_swaps_that_tolerate_several_failures(topology, problem, count):
    check(job_for(topology, *problem, tolerate=count))


def test_sets_get_a_row_for_each_count_that_agrees_with_the_walked_rules(write, tmp_path):
    keys = 'topology = "abilene"\nscheme = ["swap", "lfa"]\ntolerate = [1, 2]\nsample = 30\n'
    sweep, ledger = read_sweep(write(keys + 'at_once = "2-3"', "s.toml")), Ledger(tmp_path)
    for run in sweep.runs:
        ledger.add(ledger.key(run.prediction), predict(run.prediction))
    rows = rows_of(sweep, ledger)
    assert list(by_method(rows)) == ["spt dist", "spt dist tolerating 2", "spt lfa"]
    assert [row["failures"] for row in rows] == ["2-link", "3-link"] * 3
    for row in rows:
        plan = make_plan(load("abilene"), tolerate=row["tolerate"] or 1)
        verdict = verify(plan, scheme=row["scheme"], at_once=row["failures"][0], sample=30)
        assert row["predicted_cut_off"] == verdict.cut_off
        assert row["predicted_coverage"] == approx(verdict.coverage, abs=1e-4)
    other = read_sweep(write(keys + 'at_once = "2-4"', "s.toml"))
    assert ledger.outcome(other.runs[0].prediction) is None


def test_a_sweep_finds_its_groups_beside_it_and_passes_on_their_notes(write, tmp_path):
    write("group,source,target\nduct 1,0,1\nduct-1,2,3\n", "ducts.csv")
    sweep = read_sweep(write('topology = "ring:5"\ngroups = "ducts.csv"', "s.toml"))
    (run,), ledger = sweep.runs, Ledger(tmp_path)
    ledger.add(ledger.key(run.prediction), predict(run.prediction))
    (row,) = rows_of(sweep, ledger)
    assert (row["failures"], row["predicted_cases"]) == ("group", 12)
    assert "'duct 1' and 'duct-1' are two groups" in caveats([row])[0]


@settings(max_examples=30)
@given(networks(connected=False), st.sampled_from(["lfa", "ti-lfa", "reactive", "none"]))
def test_other_schemes(topology, scheme):
    check(job_for(topology, scheme=scheme))


@settings(max_examples=40)
@given(
    networks(connected=False), st.sampled_from([random_failover, random_segments]), st.integers()
)
def test_users_schemes(topology, kind, seed):
    check(job_for(topology, scheme=kind(seed)))


@pytest.mark.parametrize("tree", [("spt", "sum"), ("mst", "weight")])
def test_a_sample_of_destinations_is_exact_for_those_and_says_so(tree):
    topology = load("waxman:12")
    job = job_for(topology, *tree, destinations=3, seed=1)
    check(job, targets={2, 9, 1})  # what the seed draws
    assert predict(job).cells["link"]["notes"] == "stretch predicted for 3 of 12 destinations"
    assert predict(replace(job, seed=2)).cells != predict(job).cells


def test_a_ring_by_hand():
    """Of 5 nodes. A packet that goes back from the failure passes its source again."""
    cells = predict(job_for(load("ring:5"), fail="all-links")).cells
    assert list(cells) == ["link"]
    # Per destination and side: 4/4 from next to it; 5/3 and 3/3 from one further.
    assert cells["link"]["predicted_cases"] == 5 * 2 * 3
    assert cells["link"]["predicted_repair_stretch_mean"] == approx((1 + 5 / 3 + 1) / 3)
    assert cells["link"]["predicted_swapped_stretch_max"] == 1


def test_against_rebuilt_trees_up_to_a_size():
    job = job_for(load("waxman:10"), objective="sum", recompute_up_to=10)
    entries = [entry for entry in compare_recompute(job.plan()) if entry["kind"] == "link"]
    worst = max(entry["swap_value"] / entry["rebuilt_value"] for entry in entries)
    assert worst > 1 and predict(job).cells["link"]["predicted_over_rebuilt_max"] == approx(worst)
    cells = predict(replace(job, recompute_up_to=9)).cells["link"]
    assert "predicted_over_rebuilt_max" not in cells and "over 9 nodes" in cells["notes"]
    no_increase = job_for(parse("01 12 23 03"), objective="incr", recompute_up_to=4)
    assert predict(no_increase).cells["link"]["predicted_over_rebuilt_max"] == 1


def test_a_large_network_is_refused_for_other_schemes():
    with pytest.raises(InputError, match="at most 500 nodes"):
        predict(job_for(load("ring:501"), scheme="lfa"))


@pytest.mark.slow
@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("name", ["germany50", "geant2012", "caida/2024-08/12912", "grid:5x5"])
def test_compiled_on_real_networks(name, problem):
    topology = load(name)
    check(job_for(topology, *problem))


def test_demands_give_the_peaks_as_columns_and_are_part_of_a_jobs_key(write, tmp_path):
    write(SQUARE), write(DEMANDS, "demands.csv")
    keys = 'topology = "net.csv"\nobjective = ["dist", "load"]\nscheme = ["swap", "none"]\n'
    path, ledger = write(keys + 'demands = "demands.csv"', "s.toml"), Ledger(tmp_path)
    sweep = read_sweep(path)
    for run in sweep.runs:
        ledger.add(ledger.key(run.prediction), predict(run.prediction))
    rows = [row for row in rows_of(sweep, ledger) if row["failures"] == "link"]
    columns = "intact_peak_load", "repair_peak_utilisation", "swapped_peak_load"
    peaks = [tuple(row[f"predicted_{column}"] for column in columns) for row in rows]
    assert peaks == [(8, 1.5, 15), (8, 1.5, 15), (8, 0.8, None)]
    # No swap spares a - b when c - b fails, but load finds one for the failure of a - b.
    means = [row["predicted_repair_peak_over_intact_mean"] for row in rows[:2]]
    assert means == approx([(15 + 15 + 3 * 8) / 40, (15 + 4 * 8) / 40])
    assert all("taken as directed" in row["notes"] for row in rows)
    write(DEMANDS + "b,a,1\n", "demands.csv")
    changed = read_sweep(path)
    assert ledger.outcome(changed.runs[0].prediction) is None
    with pytest.raises(InputError, match="needs demands"):
        read_sweep(write(keys, "s.toml"))


@pytest.mark.parametrize(
    ("tree", "objective", "scheme"),
    [("spt", "max", "swap"), ("mst", "weight", "swap"), ("spt", "dist", "arborescences")],
)
@settings(max_examples=15)
@given(networks(weights=WITH_ZERO))
def test_paths_between_nodes_at_distance_zero(tree, objective, scheme, topology):
    check(job_for(topology, tree, objective, scheme=scheme))


@settings(max_examples=5)
@given(networks_with_a_hub())
def test_paths_around_a_hub(topology):
    with no_plain_searches():
        check(job_for(topology))
