"""This module is the Ryu application, which only moves OpenFlow messages.

The switches repair failures without it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from . import messages
from .framework import App, handler, ofp_event, ofproto
from .learning.service import Service
from .sessions import Listener, Sessions

_MAIN = handler.MAIN_DISPATCHER
_KEEPALIVE_XID = 2**32 - 1  # the id of a barrier; those of updates count up from 1
_MODIFICATIONS = ofproto.OFPT_FLOW_MOD, ofproto.OFPT_GROUP_MOD
_on = handler.set_ev_cls


class SwapController(App):
    """This application keeps a session with each switch, and passes its events to a `Listener`."""

    OFP_VERSIONS = (ofproto.OFP_VERSION,)

    def __init__(
        self, *, listener: Callable[[Sessions], Listener] = Service, **_contexts: Any
    ) -> None:
        """Create the application and its listener.

        `ryu-manager` passes no listener, and so gets `swaplab controller` with its defaults.
        """
        super().__init__()
        self._sessions = Sessions()
        self._clashes: set[tuple[int, str, str]] = set()
        self.listener = listener(self._sessions)

    @_on(ofp_event.EventOFPStateChange, _MAIN)
    def on_connected(self, event: Any) -> None:
        """Open a session with a new switch, report its ports, and ask for its rules."""
        datapath, switch = event.datapath, event.datapath.id
        if earlier := self._sessions.datapath(switch):
            if _name(earlier) != _name(datapath):
                self._report_clash(earlier, datapath)
                datapath.close()  # it keeps trying, and is taken once the id is free
                return
            # The same switch is back, unless its earlier session still answers.
            self._drop(earlier)
            earlier.send(messages.barrier(_KEEPALIVE_XID))
        self._sessions.open(datapath)
        self.listener.connected(switch, _name(datapath))
        for port in list(datapath.ports.values()):
            self._note_port(switch, port)
        answered = partial(self.listener.flows_dumped, switch)
        self._sessions.dump_flows(switch, answered, self.listener.questions)

    @_on(ofp_event.EventOFPStateChange, handler.DEAD_DISPATCHER)
    def on_disconnected(self, event: Any) -> None:
        """Close the session of a switch, unless a newer one has replaced it."""
        if self._is_current(event.datapath):
            self._drop(event.datapath)

    @_on(ofp_event.EventOFPPortStatus, _MAIN)
    def on_port_status(self, event: Any) -> None:
        """Report a port that was added, changed or deleted."""
        status = event.msg
        if self._is_current(status.datapath):
            self._note_port(status.datapath.id, status.desc, status.reason != ofproto.OFPPR_DELETE)

    @_on(ofp_event.EventOFPBarrierReply, _MAIN)
    def on_barrier_reply(self, event: Any) -> None:
        """Take a barrier reply as the confirmation of an update.

        If a session that was replaced still answers, two switches share a datapath id.
        """
        datapath, xid = event.msg.datapath, event.msg.xid
        if self._is_current(datapath):
            self._sessions.confirm(datapath.id, xid)
        elif xid == _KEEPALIVE_XID and (other := self._sessions.datapath(datapath.id)):
            self._report_clash(other, datapath)

    @_on(ofp_event.EventOFPGroupDescStatsReply, _MAIN)
    def on_groups(self, event: Any) -> None:
        """Add the groups in a reply to the flow dump that is under way."""
        if self._is_dump_reply(event.msg):
            self._sessions.dump_under_way(event.msg.datapath.id).groups.extend(event.msg.body)

    @_on(ofp_event.EventOFPTableFeaturesStatsReply, _MAIN)
    def on_table_features(self, event: Any) -> None:
        """Add the features of tables to that dump."""
        if self._is_dump_reply(event.msg):
            self._sessions.dump_under_way(event.msg.datapath.id).tables.extend(event.msg.body)

    @_on(ofp_event.EventOFPGroupFeaturesStatsReply, _MAIN)
    def on_group_features(self, event: Any) -> None:
        """Add the features of groups to that dump."""
        if self._is_dump_reply(event.msg):
            self._sessions.dump_under_way(event.msg.datapath.id).group_features.append(
                event.msg.body
            )

    @_on(ofp_event.EventOFPFlowStatsReply, _MAIN)
    def on_flows(self, event: Any) -> None:
        """Add the flow entries in a reply to the flow dump that is under way."""
        reply = event.msg
        if self._is_dump_reply(reply):
            more = bool(reply.flags & ofproto.OFPMPF_REPLY_MORE)
            self._sessions.note_flows(reply.datapath.id, reply.body, more)

    @_on(ofp_event.EventOFPPacketIn, _MAIN)
    def on_packet(self, event: Any) -> None:
        """Pass on the frame of a packet-in, unless the switch has truncated it."""
        sent = event.msg
        if self._is_current(sent.datapath) and len(sent.data) == sent.total_len:
            port, frame = sent.match["in_port"], bytes(sent.data)
            self.listener.frame_arrived(
                sent.datapath.id, port, frame, messages.own_cookie(sent.cookie)
            )

    @_on(ofp_event.EventOFPErrorMsg, [handler.CONFIG_DISPATCHER, _MAIN])
    def on_error(self, event: Any) -> None:
        """Report an OpenFlow error, with the switch that sent it."""
        error = event.msg
        if error.xid == messages.OPTIONAL_XID:
            return
        if error.type == ofproto.OFPET_EXPERIMENTER:
            kind, code = f"of experimenter {error.experimenter:#010x}", f"type {error.exp_type}"
        else:
            kind = ofproto.ofp_error_type_to_str(error.type)
            code = ofproto.ofp_error_code_to_str(error.type, error.code)
        # An error quotes the message that it answers, whose second byte is its type.
        is_refusal = any(kind in _MODIFICATIONS for kind in (error.data or b"")[1:2])
        self.listener.failed(
            f"switch {_describe(error.datapath)} sent the OpenFlow error {kind}, {code}"
            + "; its rules are incomplete" * is_refusal,
            error.datapath.id if is_refusal else None,
        )

    def _report_clash(self, served: Any, ignored: Any) -> None:
        if (clash := (served.id, _name(served), _name(ignored))) not in self._clashes:
            self._clashes.add(clash)
            self.listener.failed(
                f"the switches {_describe(served)} and {_describe(ignored)} both have the datapath "
                f"id {served.id:016x}, and only the first is served; give each an id of its own, "
                "in Mininet with addSwitch(name, dpid=...)"
            )

    def _is_current(self, datapath: Any) -> bool:
        return self._sessions.datapath(datapath.id) is datapath

    def _is_dump_reply(self, reply: Any) -> bool:
        """Return whether a reply is for our flow dump. Other applications number their requests."""
        return reply.xid in (0, messages.OPTIONAL_XID) and self._is_current(reply.datapath)

    def _drop(self, datapath: Any) -> None:
        self.listener.disconnected(datapath.id)
        self._sessions.close(datapath.id)

    def _note_port(self, switch: int, port: Any, exists: bool = True) -> None:
        if port.port_no <= ofproto.OFPP_MAX or port.port_no == ofproto.OFPP_LOCAL:
            # Liveness is what fast-failover groups watch. It covers the carrier and BFD.
            alive = exists and bool(port.state & ofproto.OFPPS_LIVE)
            self.listener.port_changed(switch, port.port_no, alive)


def _name(datapath: Any) -> str:
    """Return the name of a switch's bridge, or nothing if it has no printable one."""
    local = (getattr(datapath, "ports", None) or {}).get(ofproto.OFPP_LOCAL)
    name: str = local.name.decode(errors="replace") if local else ""
    return name if name.isprintable() else ""


def _describe(datapath: Any) -> str:
    host, port = datapath.address[:2]
    return f"{_name(datapath) or 'with no name'} (from {host} port {port})"
