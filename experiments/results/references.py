"""Checking that a stored result names only its own nodes and links, and that its counts are true.

The parts have passed `validated`. Each check raises `Damage`.
"""

import reprlib
from functools import cache
from typing import Annotated, Any, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from swaplab.controller.planning.plan import ElementName, LinkName

from ..analysis.results import FirstStart, Result, TimelineResult, TrialResult
from ..analysis.statistics import QUANTILES
from ..spec.settings import RUN_SETTINGS
from .validation import Damage, validated

# Figures depend on these. Any other setting may be newer than the result, and then has its default.
_REQUIRED_SETTINGS = "scheme", "repeat", "interval_ms"


@cache
def _stored_settings() -> Any:
    """Return the type of a stored run's settings. It allows a scheme of another release."""
    fields = {}
    for name, setting in RUN_SETTINGS.items():
        # A Python caller may have given 20.0 for a whole number, and anything for a switch or seed.
        kind: Any = {int: float, int | None: float | None}.get(setting.type, setting.type)
        if name in _REQUIRED_SETTINGS:
            least, most = setting.within or (None, None)
            fields[name] = Annotated[kind, Field(ge=least, le=most)]
        elif setting.within or setting.choices:
            fields[name] = NotRequired[kind]
        else:
            fields[name] = NotRequired[float | str | bool | None]
    return TypedDict("Settings", fields)  # type: ignore[operator]


def check_result(result: Result) -> None:
    """Check a whole result."""
    checks, summary, trials = References(result), result["summary"], result["failures"]
    for number, trial in enumerate(trials):
        checks.trial(f"failures[{number}]", trial)
    _check_statistics("summary", summary)
    if "traffic" in summary:
        has_scale = "traffic" in result["calibration"]
        _require(has_scale and "demands" in result, "summary.traffic", "demands and calibration")
    _require(bool(trials) != bool(result["timeline"]), "timeline", "failures")
    if result["timeline"]:
        checks.timeline(result["timeline"])
        return
    pairs = [pair for trial in trials for pair in trial["flows"]]
    agreement = {
        "failures": summary["failures"] == len(trials),
        "flows": summary["flows"] == len(pairs),
        "paths": summary["paths"] == sum(len(pair["phases"]) for pair in pairs),
        "values": summary["values"] == sum(len(trial["values"]) for trial in trials),
        "traffic": not summary.get("traffic") or any("traffic" in trial for trial in trials),
    }
    for name, agrees in agreement.items():
        _require(agrees, f"summary.{name}", "the trials")


def _check_statistics(place: str, part: object) -> None:
    # A statistic of outages is null among the pairs that never came back, too.
    if isinstance(part, dict) and "never_repaired" not in part:
        for name, value in part.items():
            if name in QUANTILES and "count" in part:
                _require((value is None) == (part["count"] == 0), f"{place}.{name}", "count")
            _check_statistics(f"{place}.{name}", value)


