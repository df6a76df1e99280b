"""The demo's server and its guards, with no testbed behind it."""

from contextlib import nullcontext

import httpx
import pytest

from swaplab.controller import add_demands, make_plan
from swaplab.controller.planning.failures import Failure
from swaplab.controller.schemes import choose_scheme
from swaplab.experiments import ExperimentError
from swaplab.experiments.analysis.records import ProbeRecord
from swaplab.experiments.demo import supervisor
from swaplab.experiments.demo.live import split_at_loop
from swaplab.experiments.demo.orders import Change, Observation, Sample
from swaplab.experiments.demo.server import listen, serving
from swaplab.experiments.demo.session import (
    Configure,
    Hold,
    SendTraffic,
    Session,
    SetElement,
    Watch,
)
from swaplab.experiments.spec.settings import RunSettings
from swaplab.topologies import InputError, load
from tests.support.own_schemes import example

FAIL = {"action": "fail", "kind": "link", "index": 0}


def running_session(**settings):
    plan = make_plan(load("ring:4"))
    session = Session(plan, RunSettings(**settings))
    session.started(session.next_setup(), plan)
    return session


def order_of(session):
    return session.next_order(session.next_setup(), None, 0)


@pytest.fixture(scope="module")
def demo():
    session = running_session()
    with listen("127.0.0.1", 0) as listener, serving(session, listener, "127.0.0.1") as address:
        base, token = address.split("?token=")
        with httpx.Client(base_url=base, trust_env=False) as client:
            yield session, client, token


def test_an_action_with_the_token_is_carried_out(demo):
    session, client, token = demo
    headers = {"Authorization": f"Bearer {token}", "Origin": str(client.base_url).rstrip("/")}
    assert client.post("action", json=FAIL, headers=headers).status_code == 204
    assert order_of(session).failures == (Failure("link", 0),)
    assert client.get("state", headers=headers).json()["failed"] == [["0", "1"]]
    client.post("action", json=FAIL | {"action": "restore"}, headers=headers)
    assert order_of(session).failures == ()


