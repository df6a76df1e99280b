"""This module has the kernel interfaces that the testbed needs and Python 3.11 does not wrap."""

import ctypes
import errno
import fcntl
import os
import resource
import socket
import struct
import subprocess
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ..spec.errors import ExperimentError
from .prerequisites import TUN_DEVICE

NICENESS = -10
"""For what a repair waits for, where that cannot have real-time priority."""
ETH_P_ALL, SOL_PACKET, PACKET_IGNORE_OUTGOING = 3, 263, 23
SO_SNDBUFFORCE, SO_RCVBUFFORCE = 32, 33
_libc = ctypes.CDLL(None, use_errno=True)
_CLONE_NEWNET = 0x40000000
_PR_SET_TIMERSLACK = 29
_TUNSETIFF, _TUNSETPERSIST = 0x400454CA, 0x400454CB
_IFF_TAP_NO_PI = 0x1002

_PUNCH_HOLE = 3

_RTM_SETLINK = 19
_NLM_F_REQUEST_ACK = 5
_IFLA_OPERSTATE = 16
_IF_OPER_DORMANT, _IF_OPER_UP = 5, 6


def call(*command: str | Path, text: str | None = None) -> str:
    """Run a program on the input `text`, and return its output or raise an `ExperimentError`."""
    done = subprocess.run(command, input=text or "", capture_output=True, text=True)
    if done.returncode:
        raise ExperimentError(f"{command[0]} failed: {' '.join(done.stderr.split())}")
    return done.stdout


def ip_commands(commands: Iterable[str], may_fail: bool = False) -> None:
    """Run these commands of `ip` in one batch, in the current network namespace."""
    with suppress(*[ExperimentError] * may_fail):
        call("ip", *["-force"] * may_fail, "-batch", "-", text="\n".join(commands) + "\n")


def prepare_sandbox() -> None:
    """Give a new sandbox its own /sys and /run, a loopback device, and room for open files."""
    if os.getpid() != 1:
        raise ExperimentError("the testbed runs only inside its own namespaces")
    call("mount", "-t", "sysfs", "sysfs", "/sys")
    call("mount", "-t", "tmpfs", "-o", "mode=755", "tmpfs", "/run")
    disable_ipv6()
    call("ip", "link", "set", "lo", "up")
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 65536), most))


def disable_ipv6() -> None:
    """Turn off IPv6 on this namespace's new interfaces, which would else announce themselves."""
    setting = Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")
    if setting.exists():
        setting.write_text("1")


def unshare_network() -> None:
    """Move this process into a new network namespace, which has no IPv6."""
    _checked(_libc.unshare(_CLONE_NEWNET))
    disable_ipv6()


@contextmanager
def network_of(pid: int) -> Iterator[None]:
    """Enter a process's network namespace. Sockets, devices and children made there stay there."""
    with Path("/proc/thread-self/ns/net").open() as home, Path(f"/proc/{pid}/ns/net").open() as to:
        _checked(_libc.setns(to.fileno(), _CLONE_NEWNET))
        try:
            yield
        finally:
            _checked(_libc.setns(home.fileno(), _CLONE_NEWNET))


class Interface(NamedTuple):
    """An interface, by its name in the network namespace of the process `pid`."""

    pid: int
    name: str

    def sender(self) -> socket.socket:
        """Return a socket that sends raw frames out of it, and receives none."""
        with network_of(self.pid):
            sender = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
            sender.bind((self.name, 0))
        return sender


def try_send(sender: socket.socket, frame: bytes) -> bool:
    """Send a frame, or return False if there is no room for it."""
    try:
        sender.send(frame)
    except OSError as error:
        if error.errno not in (errno.ENOBUFS, errno.EAGAIN):
            raise
        return False
    return True


def wake_on_time() -> None:
    """Make this thread's sleeps end on time. By default Linux lets them run 50 µs late."""
    _checked(_libc.prctl(_PR_SET_TIMERSLACK, ctypes.c_ulong(1), 0, 0, 0))


def set_priority(pid: int, real_time: int) -> bool:
    """Give a thread a real-time priority, or with 0 ordinary scheduling.

    Return False if that is refused, as it is in many containers.
    """
    policy = os.SCHED_FIFO if real_time else os.SCHED_OTHER
    try:
        os.sched_setscheduler(pid, policy, os.sched_param(real_time))
    except (PermissionError, ProcessLookupError):
        return False
    return True


def set_niceness(thread: int, niceness: int) -> None:
    """Give a thread this weight in ordinary scheduling, unless that is refused or it has ended."""
    with suppress(PermissionError, ProcessLookupError):
        os.setpriority(os.PRIO_PROCESS, thread, niceness)


def processor_time_s(pid: int) -> float:
    """Return the processor time of all threads of a process, to the nanosecond.

    It is 0 for a process that has ended, and for the id of a mere thread.
    """
    clock = ctypes.c_int()
    with suppress(OSError):
        if not _libc.clock_getcpuclockid(pid, ctypes.byref(clock)):
            return time.clock_gettime(clock.value)
    return 0


def threads_of(pid: int, named: str = "") -> list[int]:
    """Return the ids of a process's threads whose names start with `named`."""
    threads = []
    with suppress(OSError):  # it has ended, which is reported elsewhere
        for task in Path(f"/proc/{pid}/task").iterdir():
            if not named or (task / "comm").read_text().startswith(named):
                threads.append(int(task.name))
    return threads


def open_tap(name: str) -> int:
    """Create a tap device, and return the descriptor through which its frames come and go."""
    fd = os.open(TUN_DEVICE, os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(fd, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _IFF_TAP_NO_PI))
    # It then goes with its namespace. Removing each with its descriptor would take seconds in all.
    fcntl.ioctl(fd, _TUNSETPERSIST, 1)
    return fd


def free_start_of(descriptor: int, length: int) -> None:
    """Give back the room that the first bytes of a file take. The rest stays where it is."""
    _libc.fallocate(descriptor, _PUNCH_HOLE, ctypes.c_long(0), ctypes.c_long(length))


def _checked(status: int) -> None:
    if status:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


class Device(NamedTuple):
    """A device is a network interface, which is changed through netlink within microseconds.

    Starting `ip` or `tc` takes milliseconds. A device is valid in any process and namespace that is
    given its descriptor.
    """

    netlink_fd: int
    ifindex: int

    @classmethod
    def named(cls, name: str) -> "Device":
        """Return the interface of this name in the current network namespace."""
        netlink = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        return cls(netlink.detach(), socket.if_nametoindex(name))

    def set_running(self, running: bool) -> None:
        """Show the switch a live or a dead link.

        Setting the operational state (RFC 2863) is announced at once. The kernel may hold back
        a change of carrier for a second, and taking a device down takes milliseconds.
        """
        state = attribute(_IFLA_OPERSTATE, bytes([_IF_OPER_UP if running else _IF_OPER_DORMANT]))
        self.request(_RTM_SETLINK, struct.pack("=4xi8x", self.ifindex) + state)

    def request(self, kind: int, body: bytes, flags: int = 0) -> None:
        """Send one rtnetlink request, and raise an `OSError` if the kernel refuses it."""
        header = struct.pack("=IHH8x", 16 + len(body), kind, _NLM_F_REQUEST_ACK | flags)
        os.write(self.netlink_fd, header + body)
        (error,) = struct.unpack_from("=i", os.read(self.netlink_fd, 4096), 16)
        if error:
            raise OSError(-error, os.strerror(-error))


def attribute(kind: int, value: bytes) -> bytes:
    """Return a netlink attribute: its length, its type, and its value with padding."""
    return struct.pack("=HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)
