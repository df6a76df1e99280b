"""A slowed stream still times an outage that is shorter than its interval."""

import pytest

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import Failure
from swaplab.experiments.analysis.outage import NOT_RECOVERED, analyse_stream, outage_ms
from swaplab.experiments.analysis.outage_distribution import Outages
from swaplab.experiments.analysis.records import ProbeRecord
from swaplab.experiments.analysis.summary import quality_warnings
from swaplab.experiments.analysis.trial import Outage, Round, add_rounds
from swaplab.experiments.probes.pace import Pace
from swaplab.experiments.sandboxed import trials
from swaplab.experiments.sandboxed.attempts import Soundness
from swaplab.experiments.sandboxed.probing import ProbeSession
from swaplab.experiments.spec.settings import RunSettings
from swaplab.topologies import load
from tests.support import made_up
from tests.support.schemes import observer_of

PATHS = ["a", "b"], ["a", "c", "b"]


def timed(interval_ms, offset, lasts_ms):
    """What a stream shows of an outage that begins at this share of an interval."""
    cut_ms, records = (5 + offset) * interval_ms, []
    for at_ms in (interval_ms * number for number in range(20)):
        sent_ns = round(1e9 + 1e6 * at_ms)
        is_lost = cut_ms < at_ms <= cut_ms + lasts_ms
        records.append(ProbeRecord(sent_ns, () if is_lost else (sent_ns + 10**6,), ()))
    stream = analyse_stream(records, interval_ms, round(1e9 + 1e6 * cut_ms), 1)
    return Outage(*outage_ms(stream), {"failure": stream})


def measure(monkeypatch, slowed, lasts_ms, **settings):
    """A trial on a stand-in testbed, which carries a probe every `slowed` ms."""

    class Attempt:
        def __init__(self, _probing, _failure, touched, sample, offset):
            self.flows = [made_up.flow(*PATHS) for _ in touched]
            self.outages = dict.fromkeys(sample, timed(slowed, offset, lasts_ms))
            self.verdict = Soundness(dict(made_up.QUALITY), False, False, False)

        def time_outages(self):
            return Round(self.outages, self.verdict.quality), self.verdict

        def run_all_phases(self, _repeat):
            for position, outage in self.outages.items():
                names = "outage_ms", "outage_reason", "streams"
                self.flows[position] |= zip(names, outage, strict=True)
            trial = made_up.trial(PATHS[0], *self.flows) | {"quality": self.verdict.quality}
            return trial, self.verdict

    monkeypatch.setattr(trials, "Attempt", Attempt)
    pace, chosen = Pace(2, False, False), RunSettings(**settings)
    pace.learn((slowed - 0.3) * 0.85 / 5 / 1000, afresh=True)
    observer = observer_of(chosen.scheme, make_plan(load("ring:5")))
    probing = object.__new__(ProbeSession)
    vars(probing).update(settings=chosen, observer=observer, pace=pace, size=lambda _: 10)
    return trials.measure(probing, Failure("link", 0))


@pytest.mark.parametrize("slowed", [1, 2, 3, 4])
@pytest.mark.parametrize("lasts_ms", [1, 2, 5])
def test_it_reads_what_a_stream_at_full_speed_would(monkeypatch, slowed, lasts_ms):
    for seed in range(10):
        trial = measure(monkeypatch, slowed, lasts_ms, seed=seed)
        assert [flow["outage_ms"] for flow in trial["flows"] if flow["streams"]] == [lasts_ms] * 2
        assert quality_warnings([trial], None, 1) == []


@pytest.mark.parametrize(
    ("slowed", "settings", "further"),
    [(8, {}, 3), (2, {"scheme": "reactive"}, 0), (2, {"silent": True}, 0)],
)
def test_what_stays_coarse_is_warned_of(monkeypatch, slowed, settings, further):
    trial = measure(monkeypatch, slowed, 8, **settings)
    streamed = [flow for flow in trial["flows"] if flow["streams"]]
    assert {len(flow.get("further_streams", [])) for flow in streamed} == {further}
    (warning,) = quality_warnings([trial], None, 1)
    assert "were slowed" in warning


def test_a_pair_that_once_did_not_come_back_counts_as_never():
    trial = made_up.trial(PATHS[0], flow := made_up.flow(*PATHS, lost=1))
    trial["quality"] = made_up.QUALITY | {"discarded_attempts": []}
    add_rounds(trial, [Round({0: timed(2, 0.5, 100)}, made_up.QUALITY)])
    assert (flow["outage_ms"], flow["outage_reason"]) == (None, NOT_RECOVERED)
    assert Outages.of_trials([trial]).statistic("median") == float("inf")
