"""A network of nodes and links that carry attributes. Every file's reader fills one."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from ...directions import merge_directions, merge_if_mirrored
from ...draft import EXPORT_FORMAT, MAX_VALUE, Draft, DraftLink, check_size
from ...errors import InputError, quoted
from ...geography import Point, locate
from ...names import clean_name, distinct_names
from .fields import ENDS, Attributes, field_of
from .links import LinkReader
from .quantities import DELAY, Marks, kind_of, measure, number, split_unit
from .text import File

_NODE_FIELDS = "label", "name", "longitude", "latitude", "x", "y", "pos", "type"
# These make the graph or its drawing, and say nothing else of a node or a link.
_STRUCTURE = ("", "-", "id", "graphics", "labelgraphics", "isgroup", "gid", "auto_arp_tables")
_HOST = re.compile("(?:end)?[ _-]?host|server|client|controller", re.IGNORECASE)
_LIKE_A_VALUE = re.compile("^value$|weight|cost|metric|delay|latenc|rtt|dist|length", re.IGNORECASE)
_NUMERIC_LABEL = re.compile(r"-?[\d.]+(?:e[-+]?\d+)? ?(?:[mnu\N{MICRO SIGN}]?s)?")


class Graph:
    """Collects nodes, which have ids in the file and names in the draft, and links between ids."""

    def __init__(self, file: File, marks: Marks = Marks(), heading: str = "") -> None:  # noqa: B008
        self.labels: dict[str, str] = {}
        self.links = LinkReader(file.units, marks, heading)
        self.groups: set[str] = set()  # boxes that a drawing puts around nodes
        self.node_marks, self._file, self._marks = marks, file, marks
        self._attributes, self._name = Attributes(_NODE_FIELDS), str(file.path)
        self.hosts: set[str] = set()
        self._down: set[str] = set()
        self._link_labels: list[str] = []
        self._degrees: dict[str, Point] = {}
        self._drawing: dict[str, Point] = {}

    def add_node(
        self, node: str, attributes: Mapping[str, object], place: str, *, labelled: bool = True
    ) -> None:
        """Declare a node. Its attributes name it, unless `labelled` is false."""
        if node in self.labels:
            raise InputError(f"{place}: a second node has the id {node!r}; give each its own")
        values, is_up = self._attributes.read(attributes, place)
        cells = {name: value.cell for name, value in values.items()}
        label = cells.get("label", cells.get("name")) if labelled else None
        label = clean_name(label, place) if isinstance(label, str) else ""
        self.labels[node] = label or clean_name(node, place)
        if not self.labels[node]:
            raise InputError(f"{place}: the node has no id; give it one")
        check_size(self._name, len(self.labels), 0)
        if not is_up:
            self._down.add(node)
        elif _HOST.fullmatch(str(cells.get("type"))):
            self.hosts.add(node)
        if at := point(cells.get("longitude"), cells.get("latitude"), place, self.node_marks):
            self._degrees[node] = at
        pair = cells.get("pos")
        x, y = pair if isinstance(pair, list) and len(pair) == 2 else map(cells.get, "xy")
        if at := point(x, y, place, self.node_marks):
            self._drawing[node] = at

    def add_ends(self, nodes: Iterable[str], place: str) -> None:
        """Declare those of these nodes that are new."""
        for node in (node for node in nodes if node not in self.labels):
            self.add_node(node, {}, place)

    def add_link(
        self, source: object, target: object, attributes: Mapping[str, object], place: str
    ) -> None:
        """Add a link between two ids."""
        if not isinstance(source, str) or not isinstance(target, str):
            raise InputError(f"{place}: a link needs one source and one target")
        if "osmid" in attributes:
            self._file.units.length.assume("m", is_certain=True)
        if isinstance(label := attributes.get("label"), str):
            self._link_labels.append(label.strip())
        self.links.add(source, target, attributes, place)

    def draft(self, *, directed: bool | None, advice: str = "") -> Draft:
        """Return the network. `directed` and `advice` are as for `merge_if_mirrored`."""
        draft = Draft(self._name, self.links.links, [], self._file.notes)
        self._take_labels(draft)
        self.links.describe(draft)
        left_out = self._left_out(draft)
        kept = {node: label for node, label in self.labels.items() if node not in left_out}
        draft.nodes = distinct_names(kept.values())
        name_of = dict(zip(kept, draft.nodes, strict=True))
        if renamed := len(kept) - len(set(kept.values())):
            draft.notes.append(f"{renamed} repeated node name(s) got a number, as in 'name (2)'")
        links, keys, draft.links = draft.links, [], []
        for link, key in zip(links, self.links.keys, strict=True):
            if link.source in kept and link.target in kept:
                draft.links.append(DraftLink(name_of[link[0]], name_of[link[1]], *link[2:]))
                keys.append(key)
            elif unknown := [end for end in link[:2] if end not in self.labels]:
                raise InputError(
                    f"{link.place}: the link names the node {unknown[0]!r}, which the file does "
                    "not list; correct the id, or check that the file is not cut off"
                )
        for what, attributes in ("links", self.links.attributes), ("nodes", self._attributes):
            titles = (t for t in attributes.ignored() if t not in _STRUCTURE)
            if ignored := sorted(t for t in titles if field_of(t).name not in ENDS):
                ignored.sort(key=lambda title: not _LIKE_A_VALUE.search(title))
                draft.notes.append(f"ignored the {what}' {quoted(ignored)}")
        if directed:
            merge_directions(draft)
        elif directed is None:
            merge_if_mirrored(draft, keys, advice)
        if degrees := {name_of[node]: at for node, at in self._degrees.items() if node in kept}:
            locate(draft, degrees)
        else:
            draft.positions = {name_of[n]: at for n, at in self._drawing.items() if n in kept}
        return draft

    def joining_hosts(self) -> list[str]:
        """Return the hosts that have several neighbours."""
        pairs = {frozenset(link[:2]) for link in self.links.links} if self.hosts else ()
        uses = Counter(end for pair in pairs for end in pair)
        return [node for node, count in uses.items() if count > 1 and node in self.hosts]

    def keep_hosts(self, hosts: list[str]) -> None:
        """Make these hosts nodes like any other."""
        self.hosts.difference_update(hosts)
        if hosts:
            self._file.notes.append(f"the host(s) {quoted(sorted(hosts))} count as routers")

    def _left_out(self, draft: Draft) -> set[str]:
        """Return the nodes that forward nothing, and note them."""
        if all(self.hosts.intersection(link[:2]) for link in draft.links):
            self.keep_hosts(self.joining_hosts())  # as in BCube
        elif joining := sorted(self.joining_hosts()):
            draft.notes.append(
                f"the host(s) {quoted(joining)} have several links, and forward nothing"
            )
        if self.groups:
            self.groups.difference_update(end for link in draft.links for end in link[:2])
        kinds = {"host(s)": self.hosts, "node(s) that are down": self._down}
        for what, nodes in (kinds | {"group box(es)": self.groups}).items():
            if names := [label for node, label in self.labels.items() if node in nodes]:
                draft.notes.append(f"left out {len(names)} {what}: {quoted(names)}")
        return self.hosts | self._down | self.groups

    def _take_labels(self, draft: Draft) -> None:
        """Take numbers that are written on all links as their values, if they have no others."""
        links, labels = draft.links, self._link_labels
        if len(labels) < max(len(links), 1) or not all(map(_NUMERIC_LABEL.fullmatch, labels)):
            return
        counts = [[str(start + n) for n in range(len(labels))] for start in (0, len(labels) > 3)]
        are_delays, *others = {kind_of(split_unit(label)[1]) == DELAY for label in labels}
        has_weights = not are_delays and any(link.weight is not None for link in links)
        if others or labels in counts or has_weights or any(k.delay_ms is not None for k in links):
            return
        for at, (link, label) in enumerate(zip(links, labels, strict=True)):
            if are_delays:
                delay = measure(label, DELAY, DELAY, "", link.place, self._marks)
                links[at] = link._replace(delay_ms=delay)
            else:
                links[at] = link._replace(weight=number(label, "weight", link.place, self._marks))
        self.links.attributes.used.add("label")
        draft.notes.append(f"the links' labels are read as {'delays' if are_delays else 'weights'}")


def point(x: object, y: object, place: str, marks: Marks = Marks()) -> Point | None:  # noqa: B008
    """Return two coordinates as numbers, or None if either is missing."""
    if x is None or any(str(v).strip().casefold() in ("", "nan", "none", "null") for v in (x, y)):
        return None
    across, up = (number(value, "a coordinate", place, marks) for value in (x, y))
    if max(abs(across), abs(up)) > MAX_VALUE:
        raise InputError(f"{place}: a coordinate is above {MAX_VALUE:g}; correct or remove it")
    return across, up


def check_export(file: File, graph_attributes: Mapping[str, object]) -> None:
    """Raise an `InputError` if the file is an export in a format that this version cannot read."""
    version = str(graph_attributes.get("swaplab_format", EXPORT_FORMAT))
    if version.removesuffix(".0") != str(EXPORT_FORMAT):
        raise InputError(
            f"{file.path} is an export of format {version[:20]!r}, and this swaplab reads format "
            f"{EXPORT_FORMAT}; upgrade swaplab"
        )
