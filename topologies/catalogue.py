"""The catalogue offers the networks of the topohub package by name, with what it omits of them."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import topohub

from .draft import MS_PER_KM, Draft, DraftLink
from .geography import estimate_from_drawing
from .names import distinct_names
from .omissions import restore

# A name without a collection means the first of these that has it.
COLLECTIONS = ("topozoo", "sndlib", "backbone", "gabriel", "caida")
_DATA = Path(topohub.__file__).parent / "data"

# Their coordinates are positions in a drawing, so topohub's great-circle lengths mean nothing.
_DRAWINGS = frozenset(
    f"sndlib/{name}"
    for name in (
        *("atlanta", "di-yuan", "france", "giul39", "india35", "newyork"),
        *("norway", "pioro40", "sun", "ta1", "ta2", "zib54"),
    )
)


@cache
def names() -> tuple[str, ...]:
    """Return the full name of every network, such as `topozoo/Abilene`."""
    return tuple(
        path.relative_to(_DATA).as_posix().removesuffix(".json")
        for collection in COLLECTIONS
        for path in sorted((_DATA / collection).rglob("*.json"))
    )


def spellings() -> dict[str, str]:
    """Return every accepted name, in lower case, with the full name that it stands for."""
    accepted: dict[str, str] = {}
    for name in names():
        accepted[name.casefold()] = name
        if name.count("/") == 1:
            accepted.setdefault(name.split("/")[1].casefold(), name)
    return accepted


def read(name: str) -> Draft:
    """Return the network with this full name. Its delays come from the lengths of its links."""
    data, labels = _stored(name)
    nodes = distinct_names(labels)
    name_of = {node["id"]: label for node, label in zip(data["nodes"], nodes, strict=True)}
    drawn = name in _DRAWINGS
    lengths = (None if drawn else edge["dist"] for edge in data["edges"])
    delays = [None if km is None else round(km * MS_PER_KM, 9) for km in lengths]
    links = [
        DraftLink(name_of[edge["source"]], name_of[edge["target"]], None, delay, name)
        for edge, delay in zip(data["edges"], delays, strict=True)
    ]
    draft = Draft(name, links, nodes)
    placed = (node for node in data["nodes"] if "pos" in node)
    draft.positions = {name_of[node["id"]]: (node["pos"][0], node["pos"][1]) for node in placed}
    draft.geographic = not drawn and not name.startswith("gabriel/")
    if renamed := len(labels) - len(set(labels)):
        draft.notes.append(f"{renamed} repeated node name(s) got a number, as in 'name (2)'")
    if drawn:
        estimate_from_drawing(draft)
    return draft


def demands(name: str) -> list[tuple[str, str, float]]:
    """Return the source, the target and the value of each demand that a network comes with."""
    data, labels = _stored(name)
    ids = (str(node["id"]) for node in data["nodes"])
    name_of = dict(zip(ids, distinct_names(labels), strict=True))
    rows = data["graph"].get("demands", {}).items()
    return [(name_of[a], name_of[b], float(value)) for a, row in rows for b, value in row.items()]


def _stored(name: str) -> tuple[Any, list[str]]:
    """Return topohub's data on a network, made whole, and the labels of its nodes."""
    # topohub.get would decode the file in the locale's encoding, and leave it open.
    data = json.loads((_DATA / f"{name}.json").read_bytes())
    restore(name, data)
    return data, [str(node.get("name") or node["id"]).strip() for node in data["nodes"]]
