"""Choose streams that two cores can carry."""

import math
import random

from .predictions import Touched

# A hop costs the switch and the relay up to 0.2 ms of processor time.
_HOPS_PER_MS = 8
_HOPS_PER_MS_BESIDE_THE_CONTROLLER = 3


def choose_streams(
    touched: list[Touched], count: int, interval_ms: float, rng: random.Random
) -> list[int]:
    """Positions in `touched`: at random among the short paths, and else the shortest.

    An outage arises at the failure, so a long path adds only load, which would inflate it.
    """
    order = rng.sample(range(len(touched)), len(touched))
    # A fast stream into a loop would swamp the testbed.
    usable = [i for i in order if touched[i].repair.shortest and not touched[i].repair.loops]
    short = _HOPS_PER_MS * interval_ms / max(count, 1)
    return sorted(usable, key=lambda position: max(touched[position].hops, short))[:count]


def interval_beside_controller(streams: list[Touched], interval_ms: float) -> float:
    """The least multiple of `interval_ms` that leaves the controller a core to work on."""
    hops_per_ms = sum(flow.hops for flow in streams) / interval_ms
    return interval_ms * max(1, math.ceil(hops_per_ms / _HOPS_PER_MS_BESIDE_THE_CONTROLLER))
