"""This module keeps what the demo has seen lately: probes, the last outage, and a log in words."""

import itertools
import time
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from swaplab.controller.app.events import Updated
from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.plan import LinkName
from swaplab.topologies.model import Topology

from ..drawing.node_labels import isolate, shorten
from ..spec.endpoints import names_of
from ..spec.timeline import Pair
from .orders import Change, Load, Observation, Prediction, Sample

WINDOW_S = 20
_MOST_SAMPLES = 3_000
_MOST_LINES = 100
_THINNING = 10


class History:
    """The history turns the sandbox's observations into the page's chart, tiles and log."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self._began_ns = time.time_ns()
        self._samples: deque[Sample] = deque(maxlen=_MOST_SAMPLES)
        self._marks: deque[tuple[int, str]] = deque(maxlen=_MOST_LINES)
        self._lines: deque[tuple[int, str, str]] = deque(maxlen=_MOST_LINES)
        self._latest: Sample | None = None
        self._outage: dict[str, Any] | None = None
        self._connected = True
        self._prediction: Prediction | None = None
        self._load: Load | None = None
        self._loaded_delays: deque[tuple[int, float]] = deque(maxlen=_MOST_SAMPLES)

    def log(self, text: str, kind: str = "note", time_ns: int | None = None) -> None:
        """Add a line to the log, dated now unless a time is given."""
        self._lines.append((time_ns or time.time_ns(), kind, text))

    def clear_measurements(self) -> None:
        """Forget the probes and the outage, which must not pass for another pair's or scheme's."""
        self._samples.clear()
        self._marks.clear()
        self._loaded_delays.clear()
        self._latest = self._outage = self._prediction = self._load = None

    def describe_pair(self, pair: Pair) -> str:
        """Return a pair as the log names it."""
        return "from {} to {}".format(*map(isolate, names_of(self._topology, pair)))

    def add(self, observation: Observation, watched: Pair) -> None:
        """Log what befell the network, and take in the probes unless they are another pair's."""
        self._load = observation.load
        if observation.traffic_error:
            self.log(f"No traffic is sent: {observation.traffic_error}.", "failure")
        for trouble in observation.troubles:
            self.log(trouble, "failure")
        if observation.fault:
            self.log(f"The measuring was disturbed: {observation.fault}.")
        for update in observation.updates:
            self._add_update(update)
        pair = observation.order.pair
        if observation.change:
            self._log_change(observation.change, None if pair == watched else pair)
        if pair == watched:
            self._add_probes(observation)

    def _add_probes(self, observation: Observation) -> None:
        self._connected, self._prediction = observation.connected, observation.prediction
        self._loaded_delays += observation.loaded_delays
        if change := observation.change:
            self._marks.append((change.time_ns, "fail" if change.failed else "restore"))
        if change and change.failed:
            self._outage = {
                "element": self._describe(change.failed, short=True),
                "ms": change.outage_ms,
                "within_ms": change.slowed_to_ms,
                "reason": change.reason,
            }
        changed_ns = change.time_ns if change else 0
        # A stream's own gap is in the line of its change; only how it ends is logged.
        previous = _course(self._samples[-1]) if self._samples else None
        for sample in observation.samples:
            is_last = sample is observation.samples[-1]
            if _course(sample) != previous and (sample.links or is_last):
                self._add_path(sample, changed_ns)
                previous = _course(sample)
        if observation.samples and observation.samples[-1].sent_ns >= changed_ns:
            self._latest = observation.samples[-1]
        elif change:
            self._latest = None
        # The chart has no room for a whole stream, but needs both ends of each path and each gap.
        for _, same in itertools.groupby(observation.samples, lambda sample: sample.links):
            *earlier, last = same
            self._samples.extend([*earlier[::_THINNING], last])

    def to_json(self) -> dict[str, Any]:
        """Return the history as the page reads it, with times in seconds since the demo began."""
        now_ns = time.time_ns()
        latest, since_ns = self._latest, now_ns - WINDOW_S * 10**9
        return {
            "now": self._seconds(now_ns),
            "window": WINDOW_S,
            "probes": [
                (self._seconds(s.sent_ns), s.delay_ms)
                for s in self._samples
                if s.sent_ns > since_ns
            ],
            "loaded_delays": [
                (self._seconds(at), ms) for at, ms in self._loaded_delays if at > since_ns
            ],
            "latest": latest and latest._asdict() | {"looped": bool(latest.loop)},
            "age": latest and round((now_ns - latest.sent_ns) / 1e9, 1),
            "connected": self._connected,
            "prediction": self._prediction and self._prediction._asdict(),
            "outage": self._outage,
            "load": self._load and _describe_load(self._load),
            "marks": [(self._seconds(at), text) for at, text in self._marks],
            "log": [
                (self._seconds(at), kind, text)
                for at, kind, text in sorted(self._lines, key=lambda line: line[0])
            ],
        }

    def _describe(self, failures: Iterable[Failure], short: bool = False) -> str:
        names = map(shorten, self._topology.nodes) if short else self._topology.nodes
        shown = replace(self._topology, nodes=tuple(map(isolate, names)))
        return ", ".join(failure.describe(shown) for failure in failures)

    def _log_change(self, change: Change, earlier_pair: Pair | None) -> None:
        failed, restored = self._describe(change.failed), self._describe(change.restored)
        what = "; ".join(
            filter(None, [failed and f"Failed {failed}", restored and f"Restored {restored}"])
        )
        if not failed and not change.outage_ms:
            effect = ""  # the stream ends before the routes go back, so 0 would claim too much
        elif change.outage_ms is None:
            effect = f": no outage figure, as {change.reason}"
        else:
            effect = f": outage {change.outage_ms:g} ms"
            if change.slowed_to_ms:
                effect += f", to within {change.slowed_to_ms:g} ms, as the probes were slowed"
        if effect and earlier_pair:
            effect += f" (probes {self.describe_pair(earlier_pair)})"
        self.log(f"{what}{effect}.", "failure" if failed else "restoration", change.time_ns)

    def _add_update(self, update: Updated) -> None:
        avoided = self._describe(update.failures)
        aim = f"routes around {avoided}" if avoided else "is back on the original routes"
        changes = f"{update.routes_changed} routes and {update.rules_changed} rules changed"
        self.log(f"The controller {aim}: {changes}.", "controller", update.rerouted_ns)

    def _add_path(self, sample: Sample, cause_ns: int) -> None:
        # A probe that left just before a failure may be the first on the detour.
        time_ns = max(sample.sent_ns, cause_ns)
        why = "although a path survives" if self._connected else "as no path survives"
        if sample.links:
            self.log(f"Path: {_describe_way(sample.links)}", "path", time_ns)
        elif sample.loop:
            lap = _describe_way(sample.loop)
            self.log(f"Probes go round a loop, {why}: {lap}", "failure", time_ns)
        else:
            self.log(f"Probes are lost, {why}.", "failure", time_ns)

    def _seconds(self, time_ns: int) -> float:
        return round((time_ns - self._began_ns) / 1e9, 4)


def _course(sample: Sample) -> object:
    return sample.links, list(sample.loop)


def _describe_way(links: Sequence[LinkName]) -> str:
    return " → ".join(isolate(str(node)) for node in (links[0][0], *(link[1] for link in links)))


def _describe_load(load: Load) -> dict[str, Any]:
    fullest = load.fullest and load.fullest._asdict() | {"lane": load.fullest.lane._asdict()}
    return load._asdict() | {"lanes": [lane._asdict() for lane in load.lanes], "fullest": fullest}
