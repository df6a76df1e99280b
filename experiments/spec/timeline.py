"""What happens when, in a run whose failures may overlap. Times are from its start."""

from typing import NamedTuple

from swaplab.controller.planning.failures import Failure


class Pair(NamedTuple):
    """A pair is two nodes, whose hosts send and receive probes."""

    source: int
    target: int


class Event(NamedTuple):
    at_ms: float
    action: str
    """`fail` or `restore`."""
    elements: tuple[Failure, ...]
    down: tuple[Failure, ...]
    """All that is down from now on."""


class Transfer(NamedTuple):
    at_ms: float
    pair: Pair
    seconds: int
    mbit_per_s: float


class Timeline(NamedTuple):
    events: tuple[Event, ...]
    transfers: tuple[Transfer, ...]
    pairs: tuple[Pair, ...]
    """Those that are probed."""
    duration_ms: float