class References:
    """The nodes and links that a result's parts may name. Making it checks the header."""

    def __init__(self, first: FirstStart) -> None:
        validated(_stored_settings(), first["settings"], "settings")
        topology, planned = first["topology"], first["planned"]
        self._nodes = {node["name"] for node in topology["nodes"]}
        self._links: set[tuple[str | int, ...]] = set()
        if len(self._nodes) < len(topology["nodes"]):
            raise Damage("topology.nodes", "has a name twice")
        for number, entry in enumerate(topology["links"]):
            link = entry["link"]
            if len(self._nodes.intersection(link[:2])) < 2 or tuple(link) in self._links:
                raise Damage(f"topology.links[{number}].link", "is repeated, or names no two nodes")
            self._links |= {tuple(link), (link[1], link[0], *link[2:])}
        hosts = topology.get("hosts", ())
        self._known("topology.hosts", *(host["switch"] for host in hosts))
        self._ends = {host["name"] for host in hosts} or self._nodes
        exposed = topology["unprotectable"]
        self._known("topology.unprotectable", *exposed["links"], *exposed["nodes"])
        if "timeline" not in planned and "failures" not in planned:
            raise Damage("planned", "has neither failures nor a timeline")
        for elements in planned.get("members", [planned.get("failures", [])]):
            self._known("planned", *elements)
        for number, routes in enumerate(first.get("routes", ())):
            self._known(f"routes[{number}]", routes["root"], *routes["links"])
        for number, tree in enumerate(first["trees"]):
            place, swaps = f"trees[{number}]", tree["swaps"]
            _require(tree["links"] == [s["failed"] for s in swaps], f"{place}.links", "swaps")
            self._known(place, tree["root"], *tree["links"], *(swap["swap"] for swap in swaps))
            for repair in tree["node_swaps"]:
                self._known(f"{place}.node_swaps", repair["failed"], *repair["swaps"])

    def trial(self, place: str, trial: TrialResult) -> None:
        """Check one trial, which stands at `place` in its file."""
        self._known(place, *trial.get("members", [trial["element"]]))
        self._known(f"{place}.values", *(value["root"] for value in trial["values"]))
        for event, update in trial["updates"].items():
            self._known(f"{place}.updates.{event}.failed", *update["failed"])
        for number, pair in enumerate(trial["flows"]):
            at = f"{place}.flows[{number}]"
            self._pair(at, pair["source"], pair["target"])
            if "repair" not in pair["phases"]:
                raise Damage(f"{at}.phases.repair", "Field required")
            for name, phase in pair["phases"].items():
                own = f"{at}.phases.{name}"
                self._path(f"{own}.path", phase["path"], phase["links"])
                self._path(
                    f"{own}.predicted_path", phase["predicted_path"], phase["predicted_links"]
                )
                self._known(own, *phase.get("way") or (), *phase.get("predicted_way") or ())
                self._known(f"{own}.ends_at", phase.get("ends_at"))
            for event, stream in pair["streams"].items():
                fits = len(stream["delays_ms"]) == stream["sent"] >= stream["lost"]
                _require(fits, f"{at}.streams.{event}.sent", "delays_ms and lost")

    def timeline(self, timeline: TimelineResult) -> None:
        """Check a timeline's events and streams."""
        for number, event in enumerate(events := timeline["events"]):
            self._known(f"timeline.events[{number}].elements", *event["elements"])
            if event["action"] not in ("fail", "restore"):
                raise Damage(f"timeline.events[{number}].action", "is neither fail nor restore")
        for number, update in enumerate(timeline["updates"]):
            self._known(f"timeline.updates[{number}].failed", *update["failed"])
        for number, pair in enumerate(timeline["flows"]):
            at = f"timeline.flows[{number}]"
            self._pair(at, pair["source"], pair["target"])
            _require(len(pair["events"]) == len(events), f"{at}.events", "timeline.events")
            _require(len(pair["delays_ms"]) == (pair["sent"] or 0), f"{at}.delays_ms", "sent")
            for step, change in enumerate(pair["paths"]):
                self._path(f"{at}.paths[{step}].path", change["path"], change["links"])

    def _pair(self, place: str, *ends: str) -> None:
        for name in (name for name in ends if name not in self._ends):
            raise Damage(place, f"names {reprlib.repr(name)}, which is not in the topology")

    def _path(self, place: str, nodes: list[str] | None, links: list[LinkName] | None) -> None:
        self._known(place, *links or ())
        along = [links[0][0], *(link[1] for link in links)] if links else None
        _require(nodes == along, place, "its links")

    def _known(self, place: str, *names: ElementName | None) -> None:
        for name in names:
            known = tuple(name) in self._links if isinstance(name, list) else name in self._nodes
            if not known and name is not None:
                raise Damage(place, f"names {reprlib.repr(name)}, which is not in the topology")


def _require(holds: bool, place: str, other: str) -> None:
    if not holds:
        raise Damage(place, f"does not agree with {other}")
