"""The devices and cables of an emulated lab, whose hosts are left out."""

import re
from collections import Counter
from collections.abc import Mapping

from ...directions import join_directions
from ...draft import Draft, check_size
from ...errors import InputError, option
from ...geography import Point
from ...units import Units
from .fields import clean_name, quoted
from .links import LinkReader

# These say how a cable is plugged in, which swaplab decides for itself.
_WIRING = re.compile(
    r"(?:node|port|intf|intfName|addr|cls|params)[12]?|fast|ip|endpoints|type|auto_arp.*"
)
_ROUTER = re.compile(r"r[-_]?\d+|r[a-z]|.*router.*", re.IGNORECASE)


class Lab:
    """A lab has switches, routers and hosts, and links with the options of Mininet's `addLink`."""

    def __init__(self, name: str, units: Units) -> None:
        self.name, self.notes = name, list[str]()
        self.forwards: dict[str, bool] = {}
        """This says of each node whether it is a switch or a router."""
        self._positions: dict[str, Point] = {}
        self._links: list[tuple[str, str, Mapping[str, object], str]] = []
        self._reader = LinkReader(units, heading="in Mbit/s")
        units.delay.assume("us", "as tc takes them")

    def add_node(self, name: str, place: str, *, forwards: bool, at: Point | None = None) -> None:
        """Declare a device. Refuse a repeated name."""
        name = clean_name(name, place)
        if not name or name in self.forwards:
            raise InputError(f"{place}: each node needs a name of its own, which {name!r} is not")
        self.forwards[name] = forwards
        self._positions |= {name: at} if at else {}
        check_size(self.name, len(self.forwards), 0)

    def add_link(self, a: str, b: str, options: Mapping[str, object], place: str) -> None:
        """Add a link between two declared devices."""
        a, b = clean_name(a, place), clean_name(b, place)
        for end in {a, b}.difference(self.forwards):
            raise InputError(f"{place}: the link names {end!r}, which is not declared; add it")
        self._links.append((a, b, options, place))

    def draft(self) -> Draft:
        """Return the network of the switches and routers, with notes on all that is left out."""
        pairs = {frozenset((a, b)) for a, b, _, _ in self._links}
        cables = Counter(end for pair in pairs for end in pair)
        joining = [node for node, kept in self.forwards.items() if not kept and cables[node] > 1]
        routers = set(filter(_ROUTER.fullmatch, joining))
        kept = routers | {node for node, forwards in self.forwards.items() if forwards}
        if not any(a in kept and b in kept for a, b, _, _ in self._links):
            routers = set(joining)
            kept |= routers
        draft = Draft(self.name, [], [node for node in self.forwards if node in kept])
        draft.positions = {node: at for node, at in self._positions.items() if node in kept}
        if left_out := len(self.forwards) - len(kept):
            draft.notes.append(
                f"left out {left_out} host(s); every switch gets one host of its own"
            )
        if promoted := [host for host in joining if host in routers]:
            draft.notes.append(
                f"{len(promoted)} host(s) with several links, such as {promoted[0]!r}, "
                "count as routers"
            )
        if hosts := [host for host in joining if host not in routers]:
            draft.notes.append(
                f"{len(hosts)} host(s), such as {hosts[0]!r}, have several links; "
                "make a host a switch if it is meant to forward"
            )
        self._add_links(draft, kept)
        draft.notes += self.notes
        return draft

    def _add_links(self, draft: Draft, kept: set[str]) -> None:
        reader = self._reader
        for a, b, options, place in self._links:
            for side in ("params1", "params2") if a in kept and b in kept else ():
                own = options.get(side)
                # As in Mininet, what is given for the link goes before that of one end.
                given = {**own, **options} if isinstance(own, dict) else options
                filled = {title: value for title, value in given.items() if value not in (None, "")}
                reader.add(a, b, filled, place)
        if not reader.links:
            raise InputError(f"{self.name} has no link between two switches; choose a larger one")
        join_directions(draft, zip(reader.links[::2], reader.links[1::2], strict=True))
        reader.describe(draft)
        ignored = [title for title in reader.attributes.ignored() if not _WIRING.fullmatch(title)]
        unused = [f"ignored the link option(s) {quoted(ignored)}"] * bool(ignored)
        if any(link.capacity for link in draft.links):
            unused.append(f"a link's bandwidth (bw) is used only with {option('demands')}")
        draft.notes += ["; ".join(unused)] * bool(unused)