@pytest.mark.parametrize(
    "changed",
    [
        {"Authorization": None},
        {"Authorization": "Bearer wrong"},
        {"Origin": "http://other.invalid"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
        {"Host": "other.invalid", "Origin": "http://other.invalid"},
    ],
    ids=str,
)
def test_a_stranger_sees_and_changes_nothing(demo, changed):
    session, client, token = demo
    before = session.state()["version"], order_of(session)
    headers = {k: v for k, v in ({"Authorization": f"Bearer {token}"} | changed).items() if v}
    assert client.post(f"action?token={token}", json=FAIL, headers=headers).status_code == 403
    assert client.get("state", headers=headers).status_code == 403
    assert client.get("", headers=headers).status_code == 403
    assert (session.state()["version"], order_of(session)) == before


@pytest.mark.parametrize(
    ("action", "status"),
    [
        ({"action": "reboot"}, 400),
        (FAIL | {"index": 4}, 400),
        (FAIL | {"index": -1}, 400),
        (FAIL | {"index": "0"}, 400),
        (FAIL | {"more": 1}, 400),
        ({"action": "watch", "source": 1, "target": 1}, 400),
        ({"action": "configure", "tree": "mst", "objective": "dist", "scheme": "swap"}, 400),
        ({"action": "configure", "tree": "mst", "objective": "weight", "scheme": "lfa"}, 400),
        ({"action": "configure", "tree": "spt", "objective": "load", "scheme": "swap"}, 400),
        ({"action": "traffic", "on": True}, 400),
        (FAIL | {"more": "x" * 1000}, 413),
    ],
)
def test_a_bad_action_changes_nothing(demo, action, status):
    session, client, token = demo
    before = session.state()["version"], order_of(session)
    response = client.post("action", json=action, headers={"Authorization": f"Bearer {token}"})
    assert response.status_code == status and response.json()["error"]
    assert (session.state()["version"], order_of(session)) == before


def test_a_page_may_choose_the_file_of_the_command_line_and_no_other(write, tmp_path):
    given = choose_scheme(write(example("greedy.py"), "greedy.py"))
    other = write(f"open({str(tmp_path / 'ran')!r}, 'w')", "other.py")
    session = Session(make_plan(load("ring:4")), RunSettings(), given)
    assert session.scene["schemes"][-1] == "greedy"
    choices = {"action": "configure", "tree": "spt", "objective": "dist"}
    session.act(Configure(**choices, scheme="greedy"))
    assert session.scheme(session.next_setup().scheme) == given
    with pytest.raises(InputError, match="unknown scheme"):
        session.act(Configure(**choices, scheme=str(other)))
    assert not (tmp_path / "ran").exists()


def test_a_port_in_use_is_named():
    with listen("127.0.0.1", 0) as taken, pytest.raises(InputError, match="already in use"):
        listen(*taken.getsockname())


def test_figures_do_not_outlive_their_pair():
    session = running_session()
    order = order_of(session)
    change = Change(1, [Failure("link", 0)], [], 7.0, None)
    seen = Observation(order, [Sample(2, 3.0, [["3", "2"]], 1.0)], True, change, [], None)
    session.observed(seen)
    assert session.state()["outage"]["ms"] == 7
    session.act(Watch(action="watch", source=order.pair.target, target=order.pair.source))
    session.observed(seen)  # it was under way when the user chose
    assert (session.state()["outage"], session.state()["latest"]) == (None, None)


def test_after_a_breakdown_the_same_setup_can_start_again():
    session = running_session()
    setup = session.next_setup()
    session.stopped(setup, "a switch died")
    assert (session.state()["status"], session.state()["detail"]) == ("stopped", "a switch died")
    session.act(Configure(action="configure", **setup._asdict()))
    assert session.state()["status"] == "starting"


def test_without_activation_only_a_controller_that_repairs_can_be_held():
    assert running_session().state()["can_hold"]
    assert running_session(activate=False, scheme="reactive").state()["can_hold"]
    session = running_session(activate=False)
    assert not session.state()["can_hold"]
    with pytest.raises(InputError, match="no controller of swaplab's changes routes"):
        session.act(Hold(action="hold", held=True))


def test_a_later_breakdown_goes_to_the_page_and_to_the_log(monkeypatch, caplog):
    def updates():
        yield "started"
        raise ExperimentError("a switch died")

    def interrupt():
        raise KeyboardInterrupt

    plan = make_plan(load("ring:4"))
    session = Session(plan, RunSettings())
    monkeypatch.setattr(supervisor, "sandbox", lambda *_: nullcontext(updates()))
    with pytest.raises(KeyboardInterrupt):
        supervisor.supervise(
            session, plan, RunSettings(), lambda: setattr(session, "next_setup", interrupt)
        )
    assert session.state()["detail"] == "a switch died" and "in updates" in caplog.text


def test_traffic_outlasts_a_new_setup_but_not_a_refusal():
    plan = make_plan(add_demands(load("ring:4"), "uniform", capacity=10))
    session = Session(plan, RunSettings())
    session.started(session.next_setup(), plan)
    session.act(SendTraffic(action="traffic", on=True))
    session.act(Configure(action="configure", tree="spt", objective="load", scheme="swap"))
    session.started(session.next_setup(), plan)
    order = order_of(session)
    assert order.traffic
    session.observed(Observation(order, [], True, None, [], None, traffic_error="it is too slow"))
    state = session.state()
    assert not state["traffic"] and "it is too slow" in state["log"][-1][2]


def test_a_click_that_is_taken_back_is_pending_until_both_are_done():
    session = running_session()
    session.act(SetElement(**FAIL))
    failing = order_of(session)
    session.act(SetElement(**FAIL | {"action": "restore"}))
    assert session.state()["busy"] and session.state()["pending"] == [["0", "1"]]
    session.observed(Observation(failing, [], True, None, [], None))
    assert session.state()["busy"] and session.state()["pending"] == [["0", "1"]]
    session.observed(Observation(order_of(session), [], True, None, [], None))
    assert not any(session.state()[field] for field in ("busy", "pending"))


def test_a_path_from_before_a_failure_is_not_the_latest():
    session = running_session()
    change = Change(5, [Failure("link", 0)], [], None, "it was disturbed")
    earlier = [Sample(2, 3.0, [["0", "1"]], None)]
    session.observed(Observation(order_of(session), earlier, True, change, [], None))
    assert session.state()["latest"] is None


@pytest.mark.parametrize(
    ("seen", "before", "lap"),
    [("aba", "", "ab"), ("xyabcabca", "xy", "abc"), ("xabacabac", "x", "abac")],
)
def test_a_loop_is_one_lap_after_the_way_into_it(seen, before, lap):
    assert split_at_loop(ProbeRecord(1, (), seen, looped=True)) == (before, lap)
