"""A run that is interrupted keeps its trials and gets its report. The testbed is a stand-in."""

import json
from contextlib import nullcontext

import pytest

from swaplab.controller import FailoverScheme
from swaplab.experiments import run
from swaplab.experiments.report import html
from swaplab.experiments.results.journal import Journal
from swaplab.experiments.runs import single_run
from swaplab.experiments.sandboxed.handover import Calibrated, Measured
from swaplab.experiments.testbed import prerequisites
from swaplab.topologies import InputError
from tests.released.surface import STORED
from tests.support import made_up


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.fixture
def run_until(monkeypatch, tmp_path):
    """Return a function that runs two trials, and is interrupted after so many in all."""

    def run_until(count, **more):
        def messages(_plan, left, settings, _pairs):
            run_until.settings = settings
            yield Calibrated(made_up.START["rules"], made_up.START["calibration"])
            for done, (failure, _) in enumerate(left, 2 - len(left)):
                if done == count:
                    interrupt()
                yield Measured(made_up.trial(failure.name(plan.topology)))

        monkeypatch.setattr(single_run, "sandbox", lambda *given: nullcontext(messages(*given[1:])))
        return run(plan, fail_nodes=["c", "d"], out=tmp_path, resume=True, **more)

    plan = made_up.odd_plan()
    monkeypatch.setattr(single_run, "require_prerequisites", lambda *_: None)
    monkeypatch.setattr(prerequisites, "kernel_lacks", lambda: None)
    monkeypatch.setattr(single_run, "environment", lambda _: made_up.START)
    return run_until


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def test_an_interrupted_run_gets_its_report_and_can_be_resumed(run_until, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run_until(1)
    assert names_in(tmp_path) == {"result.json", "flows.csv", "report.html", "trials.jsonl"}
    assert not json.loads((tmp_path / "result.json").read_text())["complete"]
    result = run_until(2)
    assert result["complete"] and [trial["element"] for trial in result["failures"]] == ["c", "d"]
    assert [start["trials_before"] for start in result["resumed"]] == [1]
    assert json.loads((tmp_path / "result.json").read_text()) == result
    assert names_in(tmp_path) == {"result.json", "flows.csv", "report.html"}


def test_resuming_makes_up_for_a_report_that_was_interrupted(run_until, tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(html, "report_page", interrupt)
        run_until(2)
    assert names_in(tmp_path) == {"trials.jsonl"}
    assert run_until(2)["complete"]
    assert names_in(tmp_path) == {"result.json", "flows.csv", "report.html"}


def test_a_resumed_run_needs_the_same_settings_and_a_refusal_changes_nothing(run_until, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run_until(1, flow_cache=False)
    journal = tmp_path / "trials.jsonl"
    journal.write_bytes(cut_short := journal.read_bytes() + b'{"kind": "no')
    with pytest.raises(InputError, match="differs from this one in flow_cache"):
        run_until(2, flow_cache=True)
    assert journal.read_bytes() == cut_short
    with pytest.raises(KeyboardInterrupt), pytest.MonkeyPatch.context() as patch:
        patch.setattr(html, "report_page", interrupt)
        run_until(2, flow_cache=False)
    assert len([*map(json.loads, journal.read_text().splitlines())]) == 4


def test_a_resumed_run_keeps_the_scale_of_its_traffic(run_until, monkeypatch):
    stored = json.loads((STORED / "traffic/dist/result.json").read_bytes())["calibration"]
    monkeypatch.setitem(made_up.START, "calibration", stored)
    monkeypatch.setattr(Journal, "result", lambda _: None)  # these trials have no loads
    for scale in (None, stored["traffic"]["scale"]):
        with pytest.raises(KeyboardInterrupt):
            run_until(1)
        assert run_until.settings.scale == scale


def test_resuming_spares_a_page_that_is_not_ours(run_until, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run_until(1)
    (tmp_path / "report.html").write_text("precious")
    with pytest.raises(InputError, match="no page or figure of swaplab"):
        run_until(2)
    assert (tmp_path / "report.html").read_text() == "precious"


def test_a_resumed_run_needs_the_same_answers_from_the_same_source(run_until):
    class Fickle(FailoverScheme):
        name, backwards = "fickle", False

        def next_hops(self, node, destination, came_from):
            return sorted(self.graph[node], reverse=self.backwards)

    with pytest.raises(KeyboardInterrupt):
        run_until(1, scheme=Fickle)
    Fickle.backwards = True
    with pytest.raises(InputError, match="gives other answers"):
        run_until(2, scheme=Fickle)
    Fickle.backwards = False
    assert run_until(2, scheme=Fickle)["scheme"]["origin"] == "class Fickle"
