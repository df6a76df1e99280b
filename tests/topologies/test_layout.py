"""A Mininet script's own ports, ids, hosts and addresses, and the choice to build them."""

import pytest

from swaplab.experiments.scenarios.variants import from_file, from_flags
from swaplab.topologies import InputError, load
from swaplab.topologies.layout import Host
from swaplab.topologies.readers.mininet.host_setup import HostSetup
from tests.support.own_controllers import LAB

SCRIPT = """
from mininet.cli import CLI
from mininet.net import Mininet

net = Mininet({options})
s1, s2, h1, h2 = net.addSwitch("s1"), net.addSwitch("s22"), net.addHost("h1"), net.addHost("h2")
net.addLink(h1, s1, port2=5), net.addLink(s1, s2), net.addLink(s2, h2)
{before}
net.start()
{after}
CLI(net)
h1.cmd("ip route flush all")
"""


@pytest.fixture
def script(write):
    def script(options="", before="", after=""):
        return load(
            custom=write(SCRIPT.format(options=options, before=before, after=after), "a.py")
        )

    return script


def test_a_lab_has_its_ids_ports_addresses_and_routes(write):
    layout = load(custom=write(LAB, "lab.py")).script_layout
    assert layout[:3] == (("west", "north", "east", "south"), (16, 32, 48, 64), (7, 9) * 4)
    setup = (
        "route add default via 192.168.2.254",
        "neighbour replace 192.168.2.254 lladdr 0a:00:00:00:00:fe dev db-eth0",
    )
    assert layout.hosts[3] == Host("db", 2, 1, "192.168.2.4", "0a:00:00:00:00:04", 24, setup)
    assert [host.name for host in layout.hosts_at(0)] == ["web", "guest"] and not layout.notes


def test_what_a_script_leaves_open_is_as_mininet_has_it(script):
    layout = script("autoStaticArp=True, ipBase='10.1.0.0/16'").script_layout
    assert (layout.datapath_ids, layout.ports) == ((1, 22), (6, 1))
    entry = "neighbour replace 10.1.0.1 lladdr 00:00:00:00:00:01 dev h2-eth0"
    assert layout.hosts[1] == Host("h2", 1, 2, "10.1.0.2", "00:00:00:00:00:02", 16, (entry,))


@pytest.mark.parametrize(
    ("command", "address", "lines"),
    [
        ("sudo /sbin/ifconfig eth0 172.16.0.9 up", "172.16.0.9/16", []),
        ("ifconfig eth0 10.0.0.9 netmask 255.255.255.0", "10.0.0.9/24", []),
        ("ip addr flush dev eth0 && ip a add 10.9.0.9/24 dev eth0", "10.9.0.9/24", []),
        ("ip addr add 10.9.0.9/24 dev eth0", "10.0.0.1/8", ["address add 10.9.0.9/24 dev DEVICE"]),
        (
            "route add default gw 10.0.0.7 eth0",
            "10.0.0.1/8",
            ["route add default via 10.0.0.7 dev DEVICE"],
        ),
        (
            "route add -net 11.0.0.0 netmask 255.0.0.0 dev eth0",
            "10.0.0.1/8",
            ["route add 11.0.0.0/8 dev DEVICE"],
        ),
        (
            "ip r add 11.0.0.0/8 via 10.0.0.7 2>/dev/null",
            "10.0.0.1/8",
            ["route add 11.0.0.0/8 via 10.0.0.7"],
        ),
        (
            "arp -s 10.0.0.7 0:0:0:0:0:A",
            "10.0.0.1/8",
            ["neighbour replace 10.0.0.7 lladdr 00:00:00:00:00:0a dev DEVICE"],
        ),
        ("ip route add default dev eth0; ifconfig eth0 10.0.0.2/8", "10.0.0.2/8", []),
    ],
)
def test_a_hosts_commands_are_followed(command, address, lines):
    host = HostSetup()
    assert host.run("ifconfig eth0 10.0.0.1/8", "eth0") and host.run(command, "eth0")
    assert (str(host.address), host.lines) == (address, lines)


