"""These generators make synthetic networks, which are named as `kind:size`."""

import itertools
import math
import random
import re
from collections.abc import Callable, Iterable

from .draft import DEFAULT_DELAY_MS, MS_PER_KM, Draft, DraftLink, check_size
from .errors import InputError

_WAXMAN_SIDE_KM = 1000.0
_WAXMAN_REACH_KM = 0.15 * math.sqrt(2) * _WAXMAN_SIDE_KM
_WAXMAN_MAX_NODES = 10_000  # drawing the links takes quadratic time


def _sizes(spec: str, pattern: str, example: str) -> list[int]:
    match = re.fullmatch(pattern, spec.partition(":")[2], re.IGNORECASE | re.ASCII)
    if not match:
        raise InputError(f"cannot read the size in {spec!r}; write it like {example}")
    return [int(group) for group in match.groups()]


def _uniform(spec: str, pairs: Iterable[tuple[str, str]], nodes: Iterable[str] = ()) -> Draft:
    return Draft(spec, [DraftLink(a, b, 1.0, DEFAULT_DELAY_MS) for a, b in pairs], list(nodes))


def ring(spec: str, seed: int) -> Draft:
    """Return the cycle `ring:N`, whose N links have equal weights and delays."""
    (size,) = _sizes(spec, r"(\d{1,20})", "ring:8")
    if size < 3:
        raise InputError(f"{spec} is too small; a ring needs at least 3 nodes")
    check_size(spec, size, size)
    return _uniform(spec, ((str(i), str((i + 1) % size)) for i in range(size)))


def grid(spec: str, seed: int) -> Draft:
    """Return the lattice `grid:ROWSxCOLUMNS`, whose links have equal weights and delays."""
    rows, columns = _sizes(spec, r"(\d{1,20})x(\d{1,20})", "grid:4x4")
    if rows * columns < 2:
        raise InputError(f"{spec} is too small; a grid needs at least 2 nodes")
    check_size(spec, rows * columns, 2 * rows * columns)
    name = {(r, c): f"r{r}c{c}" for r in range(rows) for c in range(columns)}
    pairs = (
        (name[r, c], name[beside])
        for r, c in name
        for beside in ((r, c + 1), (r + 1, c))
        if beside in name
    )
    return _uniform(spec, pairs, name.values())


def fattree(spec: str, seed: int) -> Draft:
    """Return the switches of `fattree:K`, with K ports each: K pods under (K/2)² core switches."""
    (ports,) = _sizes(spec, r"(\d{1,20})", "fattree:4")
    if ports < 2 or ports % 2:
        raise InputError(f"{spec} needs an even number of ports per switch, as in fattree:4")
    half = ports // 2
    check_size(spec, 5 * half**2, 4 * half**3)
    pairs = []
    for pod, i, j in itertools.product(range(ports), range(half), range(half)):
        pairs.append((f"core{i * half + j}", f"agg{pod}-{i}"))
        pairs.append((f"agg{pod}-{i}", f"edge{pod}-{j}"))
    return _uniform(spec, pairs)


def waxman(spec: str, seed: int) -> Draft:
    """Return `waxman:N`: N random points in a square, each linked to two earlier ones.

    Near points are the more likely, and a link's delay comes from its length.

    NetworkX's `waxman_graph` is often disconnected. Grown this way, the network has neither a
    bridge nor a cut node.
    """
    (size,) = _sizes(spec, r"(\d{1,20})", "waxman:100")
    if not 3 <= size <= _WAXMAN_MAX_NODES:
        raise InputError(f"{spec} is out of range; use 3 to {_WAXMAN_MAX_NODES:,} nodes")
    rng = random.Random(seed)
    points = [(rng.random() * _WAXMAN_SIDE_KM, rng.random() * _WAXMAN_SIDE_KM) for _ in range(size)]
    links = []
    for node in range(1, size):
        km = [math.dist(points[node], point) for point in points[:node]]
        odds = [math.exp(-length / _WAXMAN_REACH_KM) for length in km]
        for _ in range(min(2, node)):
            (other,) = rng.choices(range(node), odds)
            odds[other] = 0
            links.append(DraftLink(str(other), str(node), None, km[other] * MS_PER_KM, spec))
    return Draft(spec, links)


GENERATORS: dict[str, Callable[[str, int], Draft]] = {
    "ring": ring,
    "grid": grid,
    "fattree": fattree,
    "waxman": waxman,
}
