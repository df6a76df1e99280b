"""Putting the stand-ins in the place of those modules of Mininet that touch the system.

Mininet's own `Topo` classes and helpers stay, since they only build a graph.
"""

import os
import re
import select
import sys
import types
from typing import Any

from .stand_in import CLI, Controller, Intf, Link, Node, Switch, nothing, record

# These are the names that `import *` gives. Each module also has any other that is asked for.
_MODULES = {
    "node": "Node Host CPULimitedHost Switch UserSwitch OVSSwitch OVSKernelSwitch OVSBridge "
    "IVSSwitch Controller OVSController NOX Ryu RemoteController DefaultController Link Intf",
    "nodelib": "LinuxBridge NAT",
    "link": "Intf TCIntf OVSIntf Link TCLink TCULink OVSLink",
    "cli": "CLI",
    "term": "makeTerm makeTerms runX11 cleanUpScreens",
    "clean": "cleanup sh",
    "moduledeps": "pathCheck moduleDeps",
}


def install() -> dict[str, Any]:
    """Put the stand-ins in the place of Mininet's modules, and return the topos that `mn` has."""
    import mininet

    if sys.platform == "win32":
        _supply_unix()
    for name, names in _MODULES.items():
        module = sys.modules[f"mininet.{name}"] = types.ModuleType(f"mininet.{name}")
        vars(module).update({each: _class_for(each) for each in names.split()})
        vars(module).update(__getattr__=_class_for)
        setattr(mininet, name, module)
    from mininet import log, util

    vars(sys.modules["mininet.node"]).update(info=log.info, error=log.error, debug=log.debug)
    vars(util).update(dict.fromkeys(("run", "quietRun", "checkRun"), record.skip))
    util.errRun = util.errFail = lambda *words, **_: (record.skip(*words), "", 0)
    idle = "dumpNodeConnections dumpNetConnections dumpPorts fixLimits ensureRoot waitListening"
    vars(util).update(dict.fromkeys(idle.split(), nothing), numCores=lambda: 1)
    from .network import Mininet

    vars(sys.modules["mininet.net"]).update(Mininet=Mininet, MininetWithControlNet=Mininet)
    from mininet import topo, topolib

    create, add = topo.Topo.__init__, topo.Topo.addNode

    def recording_create(self: Any, *arguments: object, **options: object) -> None:
        record.topos += [self] * (self not in record.topos)
        create(self, *arguments, **options)

    def recording_add(self: Any, name: object, **options: object) -> Any:
        record.count_node()
        vars(self).setdefault("declared", set()).add(name)  # addLink would add any name
        return add(self, name, **options)

    topo.Topo.__init__, topo.Topo.addNode = recording_create, recording_add
    return {
        "minimal": topo.MinimalTopo,
        "linear": topo.LinearTopo,
        "reversed": topo.SingleSwitchReversedTopo,
        "single": topo.SingleSwitchTopo,
        "tree": topolib.TreeTopo,
        "torus": topolib.TorusTopo,
    }


def _supply_unix() -> None:
    """Supply the names that Mininet's helpers and many scripts import, and that Windows lacks."""
    for name in "fcntl", "pty", "resource", "termios":
        module = sys.modules[name] = types.ModuleType(name)
        vars(module).update(__getattr__=lambda name: _class_for(name.lower()))
    vars(select).update(poll=nothing, POLLIN=1, POLLHUP=16)
    vars(os).update(O_NONBLOCK=0)


def is_network_class(value: object) -> bool:
    """Return whether this is a class of `Topo` or of `Mininet`."""
    kinds = sys.modules["mininet.net"].Mininet, sys.modules["mininet.topo"].Topo
    return isinstance(value, type) and issubclass(value, kinds)


def _class_for(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    if not name[0].isupper():
        return nothing
    kinds = {"Switch|Bridge|^OVS(?!C)": Switch, "Controller|Ryu|NOX": Controller, "Intf": Intf}
    others: dict[str, Any] = {"Link": Link, "CLI": CLI, "": Node}
    return next(cls for word, cls in (kinds | others).items() if re.search(word, name))
