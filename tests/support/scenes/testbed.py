"""What the emulation tests do inside the sandbox. Each scene hands over what it observed."""

import json
import os
import re
import subprocess
import time
from functools import partial
from pathlib import Path

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import Failure, choose_failures
from swaplab.controller.rules.model import Flow, Match, ToGroup
from swaplab.controller.rules.wiring import host_ip, host_mac, ports
from swaplab.topologies import load
from tests.support.emulated import mismatches


def _start(name, **settings):
    """The testbed, and a function that runs a trial on it."""
    from swaplab.experiments.sandboxed.probing import ProbeSession
    from swaplab.experiments.sandboxed.trials import measure
    from swaplab.experiments.spec.settings import RunSettings
    from swaplab.experiments.testbed.testbed import start_testbed

    plan, settings = make_plan(load(name)), RunSettings(**settings)
    testbed = start_testbed(plan, settings)
    return testbed, partial(measure, ProbeSession(testbed, plan))


def wrong_rule(parent):
    """Node 0 should reach 2 by way of 1. Send it the other way round, which works as well."""
    testbed, measure = _start("ring:5")
    topology = testbed.topology
    (link,) = topology.find_links("0", "4")
    port = ports(topology)[topology.hop(link, 0)]
    rule = f"priority=99,in_port=1,dl_dst={host_mac(2)},actions=output:{port}"
    subprocess.run(["ovs-ofctl", "-O", "OpenFlow13", "add-flow", "s1", rule], check=True)
    parent.hand_over(measure(Failure("link", topology.find_links("1", "2")[0])))


def controller_halted(parent, signal_number):
    testbed, measure = _start("ring:5", activate=False)
    os.kill(testbed.fabric.controller.process.pid, signal_number)
    time.sleep(0.2)
    parent.hand_over(measure(Failure("node", 1)))


def killed_in_mid_stream(parent, victim):
    testbed, measure = _start("ring:4")
    switch = testbed.net.switches[2].daemons["ovs-vswitchd"]
    process, begin = (
        switch if victim == "switch" else testbed._wires.emulator.process,
        testbed.begin_change,
    )

    def kill_and_begin(wiring):
        process.kill()
        begin(wiring)

    testbed.begin_change = kill_and_begin
    parent.hand_over(measure(Failure("link", 0)))


def beside_busy_loops(parent):
    """They end with the sandbox."""
    _, measure = _start("ring:4")
    for core in os.sched_getaffinity(0):
        os.sched_setaffinity(subprocess.Popen(["sh", "-c", "while :; do :; done"]).pid, {core})
    parent.hand_over(measure(Failure("link", 0)))


def too_fast_for_one_core(parent):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    _, measure = _start("ring:6", interval_ms=0.1, activate=False)
    measure.args[0].calibrate()
    parent.hand_over(measure(Failure("link", 0)))


def tiny_capture_buffers(parent):
    from swaplab.experiments.probes import capture, prober

    prober._TIMEOUT_S = 0.1
    capture._BUFFER_BYTES = 1
    parent.hand_over(_start("ring:4")[1](Failure("link", 0)))


def faulty_launcher(owner, address, plan, *_):
    from swaplab.controller.app import launcher
    from swaplab.controller.schemes.fabrics import Switches

    first, *others = Switches(plan).rules()
    to_missing_group = Flow(99, Match(destination=1), (ToGroup(4242),))
    Switches.rules = lambda *_: (first._replace(flows=(to_missing_group,)), *others)
    launcher.serve(owner, address, plan, "none", None)


def rejected_rule(parent):
    from swaplab.experiments.spec.settings import RunSettings
    from swaplab.experiments.testbed.linux import prepare_sandbox
    from swaplab.experiments.testbed.ovs_fabric import OvsFabric
    from swaplab.experiments.testbed.testbed import Testbed

    plan, settings = make_plan(load("ring:3")), RunSettings()
    prepare_sandbox()
    Testbed(plan.topology, OvsFabric(plan, settings, f"{__name__}:faulty_launcher"), settings)


def tcp_through_failure(parent, kind):
    """The segment size, and the bytes of each half second. The failure is in the first."""
    testbed, _ = _start("ring:5")
    client, server = testbed.net.hosts[0], testbed.net.hosts[2]
    listener = server.popen(["iperf3", "--server", "--one-off", "--forceflush"])
    while b"listening" not in listener.stdout.readline():
        assert listener.poll() is None
    sender = client.popen(["iperf3", "-c", host_ip(2), "-t", "3", "-i", "0.5", "--json"])
    time.sleep(0.4)
    testbed.set_failures([Failure(kind, 1)])  # link 1 joins nodes 1 and 2
    report = json.loads(sender.communicate(timeout=60)[0])
    sent = [interval["sum"]["bytes"] for interval in report["intervals"]]
    parent.hand_over((report["start"]["tcp_mss_default"], sent))


def blackouts(parent, lengths_ms, repeats):
    """For each: the length asked for, the length made, the outage read, and the timing error.

    The link drops frames while its ports stay up and nothing reroutes.
    """
    from swaplab.experiments.analysis.outage import analyse_stream, outage_ms
    from swaplab.experiments.probes.packets import STREAM
    from swaplab.experiments.spec.timeline import Pair
    from swaplab.experiments.testbed.wires import Wiring

    testbed, measure = _start("ring:3", scheme="none")
    (probing,) = measure.args
    pair, readings = probing.observer.intact[Pair(0, 1)], []
    black = partial(testbed.begin_change, Wiring(muted=frozenset(pair.path)))
    for number, length_ms in enumerate(lengths_ms * repeats):
        at_s = 0.02 + 0.000137 * number
        steps = [(at_s, black), (at_s + length_ms / 1000, partial(testbed.begin_change, Wiring()))]
        (records,) = probing.stream(STREAM, [pair], 0.01, steps, lambda: True, 0.02)
        start_ns, end_ns = (testbed.finish_change().time_ns for _ in steps)
        stream = analyse_stream(records, 1, start_ns, 1)
        # A probe meets the blackout when its switch has passed it on, and that time varies.
        delays = [delay for delay in stream["delays_ms"] if delay is not None]
        error_ms = 2 * stream["pacing_error_ms"] + max(delays) - min(delays)
        readings.append((length_ms, (end_ns - start_ns) / 1e6, outage_ms(stream)[0], error_ms))
    parent.hand_over(readings)


def soak(parent, cycles):
    """The wrong paths and values, and what the testbed holds after a tenth and at the end."""
    testbed, measure = _start("grid:2x3", streams=1, hold_ms=20, hold_down_ms=0)
    failures = choose_failures(testbed.topology, "all")

    def holdings():
        processes = list(Path("/proc").glob("[0-9]*"))
        rollups = (path / "status" for path in processes)
        sizes = (re.search(r"RssAnon:\s+(\d+)", path.read_text()) for path in rollups)
        dumps = (
            s.dpctl(f"dump-{what}") for s in testbed.net.switches for what in ("flows", "groups")
        )
        return {
            "descriptors": sum(len(list((path / "fd").iterdir())) for path in processes),
            "memory_kb": sum(int(size[1]) for size in sizes if size),
            "rules": sum(len(re.findall("priority=|group_id=", dump)) for dump in dumps),
        }

    wrong = 0
    for cycle in range(cycles):
        if cycle == cycles // 10:
            early = holdings()
        trial = measure(failures[cycle % len(failures)], cycle)
        wrong += mismatches(trial) + sum(value["matches"] is False for value in trial["values"])
    parent.hand_over((wrong, early, holdings()))
