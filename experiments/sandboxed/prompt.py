"""This is the sandbox's side of `shell`: Mininet's prompt, with failures and node names."""

import os
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

from mininet.cli import CLI
from mininet.log import lg

from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.plan import Plan
from swaplab.topologies.errors import InputError, suggestion
from swaplab.topologies.layout import Host

from ..analysis.verdicts import describe_start
from ..spec.errors import ControllerError, ExperimentError
from ..spec.settings import RunSettings
from ..testbed.child import Parent
from ..testbed.controller_log import exceptions_in
from ..testbed.linux import network_of
from ..testbed.loop_guard import BROADCAST
from ..testbed.testbed import Testbed, start_testbed
from .handover import Started, progress_to
from .warm_up import connect, warm_up

_SETTLE_S = 0.1  # so that a script's next command meets the network after the switches reacted
_OWN_COMMANDS = ("fail", "restore", "ping")


def serve_prompt(parent: Parent, plan: Plan, settings: RunSettings) -> None:
    """Start the testbed, take commands, and hand over how many of a script's were refused."""
    progress = progress_to(parent)
    testbed, troubles = start_testbed(plan, settings, progress), []
    if settings.controller:
        survey = connect(testbed, plan, progress)
        try:
            warm_up(survey, progress)
            troubles = [*describe_start(survey.undelivered, survey.lasting_storm_names)]
        except ControllerError as error:  # the prompt is the place to find out why
            if not testbed.fabric.controller_alive():
                raise
            troubles = [str(error)]
        survey.prober.close()
    parent.hand_over(Started())
    for trouble in troubles:
        print(f"warning: {trouble}", file=sys.stderr)
    for handler in lg.handlers:
        handler.setStream(sys.stdout)
    lg.setLogLevel("output")
    if sys.stdin.isatty():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        print("The network is up. Try: names, ping A B, fail link A B, fail node A, restore, help")
        _Prompt(testbed, sys.stdin)
        parent.hand_over(0)
    else:
        # Mininet would pass the rest of the script to a running command as its keyboard.
        silent, _ = os.pipe()
        parent.hand_over(_Script(testbed, os.fdopen(silent)).bad_commands)


