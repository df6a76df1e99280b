"""`make bench`. Name parts to run only those, as in `python -m tests.benchmarks spt mst`."""

import sys

from swaplab.controller.algorithms import compiled

from . import (
    datapaths,
    emulations,
    failure_sets,
    hubs,
    idle_bfd,
    outages,
    own_controllers,
    own_schemes,
    pages,
    protocols,
    reading,
    spanners,
    start_up,
    traffic,
    trees,
    verifying,
)

PARTS = {
    "start-up": start_up.main,
    "first-use": start_up.first_use,
    "reading": reading.main,
    "spt": trees.shortest_paths,
    "mst": trees.minimum_tree,
    "hubs": hubs.main,
    "growth": spanners.growth,
    "crossover": spanners.crossover,
    "verify": verifying.main,
    "sets": failure_sets.main,
    "sets-emulated": failure_sets.emulated,
    "traffic": traffic.main,
    "traffic-emulated": traffic.emulated,
    "own-scheme": own_schemes.main,
    "own-controller": own_controllers.main,
    "protocols": protocols.speed,
    "protocol-counts": protocols.counts,
    "rebuilding": protocols.rebuilding,
    "schemes": outages.schemes,
    "control-delay": outages.control_delay,
    "sizes": outages.sizes,
    "refailure": outages.refailure,
    "bfd": outages.bfd,
    "idle-bfd": idle_bfd.main,
    "outage-parts": outages.parts,
    "meter": outages.meter,
    "datapaths": datapaths.main,
    "updates": emulations.updates,
    "turnaround": emulations.turnaround,
    "size": emulations.size,
    "demo": pages.demo,
    "report": pages.report,
}

compiled.commit_to(True)
for name in sys.argv[1:] or PARTS:
    PARTS[name]()
