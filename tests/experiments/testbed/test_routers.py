"""The scheme `frr` on real FRRouting: its tuning, its limits and its files."""

from functools import partial

import pytest

from swaplab.experiments import ExperimentError
from tests.support import emulated
from tests.support.emulated import mismatches

pytestmark = pytest.mark.emulation
scene = partial(emulated.scene, module="tests.support.scenes.routers")

TUNING = {
    "zebra": {"zebra work-queue 0", "zebra dplane limit 10000"},
    "ospfd": {
        "timers throttle spf 0 0 0",
        "timers throttle lsa all 0",
        "timers lsa min-arrival 0",
        "ospf write-multiplier 100",
    },
}


@pytest.mark.parametrize(
    ("links", "hellos"),
    [(21, "ip ospf dead-interval minimal hello-multiplier 10"), (60, "ip ospf hello-interval 1")],
)
def test_a_router_with_many_links_runs_tuned_and_repairs(write, links, hellos):
    network = write("source,target,weight\n" + "".join(f"a,b,{n + 1}\n" for n in range(links)))
    running, ready, trial = scene("running_routers", str(network))
    lines = {daemon: set(map(str.strip, text.splitlines())) for daemon, text in running.items()}
    assert all(TUNING[daemon] <= lines[daemon] for daemon in TUNING), running
    assert hellos in lines["ospfd"]
    assert ready == links
    assert trial["flows"] and mismatches(trial) == 0


def test_a_refused_line_of_configuration_is_an_error():
    with pytest.raises(
        ExperimentError, match=r"of router s1 refused its configuration: .*work-queue soon"
    ):
        scene("refused_line", "zebra work-queue soon")


def test_a_refused_command_is_an_error():
    with pytest.raises(ExperimentError, match="ospfd of router s1 refused `show no such thing`"):
        scene("refused_command")


def test_routers_need_no_folder_and_no_umask_and_leave_no_file(tmp_path):
    left, sockets = scene("on_a_bare_machine", str(tmp_path), 0o077)
    assert left == set()
    assert [{"bfdd.vty", "ospfd.vty", "zebra.vty"} <= set(own) for own in sockets] == 3 * [True]
