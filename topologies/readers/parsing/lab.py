"""The devices and cables of an emulated lab, whose hosts are left out."""

import re
from collections.abc import Mapping

from ...directions import join_directions
from ...draft import Draft
from ...errors import InputError, option
from .graph import Graph
from .text import File

# These say how a cable is plugged in, which swaplab decides for itself.
_WIRING = re.compile(r"(?:node|port|intf|intfName|addr|cls|params)[12]?|fast|ip|endpoints|type")
_ROUTER = re.compile(r"r[-_]?\d+|r[a-z]|.*router.*", re.IGNORECASE)


class Lab(Graph):
    """Switches, routers and hosts, and links with the options of Mininet's `addLink`."""

    def __init__(self, file: File) -> None:
        super().__init__(file, heading="in Mbit/s")
        file.units.delay.assume("us", "as tc takes them")

    def add_cable(self, a: str, b: str, options: Mapping[str, object], place: str) -> None:
        """Add the two directions of a link."""
        for side in map(options.get, ("params1", "params2")):
            # As in Mininet, what is given for the link goes before that of one end.
            given = {**side, **options} if isinstance(side, dict) else options
            used = {k: v for k, v in given.items() if v is not None and not _WIRING.fullmatch(k)}
            self.add_link(a, b, used, place)

    def network(self) -> Draft:
        """Return the network of the switches and routers, with notes on all that is left out."""
        self.keep_hosts([host for host in self.joining_hosts() if _ROUTER.fullmatch(host)])
        draft = self.draft(directed=False)
        directions, draft.links = draft.links, []
        if not directions:
            raise InputError(f"{draft.name} has no link between two switches; choose a larger one")
        join_directions(draft, zip(directions[::2], directions[1::2], strict=True))
        if any(link.capacity for link in draft.links):
            draft.notes.append(f"a link's bandwidth (bw) is used only with {option('demands')}")
        return draft
