"""The Ryu application. It only moves messages; the switches repair failures without it."""

import itertools
import threading
import time
from collections.abc import Callable
from typing import Any

from swaplab.topologies.model import Hop, Topology

from ..rules.model import Change, Rules
from ..rules.updates import Batch
from ..rules.wiring import datapath_id, ports
from . import messages
from .events import Fault, Installed, PortChanged, Report
from .framework import (
    CONFIG_DISPATCHER,
    HANDSHAKE_DISPATCHER,
    MAIN_DISPATCHER,
    App,
    ofp_event,
    ofproto,
    set_ev_cls,
)

_CONNECTED = [CONFIG_DISPATCHER, MAIN_DISPATCHER]


class SwapController(App):
    OFP_VERSIONS = (ofproto.OFP_VERSION,)

    def __init__(
        self,
        *,
        topology: Topology,
        rules: Rules,
        report: Report,
        on_port: Callable[[Hop, bool], bool],
    ) -> None:
        super().__init__()
        self._rules, self._report, self._on_port = rules, report, on_port
        self._node_of = {datapath_id(node): node for node in range(len(rules))}
        self._hop_at = {(datapath_id(hop.tail), port): hop for hop, port in ports(topology).items()}
        self._datapaths: dict[int, Any] = {}
        self._xids = itertools.count(1)
        self._awaited: dict[int, tuple[set[int], Callable[[], None]]] = {}
        self._lock = threading.Lock()

    def send(self, batch: Batch, confirmed: Callable[[], None], first: bytes = b"") -> None:
        if not batch:
            confirmed()
            return
        with self._lock:
            xid = next(self._xids)
            self._awaited[xid] = set(batch), confirmed
        for node, change in batch.items():
            self._datapaths[node].send(first + messages.encode(change, xid))

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def on_switch_connected(self, event: Any) -> None:
        datapath = event.datapath
        node = self._node_of[datapath.id]
        self._datapaths[node] = datapath
        for port in list(datapath.ports.values()):
            self._note_port(datapath.id, port)
        flows, groups = self._rules[node]
        everything = Change(list(groups.items()), flows)
        self.send({node: everything}, lambda: self._report(Installed(node)), messages.wipe())

    @set_ev_cls(ofp_event.EventOFPPortStatus, _CONNECTED)
    def on_port_status(self, event: Any) -> None:
        self._note_port(event.msg.datapath.id, event.msg.desc)

    @set_ev_cls(ofp_event.EventOFPBarrierReply, _CONNECTED)
    def on_barrier_reply(self, event: Any) -> None:
        if event.msg.xid in self._awaited:
            waiting, confirmed = self._awaited[event.msg.xid]
            waiting.discard(self._node_of[event.msg.datapath.id])
            if not waiting:
                del self._awaited[event.msg.xid]
                confirmed()

    @set_ev_cls(ofp_event.EventOFPErrorMsg, [HANDSHAKE_DISPATCHER, *_CONNECTED])
    def on_error(self, event: Any) -> None:
        error = event.msg
        kind = ofproto.ofp_error_type_to_str(error.type)
        code = ofproto.ofp_error_code_to_str(error.type, error.code)
        self._report(Fault(f"switch {error.datapath.id} sent the OpenFlow error {kind}, {code}"))

    def _note_port(self, switch: int, port: Any) -> None:
        # Liveness is what fast-failover groups watch. It covers the carrier and BFD.
        alive, now = bool(port.state & ofproto.OFPPS_LIVE), time.time_ns()
        hop = self._hop_at.get((switch, port.port_no))
        if hop is not None and self._on_port(hop, alive):
            self._report(PortChanged(hop, alive, now))
