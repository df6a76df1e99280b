"""The choice of the pairs that get a fast stream. It is the same on any machine."""

import random
from collections.abc import Iterable
from typing import Literal

from swaplab.topologies.model import Topology

from ..spec.settings import RunSettings
from ..spec.timeline import Event, Pair
from .observer import TouchedPair
from .records import Expected


def choose_streams(
    touched: list[TouchedPair], count: int | Literal["all"], rng: random.Random
) -> list[int]:
    """Return the positions in `touched` of the pairs to stream, those with short paths first.

    Each pair that the scheme should repair is equally likely to be in a sample. The others get only
    the streams that are left, since their traces already show that they are lost.
    """
    order = rng.sample(range(len(touched)), len(touched))
    connected = (i for i in order if touched[i].repair.shortest is not None)
    # A fast stream into a loop would swamp the testbed.
    usable = [i for i in connected if touched[i].intact.path and not touched[i].repair.loops]
    usable.sort(key=lambda position: touched[position].repair.path is None)
    chosen = usable if count == "all" else usable[:count]
    return sorted(chosen, key=lambda position: touched[position].hops)


def choose_for_timeline(
    topology: Topology, routes: Iterable[Expected], events: Iterable[Event], settings: RunSettings
) -> list[Pair]:
    """Return the pairs whose paths cross the most failures, among those whose ends never fail."""
    failures = {element for event in events for element in event.elements}
    dead = [failure.dead_links(topology) for failure in failures]
    crossings = {
        route.pair: sum(not lost.isdisjoint(hop.link for hop in route.path or ()) for lost in dead)
        for route in routes
        if not any(failure.kills(node) for failure in failures for node in route.pair.nodes)
    }
    pairs = sorted(crossings)
    random.Random(settings.seed).shuffle(pairs)
    pairs.sort(key=crossings.__getitem__, reverse=True)
    return (
        [*filter(crossings.get, pairs)] if settings.streams == "all" else pairs[: settings.streams]
    )
