"""This module chooses the pairs that get a fast stream, within what two cores can carry."""

import math
import random

from .predictions import TouchedPair

# A hop costs the switch and the relay up to 0.27 ms of processor time.
_HOPS_PER_MS = 6
_HOPS_PER_MS_BESIDE_THE_CONTROLLER = 3
_USUAL_PROBES_PER_MS = 2  # whoever asks for more is taken to have the cores for it


def choose_streams(
    touched: list[TouchedPair], count: int, interval_ms: float, rng: random.Random
) -> tuple[list[int], float]:
    """Return the positions in `touched` of the pairs to stream, and the interval to use.

    Pairs with short paths are drawn at random, and failing those the shortest are taken. An outage
    arises at the failure, so a long path adds only load. That would inflate the outage and starve
    the controller, so long paths get fewer streams, and then slower ones.
    """
    order = rng.sample(range(len(touched)), len(touched))
    # A fast stream into a loop would swamp the testbed.
    usable = [i for i in order if touched[i].repair.shortest and not touched[i].repair.loops]
    most_hops = _HOPS_PER_MS * interval_ms
    short = most_hops / max(count, 1)
    sample = sorted(usable, key=lambda position: max(touched[position].hops, short))[:count]
    if count > _USUAL_PROBES_PER_MS * interval_ms:
        return sample, interval_ms
    while len(sample) > 1 and sum(touched[position].hops for position in sample) > most_hops:
        sample.pop()
    return sample, _slowed([touched[position] for position in sample], interval_ms, _HOPS_PER_MS)


def interval_beside_controller(streams: list[TouchedPair], interval_ms: float) -> float:
    """Return the least multiple of `interval_ms` that leaves the controller a core."""
    return _slowed(streams, interval_ms, _HOPS_PER_MS_BESIDE_THE_CONTROLLER)


def _slowed(streams: list[TouchedPair], interval_ms: float, hops_per_ms: int) -> float:
    hops = sum(flow.hops for flow in streams)
    return interval_ms * max(1, math.ceil(hops / interval_ms / hops_per_ms))
