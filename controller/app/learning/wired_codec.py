"""The compiled rules on a switch with its own port numbers, and any number of hosts."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...rules.model import Action, Flow, Match, Output, PopLabel, SwitchRules
from ...rules.wiring import HOST_PORT
from .. import messages
from ..codec import RuleCodec
from ..framework import ofproto
from ..messages import Fields
from ..sessions import FlowDump
from .pipeline import DELIVER, ROUTE


class WiredCodec(RuleCodec):
    """A destination is a datapath id in the metadata, which the table before has written.

    Ports and switches that are not in the plan get negative numbers, so that rules which still
    use them can be read, and can stay until they are replaced.
    """

    table = ROUTE

    def __init__(
        self, real_ports: Mapping[int, int], switches: Sequence[int], nodes: Mapping[int, int]
    ) -> None:
        super().__init__()
        self._real, self._compiled = real_ports, {real: port for port, real in real_ports.items()}
        self._switches, self._nodes = switches, nodes

    def real_port(self, port: int) -> int:
        return ~port if port < 0 else self._real.get(port, port)

    def compiled_port(self, real: int) -> int:
        return real if real > ofproto.OFPP_MAX else self._compiled.get(real, ~real)

    def fields_for(self, destination: int) -> Fields:
        return {"metadata": ~destination if destination < 0 else self._switches[destination]}

    def destination_in(self, fields: Fields) -> int | None:
        switch = fields.get("metadata")
        return self._nodes.get(switch, ~switch) if isinstance(switch, int) else None

    def decode(self, survey: FlowDump) -> tuple[SwitchRules, bytes]:
        routes = [held for held in survey.flows if held.table_id == ROUTE]
        return super().decode(survey._replace(flows=routes))

    def _add_flow(self, flow: Flow) -> bytes:
        if Output(HOST_PORT) not in flow.actions:
            return super()._add_flow(flow)
        return messages.add_flow(ROUTE, flow.priority, self._fields(flow.match), [], DELIVER)

    def _read_instructions(self, match: Match, steps: list[Any]) -> tuple[Action, ...]:
        if [getattr(step, "table_id", None) for step in steps] != [DELIVER]:
            return super()._read_instructions(match, steps)
        return (PopLabel(), Output(HOST_PORT)) if match.single_label else (Output(HOST_PORT),)
