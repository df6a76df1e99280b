"""What the title of a column or an attribute stands for, in all formats."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from ...errors import InputError
from ...model import CAPACITY
from .quantities import DELAY, LENGTH, RATE, kind_of, split_unit, stated_units

ENDS = "source", "target"
_RATES = "capacity", "bandwidth", "demand", "volume", "rate"
KIND_OF = {DELAY: DELAY, LENGTH: LENGTH} | dict.fromkeys(_RATES, RATE)  # the fields with a unit
_OF_A_LINK = "(?:link|edge|igp|ospf|isis|prop|propagation|oneway)?"
_NODE = "(?:node|router|switch|site|city|vertex|device|pop)"
_END = f"(?:{_NODE}|end|endpoint)"
_SPELLINGS = {
    "source": f"{_NODE}?(?:source|src|from){_NODE}?(?:id|name)?",
    "target": f"{_NODE}?(?:target|dst|dest|destination|tgt|to){_NODE}?(?:id|name)?",
    "weight": f"{_OF_A_LINK}(?:weight|cost|metric)s?{_OF_A_LINK}",
    "delay": f"{_OF_A_LINK}(?:delays?|latency|latencies){_OF_A_LINK}",
    "length": f"{_OF_A_LINK}(?:lengths?|distances?|dist)",
    "capacity": "(?:link|edge)?capacit(?:y|ies)",
    "bandwidth": "(?:link|edge)?(?:bandwidth|bw)",
    "demand": "(?:traffic)?(?:demands?|traffic)(?:value|volume)?",
    "volume": "volume|load|flow|amount|value",
    "rate": "(?:link)?(?:speed|datarate|bitrate|rate)",
    "status": "(?:link|node|oper[a-z]*|admin)?stat(?:us|e)|(?:is)?(?:up|active|enabled|inservice)",
    "failed": "isdown|(?:is)?(?:failed|disabled)",
    "time": "time(?:stamp|slot)?|date(?:time)?|starttime|epoch|snapshot|year|month|day|hour|period",
    "srlg": "srlgs?(?:ids?|name)?|sharedrisk(?:link)?groups?",
    "group": "groups?(?:name|id)?",
    "node": f"{_NODE}s?(?:id|name)?",
    "type": f"{_NODE}?(?:type|kind|role)",
    "longitude": "longitude|long|lon|lng",
    "latitude": "latitude|lat",
    "unit": "units?",
    "zoo_speed": "linkspeedraw",
    "zoo_label": "linklabel",
    "delay_estimated": "delayestimated",
    "weight_from": "weightfrom",
    **{name: name for name in ("key", "label", "name", "pos", "x", "y", "index")},
}
_DOUBTFUL = {
    "source": f"u|origin|start{_NODE}?|{_END}[1a]|aend|local{_NODE}|nodeobjectname",
    "target": f"v|end{_NODE}?|{_END}[2bz]|[bz]end|remote{_NODE}(?:objectname)?",
}
_NAMES, _DOUBTFUL_NAMES = (
    re.compile("|".join(f"(?P<{name}>{spelling})" for name, spelling in spellings.items()))
    for spellings in (_SPELLINGS, _DOUBTFUL)
)
_OWN = {"delay_ms": "delay", "length_km": "length", CAPACITY: "capacity", "mbit_per_s": "demand"}
_UP = re.compile(r"up|active|enabled?|ok|on|online|connected|running|in.service|true|yes|y|1(\.0)?")
_DOWN = re.compile(
    r"down|inactive|disabled?|failed|off|offline|disconnected|shutdown|admin.*down|"
    r"planned|proposed|decommissioned|false|no|n|0(\.0)?"
)
_ZOO_PLANS = {("linkstatus", word) for word in ("future", "planned", "planning", "proposed")}


class Field(NamedTuple):
    """What a title stands for, such as `delay`, and the unit that it names."""

    name: str
    unit: str = ""
    is_doubtful: bool = False  # it could as well be the name of a node


class Value(NamedTuple):
    """A cell or an attribute. Its unit is the nearest one that the file states, or else empty."""

    cell: object
    unit: str
    title: str


@lru_cache(maxsize=1024)
def field_of(title: str) -> Field:
    """Return the field that a title such as `Latency (us)` stands for. Its name may be empty."""
    title = unicodedata.normalize("NFKC", title[:60]).strip()
    whole, bracketed = _name_of(title), Field("")
    for at in range(len(title) - 1, 0, -1):
        name, unit = _name_of(title[:at]), re.sub(r"^in[ _]", "", title[at:].strip(" _-:,()[]"))
        if name not in KIND_OF or (whole and title[: at + 1].isalpha()):
            continue  # `delays` is a plural, but `delay_s` is in seconds
        if _name_of(unit) == "unit":
            return Field(f"{name}_unit")
        if kind_of(unit) == KIND_OF[name]:
            return Field(name, unit)
        bracketed = Field(name, unit) if title[at] in "([" else bracketed
    if whole or bracketed.name:
        return bracketed if bracketed.unit == "%" or not whole else Field(whole)
    if doubtful := _DOUBTFUL_NAMES.fullmatch(_letters(title)):
        return Field(str(doubtful.lastgroup), is_doubtful=True)
    kind = kind_of(title) if title[1:] and title.casefold() != "us" else None
    return Field(_OWN.get(title, kind), title) if kind else Field("")


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def _name_of(text: str) -> str:
    match = _NAMES.fullmatch(_letters(text))
    return str(match.lastgroup) if match else ""


def choose_fields(titles: Iterable[str], wanted: Collection[str], place: str) -> dict[str, str]:
    """Return the title of each wanted field. Of two, such as weight and cost, our own name wins."""
    found: dict[str, list[str]] = {}
    for title in titles:
        if (name := field_of(title).name) in wanted:
            found.setdefault(name, []).append(title)
    for name, rivals in found.items():
        sure = [title for title in rivals if not field_of(title).is_doubtful]
        own = [title for title in rivals if title in _OWN or title.casefold() == name]
        found[name] = (sure if name in ENDS else own) or rivals
        if found[name][1:]:
            both = " and ".join(map(repr, found[name][:2]))
            raise InputError(f"{place}: both {both} give the {name}; remove or rename one")
    return {name: title for name, (title,) in found.items()}


class Attributes:
    """Picks the wanted fields from the attributes of each node, link or demand of a file."""

    def __init__(self, wanted: Iterable[str], heading: str = "") -> None:
        self.used: set[str] = set()  # the titles that have counted
        self._wanted = {*wanted, "unit", *(f"{name}_unit" for name in wanted)}
        self._stated = stated_units(heading)
        self._chosen: dict[tuple[str, ...], tuple[dict[str, str], list[str]]] = {}

    def read(self, attributes: Mapping[str, object], place: str) -> tuple[dict[str, Value], bool]:
        """Return the filled fields by name, and whether the thing is in service."""
        if (titles := tuple(attributes)) not in self._chosen:
            states = [title for title in titles if field_of(title).name in ("status", "failed")]
            self._chosen[titles] = choose_fields(titles, self._wanted, place), states
            self.used.update(self._chosen[titles][0].values(), states)
        fields, states = self._chosen[titles]
        cells = {n: attributes[t] for n, t in fields.items() if attributes[t] not in (None, "")}
        values = {n: Value(c, self._unit(n, fields[n], cells), fields[n]) for n, c in cells.items()}
        return values, all(self._is_up(title, attributes[title], place) for title in states)

    def ignored(self) -> list[str]:
        """Return the titles that never counted."""
        return list(dict.fromkeys(t for ts in self._chosen for t in ts if t not in self.used))

    def _unit(self, name: str, title: str, cells: Mapping[str, object]) -> str:
        if name not in KIND_OF:
            return ""
        kind, shared = KIND_OF[name], str(cells.get("unit", ""))
        if shared and kind_of(shared) not in (kind, None):
            shared = ""  # it belongs to another column
        own = split_unit(cells[name])[1] or str(cells.get(f"{name}_unit", "")) or shared
        return own or field_of(title).unit or self._stated.get(kind, "")

    def _is_up(self, title: str, cell: object, place: str) -> bool:
        word = "" if cell is None else str(cell).casefold().strip()
        # The Zoo's maps count links that were planned, and a `state` may be Ohio.
        is_other = title.casefold() == "state" and not (word[2:] and _DOWN.fullmatch(word))
        if not word or is_other or (title.casefold(), word) in _ZOO_PLANS:
            return True
        if not _UP.fullmatch(word) and not _DOWN.fullmatch(word):
            raise InputError(f"{place}: the {title[:40]} is {word[:40]!r}; write up or down")
        return bool(_UP.fullmatch(word)) == (field_of(title).name == "status")
