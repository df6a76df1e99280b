"""The choice of the pairs that get a fast stream. It is the same on any machine."""

import random
from typing import Literal

from .observer import TouchedPair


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
