"""The Ryu application. It installs the rules; the switches repair failures without it."""

from collections.abc import Callable
from typing import Any

from ..rules.model import Rules
from ..rules.wiring import datapath_id
from .events import Event, Fault, Installed
from .framework import (
    CONFIG_DISPATCHER,
    HANDSHAKE_DISPATCHER,
    MAIN_DISPATCHER,
    App,
    ofp_event,
    ofproto,
    parser,
    set_ev_cls,
)
from .messages import installation

_CONNECTED = [CONFIG_DISPATCHER, MAIN_DISPATCHER]


class SwapController(App):
    OFP_VERSIONS = (ofproto.OFP_VERSION,)

    def __init__(self, *, rules: Rules, report: Callable[[Event], None]) -> None:
        super().__init__()
        self._rules = rules
        self._report = report
        self._node_of = {datapath_id(node): node for node in range(len(rules))}
        self._last_barrier: dict[int, int] = {}

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def on_switch_connected(self, event: Any) -> None:
        datapath = event.datapath
        for message in installation(datapath, self._rules[self._node_of[datapath.id]]):
            datapath.send_msg(message)
        barrier = parser.OFPBarrierRequest(datapath)
        datapath.send_msg(barrier)
        self._last_barrier[datapath.id] = barrier.xid

    @set_ev_cls(ofp_event.EventOFPBarrierReply, _CONNECTED)
    def on_barrier_reply(self, event: Any) -> None:
        switch = event.msg.datapath.id
        if self._last_barrier.get(switch) == event.msg.xid:
            self._report(Installed(self._node_of[switch]))

    @set_ev_cls(ofp_event.EventOFPErrorMsg, [HANDSHAKE_DISPATCHER, *_CONNECTED])
    def on_error(self, event: Any) -> None:
        error = event.msg
        kind = ofproto.ofp_error_type_to_str(error.type)
        code = ofproto.ofp_error_code_to_str(error.type, error.code)
        self._report(Fault(f"switch {error.datapath.id} sent the OpenFlow error {kind}, {code}"))
