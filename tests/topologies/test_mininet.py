from textwrap import indent

import pytest

from swaplab.topologies import InputError, load
from swaplab.topologies.readers import mininet_topo
from tests.support.emulated import assert_as_predicted

CUSTOM = """\
from mininet.topo import Topo
print("loading")

class Ring(Topo):
    def build(self, size=3, delay="5ms"):
        switches = [self.addSwitch(f"s{i + 1}") for i in range(size)]
        for i, switch in enumerate(switches):
            self.addLink(switch, switches[i - 1], delay=delay)
            self.addLink(switch, self.addHost(f"h{i + 1}"))
        self.addLink("s1", "s2", delay=250)

topos = {"ring": Ring, "other": lambda: 7}
if __name__ == "__main__":
    raise SystemExit("started")
"""
WIRING = """\
a, b, c = [net.addSwitch(f"s{i}") for i in (1, 2, 3)]
net.addLink(net.addHost("h1"), a)
net.addLink(a, b, delay="5ms")
net.addLink(b, c, delay="7ms")
net.addLink(c, a, delay="9ms")
"""
IMPORTS = """\
import os, subprocess, sys, time
from functools import partial
from mininet.cli import CLI
from mininet.link import *
from mininet.net import Mininet
from mininet.node import *
from mininet.topo import Topo
from mininet.util import custom, dumpNodeConnections
"""
NET = "net = Mininet(controller=RemoteController, link=TCLink)\n" + WIRING
TOPO = "from mininet.topo import Topo\nclass Tri(Topo):\n    def build(self):\n" + indent(
    WIRING.replace("net.", "self."), " " * 8
)
START = "net.start()\nCLI(net)\nnet.stop()\n"
MAIN = "if __name__ == '__main__':\n"
SCRIPTS = {
    "top level": NET + START,
    "never started": NET,
    "under main": MAIN + indent(NET + START, "  "),
    "in a function": f"def go():\n{indent(NET + START, '  ')}{MAIN}  sys.exit(go())",
    "in a function that nothing calls": f"def go():\n{indent(NET + START, '  ')}",
    "a class alone": TOPO,
    "a class that main starts": f"{TOPO}{MAIN}  Mininet(Tri(), build=False).start()",
    "one of two classes": f"{TOPO}class Big(Topo): pass\n{MAIN}  CLI(Mininet(topo=Tri()))",
    "a base class": TOPO.replace("class Tri(Topo)", "class Base(Topo): pass\nclass Tri(Base)"),
    "a thread": f"def go():\n{indent(NET + START, '  ')}import threading\n"
    "threading.Timer(0.1, go).start()",
    "a helper process": "import multiprocessing as mp\nmp.Process(target=print).start()\n" + NET,
    "a bare Topo": "net = Topo()\n" + WIRING,
    "as MiniEdit exports": NET + "c0 = net.addController('c0')\nnet.build()\nc0.start()\n"
    "net.get('s1').start([c0])\ndumpNodeConnections(net.hosts)\nCLI(net)",
    "handlers": f"try:\n{indent(NET + START, '  ')}except BaseException:\n  net.addLink(a, b)",
    "own switch": "class Mine(OVSSwitch):\n  def __init__(self): sys.exit(1)\n"
    + NET.replace("link=", "switch=Mine, link="),
    "link defaults": NET.replace("TCLink", "partial(TCLink, delay='5ms')").replace(
        ', delay="5ms"', ""
    ),
    "interface defaults": NET.replace('delay="5ms"', "intf=custom(TCIntf, delay='5ms')"),
    "each end": NET.replace('delay="5ms"', "params1={'delay': '4ms'}, params2={'delay': '6ms'}"),
    "links made directly": NET.replace("net.addLink", "TCLink"),
    "configured later": NET.replace("5ms", "1ms") + "(link,) = net.linksBetween(a, b)\n"
    "link.intf1.config(delay='5ms')\nlink.intf2.config(delay='5ms')",
    "a deleted link": NET + "net.delLink(net.addLink(a, c))",
    "routers": "class LinuxRouter(Node): pass\n"
    + NET.replace('addSwitch(f"s{i}")', 'addHost(f"s{i}", cls=LinuxRouter)'),
}


def test_a_custom_class_with_arguments(swaplab, write):
    custom = write(CUSTOM, "ring.py")
    shown = swaplab.json("show", "--custom", custom, "--topo", "ring,4,delay=0.002s", "--links")
    assert (shown["nodes"], shown["links"]) == (4, 5)
    assert sorted(link["delay_ms"] for link in shown["link_list"]) == [0.25, 2, 2, 2, 2]
    assert "4 host(s)" in shown["notes"][0]


def test_planning_commands_take_a_custom_class(swaplab, write):
    arguments = "--custom", write(CUSTOM, "ring.py"), "--topo", "ring,4"
    assert [tree["root"] for tree in swaplab.json("plan", *arguments)["trees"]] == [
        f"s{number}" for number in range(1, 5)
    ]
    verdict = swaplab.json("verify", *arguments, "--fail", "all-links")
    assert verdict["cases"] == verdict["delivered"] == 5 * 4 * 3


@pytest.mark.parametrize(
    ("topo", "size"),
    [("torus,3,3", (9, 18)), ("tree,depth=2,fanout=3", (4, 3)), ("linear,5", (5, 4))],
)
def test_built_in_classes(topo, size):
    topology = load(topo=topo)
    assert (len(topology.nodes), len(topology.links)) == size


