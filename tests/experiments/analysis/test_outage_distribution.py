"""Outages are taken over all touched pairs that stay connected, and their sample has no bias."""

import math
import random
import statistics
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import Failure, choose_failures
from swaplab.experiments.analysis.outage import NEVER
from swaplab.experiments.analysis.outage_distribution import Outages, Timed, Touched
from swaplab.experiments.analysis.sampling import choose_streams
from swaplab.experiments.analysis.statistics import QUANTILES
from swaplab.topologies import load
from tests.support import made_up
from tests.support.graphs import parse
from tests.support.schemes import observer_of


def touched(*outages, each=1, unrepaired=0):
    return Touched(each * len(outages), unrepaired, [Timed(ms, 0) for ms in outages])


def quantile(values, share):
    ordered, place = sorted(values), round(share * (len(values) - 1), 9)
    low, high = ordered[math.floor(place)], ordered[math.ceil(place)]
    return high if high == NEVER else low + (high - low) * (place % 1)


@given(
    st.lists(
        st.tuples(st.lists(st.integers(0, 99), max_size=3), st.integers(1, 9), st.integers(0, 5))
    )
)
def test_the_statistics_are_those_of_the_list_of_all_pairs(failures):
    outages = Outages([touched(*ms, each=each, unrepaired=lost) for ms, each, lost in failures])
    pairs = [one for ms, each, lost in failures for one in ms * each + [NEVER] * lost]
    assert outages.pairs == len(pairs)
    if not pairs:
        assert outages.statistic("median") is outages.share_within(50) is None
        return
    for name, share in QUANTILES.items():
        assert outages.statistic(name) == pytest.approx(quantile(pairs, share), abs=1e-4)
    assert outages.statistic("mean") == pytest.approx(sum(pairs) / len(pairs), abs=1e-4)
    assert outages.share_within(50) == round(sum(ms <= 50 for ms in pairs) / len(pairs), 4)


def test_the_share_within_a_limit_is_all_only_if_no_pair_is_beyond_it():
    assert Outages([touched(1, each=10**5, unrepaired=1)]).share_within(50) == 0.9999
    assert Outages([touched(1, each=10**5), touched(51)]).share_within(50) == 0.9999
    assert Outages([Touched(10**5, 0, [Timed(50, 0)] * 7)]).share_within(50) == 1


def test_a_failure_with_no_timed_pair_still_counts_for_the_coverage():
    outages = Outages([touched(2, 4, each=2), Touched(4, 2, [])])
    assert [own.tolist() for own in outages.steps()] == [[2, 4], [0.4, 0.4]]


def test_without_streams_only_what_the_traces_show_is_told():
    outages = Outages([Touched(9, 1, [])])
    assert [outages.statistic(name) for name in ("median", "max")] == [None, NEVER]
    assert outages.share_within(50) is None and not len(outages.steps()[0])


def test_a_summary_has_null_among_the_pairs_that_never_came_back():
    assert made_up.result()["summary"]["outage_ms"] == {
        **{"count": 3, "median": 6, "p95": None, "p99": None, "max": None, "mean": None},
        **{"median_ci95": None, "pairs": 4, "never_repaired": 1, "is_sample": False},
    }


def test_a_stream_that_ended_before_its_repair_is_the_longest():
    flow = made_up.flow(["a", "b"], None, lost=9)
    flow["phases"]["repair"] = made_up.phase(["a", "c", "b"])
    assert Outages.of_trials([made_up.trial(["a", "b"], flow)]).statistic("median") == NEVER


@pytest.mark.filterwarnings("error")
def test_the_interval_of_the_median_is_seeded_and_bears_pairs_that_never_came_back():
    failures = [*map(touched, range(12)), *[touched(unrepaired=1)] * 3]
    assert Outages(failures).median_interval() == [4, 11]
    assert Outages([touched(2)] * 6).median_interval() == [2, 2]
    assert Outages(failures[8:]).median_interval() is None


def test_the_interval_of_the_median_resamples_whole_failures():
    rng = random.Random(1)
    values = [rng.gauss(10, 2) for _ in range(30)]
    low, high = Outages(list(map(touched, values))).median_interval()
    ordered = sorted(values)
    assert ordered[7] < low < ordered[14] < ordered[15] < high < ordered[22]
    # Pairs that share their failure's fate add no certainty.
    assert Outages([touched(*[ms] * 50) for ms in values]).median_interval() == [low, high]
    assert Outages([touched(1, 2, 3)] * 5).median_interval() is None
    assert Outages([touched(1, unrepaired=n % 3) for n in range(9)]).median_interval() is None


def test_each_pair_is_as_likely_to_be_drawn_as_any_other():
    pairs = observer_of("swap", make_plan(load("ring:9"))).touched(Failure("link", 0))
    rng = random.Random(0)
    drawn = Counter(i for _ in range(10_000) for i in choose_streams(pairs, 2, rng))
    assert len(pairs) == 20 and len({pair.hops for pair in pairs}) > 2
    assert list(drawn.values()) == pytest.approx([1000] * 20, rel=0.1)


@pytest.mark.parametrize("scheme", ["swap", "lfa"])
def test_samples_give_the_mean_of_all_pairs(scheme):
    """A path's length stands in for an outage that grows with it."""
    plan = make_plan(load("waxman:20", seed=1))
    observer = observer_of(scheme, plan)
    failures = list(map(observer.touched, choose_failures(plan.topology, "all-links")))

    def mean(count, seed):
        rng, sampled = random.Random(seed), []
        for pairs in failures:
            chosen = (pairs[i] for i in choose_streams(pairs, count, rng))
            timed = [Timed(pair.hops, 0) for pair in chosen if pair.repair.path]
            repaired = sum(bool(pair.repair.path) for pair in pairs)
            assert timed or not repaired
            sampled.append(Touched(repaired, 0, timed))
        return Outages(sampled).statistic("mean")

    sampled = statistics.mean(mean(2, seed) for seed in range(100))
    assert sampled == pytest.approx(mean("all", 0), rel=0.02)


def test_schemes_with_the_same_routes_and_coverage_get_the_same_sample():
    plan, chosen = make_plan(load("abilene")), []
    for scheme in ("swap", "ti-lfa", "reactive", "none"):
        pairs = observer_of(scheme, plan).touched(Failure("link", 9))
        chosen.append([set(choose_streams(pairs, 2, random.Random(seed))) for seed in range(5)])
    assert chosen[1:] == chosen[:-1] and len(set(map(frozenset, chosen[0]))) > 1


def test_all_streams_are_those_of_the_pairs_that_stay_connected():
    topology = parse("01 12 23 30 04")  # without node 0, node 4 is cut off
    pairs = observer_of("swap", make_plan(topology)).touched(Failure("node", 0))
    chosen = choose_streams(pairs, "all", random.Random(0))
    assert sorted(chosen) == [i for i, pair in enumerate(pairs) if 4 not in pair.intact.pair]
    assert 0 < len(chosen) < len(pairs)
