"""Links from their attributes, whatever format these came in."""

import re
from collections.abc import Mapping

from ...draft import MAX_VALUE, MIN_VALUE, MS_PER_KM, Draft, DraftLink
from ...errors import InputError
from ...model import CAPACITY
from ...units import Unit, Units
from .fields import Attributes, Value
from .quantities import RATE, Marks, measure, number, unit_size

# Of these, the first that a link has is its capacity.
CAPACITIES = "capacity", "zoo_speed", "bandwidth", "rate", "zoo_label"
VALUES = "weight", "delay", "length"
_OTHERS = "key", "srlg", "delay_estimated", "weight_from"
_CARRIER = re.compile(r"(oc|stm)[- ]?(\d{1,3})c?(?:/(?:oc|stm)[- ]?\d+)?", re.IGNORECASE)
_CARRIERS = {"oc": 51.84, "stm": 155.52}
_UNSTATED = re.compile(r"-+|\?|n/?an?|none|null|unknown", re.IGNORECASE)


class LinkReader:
    """Makes links from their attributes, and remembers what holds for all of them."""

    def __init__(self, units: Units, marks: Marks = Marks(), heading: str = "") -> None:  # noqa: B008
        self.links: list[DraftLink] = []
        self.keys: list[str | None] = []
        self.attributes = Attributes((*VALUES, *CAPACITIES, *_OTHERS), heading)
        self.rate_marks = marks
        """A capacity's marks may be in doubt where those of the weights are not."""
        self._units, self._marks = units, marks
        self._origins: set[object] = set()
        self._notes: dict[str, str] = {}
        self._fault = ""

    def add(self, source: str, target: str, attributes: Mapping[str, object], place: str) -> None:
        """Add a link. A length gives the delay if none is stated."""
        values, is_up = self.attributes.read(attributes, place)
        weight = delay = None
        if "weight" in values:
            weight = number(values["weight"].cell, "weight", place, self._marks)
        if "delay" in values:
            delay = self._measure(values["delay"], self._units.delay, place)
        elif "length" in values:
            delay = self._measure(values["length"], self._units.length, place) * MS_PER_KM
        key, srlg, estimated, origin = (values[n].cell if n in values else None for n in _OTHERS)
        srlg = ";".join(map(str, srlg)) if isinstance(srlg, list) else str(srlg or "")
        is_estimate = str(estimated).casefold() in ("true", "1", "yes")
        capacity = self._capacity(values, place)
        self.links.append(
            DraftLink(source, target, weight, delay, place, is_estimate, capacity, srlg, is_up)
        )
        self.keys.append(None if key is None else str(key))
        self._origins.add(str(origin))

    def describe(self, draft: Draft) -> None:
        """Give a draft the notes on capacities, and the metric of an export that was not edited."""
        draft.capacity_notes += self._notes.values()
        draft.capacity_fault = self._fault
        if self._origins == {"hops"} and all(link.weight == 1 for link in self.links):
            draft.metric = "hops"
        elif self._origins == {"delay"} and all(k.weight == k.delay_ms for k in self.links):
            draft.metric = "delay"
        elif "delay" in self._origins:
            draft.notes.append(
                "the weights were copies of the delays, and now differ from them; "
                "to route by the delays, use --metric delay"
            )

    def _measure(self, value: Value, bare: Unit, place: str) -> float:
        if not value.unit and not number(value.cell, bare.quantity, place, self._marks):
            return 0
        unit = value.unit or bare.take()
        return measure(value.cell, bare.quantity, bare.quantity, unit, place, self._marks)

    def _capacity(self, values: Mapping[str, Value], place: str) -> float | None:
        """Return the Mbit/s. Only traffic needs them, so a bad value waits until there is some."""
        for name in filter(values.__contains__, CAPACITIES):
            cell, unit, title = values[name]
            if carrier := _CARRIER.fullmatch(str(cell)):
                self._notes["carrier"] = f"capacities such as {cell} are taken at their line rate"
                return round(_CARRIERS[carrier[1].casefold()] * int(carrier[2]), 2) or None
            is_no_rate = name == "zoo_label" or (name == "rate" and not unit_size(RATE, unit))
            if is_no_rate or (_UNSTATED.fullmatch(str(cell)) and title != CAPACITY):
                continue
            unit = "bit/s" if name == "zoo_speed" else unit
            try:
                capacity = rate(cell, "capacity", unit, place, self.rate_marks)
            except InputError as error:
                if title == CAPACITY:
                    raise
                self._fault = self._fault or str(error)
                return None
            if not capacity and title == CAPACITY:
                raise InputError(f"{place}: capacity 0 is not allowed; give a rate, or none")
            if capacity and not unit:
                self._notes["unit"] = "the capacities have no unit and are taken as Mbit/s"
            return capacity or None
        return None


def rate(value: object, what: str, unit: str, place: str, marks: Marks) -> float:
    """Return a capacity or a demand in Mbit/s, which it is in if no unit is given. It may be 0."""
    found = measure(value, what, RATE, unit or "Mbit/s", place, marks)
    if found and not MIN_VALUE <= found <= MAX_VALUE:
        raise InputError(
            f"{place}: {'negative ' * (found < 0)}{what} {value} is not allowed; use a positive "
            f"rate of at most {MAX_VALUE:g} Mbit/s"
        )
    return found
