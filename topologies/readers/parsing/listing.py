"""This module helps to read the formats that declare their nodes by id, and then link the ids."""

import re
from collections.abc import Mapping
from pathlib import Path

from ...directions import merge_directions, merge_if_mirrored
from ...draft import Draft, DraftLink, check_size, distinct_names
from ...errors import InputError
from ...geography import Point, locate
from ...units import Units
from .fields import (
    EXPORT_FORMAT,
    Field,
    LinkReader,
    choose_fields,
    clean_name,
    field_of,
    point,
    quoted,
)
from .quantities import measure, number
from .rates import CAPACITY_TITLES, CapacityReader, rate_title

_NODE_FIELDS = ("label", "name", "longitude", "latitude", "x", "y", "pos")
# These make the graph or its drawing, and say nothing else of a node or a link.
_STRUCTURE = ("id", "graphics", "labelgraphics", "isgroup", "gid")
_LIKE_A_VALUE = re.compile("^value$|weight|cost|metric|delay|latenc|rtt|dist|length", re.IGNORECASE)
_NUMERIC_LABEL = re.compile(r"-?[\d.]+(?:e[-+]?\d+)? ?([mnu\N{MICRO SIGN}]?s)?")


class Nodes:
    """These are a file's declared nodes, which have ids there and distinct names in the draft."""

    def __init__(self, path: Path) -> None:
        self.labels: dict[str, str] = {}
        self.name_of: dict[str, str] = {}
        self._name = str(path)

    def add(self, node: str, label: str, place: str) -> None:
        """Declare a node, which is named by its label or else its id. Refuse a repeated id."""
        if node in self.labels:
            raise InputError(f"{place}: a second node has the id {node!r}; give each its own")
        self.labels[node] = clean_name(label, place) or clean_name(node, place)
        if not self.labels[node]:
            raise InputError(f"{place}: the node has no id; give it one")
        check_size(self._name, len(self.labels), 0)

    def draft(self, links: list[DraftLink]) -> Draft:
        """Return the draft with these links between ids. Refuse a link to an undeclared node."""
        labels = self.labels.values()
        name_of = self.name_of = dict(zip(self.labels, distinct_names(labels), strict=True))
        draft = Draft(self._name, [], list(name_of.values()))
        for link in links:
            try:
                draft.links.append(DraftLink(name_of[link.source], name_of[link.target], *link[2:]))
            except KeyError as unknown:
                raise InputError(
                    f"{link.place}: the link names the node {unknown}, which the file does not "
                    "list; correct the id, or check that the file is not cut off"
                ) from None
        if renamed := len(labels) - len(set(labels)):
            draft.notes.append(f"{renamed} repeated node name(s) got a number, as in 'name (2)'")
        return draft

    def by_name(self, points: Mapping[str, Point | None]) -> dict[str, Point]:
        """Return the known points by node name in place of id. Call it after `draft`."""
        return {self.name_of[node]: at for node, at in points.items() if at}


