"""This module turns what any source says about a network into a `Topology`, by one set of rules."""

import statistics
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from .errors import InputError, option, require_choice
from .layout import Layout
from .model import Link, Topology

METRICS = ("weight", "delay", "hops")
MS_PER_KM = 0.005  # light in fibre
FLOOR_DELAY_MS = 0.005  # one kilometre; no real link has none
DEFAULT_DELAY_MS = 1.0
MAX_NODES = 1_000_000
MAX_LINKS = 5_000_000
MAX_VALUE = 1e15  # sums of such weights stay far from overflow
MIN_VALUE = 1e-15
EXPORT_FORMAT = 1


class DraftLink(NamedTuple):
    """This is a link as its source states it, between named nodes and perhaps without values."""

    source: str
    target: str
    weight: float | None = None
    delay_ms: float | None = None
    place: str = ""
    """This is where the source states the link, for error messages."""
    estimated: bool = False
    """This holds if `delay_ms` is a guess."""
    capacity: float | None = None
    srlg: str = ""
    """The shared-risk groups that it is in, as the source writes them."""
    is_up: bool = True


@dataclass
class Draft:
    """A draft is a network as a reader found it, before it is checked and its gaps are filled."""

    name: str
    links: list[DraftLink]
    nodes: list[str] = field(default_factory=list)
    """This list fixes the order of nodes and keeps isolated ones. Ends of links are added to it."""
    notes: list[str] = field(default_factory=list)
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    geographic: bool = False
    metric: str | None = None
    """This is what the source itself routes by, if it says."""
    capacity_notes: list[str] = field(default_factory=list)
    capacity_fault: str = ""
    share_of_fibre: float | None = None
    """This compares the stated delays with those of light between the nodes' coordinates."""
    script_layout: Layout | str | None = None

    def finish(self, metric: str | None = None) -> Topology:
        """Check the draft, and return it as a topology whose weights come from `metric`.

        Links that are down or lead from a node to itself are dropped, and missing delays are
        estimated. Notes say so.
        """
        if metric is not None:
            require_choice("metric", metric, METRICS)
        for link in self.links:
            check_values(link)
        ends = (end for link in self.links for end in (link.source, link.target))
        nodes = tuple(dict.fromkeys([*self.nodes, *ends]))
        up = [link for link in self.links if link.is_up]
        links = [link for link in up if link.source != link.target]
        check_size(self.name, len(nodes), len(links))
        if not links:
            raise InputError(f"{self.name} has no links; list at least one between two nodes")

        notes = list(self.notes)
        if down := len(self.links) - len(up):
            notes.append(f"left out {down} link(s) whose status is not up")
        if loops := len(up) - len(links):
            notes.append(f"dropped {loops} link(s) from a node to itself")
        metric = metric or self.metric or _default_metric(links, notes)
        delays = _delays(links, notes)
        weights = _weights(links, delays, metric, notes)
        index = {name: position for position, name in enumerate(nodes)}
        keys = parallel_keys((link.source, link.target) for link in links)
        finished = tuple(
            Link(index[link.source], index[link.target], weight, delay, key, link.capacity)
            for link, weight, delay, key in zip(links, weights, delays, keys, strict=True)
        )
        estimated = frozenset(
            i for i, link in enumerate(links) if link.estimated or link.delay_ms is None
        )
        if any(link.estimated for link in links):  # or else the note on missing delays counts them
            notes.append(f"{len(estimated)} of the {len(links)} delays are estimates")
        positions = tuple(map(self.positions.get, nodes)) if self.positions else ()
        return Topology(
            self.name,
            nodes,
            finished,
            metric,
            len(estimated),
            tuple(notes),
            positions,
            self.geographic,
            estimated,
            tuple(self.capacity_notes),
            self.capacity_fault,
            tuple(link.srlg for link in links) if any(link.srlg for link in links) else (),
            script_layout=self.script_layout,
        )


def check_size(name: str, nodes: int, links: int) -> None:
    """Raise an `InputError` if a network has more nodes or links than can be loaded."""
    if nodes > MAX_NODES or links > MAX_LINKS:
        raise InputError(
            f"{name} is too large; the limits are {MAX_NODES:,} nodes and {MAX_LINKS:,} links"
        )


def check_values(link: DraftLink) -> None:
    """Raise an `InputError` if a link's weight or delay is out of range. Zero and None pass."""
    allowed = f"0, or a number from {MIN_VALUE:g} to {MAX_VALUE:g}"
    if link.weight and not MIN_VALUE <= link.weight <= MAX_VALUE:
        cause = "negative weight" if link.weight < 0 else "weight"
        raise InputError(f"{link.place}: {cause} {link.weight:g} is not allowed; use {allowed}")
    if link.delay_ms and not MIN_VALUE <= link.delay_ms <= MAX_VALUE:
        cause = "negative delay" if link.delay_ms < 0 else "delay"
        raise InputError(f"{link.place}: {cause} {link.delay_ms:g} is not allowed; use {allowed}")


def _default_metric(links: list[DraftLink], notes: list[str]) -> str:
    if any(link.weight for link in links):
        return "weight"
    if any(link.weight is not None for link in links):
        notes.append("the weights are all 0, so they count as none")
    return "delay" if any(link.delay_ms is not None for link in links) else "hops"


def _delays(links: list[DraftLink], notes: list[str]) -> list[float]:
    known = [link.delay_ms or FLOOR_DELAY_MS for link in links if link.delay_ms is not None]
    estimate = statistics.median(known) if known else DEFAULT_DELAY_MS
    if missing := len(links) - len(known):
        basis = "the median of the others" if known else "the default"
        notes.append(f"{missing} link(s) have no delay and get {basis}, {estimate:g} ms")
    if floored := sum(link.delay_ms == 0 for link in links):
        notes.append(f"{floored} link(s) of zero length or delay get {FLOOR_DELAY_MS:g} ms")
    return [
        estimate if link.delay_ms is None else link.delay_ms or FLOOR_DELAY_MS for link in links
    ]


def _weights(
    links: list[DraftLink], delays: list[float], metric: str, notes: list[str]
) -> list[float]:
    if metric != "weight":
        return delays if metric == "delay" else [1.0] * len(links)
    weights = []
    for link in links:
        if link.weight is None:
            raise InputError(
                f"{link.place}: the link has no weight; give every link one, "
                f"or use {option('metric', 'delay')} or {option('metric', 'hops')}"
            )
        weights.append(link.weight or 0.0)  # never -0.0
    if zeros := weights.count(0):
        notes.append(
            f"{zeros} link(s) have weight 0; between nodes at distance 0, a path that weighs more "
            "has no stretch, and is left out of the means and worst cases"
        )
    return weights


def parallel_keys(ends: Iterable[Iterable[Hashable]]) -> list[int | None]:
    """Return the `Link.key` of each link, given its two ends."""
    pairs = list(map(frozenset, ends))
    total = Counter(pairs)
    seen: Counter[frozenset[Hashable]] = Counter()
    keys = []
    for pair in pairs:
        keys.append(seen[pair] if total[pair] > 1 else None)
        seen[pair] += 1
    return keys
