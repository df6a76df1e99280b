"""This module runs an agent process per node, each in its own network namespace.

The relay's links join them. It all runs inside the sandbox, whose end is also that of the agents.
"""

import gc
import multiprocessing
from collections import defaultdict
from collections.abc import Collection, Iterator
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

from swaplab.controller.planning.next_hops import arc_of
from swaplab.controller.protocols.node import Finding, Sent, Signal, View
from swaplab.controller.protocols.programs import Job
from swaplab.topologies.model import Topology

from ..spec.errors import ExperimentError
from ..testbed.child import describe_exit
from ..testbed.linux import ip_commands, network_of, prepare_sandbox
from ..testbed.relay import RelayWires
from ..testbed.wires import Wires, Wiring
from .agent import Load, Refused, address_of, serve
from .transport import Activity, Delivery, agent_error, refusal

_TIMEOUT_S = 30.0


class Emulation:
    """This transport carries the messages over TCP, on links that have the topology's delays."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.agents: list[BaseProcess] = []
        self._channels: list[Connection] = []
        prepare_sandbox()
        gc.freeze()  # or each agent's first collection would copy all the shared pages
        everyone = range(len(topology.nodes))
        for _ in everyone:
            self._fork_agent()
        self.timeout_s = _TIMEOUT_S
        self._watched: dict[Any, int | None] = {ours: n for n, ours in enumerate(self._channels)}
        self._await_answers(everyone)

        wires = RelayWires()
        for node in everyone:
            self._add_ports(node, wires)
        wires.start(
            {hop: topology.links[hop.link].delay_ms for hops in topology.hops for hop in hops}
        )
        self.relay = wires.emulator
        self.relay.send(Wiring())
        wires.await_change(_TIMEOUT_S)
        self._watched[self.relay.connection] = None
        ports = {node: [arc_of(topology, hop) for hop in topology.hops[node]] for node in everyone}
        self._request(ports)
        # An agent opens its connections one after another, each in a round trip.
        self.timeout_s += max(2 * topology.delay_of(hops) for hops in topology.hops) / 1000
        self._request(dict.fromkeys(everyone))

    def load(self, job: Job, views: dict[int, View]) -> None:
        self._request({node: Load(job, view) for node, view in views.items()})

    def run(self, signal: Signal, nodes: list[int]) -> Activity:
        """Signal these nodes, and wait until their reports show that every message has arrived.

        An agent reports only between two messages, and TCP keeps order. So if the counts agree on
        every link, the reports describe one state of the whole network, in which nothing moves.
        """
        sent: defaultdict[int, list[tuple[Sent, float]]] = defaultdict(list)
        arrived: defaultdict[int, list[float]] = defaultdict(list)
        findings: list[tuple[int, Finding]] = []
        unfinished: dict[int, str | None] = {}
        for node in nodes:
            self._send(node, signal)
        awaited = set(nodes)
        while awaited:
            for node, report in self._receive(awaited):
                for entry in report.sent:
                    sent[entry[0].port].append(entry)
                for port, time in report.arrived:
                    arrived[port ^ 1].append(time)
                findings += [(node, finding) for finding in report.findings]
                unfinished[node] = report.unfinished
            awaited = set(nodes) - unfinished.keys()
            for arc in {*sent, *arrived}:
                if missing := len(sent[arc]) - len(arrived[arc]):
                    hop = self._topology.arcs[arc]
                    awaited.add(hop.head if missing > 0 else hop.tail)
        for node, problem in sorted(unfinished.items()):
            if problem:
                raise agent_error(self._topology, node, problem)

        start = min((time for entries in sent.values() for _, time in entries), default=0.0)
        deliveries = [
            Delivery(*message, 1000 * (left - start), 1000 * (came - start))
            for arc, entries in sent.items()
            for (message, left), came in zip(entries, arrived[arc], strict=True)
        ]
        return Activity(sorted(deliveries, key=lambda delivery: delivery.arrived_ms), findings)

    def _fork_agent(self) -> None:
        """Fork one more agent, in milliseconds; a new interpreter takes a third of a second."""
        ours, theirs = multiprocessing.Pipe()
        agent = multiprocessing.get_context("fork").Process(target=serve, args=(theirs,))
        with theirs:
            agent.start()
        self.agents.append(agent)
        self._channels.append(ours)

    def _add_ports(self, node: int, wires: Wires) -> None:
        commands, pid = [], self.agents[node].pid
        assert pid is not None
        for hop in self._topology.hops[node]:
            arc = arc_of(self._topology, hop)
            name = f"arc{arc}"
            wires.add_port(hop, name, pid)
            commands += [
                f"link set {name} address {_mac_of(arc)} up",
                f"address add {address_of(arc)}/31 dev {name}",
                # All namespaces share one small ARP table; permanent entries do not count.
                f"neighbour add {address_of(arc ^ 1)} lladdr {_mac_of(arc ^ 1)} dev {name}",
            ]
        with network_of(pid):
            ip_commands(commands)

    def _request(self, commands: dict[int, Any]) -> None:
        for node, command in commands.items():
            self._send(node, command)
        self._await_answers(commands)

    def _await_answers(self, nodes: Collection[int]) -> None:
        awaited = set(nodes)
        while awaited:
            awaited -= {node for node, _ in self._receive(awaited)}

    def _send(self, node: int, command: object) -> None:
        try:
            self._channels[node].send(command)
        except OSError:
            raise self._exit_error(node) from None

    def _receive(self, awaited: set[int]) -> Iterator[tuple[int, Any]]:
        """Yield the next answers of any agents. Raise if one has failed, or all stay silent."""
        ready = wait(list(self._watched), self.timeout_s)
        if not ready:
            problem = f"has not answered within {self.timeout_s:.0f} s"
            raise agent_error(self._topology, min(awaited), problem)
        for channel in ready:
            if (node := self._watched[channel]) is None:
                self.relay.receive()  # it speaks unasked only to fail
                raise ExperimentError("the relay has stopped")
            try:
                answer = self._channels[node].recv()
            except (EOFError, OSError):
                raise self._exit_error(node) from None
            if isinstance(answer, Refused):
                raise refusal(self._topology, *answer)
            if isinstance(answer, ExperimentError):
                raise agent_error(self._topology, node, f"failed: {answer}") from answer
            yield node, answer

    def _exit_error(self, node: int) -> ExperimentError:
        self.agents[node].join()
        status = describe_exit(self.agents[node].exitcode or 0)
        return agent_error(self._topology, node, f"ended unexpectedly ({status})")


def _mac_of(arc: int) -> str:
    return "02:" + arc.to_bytes(5).hex(":")
