"""Run the application in this process. os-ken 5 has no manager program of its own."""

import logging
import threading
from collections.abc import Callable

from swaplab.topologies.model import Topology

from ..plan import PlanOptions
from ..planner import compute_plan
from ..rules.compiler import compile_rules
from ..rules.model import Rules, count_flows, count_groups
from . import application
from .events import Event, Fault, Ready
from .framework import AppManager, cfg

Report = Callable[[Event], None]


def serve(
    report: Report, address: tuple[str, int], topology: Topology, options: PlanOptions, scheme: str
) -> None:
    """Precompute the plan, then serve its rules until the process is ended."""
    serve_rules(report, address, compile_rules(compute_plan(topology, options), scheme))


def serve_rules(report: Report, address: tuple[str, int], rules: Rules) -> None:
    logging.getLogger().addHandler(_ErrorsAsFaults(report))
    manager = AppManager.get_instance()
    manager.load_apps([application.__name__])
    cfg.CONF(args=[], default_config_files=[], default_config_dirs=[])
    cfg.CONF.set_override("ofp_listen_host", address[0])
    cfg.CONF.set_override("ofp_tcp_listen_port", address[1])
    manager.instantiate_apps(**manager.create_contexts(), rules=rules, report=report)
    report(Ready(count_flows(rules), count_groups(rules)))
    threading.Event().wait()


class _ErrorsAsFaults(logging.Handler):
    """os-ken only logs what goes wrong in its threads, and carries on."""

    def __init__(self, report: Report) -> None:
        super().__init__(logging.ERROR)
        self._report = report

    def emit(self, record: logging.LogRecord) -> None:
        last_line = self.format(record).strip().splitlines()[-1]
        self._report(Fault(f"the controller failed: {last_line}"))
