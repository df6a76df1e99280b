"""This module divides a path's weight by the shortest path's, which may be 0."""

import numpy as np

from ..compiled import Floats, inline


@inline
def ratio(length: float, shortest: float) -> float:
    """Return a path's stretch. Where the shortest weighs 0, that is 1 or else infinite."""
    if shortest:
        return length / shortest
    return np.inf if length else 1.0


def ratios(lengths: Floats, shortest: Floats) -> Floats:
    """Return the `ratio` of each path. A lost packet's length is infinite, as its ratio is."""
    with np.errstate(divide="ignore", invalid="ignore"):
        found: Floats = lengths / shortest
    undefined = np.flatnonzero(np.isnan(found))
    found[undefined] = np.where(lengths[undefined], np.inf, 1.0)
    return found
