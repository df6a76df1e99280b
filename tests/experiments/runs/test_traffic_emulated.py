"""Background traffic over links with a rate and a queue, on real Open vSwitch."""

import pytest
from pytest import approx

from swaplab.controller import add_demands, make_plan
from swaplab.experiments import run, run_scenario
from swaplab.topologies import InputError, load
from tests.support.emulated import assert_as_predicted
from tests.support.loads import DEMANDS, SQUARE, assert_a_third_is_lost_in_a_full_queue

pytestmark = pytest.mark.emulation

BOTH_OBJECTIVES = """
topology = "square.csv"
demands = "demands.csv"
objective = ["dist", "load"]
fail_links = [["a", "b"]]
"""


@pytest.fixture
def square(write):
    return make_plan(add_demands(load(write(SQUARE)), write(DEMANDS, "demands.csv")))


@pytest.mark.alone
def test_the_shortest_swap_overloads_a_link_and_that_of_load_does_not(write):
    write(SQUARE, "square.csv")
    write(DEMANDS, "demands.csv")
    scenario = write(BOTH_OBJECTIVES, "both.toml")
    congested, free = run_scenario(scenario, window_ms=800, scale=2, streams=1, traces=1)
    assert_as_predicted(congested)
    assert_a_third_is_lost_in_a_full_queue(congested)
    assert_as_predicted(free)
    for name in ("repair", "swapped"):
        phase = free["failures"][0]["traffic"][name]
        assert phase["fault"] is None and phase["losses"]["queue"] == 0 and phase["loss"] < 0.005
        carried = {"".join(link["link"]): link["carried_mbit_per_s"] for link in phase["links"]}
        assert carried == approx({"ad": 8, "db": 8, "cb": 7}, abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["none", "lfa", "reactive", "frr"])
@pytest.mark.parametrize("silent", [False, True])
def test_other_schemes_and_silent_failures(square, scheme, silent):
    settings = {"scheme": scheme, "window_ms": 800} | (
        {"silent": True, "bfd_interval_ms": 50} if silent else {}
    )
    result = run(square, fail_links=[("a", "b")], **settings)
    repair = result["failures"][0]["traffic"]["repair"]
    assert result["summary"]["passed"] and repair["load_error"] < 0.05
    assert repair["loss"] == approx(8 / 15 if scheme == "none" else 1 / 3, abs=0.05)
    assert (repair["losses"]["queue"] == 0) == (scheme == "none")
    assert repair["losses"]["outage"] > 0 or not (silent or scheme == "none")


@pytest.mark.slow
def test_a_scale_that_the_machine_cannot_carry_is_refused():
    plan = make_plan(add_demands(load("ring:3"), "uniform", capacity=1e5, utilisation=0.5))
    with pytest.raises(InputError, match="cannot carry the demands at"):
        run(plan, scale=1)


@pytest.mark.slow
def test_every_link_of_abilene_is_within_five_percent_under_every_failure():
    topology = add_demands(load("sndlib/abilene"), "catalogue", capacity=10_000, utilisation=0.8)
    result = run(make_plan(topology), fail="all", streams=1, traces=1)
    assert_as_predicted(result)
    assert all(phase["load_error"] < 0.05 for phase in result["summary"]["traffic"].values())


@pytest.mark.slow
def test_the_shipped_scenario_congests_a_link_with_dist_only():
    dist, chosen = results = run_scenario("scenario:congestion")
    assert dist["calibration"]["traffic"]["scale"] == chosen["calibration"]["traffic"]["scale"]
    congested, free = (result["summary"]["traffic"]["repair"] for result in results)
    assert congested["peak_utilisation"] > 1.4 and congested["loss"] > 0.08
    assert free["peak_utilisation"] < 1 and free["loss"] < 0.005
    assert congested["delay_ms"] > free["delay_ms"]
