"""The only module that names the controller framework.

That is os-ken, the continuation of Ryu, unless this process has already imported Ryu itself.
"""

import logging
import struct
import sys
import warnings
from functools import cache, partial
from importlib import import_module
from types import SimpleNamespace
from typing import Any

_PACKAGE = "ryu" if "ryu" in sys.modules else "os_ken"

if _PACKAGE == "ryu":
    with warnings.catch_warnings(action="ignore"):  # of its own age
        import eventlet.wsgi

        # Ryu's web server imports a name that eventlet has dropped. Only WebSockets use it.
        vars(eventlet.wsgi).setdefault("ALREADY_HANDLED", object())
        # As in ryu-manager, all threads become green ones. The search for locks that were made
        # earlier logs a traceback for each proxy object that it meets, such as Pydantic's.
        logging.disable(logging.ERROR)
        eventlet.monkey_patch()
        logging.disable(logging.NOTSET)


def _load(module: str) -> Any:
    """Import a module that both frameworks have."""
    with warnings.catch_warnings(action="ignore"):  # Ryu's libraries warn of their age too
        return import_module(f"{_PACKAGE}.{module}")


cfg, _apps = _load("cfg"), _load("base.app_manager")
handler, ofp_event = _load("controller.handler"), _load("controller.ofp_event")
arp, ethernet, lldp = (_load(f"lib.packet.{name}") for name in ("arp", "ethernet", "lldp"))
ofproto, parser = _load("ofproto.ofproto_v1_3"), _load("ofproto.ofproto_v1_3_parser")
ProtocolDesc = _load("ofproto.ofproto_protocol").ProtocolDesc
AppManager, Datapath = _apps.AppManager, _load("controller.controller").Datapath


def _receive_then_close(datapath: Any, receive: Any = Datapath._recv_loop) -> None:
    """Receive, and then end the sending thread: until then os-ken reports no disconnection."""
    try:
        receive(datapath)
    finally:
        datapath.send(b"", close_socket=True)


def _greet_in_ascii(datapath: Any, serve: Any = Datapath.serve) -> None:
    """Serve a switch, starting with a hello whose transaction id is ASCII.

    `mn` tries the port with telnet, and crashes if what it reads is not UTF-8.
    """
    datapath.xid = int.from_bytes(b"    ")  # far from the ids of our own barriers
    serve(datapath)


class _TableFeatures:
    """One table's features, parsed only when asked for, since Open vSwitch has 254 tables."""

    def __init__(self, message: bytes, offset: int) -> None:
        self.length, self.table_id = struct.unpack_from("!HB", message, offset)
        self._parse = cache(partial(parser.OFPTableFeaturesStats.parser, message, offset))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._parse(), name)


Datapath.serve = _greet_in_ascii
parser.OFPTableFeaturesStatsReply.cls_stats_body_cls = SimpleNamespace(parser=_TableFeatures)

App: Any
if _PACKAGE == "ryu":
    NAME, App = f"Ryu {sys.modules['ryu'].version}", _apps.RyuApp
else:
    NAME, App = "os-ken", _apps.OSKenApp
    Datapath._recv_loop = _receive_then_close
