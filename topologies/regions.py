"""This module finds the nodes and links within a disc, for regional failures.

Places are unit vectors, and a link is the great circle between its ends. A drawing is projected
onto a patch of the sphere that is too small to be curved, so one geometry serves both.
"""

import math
import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, option
from .geography import EARTH_RADIUS_KM
from .model import Topology

_Vectors = NDArray[np.float64]
_PATCH = 1e-4  # radians; lengths on it are right to one part in 10**8
_RIM = 1 + 1e-7  # what lies on the rim is inside, whatever the rounding
_MOST_MISSES = 20_000


class Disc(NamedTuple):
    """A disc is a region with the nodes that lie in it, and the links that touch it."""

    name: str
    nodes: list[int]
    links: list[int]


class Regions:
    """These are the discs of one radius: in kilometres, or else in the units of the drawing."""

    def __init__(self, topology: Topology, radius: float) -> None:
        """Place the network, or raise an `InputError` if a node has no coordinates."""
        self._topology = topology
        positions = topology.positions or (None,) * len(topology.nodes)
        if None in positions:
            raise InputError(
                f"{option('radius')} needs the coordinates of every node, and {topology.name} has "
                f"none for {topology.nodes[positions.index(None)]!r}; list the links that fail "
                f"together with {option('groups')}"
            )
        points = np.array(positions, np.float64)
        self._origin = points.mean(axis=0)
        if topology.geographic:
            self._scale = 1 / EARTH_RADIUS_KM
            longitude, latitude = np.radians(points).T
            around = np.cos(latitude) * np.array([np.cos(longitude), np.sin(longitude)])
            self._places: _Vectors = np.column_stack([*around, np.sin(latitude)])
        else:
            self._scale = _PATCH / (float(np.ptp(points, axis=0).max()) + radius)
            flat = (points - self._origin) * self._scale
            self._places = _unit(np.column_stack([flat, np.ones(len(points))]))
        self._radius = radius * self._scale * _RIM
        self._ends = topology.arrays[0].reshape(-1, 2)
        start, end = self._places[self._ends.T]
        self._poles = _unit(np.cross(start, end - start))
        self._onward, self._back = np.cross(self._poles, start), np.cross(end, self._poles)

    def around_nodes(self) -> Iterator[Disc]:
        """Yield the disc around each node."""
        for name, place in zip(self._topology.nodes, self._places, strict=True):
            yield self._disc(f"disc around {name}", place)

    def at_random(self, count: int, rng: random.Random) -> Iterator[Disc]:
        """Yield discs whose centres are uniform over the area in which a disc touches a link."""
        middle = _unit(self._places.sum(axis=0))
        reach = float(_angles(self._places, middle).max()) + self._radius
        if reach >= math.pi / 2 or not middle.any():  # then a link may leave the cap
            middle, reach = self._places[0], math.pi
        east = _unit(np.cross(middle, np.eye(3)[np.abs(middle).argmin()]))
        north = np.cross(middle, east)
        for number in range(1, count + 1):
            for _ in range(_MOST_MISSES):
                away = 2 * math.asin(math.sqrt(rng.random()) * math.sin(reach / 2))
                turn = math.tau * rng.random()
                aside = math.cos(turn) * east + math.sin(turn) * north
                centre = math.cos(away) * middle + math.sin(away) * aside
                if (disc := self._disc("", centre)).links:
                    yield disc._replace(name=f"disc {number} at {self._coordinates(centre)}")
                    break
            else:
                raise InputError(
                    f"{_MOST_MISSES:,} random discs in a row missed every link of "
                    f"{self._topology.name}; use a larger {option('radius')}"
                )

    def _disc(self, name: str, centre: _Vectors) -> Disc:
        inside = _angles(self._places, centre) <= self._radius
        is_beside = (self._onward @ centre > 0) & (self._back @ centre > 0)
        is_near = np.abs(self._poles @ centre) <= math.sin(min(self._radius, math.pi / 2))
        touched = inside[self._ends].any(axis=1) | (is_beside & is_near)
        return Disc(name, np.flatnonzero(inside).tolist(), np.flatnonzero(touched).tolist())

    def _coordinates(self, place: _Vectors) -> str:
        if self._topology.geographic:
            x, y = np.degrees([math.atan2(place[1], place[0]), math.asin(place[2])])
        else:
            x, y = place[:2] / place[2] / self._scale + self._origin
        return f"({x:.6g}, {y:.6g})"


def _unit(vectors: _Vectors) -> _Vectors:
    """Return the vectors with length 1. A zero vector stays as it is."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    unit: _Vectors = vectors / np.where(lengths, lengths, 1)
    return unit


def _angles(places: _Vectors, other: _Vectors) -> _Vectors:
    """Return the angles between places and one other, by their chords, which keeps small ones."""
    angles: _Vectors = 2 * np.arcsin(np.minimum(np.linalg.norm(places - other, axis=1) / 2, 1))
    return angles
