"""A Mininet switch that is a network namespace with daemons of its own."""

import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mininet.node import Switch

from ..spec.errors import ExperimentError
from .child import describe_exit
from .linux import network_of

START_TIMEOUT_S = 30


class DaemonHost(Switch):
    def __init__(self, name: str, **params: Any) -> None:
        super().__init__(name, **{**params, "inNamespace": True})
        self.controlIntf = None
        self.daemons: dict[str, subprocess.Popen[bytes]] = {}

    def spawn(self, program: str, command: Sequence[str | Path]) -> None:
        with self._log(program).open("w") as log, network_of(self.pid):
            self.daemons[program] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0
            )

    def await_socket(self, path: Path) -> None:
        deadline = time.monotonic() + START_TIMEOUT_S
        while not path.exists():
            self.check_alive()
            if time.monotonic() > deadline:
                raise ExperimentError(f"switch {self.name} did not open {path.name}")
            time.sleep(0.002)

    def check_alive(self) -> None:
        for program, daemon in self.daemons.items():
            if (status := daemon.poll()) is not None:
                log = self._log(program).read_text(errors="replace").strip().splitlines()
                raise ExperimentError(
                    f"{program} of switch {self.name} ended ({describe_exit(status)})"
                    + (f"; its log ends: {log[-1]}" if log else "")
                )

    def _log(self, program: str) -> Path:
        return Path(f"/run/{self.name}.{program}.log")  # /run is private to the sandbox
