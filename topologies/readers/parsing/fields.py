"""This module tells, for all formats, what a table's columns and a graph's attributes mean."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from ...draft import MAX_VALUE, MS_PER_KM, DraftLink
from ...errors import InputError
from ...geography import Point
from ...units import Units
from .quantities import KILOMETRES, MILLISECONDS, Marks, measure, number

EXPORT_FORMAT = 1
MAX_NAME = 1000
_MOST_QUOTED = 12
UNITS = {"delay_ms": MILLISECONDS, "length_km": KILOMETRES}
_KIND = "(?:link|edge|igp|ospf|isis|prop|propagation|oneway)?"
_SOURCE, _TARGET = "(?:source|src|from)", "(?:target|dst|dest|destination|tgt|to)"
_NODE = "(?:node|router|switch|site|city|vertex|device|pop)"
_END = f"(?:{_NODE}|end|endpoint)"
_AXES = {"longitude": "(?:longitude|long|lon|lng)", "latitude": "(?:latitude|lat)"}
_PLACES = {**_AXES, "x": "x", "y": "y"}
_SPELLINGS = {
    "source": f"{_NODE}?{_SOURCE}{_NODE}?(?:id|name)?",
    "target": f"{_NODE}?{_TARGET}{_NODE}?(?:id|name)?",
    "weight": f"{_KIND}(?:weight|cost|metric)s?",
    "delay_ms": f"{_KIND}(?:delays?|latency)",
    "length_km": f"{_KIND}(?:length|distance|dist|km)",
    "key": "key",
    "delay_estimated": "delayestimated",
    "weight_from": "weightfrom",
    "label": "label",
    "name": "name",
    "pos": "pos",
    **_PLACES,
    **{
        f"{end}_{name}": f"{either}{spelling}"
        for end, either in (("source", _SOURCE), ("target", _TARGET))
        for name, spelling in {**_PLACES, "index": "index"}.items()
    },
}
# These could as well be the names of two nodes.
_DOUBTFUL = {
    "source": f"u|origin|start{_NODE}?|{_END}[1a]|aend|local{_NODE}|nodeobjectname",
    "target": f"v|end{_NODE}?|{_END}[2bz]|[bz]end|remote{_NODE}(?:objectname)?",
}
_NOT_A_NUMBER = ("", "nan", "none", "null")


class Field(NamedTuple):
    """A field is what the title of a column or an attribute stands for, such as `delay_ms`."""

    name: str
    scale: float | None = None
    """This converts from the unit in the title, if it has one."""
    is_doubtful: bool = False
    """This holds if the title could as well be the name of a node."""


def words_of(text: str) -> list[str]:
    """Return the runs of letters and digits in a text, without regard to case."""
    return re.findall(r"[^\W_]+", text.casefold())


@lru_cache(maxsize=1024)
def field_of(title: str) -> Field | None:
    """Return the field that a title such as `Latency (us)` stands for, or None."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", title[:80]))
    words = [word for word in words_of(spaced) if word != "in"]
    joined = "".join(words)
    for spellings in (_SPELLINGS, _DOUBTFUL):
        for name, spelling in spellings.items():
            if re.fullmatch(spelling, joined):
                scale = 1.0 if joined.endswith("km") else None
                return Field(name, scale, spellings is _DOUBTFUL)
    for name, units in UNITS.items():
        if (match := re.fullmatch(f"{_SPELLINGS[name]}(.+)", joined)) and match[1] in units:
            return Field(name, units[match[1]])
        if words and words[-1] in units and re.fullmatch(_SPELLINGS[name], "".join(words[:-1])):
            return Field(name, units[words[-1]])
    return None


