"""Choose the pairs that get a fast stream."""

import random

from .predictions import Touched

_HOPS_PER_MS = 12  # about as many as two cores switch without falling behind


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
