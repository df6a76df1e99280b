"""What a user has: one Open vSwitch, the stock `mn`, and a controller. Only inside the sandbox."""

import fcntl
import os
import re
import select
import subprocess
import sys
import time
from pathlib import Path

from swaplab.experiments.testbed.linux import call, prepare_sandbox

BIN = Path(sys.executable).parent
SWITCH = "--switch", "ovs,datapath=user,protocols=OpenFlow13"
_TIMEOUT_S = 60
_REPLY = r"bytes from \S+ icmp_seq=(\d+) "
_IN_FLIGHT = 10  # pings
# mn raises sysctls of the whole machine, and after an exception it deletes files in /tmp and ~.
_CONFINED = 'mount -t tmpfs tmpfs /tmp && mount --bind -o ro /proc/sys /proc/sys && exec mn "$@"'


def start_open_vswitch():
    prepare_sandbox()
    folder = Path("/run/openvswitch")
    folder.mkdir()
    os.environ.update(dict.fromkeys(("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR"), str(folder)))
    call("ovsdb-tool", "create")
    for daemon in (["ovsdb-server", f"--remote=punix:{folder}/db.sock"], ["ovs-vswitchd"]):
        subprocess.run([*daemon, "--detach", "--pidfile", "-voff"], check=True)


class Program:
    def __init__(self, *command, **options):
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            bufsize=0,
            **options,
        )
        self.output, self._taken = "", 0

    def expect(self, pattern):
        """What has been printed since the last call, up to and including `pattern`."""
        deadline, pipe = time.monotonic() + _TIMEOUT_S, self.process.stdout
        while not (found := re.compile(pattern).search(self.output, self._taken)):
            readable = select.select([pipe], [], [], max(0, deadline - time.monotonic()))[0]
            more = pipe.read(65536) if readable else b""
            assert more, f"no {pattern!r} after: {self.output[-3000:]}"
            self.output += more.decode(errors="replace")
        text, self._taken = self.output[self._taken : found.end()], found.end()
        return text

    def kill(self):
        """Returns all that it has printed."""
        self.process.kill()
        return self.output + self.process.communicate()[0].decode()


def start_controller(*arguments):
    controller = Program(BIN / "swaplab", "controller", *arguments)
    controller.expect("listening on .*\n")
    return controller


class Mn(Program):
    def __init__(self, *arguments):
        assert os.getpid() == 1  # its clean-up kills processes by name
        private = {**os.environ, "HOME": "/run", "PYTHONUNBUFFERED": "1"}
        command = "unshare", "--mount", "sh", "-c", _CONFINED, "mn", *SWITCH, *arguments
        super().__init__(*command, env=private, cwd="/run")
        self.expect("mininet> ")

    def __call__(self, line):
        self.process.stdin.write(f"{line}\n".encode())
        return self.expect("mininet> ")

    def pingall(self):
        """Received and sent."""
        return tuple(map(int, re.search(r"dropped \((\d+)/(\d+) ", self("pingall 5")).groups()))

    def ping(self, host, arguments):
        return " 0% packet loss" in self(f"{host} ping -c 1 -W 5 {arguments}")

    def cut(self, a, b):
        """Returns once both switches have noticed."""
        before = self._dead_ports(a, b)
        self(f"link {a} {b} down")
        deadline = time.monotonic() + _TIMEOUT_S
        while self._dead_ports(a, b) < before + 2:
            assert time.monotonic() < deadline
        call("ovs-appctl", "revalidator/purge")  # cached flows outlive a port for a moment

    def forget_neighbours(self):
        self("py [host.cmd('ip neighbour flush all') for host in net.hosts]")

    def _dead_ports(self, *switches):
        return sum(ofctl("dump-ports-desc", switch).count("LINK_DOWN") for switch in switches)


class Pings(Program):
    """A stream from a host. It has begun once this returns."""

    def __init__(self, host_pid, address):
        inside = "nsenter", f"--net=/proc/{host_pid}/ns/net"
        super().__init__(*inside, "ping", "-n", "-i", "0.02", address)
        fcntl.fcntl(self.process.stdout, fcntl.F_SETPIPE_SZ, 2**20)
        self.expect("bytes from")

    def finish(self):
        """The sequence numbers of the replies, up to one that was asked for after this call."""
        while select.select([self.process.stdout], [], [], 0)[0]:
            self.output += self.process.stdout.read(2**20).decode()
        last = max(map(int, re.findall(_REPLY, self.output))) + _IN_FLIGHT
        self.expect(f"icmp_seq={last + _IN_FLIGHT} ")
        return sorted(n for n in map(int, re.findall(_REPLY, self.kill())) if n <= last)


def ofctl(*arguments):
    return call("ovs-ofctl", "-O", "OpenFlow13", *arguments)


def packets_sent(switch, port):
    return int(re.search(r"tx pkts=(\d+)", ofctl("dump-ports", switch, str(port)))[1])
