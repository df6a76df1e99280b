"""Open vSwitch under a controller that swaplab only starts, and knows nothing of."""

import os
import re
import socket
import subprocess
import sysconfig
import time
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any, ClassVar

from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.progress import Progress
from swaplab.topologies.children.privileges import become_sudo_user

from ..analysis.control import Kind
from ..spec.errors import ControllerError, ExperimentError
from ..spec.outside import command_of
from ..spec.settings import RunSettings
from .bridges import RUN_DIR, Bridges
from .child import describe_exit
from .controller_log import ControllerLog
from .linux import NICENESS, call, set_niceness

_PORTS = 6653, 6633
_LISTENING = "0A"  # the state in /proc/net/tcp
_LEAST_WAIT_S = 10
_DAEMON_S = 3
_POLL_S = 0.05


class OutsideFabric(Bridges):
    """The switches meet the controller only once `connect` is called."""

    protocols: ClassVar = "OpenFlow10,OpenFlow13"

    def __init__(self, plan: Plan, settings: RunSettings) -> None:
        super().__init__(plan, settings)
        assert settings.controller
        self.log = ControllerLog()
        self._wait_s = max(settings.settle_s, _LEAST_WAIT_S)
        try:
            self.process = subprocess.Popen(
                command_of(settings.controller),
                stdin=subprocess.PIPE,  # one with a prompt would quit at the end of its input
                stdout=self.log.descriptor,
                stderr=subprocess.STDOUT,
                process_group=0,
                preexec_fn=_become_user,
            )
        except subprocess.SubprocessError:
            raise ExperimentError(
                "cannot start the controller as the user who called sudo; check SUDO_UID"
            ) from None

    def start(self, net: Any, progress: Progress) -> None:
        self._start_databases(net)
        self._start_forwarding(progress)
        for switch in net.switches:
            switch.await_socket(RUN_DIR / f"{switch.name}.mgmt")
        self._favour_helper_threads()

    def connect(self, progress: Progress) -> None:
        """Wait until the controller listens, and every switch has met it."""
        deadline = time.monotonic() + self._wait_s
        while not (address := _listening()):
            progress("Waiting for the controller to listen", 0, 1)
            if self.process.poll():
                raise self.failure(f"did not start ({self._ending()})")
            if self._ending():  # it ended well, and may have left a daemon behind
                deadline = min(deadline, time.monotonic() + _DAEMON_S)
            if time.monotonic() > deadline:
                how = "and has ended" if self._ending() else f"within {self._wait_s:g} s"
                raise self.failure(f"never listened on port 6653 or 6633 {how}")
            time.sleep(_POLL_S)
        self._open_channel(address)
        deadline, total = time.monotonic() + self._wait_s, len(self._switches)
        while (met := len(self.channel_log.joined)) < total:
            progress("Connecting the switches", met, total)
            self.require_alive()
            if time.monotonic() > deadline:
                raise self.failure(
                    f"listens on port {address[1]}, but greeted only {met} of the {total} switches "
                    f"in OpenFlow 1.0 or 1.3 within {self._wait_s:g} s"
                )
            time.sleep(_POLL_S)

    def count_rules(self) -> None:
        """Ask the switches how many rules they hold now."""

        def count(command: str, pattern: str) -> int:
            answers = (
                call("ovs-ofctl", "-O", "OpenFlow13", command, s.name) for s in self._switches
            )
            return sum(len(re.findall(pattern, answer)) for answer in answers)

        flows, groups = count("dump-flows", " cookie="), count("dump-groups", " group_id=")
        self.rules = {"flows": flows, "groups": groups, "label_depth": None}

    def controller_alive(self) -> bool:
        """Return whether it still runs. It is quick enough to ask between two probes."""
        log = self.channel_log
        log.update()
        # The shell that started it may outlive it, or may have ended long before.
        return not self.process.poll() and log.last_ns[Kind.REFUSED] <= log.last_ns[Kind.ACCEPTED]

    def require_alive(self) -> None:
        """Raise a `ControllerError` if the controller has died."""
        if not self.controller_alive():
            raise self.death()

    def death(self) -> ControllerError:
        """Return the error that says that the controller has died."""
        return self.failure(f"died ({self._ending() or 'it no longer listens'})")

    def failure(self, what: str) -> ControllerError:
        """Return an error that says this of the controller, and ends with its last words."""
        return ControllerError(
            f"the controller {self._settings.controller!r} {what}; {self.log.last_words()}"
        )

    def _ending(self) -> str:
        return "" if (status := self.process.poll()) is None else describe_exit(status)


def _become_user() -> None:
    """Run in the new process. It goes before other work, but a busy loop must not stop all else."""
    set_niceness(0, NICENESS)
    become_sudo_user()
    # sudo has taken the user's own folders off the path.
    folders = str(Path.home() / ".local/bin"), *os.get_exec_path(), sysconfig.get_path("scripts")
    os.environ.update(PATH=os.pathsep.join(folders), PYTHONUNBUFFERED="1")


def _listening() -> tuple[str, int] | None:
    """Return the address at which something listens for switches. Trying would show in its log."""
    found = []
    for table in Path("/proc/net").glob("tcp*"):
        for _, local, _, state, *_ in map(str.split, table.read_text().splitlines()[1:]):
            host, port = local.split(":")
            if state == _LISTENING and int(port, 16) in _PORTS:
                address = IPv4Address(socket.ntohl(int(host[-8:], 16)))
                found.append((int(port, 16), str(address) if address.is_loopback else "127.0.0.1"))
    return max(found)[::-1] if found else None
