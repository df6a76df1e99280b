"""This module chooses the pairs that get a fast stream. The choice is the same on any machine."""

import random
from typing import Literal

from .predictions import TouchedPair

_SHORT_HOPS_PER_MS = 6  # for all streams together; about what two cores carry in userspace


def choose_streams(
    touched: list[TouchedPair], count: int | Literal["all"], interval_ms: float, rng: random.Random
) -> list[int]:
    """Return the positions in `touched` of the pairs to stream, those with short paths first.

    A sample is drawn at random from the pairs with short paths, and failing those the shortest are
    taken. Long paths would need slower streams, or more rounds.
    """
    order = rng.sample(range(len(touched)), len(touched))
    # A fast stream into a loop would swamp the testbed.
    connected = (i for i in order if touched[i].repair.shortest is not None)
    usable = [i for i in connected if not touched[i].repair.loops]
    usable = [i for i in usable if touched[i].intact.path]
    if count == "all":
        return sorted(usable, key=lambda position: touched[position].hops)
    short = _SHORT_HOPS_PER_MS * interval_ms / max(count, 1)
    return sorted(usable, key=lambda position: max(touched[position].hops, short))[:count]
