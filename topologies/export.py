"""This module writes a network as GraphML, node-link JSON or CSV that reads back the same."""

import csv
import gzip
import html
import io
import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

from .draft import EXPORT_FORMAT
from .errors import InputError
from .model import CAPACITY, Topology
from .spreadsheets import escape_formula

Attributes = dict[str, str | float | bool]
_GRAPHML_TYPES = {str: "string", int: "int", float: "double", bool: "boolean"}


def write(topology: Topology, path: Path) -> None:
    """Write a network to a new file, in the format that its name gives. That may end in `.gz`.

    An existing file is left alone, and raises `InputError`.
    """
    name = path.name.casefold()
    suffix = Path(name.removesuffix(".gz")).suffix
    if suffix not in WRITERS:
        raise InputError(f"cannot tell a format from {path}; end it in {', '.join(WRITERS)}")
    data = WRITERS[suffix](topology).encode()
    _require_readable(path, data, suffix)
    if name.endswith(".gz"):
        data = gzip.compress(data, compresslevel=6, mtime=0)
    try:
        with ExitStack() as undo:
            with path.open("xb") as file:
                undo.callback(path.unlink)  # half a CSV file would read as a smaller network
                file.write(data)
            undo.pop_all()
    except FileExistsError:
        raise InputError(f"{path} already exists; choose another name") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None


def _require_readable(path: Path, data: bytes, suffix: str) -> None:
    from .readers.formats import FORMATS  # which the catalogue does without
    from .readers.parsing.text import MAX_LINES
    from .readers.parsing.trees import MAX_XML_TAGS

    mib = FORMATS["edges" if suffix == ".csv" else suffix[1:]].mib
    has_many_tags = suffix == ".graphml" and data.count(b"<") > MAX_XML_TAGS
    if len(data) > mib * 2**20 or data.count(b"\n") > MAX_LINES or has_many_tags:
        advice = "" if suffix == ".csv" else "; export it as CSV, whose limits are higher"
        raise InputError(f"{path} would be too large for swaplab to read back{advice}")


def _nodes(topology: Topology) -> Iterator[tuple[str, Attributes]]:
    axes = ("longitude", "latitude") if topology.geographic else ("x", "y")
    for index, name in enumerate(topology.nodes):
        position = topology.positions[index] if topology.positions else None
        yield name, dict(zip(axes, map(float, position or ()), strict=False))


def _links(topology: Topology) -> Iterator[tuple[str, str, Attributes]]:
    for index, link in enumerate(topology.links):
        values: Attributes = {"weight": float(link.weight), "delay_ms": float(link.delay_ms)}
        if link.capacity:
            values[CAPACITY] = float(link.capacity)
        if topology.srlgs and topology.srlgs[index]:
            values["srlg"] = topology.srlgs[index]
        if link.key is not None:
            values["key"] = link.key
        if topology.estimated_links:
            values["delay_estimated"] = index in topology.estimated_links
        if topology.metric != "weight":
            values["weight_from"] = topology.metric
        yield topology.nodes[link.a], topology.nodes[link.b], values


def _node_link(topology: Topology) -> str:
    def lines(items: Iterator[Attributes]) -> str:
        return ",\n".join(json.dumps(item, ensure_ascii=False) for item in items)

    nodes = lines({"id": name, **values} for name, values in _nodes(topology))
    links = lines({"source": a, "target": b, **values} for a, b, values in _links(topology))
    return (
        '{"directed": false, "multigraph": true, '
        f'"graph": {{"swaplab_format": {EXPORT_FORMAT}}},\n'
        f'"nodes": [\n{nodes}\n],\n"edges": [\n{links}\n]}}\n'
    )


def _graphml(topology: Topology) -> str:
    keys: dict[str, tuple[str, str]] = {}

    def data(owner: str, values: Attributes) -> str:
        for key in values.keys() - keys.keys():
            keys[key] = owner, _GRAPHML_TYPES[type(values[key])]
        return "".join(f'<data key="{k}">{_in_xml(v)}</data>' for k, v in values.items())

    escaped = {name: html.escape(name) for name in topology.nodes}
    body = [
        data("graph", {"swaplab_format": EXPORT_FORMAT}),
        *(f'<node id="{escaped[n]}">{data("node", v)}</node>' for n, v in _nodes(topology)),
        *(
            f'<edge source="{escaped[a]}" target="{escaped[b]}">{data("edge", values)}</edge>'
            for a, b, values in _links(topology)
        ),
    ]
    return "\n".join(
        (
            '<?xml version="1.0" encoding="UTF-8"?>',
            '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
            *(
                f'<key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>'
                for key, (owner, kind) in sorted(keys.items())
            ),
            '<graph edgedefault="undirected">',
            *body,
            "</graph>",
            "</graphml>\n",
        )
    )


def _in_xml(value: object) -> str:
    return html.escape(value) if isinstance(value, str) else str(value).lower()


def _csv(topology: Topology) -> str:
    """Return a row per link, with what is known of its ends, and one per node without links."""
    nodes = dict(_nodes(topology))
    met = dict.fromkeys(topology.nodes[end] for link in topology.links for end in link[:2])
    if tuple(met) != topology.nodes:  # the order of nodes breaks ties between equal paths
        for index, values in enumerate(nodes.values()):
            values["index"] = index

    def about(end: str, name: str) -> Attributes:
        return {f"{end}_{key}": value for key, value in nodes[name].items()}

    rows: list[Attributes] = [
        {"source": escape_formula(a), "target": escape_formula(b)}
        | {key: escape_formula(v) if isinstance(v, str) else v for key, v in values.items()}
        | about("source", a)
        | about("target", b)
        for a, b, values in _links(topology)
    ]
    rows += (
        {"source": escape_formula(name), **about("source", name)}
        for name in nodes
        if name not in met
    )
    columns = list(dict.fromkeys(column for row in rows for column in row))
    text = io.StringIO()
    text.write(",".join(columns) + "\n")
    # In quotes, a name that starts with # is no comment.
    csv.DictWriter(text, columns, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(rows)
    return text.getvalue()


WRITERS: dict[str, Callable[[Topology], str]] = {
    ".graphml": _graphml,
    ".json": _node_link,
    ".csv": _csv,
}
