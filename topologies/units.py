"""This module gives a unit to the delays and lengths that a source states as bare numbers."""

from collections.abc import Iterator

from .errors import option, require_choice

DELAY_UNITS, LENGTH_UNITS = ("s", "ms", "us"), ("km", "m")
_WORDS = {
    **{"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"},
    **{"km": "km", "m": "metres"},
}
# No signal beats light in fibre, and no route is a hundred times longer than the great circle.
_LEAST_OF_FIBRE, _MOST_OF_FIBRE = 0.9, 100


class Unit:
    """This is the unit of one quantity's bare numbers: the user's, the format's, or the default."""

    def __init__(
        self, quantity: str, choices: tuple[str, ...], default: str, chosen: str | None
    ) -> None:
        if chosen is not None:
            require_choice(f"{quantity} unit", chosen, choices)
        self.quantity, self.is_used = quantity, False
        self._choices, self._assumed, self._chosen = choices, default, chosen
        self._reason, self._is_certain = "", False

    def assume(self, unit: str, reason: str = "", *, is_certain: bool = False) -> None:
        """Take the unit that is the custom of a format. One that `is_certain` needs no note."""
        self._assumed, self._reason, self._is_certain = unit, reason and f", {reason}", is_certain

    def take(self) -> str:
        """Return the unit for a number that has none, and remember that there was one."""
        self.is_used = True
        return self._chosen or self._assumed

    @property
    def setting(self) -> str:
        """This is the flag or the argument that changes the unit."""
        return option(f"{self.quantity}_unit")

    def notes(self) -> Iterator[str]:
        """Yield what was assumed, or that the user's choice had no effect."""
        assumed = _WORDS[self._assumed]
        if self._chosen and not self.is_used:
            yield f"{self.setting} changes nothing, since no {self.quantity} lacks a unit"
        elif self._chosen and self._is_certain and self._chosen != self._assumed:
            yield (
                f"this format's {self.quantity}s are in {assumed}, but {self.setting} makes them "
                f"{_WORDS[self._chosen]}"
            )
        elif self.is_used and not self._chosen and not self._is_certain:
            others = " or ".join(unit for unit in self._choices if unit != self._assumed)
            yield (
                f"{self.quantity}s without a unit are taken as {assumed}{self._reason}; "
                f"to change that, set {self.setting} to {others}"
            )


class Units:
    """These are the units of bare delays and lengths, for the reading of one source."""

    def __init__(self, delay: str | None = None, length: str | None = None) -> None:
        self.delay = Unit("delay", DELAY_UNITS, "ms", delay)
        self.length = Unit("length", LENGTH_UNITS, "km", length)

    def notes(self, share_of_fibre: float | None) -> list[str]:
        """Return the notes on the units, with a warning if the coordinates contradict them."""
        notes = [*self.delay.notes(), *self.length.notes()]
        unit = next((unit for unit in (self.delay, self.length) if unit.is_used), None)
        if unit and share_of_fibre and not _LEAST_OF_FIBRE <= share_of_fibre <= _MOST_OF_FIBRE:
            verdict = (
                f"are only {100 * share_of_fibre:.2g}% of"
                if share_of_fibre < 1
                else f"far exceed, by {share_of_fibre:,.0f} times,"
            )
            notes.append(
                f"the file's {unit.quantity}s are used, but {verdict} what light in fibre needs "
                f"between its coordinates; check their unit, which {unit.setting} sets"
            )
        return notes
