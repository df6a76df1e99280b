"""The links and the choice of datapath. `make test-kernel` repeats these on the kernel's."""

import platform
import re

import pytest

from swaplab.experiments.spec.settings import RunSettings
from swaplab.experiments.testbed import prerequisites
from swaplab.topologies import InputError
from tests.support.emulated import scene

SCENES = "tests.support.scenes.wires"


@pytest.mark.emulation
def test_only_a_broken_hop_loses_what_is_in_flight():
    arrived = scene("frames_around_a_change", module=SCENES)
    assert arrived == {"muted": ["before", "after"], "broken": ["after"]}


@pytest.mark.emulation
def test_calibration_finds_a_delay_that_is_not_as_configured():
    excess_ms, too_short, too_long, dead = scene("delay_checks", module=SCENES)
    assert len(excess_ms) == 6 and min(excess_ms) > 0
    assert re.search(r"a delay of 500 ms, but a frame crossed it in [34]\d\d\.\d+ ms;", too_short)
    assert re.search(r"a delay of 10 ms, but a frame crossed it in [\d.]+ ms at best", too_long)
    assert "from '0' to '1' should have a delay of 10 ms, but no frame crossed it" in dead


@pytest.mark.parametrize(
    ("asked", "lacking", "given"),
    [("auto", None, "kernel"), ("auto", "netem", "user"), ("user", None, "user")],
)
def test_the_choice_of_datapath(monkeypatch, asked, lacking, given):
    monkeypatch.setattr(prerequisites, "kernel_lacks", lambda: lacking)
    for flow_cache, cached in ((None, given == "kernel"), (False, False), (True, True)):
        settled = prerequisites.settle_datapath(RunSettings(datapath=asked, flow_cache=flow_cache))
        assert (settled.datapath, settled.flow_cache) == (given, cached)


def test_the_kernel_datapath_is_refused_rather_than_replaced(monkeypatch):
    monkeypatch.setattr(prerequisites, "kernel_lacks", lambda: "netem")
    with pytest.raises(InputError, match='this kernel lacks netem; use datapath="user"'):
        prerequisites.settle_datapath(RunSettings(datapath="kernel"))


def test_without_root_the_lists_of_modules_decide(monkeypatch, tmp_path):
    monkeypatch.setattr(
        prerequisites, "Path", lambda first, *more: tmp_path.joinpath(first[1:], *more)
    )
    assert prerequisites.modules_lacking() == "the Open vSwitch module and netem"
    (tmp_path / "sys/module/openvswitch").mkdir(parents=True)
    lists = tmp_path / "lib/modules" / platform.release()
    lists.mkdir(parents=True)
    (lists / "modules.builtin").write_text("net/cls_u32.ko\nnet/act_mirred.ko\nnet/sch_prio.ko\n")
    assert prerequisites.modules_lacking() == "netem"
    (lists / "modules.dep").write_text("net/sch_netem.ko.zst:\nnet/sch_ingress.ko.zst:\n")
    assert prerequisites.modules_lacking() is None
