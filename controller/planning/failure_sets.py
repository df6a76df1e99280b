"""The choice of failures: single ones, or sets by their size, from an SRLG file, or by place."""

import functools
import inspect
import itertools
import math
import os
import random
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from swaplab.topologies.errors import InputError, option
from swaplab.topologies.model import Topology
from swaplab.topologies.regions import Regions

from .declarations import FAILURES, declarations, declare
from .failures import AnyFailure, Failure, FailureSet, choose_failures
from .srlgs import read_srlgs

MAX_SETS = 10_000
_KINDS_OF_SETS = "at_once", "groups", "radius"
_Result = TypeVar("_Result")


class ChosenSets(NamedTuple):
    """The sets to try, and how much they leave out. A single failure is a set of one."""

    sets: list[FailureSet]
    sampled_from: dict[int | None, float]
    """The size of what was sampled: by the number of links, or under None for all discs."""
    notes: list[str]
    of_sets: bool = True
    """Whether they were chosen as sets, and not one element at a time."""

    @property
    def failures(self) -> list[AnyFailure]:
        """The sets as results name them: one with a single member and no label is that member."""
        return [one if one.label or one.members[1:] else one.members[0] for one in self.sets]

    @property
    def is_sample(self) -> bool:
        """Whether some sets are left out."""
        return bool(self.sampled_from)


