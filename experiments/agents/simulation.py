"""This module runs the protocols in a seeded discrete-event simulation."""

import random

import simpy

from swaplab.controller.protocols.node import Node, Sent, Signal, View
from swaplab.controller.protocols.programs import Job, make_node
from swaplab.topologies.errors import require_choice
from swaplab.topologies.model import Topology

from .transport import REFUSALS, Activity, Delivery, agent_error, cause_of, refusal

DELAYS = "link", "random"


class Simulation:
    """This transport only delays messages. Nodes compute in no time, and bandwidth is unlimited."""

    def __init__(self, topology: Topology, delays: str = "link", seed: int = 0) -> None:
        require_choice("delays", delays, DELAYS)
        self._topology = topology
        self._ends: list[int] = topology.arrays[0].tolist()
        self._rng = random.Random(seed) if delays == "random" else None
        self._nodes: dict[int, Node] = {}

    def load(self, job: Job, views: dict[int, View]) -> None:
        self.place({node: make_node(job, view) for node, view in views.items()})

    def place(self, machines: dict[int, Node]) -> None:
        """Give these nodes these state machines."""
        self._nodes = machines

    def run(self, signal: Signal, nodes: list[int]) -> Activity:
        clock, deliveries, links = simpy.Environment(), [], self._topology.links

        def post(outgoing: list[Sent]) -> None:
            for sent in outgoing:
                delay = links[sent.port >> 1].delay_ms
                if self._rng:
                    delay *= self._rng.expovariate(1)
                delivery = Delivery(*sent, clock.now, clock.now + delay)
                clock.timeout(delay, delivery).callbacks.append(arrive)

        def arrive(event: simpy.Event) -> None:
            delivery = event.value
            assert isinstance(delivery, Delivery)
            deliveries.append(delivery)
            port = delivery.arc ^ 1
            try:
                outgoing = self._nodes[self._ends[port]].receive(port, delivery.message)
            except REFUSALS as error:
                raise refusal(self._topology, port, cause_of(error)) from None
            post(outgoing)

        for node in nodes:
            post(self._nodes[node].signal(signal))
        clock.run()
        findings = []
        for node, machine in self._nodes.items():
            if problem := machine.unfinished():
                raise agent_error(self._topology, node, problem)
            findings += [(node, finding) for finding in machine.take_findings()]
        return Activity(deliveries, findings)