class _Prompt(CLI):
    """This is Mininet's prompt, with commands that fail, restore and ping by the nodes' names."""

    def __init__(self, testbed: Testbed, keyboard: Any) -> None:
        self.bad_commands = 0
        self._testbed = testbed
        self._topology = testbed.topology
        self._hosts = {host.name: host for host in testbed.hosts}
        self._failed: list[Failure] = []
        self._outside = testbed.outside
        self._was_alive = True
        super().__init__(testbed.net, stdin=keyboard)

    def precmd(self, line: str) -> str:
        # Mininet cuts a line at the first #, which a node's name may contain.
        return line if line.strip().startswith(_OWN_COMMANDS) else str(super().precmd(line))

    def onecmd(self, line: str) -> bool:
        try:
            done = bool(super().onecmd(line))
        except ExperimentError:
            raise
        except Exception as error:  # Mininet's own commands raise all kinds on a typing mistake
            if line.split()[:1] in (["fail"], ["restore"]) and not isinstance(error, InputError):
                raise  # an internal error, since these two check what was typed
            self.bad_commands += 1
            cause = error if isinstance(error, InputError) else f"{line!r} failed: {error!r}"
            print(f"error: {cause}", file=sys.stderr)
            done = False
        sys.stdout.flush()
        self._testbed.check_health()
        self._report_troubles()
        return done

    def _report_troubles(self) -> None:
        """Say what has gone wrong under the user's controller since the last command."""
        if not self._outside:
            return
        troubles = [f"the controller logged {e}" for e in exceptions_in(self._outside.log.read())]
        if stopped := self._testbed.stopped_frames.take():
            what = "a broadcast storm" if any(e.kind == BROADCAST for e in stopped) else "a loop"
            link = Failure("link", stopped[0].place).describe(self._topology)
            troubles.append(f"swaplab stopped {len(stopped)} frame(s) of {what}, first on {link}")
        if self._was_alive and not self._outside.controller_alive():
            self._was_alive = False
            troubles.append(str(self._outside.death()))
        for trouble in troubles:
            print(f"warning: {trouble}", file=sys.stderr)

    def do_log(self, line: str) -> None:
        """Show what your controller has printed since the last time.

        Usage: log
        """
        if not self._outside:
            raise InputError("only a controller that is given with --controller has a log")
        print(self._outside.log.take().decode(errors="replace"), end="")

    def default(self, line: str) -> None:
        first = line.split()[0]
        if first not in self.mn:
            commands = [name[3:] for name in self.get_names() if name.startswith("do_")]
            raise InputError(
                f"unknown command {first!r}; {suggestion(first, commands, 'try help')}"
            )
        super().default(line)

    def do_names(self, line: str) -> None:
        """List each node's host, switch and address.

        Usage: names
        """
        for host in self._testbed.hosts:
            switch, node = self.mn.switches[host.switch].name, self._topology.nodes[host.switch]
            print(f"{host.name:5} {switch:5} {host.ip:12} {node}")

    def do_fail(self, line: str) -> None:
        """Fail a link or node.

        Usage: fail link A B [KEY] | fail node A
        """
        failure = self._choose("fail", line, lambda failure: failure not in self._failed)
        self._change([*self._failed, failure], f"failed {failure.describe(self._topology)}")

    def do_restore(self, line: str) -> None:
        """Undo all failures, or one.

        Usage: restore [link A B [KEY] | node A]
        """
        if not _words(line):
            self._change([], f"restored {len(self._failed)} element(s)")
            return
        failure = self._choose("restore", line, lambda failure: failure in self._failed)
        others = [other for other in self._failed if other != failure]
        self._change(others, f"restored {failure.describe(self._topology)}")

    def do_ping(self, line: str) -> None:
        """Ping from one node's host to another's.

        Usage: ping A B [OPTIONS OF ping]
        """
        words = _words(line)
        if len(words) < 2:
            raise InputError("write: ping A B, with quotes around a name that has spaces")
        source, target = map(self._host, words[:2])
        command = ["ping", "-n", "-c", "3", "-i", "0.2", "-W", "2", *words[2:], target.ip]
        with network_of(self.mn[source.name].pid):
            subprocess.run(command, stdin=subprocess.DEVNULL)

    def do_switch(self, line: str) -> None:
        """This command of Mininet is not available here.

        Usage: fail node A, and restore
        """
        raise InputError("switches are not stopped one by one here; use fail node A, and restore")

    def _host(self, name: str) -> Host:
        """Return the host of the node with this name, or else the host with this name."""
        if name in self._hosts and name not in self._topology.nodes:
            return self._hosts[name]
        return self._testbed.host_at(self._node(name))

    def _node(self, name: str) -> int:
        """Return the node with this name in the topology, or else in Mininet."""
        in_mininet = {switch.name: node for node, switch in enumerate(self.mn.switches)}
        in_mininet |= {host.name: host.switch for host in self._testbed.hosts}
        if name in in_mininet and name not in self._topology.nodes:
            return in_mininet[name]
        return self._topology.find_node(name)

    def _choose(self, command: str, line: str, fits: Callable[[Failure], bool]) -> Failure:
        """Return the link or node that a command names: of parallel links, the first that fits."""
        match _words(line):
            case ["node", name]:
                named = [Failure("node", self._node(name))]
            case ["link", a, b, *key] if len(key) <= 1:
                a, b = (self._topology.nodes[self._node(end)] for end in (a, b))
                named = [Failure("link", link) for link in self._topology.find_links(a, b, *key)]
            case _:
                raise InputError(
                    f"write: {command} link A B, or {command} node A, "
                    "with quotes around a name that has spaces"
                )
        if chosen := next(filter(fits, named), None):
            return chosen
        state = "already down; try restore" if command == "fail" else "not down"
        raise InputError(f"{named[0].describe(self._topology)} is {state}")

    def _change(self, failed: list[Failure], message: str) -> None:
        self._testbed.set_failures(failed)
        self._failed = failed
        time.sleep(_SETTLE_S)
        if self._testbed.fabric.controller_alive():
            self._testbed.await_convergence()
        print(message)


class _Script(_Prompt):
    """This prompt takes its commands from a pipe or a file."""

    def run(self) -> None:
        for line in sys.stdin:
            print(f"{self.prompt}{line.strip()}", flush=True)
            if self.onecmd(self.precmd(line.strip())):
                break


def _words(line: str) -> list[str]:
    try:
        return shlex.split(line, comments=True)
    except ValueError:
        raise InputError(f"a quote is not closed in {line!r}; close it") from None