class AttributeGraph:
    """This collects nodes and links that carry any attributes, as in GML, GraphML and JSON."""

    def __init__(self, path: Path, units: Units) -> None:
        self.nodes = Nodes(path)
        self.links = LinkReader(units)
        self.groups: set[str] = set()
        """These nodes are boxes that a drawing puts around others."""
        self._units = units
        self._labels: list[str] = []
        self._capacities = CapacityReader()
        self._name = str(path)
        self._degrees: dict[str, Point | None] = {}
        self._drawing: dict[str, Point | None] = {}
        self._fields: dict[tuple[tuple[str, ...], ...], dict[str, Field]] = {}

    def add_node(
        self, node: str, attributes: Mapping[str, object], place: str, *, labelled: bool = True
    ) -> None:
        """Declare a node with its position. Its attributes name it, unless `labelled` is false."""
        values, _ = self._known(attributes, _NODE_FIELDS, place)
        label = values.get("label", values.get("name", "")) if labelled else ""
        self.nodes.add(node, label if isinstance(label, str) else "", place)
        self._degrees[node] = point(values.get("longitude"), values.get("latitude"), place)
        pair = values.get("pos")
        if not isinstance(pair, list) or len(pair) != 2:
            pair = [values.get("x"), values.get("y")]
        self._drawing[node] = point(pair[0], pair[1], place)

    def add_link(
        self, source: object, target: object, attributes: Mapping[str, object], place: str
    ) -> None:
        """Add a link between two ids, with the values that its attributes give."""
        if not isinstance(source, str) or not isinstance(target, str):
            raise InputError(f"{place}: a link needs one source and one target")
        if "osmid" in attributes:
            self._units.length.assume("m", is_certain=True)
        if isinstance(label := attributes.get("label"), str):
            self._labels.append(label.strip())
        capacity = None
        if title := rate_title(tuple(attributes), CAPACITY_TITLES):
            capacity = self._capacities.read(attributes[title.text], place, *title[1:])
        values, scales = self._known(attributes, LinkReader.FIELDS, place)
        self.links.add(source, target, values, scales, place, capacity)
        check_size(self._name, 0, len(self.links.links))

    def draft(self, *, directed: bool | None) -> Draft:
        """Return the network so far. `directed` is None where the file leaves room for doubt."""
        boxes = self._drop_groups()
        by_labels = self._take_labels()
        draft = self.nodes.draft(self.links.links)
        draft.metric = self.links.metric()
        draft.notes += [*boxes, *by_labels, *self.links.notes()]
        draft.capacity_notes += self._capacities.notes()
        if ignored := [
            t for t in self._ignored(LinkReader.FIELDS) if t != "label" or not by_labels
        ]:
            draft.notes.append(
                f"ignored the link attribute(s) {quoted(ignored)}; "
                "those that count are weight, delay_ms and length_km"
            )
        if ignored := self._ignored(_NODE_FIELDS):
            draft.notes.append(f"ignored the node attribute(s) {quoted(ignored)}")
        if directed:
            merge_directions(draft)
        elif directed is None:
            merge_if_mirrored(draft, self.links.keys)
        if degrees := self.nodes.by_name(self._degrees):
            locate(draft, degrees)
        else:
            draft.positions = self.nodes.by_name(self._drawing)
        return draft

    def _drop_groups(self) -> list[str]:
        if not self.groups:
            return []
        linked = self.groups.intersection(end for link in self.links.links for end in link[:2])
        boxes = [node for node in self.nodes.labels if node in self.groups]
        kept = [self.nodes.labels[node] for node in boxes if node in linked]
        dropped = [self.nodes.labels.pop(node) for node in boxes if node not in linked]
        for node in self.groups - linked:
            self._degrees[node] = self._drawing[node] = None
        return [
            *[f"left out the group box(es) {quoted(dropped)}"] * bool(dropped),
            *[f"the group box(es) {quoted(kept)} have links, and count as nodes"] * bool(kept),
        ]

    def _take_labels(self) -> list[str]:
        """Take numbers that are written on all links as their values, if they have no others."""
        links, labels = self.links.links, self._labels
        if not links or len(labels) < len(links):
            return []
        matches = [_NUMERIC_LABEL.fullmatch(label) for label in set(labels)]
        has_unit = {bool(match[1]) for match in matches if match}
        only_count = labels == [str(n) for n in range(len(labels))] or (
            len(labels) > 3 and labels == [str(n + 1) for n in range(len(labels))]
        )
        if not all(matches) or len(has_unit) > 1 or only_count:
            return []
        are_delays = has_unit.pop()
        if any((link.delay_ms if are_delays else link.weight) is not None for link in links):
            return []
        if not are_delays and any(link.delay_ms is not None for link in links):
            return []  # they may only show the delays or lengths
        for at, (link, label) in enumerate(zip(links, labels, strict=True)):
            if are_delays:
                links[at] = link._replace(delay_ms=measure(label, self._units.delay, link.place))
            else:
                links[at] = link._replace(weight=number(label, "weight", link.place))
        return [f"the links' labels are read as {'delays' if are_delays else 'weights'}"]

    def _ignored(self, kind: tuple[str, ...]) -> list[str]:
        """Return the unused attributes of nodes or of links, with those first that may matter."""
        ignored: set[str] = set()
        for (titles, wanted), fields in self._fields.items():
            if wanted == kind:
                rate = rate_title(titles, CAPACITY_TITLES) if kind == LinkReader.FIELDS else None
                ignored.update(set(titles) - fields.keys() - {rate.text if rate else ""})
        ends = (Field("source"), Field("target"))
        titles_left = (
            title
            for title in ignored.difference(_STRUCTURE)
            if (field_of(title) or Field(""))._replace(is_doubtful=False) not in ends
        )
        return sorted(titles_left, key=lambda title: (not _LIKE_A_VALUE.search(title), title))

    def _known(
        self, attributes: Mapping[str, object], wanted: tuple[str, ...], place: str
    ) -> tuple[dict[str, object], dict[str, float | None]]:
        titles = tuple(attributes)
        if (fields := self._fields.get((titles, wanted))) is None:
            chosen = choose_fields(titles, wanted, place)
            fields = self._fields[titles, wanted] = {titles[i]: chosen[i] for i in chosen}
        values, scales = {}, {}
        for title, field in fields.items():
            if attributes[title] not in (None, ""):
                values[field.name], scales[field.name] = attributes[title], field.scale
        return values, scales


def check_format(path: Path, graph_attributes: Mapping[str, object]) -> None:
    """Raise an `InputError` if the file is an export in a format that this version cannot read."""
    version = str(graph_attributes.get("swaplab_format", EXPORT_FORMAT))
    if version.removesuffix(".0") != str(EXPORT_FORMAT):
        raise InputError(
            f"{path} is an export of format {version[:20]!r}, and this swaplab reads format "
            f"{EXPORT_FORMAT}; upgrade swaplab"
        )
