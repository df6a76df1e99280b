"""This module describes a run whose failures may overlap. Times count from its start."""

from typing import NamedTuple

from swaplab.controller.planning.failures import Failure


class Pair(NamedTuple):
    """Two hosts, by their nodes. `Testbed.between` gives the hosts themselves."""

    source: int
    target: int
    hosts: tuple[int, int] = (0, 0)
    """Which of its switch's hosts each one is."""

    @property
    def nodes(self) -> tuple[int, int]:
        """The two switches."""
        return self.source, self.target

    def reverse(self) -> "Pair":
        """Return the other direction."""
        return Pair(self.target, self.source, self.hosts[::-1])


class Event(NamedTuple):
    """An event is the failure, or the return, of some links and nodes at one time."""

    at_ms: float
    action: str
    """This is `fail` or `restore`."""
    elements: tuple[Failure, ...]
    down: tuple[Failure, ...]
    """These are all the elements that are down from now on."""


class Transfer(NamedTuple):
    """A transfer is TCP traffic at a fixed rate between the hosts of a pair."""

    at_ms: float
    pair: Pair
    seconds: int
    mbit_per_s: float


class Timeline(NamedTuple):
    """A timeline is the events and transfers of one run, ready to be played."""

    events: tuple[Event, ...]
    transfers: tuple[Transfer, ...]
    pairs: tuple[Pair, ...]
    """These pairs are probed from start to end."""
    duration_ms: float
    pairs_are_guessed: bool = False
    """If only traces can tell which pairs cross the failures, they are chosen again from those."""
