"""This is the only module that names the controller framework.

That is os-ken, the continuation of Ryu, unless this process has already imported Ryu itself.
"""

import logging
import sys
import warnings
from typing import Any

if "ryu" in sys.modules:
    with warnings.catch_warnings(action="ignore"):  # of their own age
        import eventlet.wsgi

        # Ryu's web server imports a name that eventlet has dropped. Only WebSockets use it.
        vars(eventlet.wsgi).setdefault("ALREADY_HANDLED", object())
        # As in ryu-manager, all threads become green ones. The search for locks that were made
        # earlier logs a traceback for each proxy object that it meets, such as Pydantic's.
        logging.disable(logging.ERROR)
        eventlet.monkey_patch()
        logging.disable(logging.NOTSET)

        from ryu import cfg, version
        from ryu.base.app_manager import AppManager
        from ryu.base.app_manager import RyuApp as App
        from ryu.controller import handler, ofp_event
        from ryu.controller.controller import Datapath
        from ryu.lib.packet import arp, ethernet, lldp
        from ryu.ofproto import ofproto_v1_3 as ofproto
        from ryu.ofproto import ofproto_v1_3_parser as parser
        from ryu.ofproto.ofproto_protocol import ProtocolDesc

    NAME = f"Ryu {version}"
else:
    from os_ken import cfg
    from os_ken.base.app_manager import AppManager
    from os_ken.base.app_manager import OSKenApp as App
    from os_ken.controller import handler, ofp_event
    from os_ken.controller.controller import Datapath
    from os_ken.lib.packet import arp, ethernet, lldp
    from os_ken.ofproto import ofproto_v1_3 as ofproto
    from os_ken.ofproto import ofproto_v1_3_parser as parser
    from os_ken.ofproto.ofproto_protocol import ProtocolDesc

    NAME = "os-ken"

    def _receive_then_close(datapath: Any, receive: Any = Datapath._recv_loop) -> None:
        """Receive, and then end the sending thread: until then os-ken reports no disconnection."""
        try:
            receive(datapath)
        finally:
            datapath.send(b"", close_socket=True)

    Datapath._recv_loop = _receive_then_close


def _greet_in_ascii(datapath: Any, serve: Any = Datapath.serve) -> None:
    """Serve a switch, starting with a hello whose transaction id is ASCII.

    `mn` tries the port with telnet, and crashes if what it reads is not UTF-8.
    """
    datapath.xid = int.from_bytes(b"    ")  # far from the ids of our own barriers
    serve(datapath)


Datapath.serve = _greet_in_ascii

__all__ = [
    "NAME",
    "App",
    "AppManager",
    "ProtocolDesc",
    "arp",
    "cfg",
    "ethernet",
    "handler",
    "lldp",
    "ofp_event",
    "ofproto",
    "parser",
]
