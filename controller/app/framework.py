"""The only module that names the controller framework: os-ken, the continuation of Ryu."""

from os_ken import cfg
from os_ken.base.app_manager import AppManager
from os_ken.base.app_manager import OSKenApp as App
from os_ken.controller import ofp_event
from os_ken.controller.handler import (
    CONFIG_DISPATCHER,
    HANDSHAKE_DISPATCHER,
    MAIN_DISPATCHER,
    set_ev_cls,
)
from os_ken.ofproto import ofproto_v1_3 as ofproto
from os_ken.ofproto import ofproto_v1_3_parser as parser
from os_ken.ofproto.ofproto_protocol import ProtocolDesc

__all__ = [
    "CONFIG_DISPATCHER",
    "HANDSHAKE_DISPATCHER",
    "MAIN_DISPATCHER",
    "App",
    "AppManager",
    "ProtocolDesc",
    "cfg",
    "ofp_event",
    "ofproto",
    "parser",
    "set_ev_cls",
]
