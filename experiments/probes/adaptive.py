"""A stream that slows down the longer its outage lasts, so that 40 s cost little more than 1 s."""

from collections.abc import Callable, Iterator

_PROBES_PER_PACE = 128  # so the interval stays below a hundredth of the outage
_LONGEST_INTERVAL_MS = 16
SLOWEST_MS = 64


class AdaptiveStream:
    """The schedule of one pair's probes, and what is known so far of their losses.

    Times are in seconds from the start of the batch.
    """

    def __init__(self, interval_ms: float, first_s: float) -> None:
        self.lost_s = 0.0
        """When the last probe left that is known not to have arrived in time."""
        self.paces: list[list[float]] = [[0, interval_ms]]
        """Each interval, after the number of the first probe that it follows."""
        self._floor_ms, self._first_s = interval_ms, first_s
        self._sent_s: list[float] = []
        self._checked = 0
        self._out_since_s: float | None = None

    def offsets(self) -> Iterator[float]:
        """Yield the time of each probe, for ever."""
        at_s = self._first_s
        while True:
            self._sent_s.append(at_s)
            yield at_s
            if (interval_ms := self._interval_ms()) != self.paces[-1][1]:
                self.paces.append([len(self._sent_s) - 1, interval_ms])
            at_s += interval_ms / 1000

    def check(self, until_s: float, has_arrived: Callable[[int], bool]) -> None:
        """Take in the fates of the probes that left before this time."""
        while self._checked < len(self._sent_s) and (at_s := self._sent_s[self._checked]) < until_s:
            if has_arrived(self._checked):
                self._out_since_s = None
            else:
                self.lost_s, self._out_since_s = at_s, self._out_since_s or at_s
            self._checked += 1

    def ease_off(self) -> None:
        """Halve the rate for good, since the probes are weighing on the controller or the links."""
        if self._floor_ms < SLOWEST_MS:
            self._floor_ms *= 2

    def _interval_ms(self) -> float:
        out_ms = 1000 * (self.lost_s - self._out_since_s) if self._out_since_s else 0
        interval_ms = self._floor_ms
        while 2 * interval_ms <= min(out_ms / _PROBES_PER_PACE, _LONGEST_INTERVAL_MS):
            interval_ms *= 2
        return interval_ms