def choose_fields(titles: Sequence[str], wanted: Sequence[str], place: str) -> dict[int, Field]:
    """Return the wanted fields among these titles, by position.

    Of two titles for one value, such as weight and cost, our own name wins. If neither is that, it
    raises `InputError`.
    """
    found: dict[str, dict[int, Field]] = {}
    for position, field in enumerate(map(field_of, titles)):
        if field and field.name in wanted:
            found.setdefault(field.name, {})[position] = field
    chosen: dict[int, Field] = {}
    for name, rivals in found.items():
        if name in ("source", "target"):
            best = [position for position, field in rivals.items() if not field.is_doubtful]
        else:
            best = [position for position in rivals if titles[position].casefold() == name]
        position, *others = best or rivals
        if others:
            raise InputError(
                f"{place}: both {titles[position]!r} and {titles[others[0]]!r} give the {name}; "
                "remove or rename one"
            )
        chosen[position] = rivals[position]
    return chosen


class LinkReader:
    """A link reader makes links from their fields, and remembers what holds for all of them."""

    FIELDS = ("weight", "delay_ms", "length_km", "key", "delay_estimated", "weight_from")

    def __init__(self, units: Units, marks: Marks = Marks()) -> None:  # noqa: B008
        self.links: list[DraftLink] = []
        self.keys: list[str | None] = []
        self._units, self._marks = units, marks
        self._origins: set[object] = set()

    def add(
        self,
        source: str,
        target: str,
        values: Mapping[str, object],
        scales: Mapping[str, float | None],
        place: str,
        capacity: float | None,
    ) -> None:
        """Add a link with these values by field. A length gives the delay if none is stated."""
        weight = delay = None
        if "weight" in values:
            weight = number(values["weight"], "weight", place, marks=self._marks)
        if "delay_ms" in values:
            value, scale = values["delay_ms"], scales["delay_ms"]
            delay = measure(value, self._units.delay, place, scale, self._marks)
        elif "length_km" in values:
            value, scale = values["length_km"], scales["length_km"]
            delay = measure(value, self._units.length, place, scale, self._marks) * MS_PER_KM
        estimated = str(values.get("delay_estimated")).casefold() in ("true", "1", "yes")
        self.links.append(DraftLink(source, target, weight, delay, place, estimated, capacity))
        self.keys.append(str(values["key"]) if "key" in values else None)
        self._origins.add(str(values.get("weight_from")))

    def notes(self) -> list[str]:
        """Return the notes on what was assumed about the links so far."""
        if "delay" not in self._origins or self.metric():
            return []
        return [
            "the weights were copies of the delays, and now differ from them; "
            "to route by the delays, use --metric delay"
        ]

    def metric(self) -> str | None:
        """Return what an export says its weights came from, unless they were edited since."""
        if self._origins == {"hops"} and all(link.weight == 1 for link in self.links):
            return "hops"
        if self._origins == {"delay"} and all(link.weight == link.delay_ms for link in self.links):
            return "delay"
        return None


def point(x: object, y: object, place: str, marks: Marks = Marks()) -> Point | None:  # noqa: B008
    """Return two coordinates as numbers, or None if either is missing."""
    if any(str(value).strip().casefold() in _NOT_A_NUMBER for value in (x, y)):
        return None
    across, up = (number(value, "a coordinate", place, marks=marks) for value in (x, y))
    if max(abs(across), abs(up)) > MAX_VALUE:
        raise InputError(f"{place}: a coordinate is above {MAX_VALUE:g}; correct or remove it")
    return across, up


def quoted(titles: Iterable[str]) -> str:
    """Return the first few of some titles or names, for a note."""
    shown = [repr(title[:40]) for title in itertools.islice(titles, _MOST_QUOTED + 1)]
    return ", ".join(shown[:_MOST_QUOTED]) + (" and more" if shown[_MOST_QUOTED:] else "")


def clean_name(name: str, place: str) -> str:
    """Return the name in a form that can be typed on a command line and printed in one line."""
    if len(name) > MAX_NAME:
        raise InputError(f"{place}: a name is too long; the limit is {MAX_NAME:,} characters")
    if not name.isprintable():
        name = re.sub(r" *[\t\n\r\xa0\u2028\u2029\u202f]\s*", " ", name)
        name = re.sub(r"[\u200b\ufeff]", "", name)
        if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", name):
            raise InputError(f"{place}: the name {name!r} holds a control character; remove it")
    return unicodedata.normalize("NFC", name.strip())