@dataclass(frozen=True, kw_only=True)
class FailureChoice:
    """What the user asks to fail. It is false if nothing is named.

    Each declared field gives a flag, a key of scenarios and an argument of the Python functions.
    """

    # fmt: off
    fail: str | None = declare(
        None, "all-links, all-nodes or all. Default, if none is named: all that is protected.",
        panel=FAILURES, metavar="SET",
    )
    fail_links: Iterable[Sequence[str]] = declare(
        (), "Fail this link. May be repeated.",
        panel=FAILURES, metavar="A B", repeats="--fail-link",
    )
    fail_nodes: Iterable[str] = declare(
        (), "Fail this node. May be repeated.", panel=FAILURES, metavar="A", repeats="--fail-node",
    )
    at_once: str | int | None = declare(
        None, "Fail every set of K links together. A range such as 1-5 takes each count in turn.",
        panel=FAILURES, metavar="K",
    )
    sample: int | None = declare(
        None, "Take N seeded random sets for each count of --at-once, or N discs of --radius.",
        panel=FAILURES,
    )
    groups: str | os.PathLike[str] | None = declare(  # noqa: RUF009
        None, "Fail each shared-risk link group (SRLG) in turn (CSV: group,source,target).",
        panel=FAILURES, metavar="FILE",
    )
    radius: float | None = declare(
        None, "Fail all that lies in a disc of this radius, around each node in turn.",
        panel=FAILURES, metavar="KM",
    )
    # fmt: on
    seed: int = 0
    """The run's setting of that name, on which a sample depends."""

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        """Return the choice that a user's flags, keys or arguments make."""
        return cls(**{name: given[name] for name in (*FAILURE_SETTINGS, "seed") if name in given})

    def __post_init__(self) -> None:
        for name in ("fail_links", "fail_nodes"):  # an iterator could be read only once
            object.__setattr__(self, name, tuple(getattr(self, name)))
        kinds = [n for n in _KINDS_OF_SETS if getattr(self, n) is not None]
        if kinds[1:]:
            raise InputError(f"{option(kinds[0])} does not go with {option(kinds[1])}; keep one")
        if self.sample is not None and kinds in ([], ["groups"]):
            raise InputError(f"{option('sample')} needs {option('at_once')} or {option('radius')}")
        if self.sample is not None and (type(self.sample) is not int or self.sample < 1):
            raise InputError(f"{option('sample')} is {self.sample!r}; use a whole number from 1")
        radius = self.radius
        if radius is not None and not (isinstance(radius, int | float) and 0 < radius < math.inf):
            raise InputError(f"{option('radius')} is {radius!r}; use a length above 0")
        if self.at_once is not None and not self.counts:
            raise InputError(
                f"{option('at_once')} is {self.at_once!r}; use a number of links from 1, "
                "or a range such as 1-5"
            )
        if kinds and (self.fail or self.fail_links or self.fail_nodes):
            sets = ", ".join(map(option, _KINDS_OF_SETS))
            raise InputError(f"sets of failures ({sets}) do not go with single ones; keep one")

    def __bool__(self) -> bool:
        return self.of_sets or self.fail is not None or bool(self.fail_links or self.fail_nodes)

    @property
    def of_sets(self) -> bool:
        """Whether it asks for sets, and not for one failure at a time."""
        return any(getattr(self, name) is not None for name in _KINDS_OF_SETS)

    @property
    def counts(self) -> range:
        """The numbers of links that `at_once` names."""
        match = re.fullmatch(r"([1-9][0-9]{0,8})(?:-([0-9]{1,9}))?", str(self.at_once))
        return range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)

    def choose(self, topology: Topology, protect: str, most: int = MAX_SETS) -> ChosenSets:
        """Return what is named, or else all that a plan with this `protect` protects against.

        Raise an `InputError` before making more than `most` sets. Single failures have no limit.
        """
        if not self.of_sets:
            singles = choose_failures(
                topology, protect, self.fail, self.fail_links, self.fail_nodes
            )
            return ChosenSets([FailureSet(single.members) for single in singles], {}, [], False)
        if self.groups is not None:
            sets, notes = read_srlgs(topology, Path(self.groups))
            chosen = ChosenSets(sets, {}, notes)
            if len(chosen.sets) > most:
                raise InputError(
                    f"{self.groups} has {len(chosen.sets):,} groups, and the limit on "
                    f"{topology.name} is {most:,}; split the file"
                )
            return chosen
        if self.radius is None:
            return self._by_number(topology, most)
        regions = Regions(topology, self.radius)
        self._require_few(topology, self.sample or len(topology.nodes), most, 1)
        rng = random.Random(f"{self.seed} discs")
        discs = regions.at_random(self.sample, rng) if self.sample else regions.around_nodes()
        sets = []
        for name, nodes, links in discs:
            others = (link for link in links if set(nodes).isdisjoint(topology.links[link][:2]))
            members = [Failure("node", n) for n in nodes] + [Failure("link", i) for i in others]
            sets.append(FailureSet(tuple(members), name))
        unit = "km" if topology.geographic else "in the units of the drawing, which is no map"
        note = f"each disc has a radius of {self.radius:g} {unit}"
        return ChosenSets(sets, {None: math.inf} if self.sample else {}, [note])

    def _by_number(self, topology: Topology, most: int) -> ChosenSets:
        links = len(topology.links)
        if self.counts[-1] > links:
            raise InputError(
                f"{option('at_once')} is {self.at_once}, and {topology.name} has {links} link(s)"
            )
        self._require_few(topology, len(self.counts), most, len(self.counts))
        totals = {count: _sets_of(links, count) for count in self.counts}
        wanted = sum(min(total, self.sample or total) for total in totals.values())
        self._require_few(topology, wanted, most, len(totals))
        failures, chosen = [Failure("link", link) for link in range(links)], ChosenSets([], {}, [])
        for count, total in totals.items():
            members: Iterator[tuple[Failure, ...]] = itertools.combinations(failures, count)
            if self.sample and self.sample < total:
                # Seeded per count, so that a count gets the same sets in any range.
                rng = random.Random(f"{self.seed} {count}")
                members = _distinct(failures, count, self.sample, rng)
                chosen.sampled_from[count] = total
            chosen.sets.extend(map(FailureSet, members))
        return chosen

    def _require_few(self, topology: Topology, sets: float, most: int, counts: int) -> None:
        if sets > most:
            fitting = min(1_000, most // counts)
            advice = f"use {option('sample', fitting)}" if fitting else "name fewer counts"
            size = f"{sets:,.0f}" if sets < 1e15 else "more than 10^15"
            raise InputError(
                f"that makes {size} sets of failures, and the limit on {topology.name} is "
                f"{most:,}; {advice}"
            )


FAILURE_SETTINGS = declarations(FailureChoice)


def takes_failures(*names: str) -> Callable[[Callable[..., _Result]], Callable[..., _Result]]:
    """Give a public function these fields of `FailureChoice` in place of its keyword `choice`."""
    fields = inspect.signature(FailureChoice).parameters

    def extend(function: Callable[..., _Result]) -> Callable[..., _Result]:
        @functools.wraps(function)
        def call(*positional: Any, **keywords: Any) -> _Result:
            others = {name: value for name, value in keywords.items() if name not in names}
            return function(*positional, choice=FailureChoice.among(keywords), **others)

        own = inspect.signature(function)
        parameters, place = [*own.parameters.values()], [*own.parameters].index("choice")
        parameters[place : place + 1] = (fields[name] for name in names)
        vars(call)["__signature__"] = own.replace(parameters=parameters)
        return call

    return extend


def _sets_of(links: int, count: int) -> float:
    """Return the number of sets of so many links, or infinity if it is beyond any sample."""
    fewer = min(count, links - count)
    return float(min(math.comb(links, fewer), 10**300)) if fewer < 100 else math.inf


def _distinct(
    failures: list[Failure], count: int, sample: int, rng: random.Random
) -> Iterator[tuple[Failure, ...]]:
    found: dict[tuple[Failure, ...], None] = {}
    while len(found) < sample:
        found[tuple(sorted(rng.sample(failures, count)))] = None
    return iter(found)