@pytest.mark.parametrize(
    "command",
    [
        "iperf -s &",
        "ip netns exec 1 id",
        "arp -f /etc/ethers",
        "ip route add $(id)",
        "route add",
        "ifconfig lo 1.1.1.1",
    ],
)
def test_no_other_command_reaches_the_lab(script, command):
    layout = script(after=f"h1.cmd({command!r})").script_layout
    assert not layout.hosts[0].setup and repr(command) in layout.notes[0]


@pytest.mark.parametrize(
    "end",
    [
        "open(PATH, 'w')",
        "os.remove(PATH)",
        "print(file=log, flush=True); 1 / 0",
        "1 / 0",
        "while True: pass",
    ],
)
def test_after_its_start_a_script_changes_no_file_and_cannot_fail(script, write, end):
    results = write("earlier results", "results.txt")
    before = f"import os; PATH = {str(results)!r}; log = open(PATH, 'a')"
    layout = script(
        before=before, after=f"net.pingAll(); h1.setIP('10.0.0.8')\n{end}"
    ).script_layout
    assert layout.hosts[0].ip == "10.0.0.8" and results.read_text() == "earlier results"
    assert any("only as far as" in note for note in layout.notes) == ("while" not in end)


@pytest.mark.parametrize(
    ("before", "cause"),
    [
        ("net.addLink(net.addSwitch('e1'), s1)", "'s1' and 'e1' have the same datapath id, 1"),
        ("net.addLink(net.addSwitch('core'), s1)", "the switch 'core' needs a dpid"),
        ("net.addLink(net.addSwitch('s 3'), s1)", "no interface named 's 3-eth1'"),
        ("net.addLink(s1, s2, 5)", "two links have the same port, s1 5"),
        ("net.addLink(h1, s2)", "the host 'h1' must have exactly one link"),
        ("net.addLink(net.addHost('h3', ip='10.0.0.2'), s1)", "'h2' and 'h3' have the same IP"),
        ("r = net.addHost('r1'); net.addLink(r, s1); net.addLink(r, s2)", "'r1' .* are routers"),
        ("net.delHost(h2)", "no two hosts on different switches"),
    ],
)
def test_a_lab_that_cannot_be_built_is_refused_only_where_it_is_wanted(script, before, cause):
    topology = script(before=before)
    with pytest.raises(InputError, match=f"cannot be built as it is written: .*{cause}"):
        from_flags(topology, {"controller": ["pox.py x"]})
    for flags in {}, {"controller": ["pox.py x"], "hosts": "each-switch"}:
        assert from_flags(topology, flags)[0].plan.topology.layout is None


def test_each_controller_is_one_run_on_the_same_hosts_as_the_schemes(script):
    flags = {"scheme": ["swap"], "tree": ["spt", "mst"], "controller": ["./a --x", "b, c"]}
    experiments = from_flags(script(), flags)
    assert [e.label for e in experiments] == ["swap, spt", "swap, mst", "./a --x", "b, c"]
    assert all(e.plan.topology.layout and e.settings.hosts == "script" for e in experiments)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--controller", "missing.py"], "there is no file 'missing.py'"),
        (["--controller", " "], "needs a command"),
        (["--hosts", "script"], "needs a Mininet script"),
        (
            ["--controller", "x", "--demands", "uniform", "--capacity", "9", "--utilisation", "1"],
            "cannot be sent",
        ),
        (["--controller", "x", "--settle", "0"], "--settle"),
    ],
)
def test_bad_flags_are_refused_before_anything_starts(swaplab, flags, message):
    status, _, errors = swaplab("run", "ring:3", *flags)
    assert status == 2 and message in errors


def test_a_scenario_file_cannot_start_a_program(write):
    with pytest.raises(InputError, match="give the controller with --controller"):
        from_file(write('topology = "ring:3"\ncontroller = "rm x"', "s.toml"), {})