def test_code_runs_only_when_named_by_custom(write, tmp_path):
    mark = tmp_path / "ran"
    custom = write(f"open({str(mark)!r}, 'w').close()\n{CUSTOM}", "ring.py")
    with pytest.raises(InputError, match='use custom="FILE"'):
        load(custom)
    assert not mark.exists()
    load(custom=custom, topo="ring")
    assert mark.exists()


@pytest.mark.parametrize(
    ("code", "topo", "message"),
    [
        (CUSTOM, None, "choose from ring, other"),
        (CUSTOM, "rng", "unknown topo 'rng'"),
        (CUSTOM, "other", "not a Mininet Topo"),
        (CUSTOM, "ring,x", "line 6: TypeError"),
        (CUSTOM, "ring,delay=-1ms", "negative delay"),
        (CUSTOM, "single,3", "no link between two switches"),
        ("x = 1", "ring", "defines no topos"),
        ("\nprint 'old'", "ring", "line 2: SyntaxError.*Python 2"),
        ("xrange(3)", None, "line 1: NameError.*Python 2"),
        ("range(4 / 2)", None, "line 1: TypeError.*Python 2"),
        ("input('How many?')", None, "line 1: .*asks for input"),
        ("import os\nos.fork()", None, "line 2: .*no process or server"),
        ("import socket\nsocket.socket().bind(('127.0.0.1', 6653))", None, "no process or server"),
        ("import os\nos._exit(3)", None, "ended early, with status 3"),
        (TOPO + TOPO.replace("Tri", "Other"), None, "choose from Tri, Other"),
        (TOPO.replace("(self)", "(self, n)"), None, "TypeError.*use topo Tri,ARG"),
        (TOPO + "        self.addLink('s1', 's9')", None, "line 9: KeyError: 's9'"),
        ("raise SystemExit(0)", "ring", "line 1: SystemExit"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_faults_are_named(write, code, topo, message):
    with pytest.raises(InputError, match=message):
        load(custom=write(code, "ring.py"), topo=topo)


@pytest.mark.parametrize("arguments", [{}, {"source": "abilene", "topo": "torus,3,3"}])
def test_exactly_one_network_is_named(arguments):
    with pytest.raises(InputError, match=r"missing|give one"):
        load(**arguments)


@pytest.mark.parametrize("name", SCRIPTS)
def test_scripts_as_people_write_them(write, name):
    topology = load(custom=write(IMPORTS + SCRIPTS[name], "net.py"))
    assert topology.nodes == ("s1", "s2", "s3")
    assert sorted(link.delay_ms for link in topology.links) == [5, 7, 9]


def test_topo_names_a_class_or_a_function(write):
    code = f"{IMPORTS}{TOPO}def go(cost):\n" + indent(
        NET.replace("delay=", "cost=cost, delay="), " "
    )
    custom = write(code, "net.py")
    assert [link.weight for link in load(custom=custom, topo="Tri").links] == [5, 7, 9]
    assert [link.weight for link in load(custom=custom, topo="go,4").links] == [4, 4, 4]


def test_no_command_runs_and_nothing_after_the_start(write, tmp_path):
    touch = f"'touch {tmp_path}/ran'"
    before = (
        f"os.system({touch})\nsubprocess.run({touch}.split(), check=True)\na.cmd({touch})\n"
        f"subprocess.Popen({touch}, shell=True).wait()\ntime.sleep(60)\n"
    )
    code = f"{IMPORTS}{NET}{before}net.start()\nopen({touch}[6:], 'w')"
    notes = " ".join(load(custom=write(code, "net.py")).notes)
    assert not (tmp_path / "ran").exists()
    assert "4 command(s)" in notes and f"net.py, line {code.count(chr(10))}," in notes


def test_a_link_that_comes_after_the_start_is_named(write):
    code = f"{IMPORTS}{NET}net.start()\nnet.addLink(a, b)\n"
    topology = load(custom=write(code, "net.py"))
    assert len(topology.links) == 3
    assert f"line {code.count(chr(10))} is left out" in " ".join(topology.notes)


def test_a_random_network_is_the_same_each_time(write):
    custom = write(IMPORTS + "import random\n" + NET.replace('"5ms"', "random.random()"), "net.py")
    first, second = load(custom=custom), load(custom=custom)
    assert first.links == second.links and "seed is 0" in " ".join(first.notes)


@pytest.mark.parametrize(
    ("code", "topo", "place"),
    [
        ("while True:\n try: pass\n except: pass", None, r"net.py, line \d"),
        ("", "tree,12,12", "tree"),
    ],
    ids=["loop", "tree"],
)
def test_what_has_no_end_is_refused(write, monkeypatch, code, topo, place):
    monkeypatch.setattr(mininet_topo, "SECONDS", 1)
    with pytest.raises(InputError, match=f"({place}|net.py).*too large"):
        load(custom=write(code, "net.py"), topo=topo)


@pytest.mark.emulation
def test_a_script_that_starts_its_own_network_runs(swaplab, write, tmp_path):
    custom = write(IMPORTS + SCRIPTS["top level"], "net.py")
    result = swaplab.json(
        "run", "--custom", custom, "--fail-link", "s1", "s2", "--out", tmp_path / "o"
    )
    assert_as_predicted(result)
    assert len(result["failures"]) == 1
