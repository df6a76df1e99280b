"""Scenes in which a user's network gives the controller trouble. Each hands over what it saw."""

import queue
import struct
import threading
import time
from pathlib import Path

from swaplab.controller.app.liveness import RECONNECT_TIMEOUT_S
from swaplab.experiments.testbed.linux import call
from tests.support.stock import Mn, start_controller, start_open_vswitch

TOPOLOGIES = """
from mininet.topo import Topo

class Ring(Topo):
    def build(self):
        for i in range(1, 5):
            self.addLink(self.addHost(f"h{i}"), self.addSwitch(f"s{i}"))
        for i in range(1, 5):
            self.addLink(f"s{i}", f"s{i % 4 + 1}")

class Twins(Topo):
    def build(self):
        for number, name in enumerate(("core1", "edge1"), 1):
            self.addLink(self.addHost(f"h{number}"), self.addSwitch(name))
        self.addLink("core1", "edge1")

topos = {"ring": Ring, "twins": Twins}
"""
CONTROLLER, NOBODY = "tcp:127.0.0.1:6653", "tcp:127.0.0.1:6654"


def _start(topo, *arguments):
    start_open_vswitch()
    controller = start_controller(*arguments)
    Path("/run/topos.py").write_text(TOPOLOGIES)
    return controller, Mn("--custom", "topos.py", "--topo", topo, "--controller", "remote")


def lost_control_connection(parent):
    controller, mn = _start("ring")
    controller.expect("protected 4 of 4 links")
    seen = {"intact": mn.pingall()}
    call("ovs-vsctl", "set-controller", "s3", NOBODY)
    controller.expect("forwards with no connection to the controller")
    time.sleep(RECONNECT_TIMEOUT_S + 1)
    mn.forget_neighbours()
    seen["absent"] = mn.pingall()
    mn.cut("s1", "s2")
    time.sleep(1)  # in which the controller would have acted
    seen["absent, link down"] = mn.pingall()
    call("ovs-vsctl", "set-controller", "s3", CONTROLLER)
    seen["meanwhile"] = controller.expect(r"s3 \S+ has connected")
    controller.expect("protected 0 of 3 links")
    seen["back"] = mn.pingall()
    parent.hand_over(seen | {"log": controller.kill()})


def flapping_link(parent):
    """The link is down when the controller plans, and then flaps four times a second."""
    controller, mn = _start("ring", "--hold-down", "1500")
    controller.expect("protected 4 of 4 links")
    controller.kill()
    mn.cut("s1", "s2")
    controller = start_controller("--hold-down", "1500")
    controller.expect("protected 0 of 3 links")
    enough, up_at = threading.Event(), []

    def flap():
        while not enough.is_set() and len(up_at) < 400:
            for state in ("down", "up"):
                time.sleep(0.125)
                up_at.append(time.monotonic())
                for end in ("s1-eth2", "s2-eth2"):
                    call("ip", "link", "set", end, state)

    flapper = threading.Thread(target=flap)
    flapper.start()
    controller.expect("is used once it has stayed up for 1500 ms")
    seen = {"new hosts": mn.pingall(), "still flapping": flapper.is_alive()}
    time.sleep(1)
    enough.set()
    flapper.join()
    seen["meanwhile"] = controller.expect(r"found 4 switch\(es\) and 4 link")
    seen["waited_s"] = time.monotonic() - up_at[-1]
    controller.expect("protected 4 of 4 links")
    seen["link back"] = mn.pingall()
    parent.hand_over(seen | {"log": controller.kill()})


def same_datapath_id(parent):
    controller, _ = _start("twins")
    controller.expect("both have the datapath id.*\n")
    time.sleep(2.5)  # the second switch tries again
    parent.hand_over(controller.kill())


def experimenter_error(parent):
    """The switch is asked to commit a bundle that was never opened."""
    from swaplab.controller.app.launcher import start_application
    from swaplab.controller.app.learning.service import Service

    errors = queue.Queue()

    class Careless(Service):
        def connected(self, switch, name):
            super().connected(switch, name)
            commit = struct.pack("!BBHIIIIHH", 4, 4, 24, 7, 0x4F4E4600, 2300, 99, 4, 0)
            self._sessions.post(switch, commit)

        def failed(self, message, refuser=None):
            errors.put(message)

    start_open_vswitch()
    start_application(("127.0.0.1", 6653), Careless)
    bridge = "set", "bridge", "br0", "datapath_type=netdev", "protocols=OpenFlow13"
    call("ovs-vsctl", "add-br", "br0", "--", *bridge, "--", "set-controller", "br0", CONTROLLER)
    parent.hand_over(errors.get(timeout=60))
