"""This module scales capacities and demands down together, to what the machine can carry."""

import math
from collections.abc import Collection

import numpy as np

from swaplab.controller.planning.failures import AnyFailure, FailureSet
from swaplab.controller.planning.loads import demands_of
from swaplab.controller.schemes.link_loads import LinkLoads
from swaplab.topologies.errors import InputError, option

from ..analysis.load_results import Scaling
from ..analysis.queues import Queues
from ..spec.settings import FRAME_BYTES
from ..testbed.wires import Limits
from .probing import ProbeSession

_MOST_SWITCHES_PER_S = 10_000  # each is captured twice, and read by Python
_LONGEST_QUEUE_MS = 10_000
_MOST_OVERLOAD = 2


def limit_links(
    probing: ProbeSession, failures: Collection[AnyFailure], share: float
) -> tuple[Queues, Scaling]:
    """Give every link its rate and its queue, and return those.

    Unless the user has set the scale, the traffic under the worst of these failures takes this
    `share` of what the machine carries.
    """
    topology, settings = probing.topology, probing.settings
    states = LinkLoads(probing.predictor).under([FailureSet(()), *failures], ["repair"])
    loads = np.array([state["repair"].mbit_per_s for state in states])
    total = demands_of(topology).mbit_per_s[probing.plan.destinations].sum()
    size = 1 + loads.sum(axis=1).max() / (total or 1)
    queues = Queues(topology.capacities, settings.queue_packets, 1)
    packets_per_s = float(queues.packets_per_s(total))
    busy = probing.pace.busy_share(packets_per_s, size)
    needed = max(busy / share, packets_per_s * size / _MOST_SWITCHES_PER_S, 1)
    digit = 10 ** (math.floor(math.log10(needed)) - 1)
    queues = queues._replace(
        scale=settings.scale or float(f"{math.ceil(needed / digit) * digit:g}")
    )

    full_ms = np.where(loads.any(axis=0), queues.full_ms, 0)
    if full_ms.max() > _LONGEST_QUEUE_MS:
        a, b, *_ = topology.arc_name(int(full_ms.argmax()))
        raise InputError(
            f"scaled down {queues.scale:g} times, the link {a} - {b} is so slow that its queue "
            f"would take {full_ms.max() / 1000:,.0f} s to empty; lower the demands with "
            f"{option('utilisation')}, or use fewer {option('queue_packets')}"
        )
    if busy / queues.scale > _MOST_OVERLOAD:
        raise InputError(
            f"this machine cannot carry the demands at {option('scale')} {queues.scale:g}; "
            f"set it to at least {math.ceil(needed):,}"
        )
    rates = 1e6 * queues.capacities / queues.scale
    limits = Limits(dict(zip(topology.arcs, rates.tolist(), strict=True)), queues.packets)
    probing.testbed.limit(limits)
    scaling = Scaling(
        scale=queues.scale,
        frame_bytes=FRAME_BYTES,
        busy_share=round(busy / queues.scale, 3),
        fewest_packets=round(settings.window_ms * queues.packets / (full_ms.max() or 1), 1),
    )
    return queues, scaling
