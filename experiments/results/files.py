"""The content of `result.json` and of a run's CSV files, and the encoding of JSON and CSV."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from typing import Final

from swaplab.controller.planning.failures import describe_element
from swaplab.controller.planning.plan import LinkName
from swaplab.topologies.spreadsheets import escape_formula

from ..analysis.control import PARTS, parts_of
from ..analysis.load_results import LinkLoad
from ..analysis.results import Result, TimelineResult
from .folder import RESULT

_PAIR_COLUMNS: Final = ("source", "target", "cut_off", "outage_ms", "in_flight_ms")
_ERROR: Final = "outage_error_ms"
_PHASE_COLUMNS: Final = (
    *("matches", "stretch", "predicted_stretch", "stretch_intact", "delay_ms"),
    *("predicted_delay_ms", "sent", "received", "path", "predicted_path", "reason"),
)


def result_files(document: Result) -> dict[str, bytes]:
    """Return `result.json`, `flows.csv` and any `loads.csv`, by name."""
    rows = _timeline_rows(document["timeline"]) if document["timeline"] else _rows(document)
    files = {RESULT: as_json(document), "flows.csv": as_csv(rows)}
    if "demands" in document:
        files["loads.csv"] = as_csv(_load_rows(document))
    return files


def as_json(value: object) -> bytes:
    """Return a value as one line of JSON, in UTF-8."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False)
    return text.encode(errors="backslashreplace") + b"\n"


def as_csv(rows: Iterable[Iterable[object]]) -> bytes:
    """Return rows as CSV in UTF-8. A list is a path, and no text can pass for a formula."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def directed_link_cells(link: LinkName) -> list[str | int | None]:
    """Return the cells `source`, `target` and `key` for one direction of a link."""
    return [*link, None][:3]


def _rows(document: Result) -> Iterator[list[object]]:
    yield [
        "kind",
        "element",
        "repeat",
        *_PAIR_COLUMNS,
        "phase",
        *_PHASE_COLUMNS,
        _ERROR,
        *PARTS,
        "ends_at",
    ]
    for failure in document["failures"]:
        trial = [failure["kind"], describe_element(failure["element"]), failure["repeat"]]
        for flow in failure["flows"]:
            for name, phase in flow["phases"].items():
                # The outage stands in one row only, so that a column's statistics are right.
                shown = flow if name == "repair" else flow | {"outage_ms": None, _ERROR: None}
                parts = parts_of(shown)
                yield [
                    *trial,
                    *(shown[column] for column in _PAIR_COLUMNS),
                    name,
                    *(phase[column] for column in _PHASE_COLUMNS),
                    shown.get(_ERROR),
                    *(parts and parts[part] for part in PARTS),
                    phase.get("ends_at"),
                ]


def _load_rows(document: Result) -> Iterator[list[object]]:
    columns = [name for name in LinkLoad.__annotations__ if name != "link"]
    yield ["kind", "element", "repeat", "phase", "reused", "source", "target", "key", *columns]
    for failure in document["failures"]:
        trial = [failure["kind"], describe_element(failure["element"]), failure["repeat"]]
        for name, phase in failure.get("traffic", {}).items():
            for link in phase["links"]:
                ends, values = directed_link_cells(link["link"]), map(link.get, columns)
                yield [*trial, name, phase["reused"], *ends, *values]


def _timeline_rows(timeline: TimelineResult) -> Iterator[list[object]]:
    columns: Final = "cut_off", "lost", "outage_ms", "outage_reason", "heal_ms", "heal_reason"
    yield ["at_ms", "action", "elements", "source", "target", *columns, _ERROR]
    for position, event in enumerate(timeline["events"]):
        what = event["at_ms"], event["action"], ", ".join(map(describe_element, event["elements"]))
        for flow in timeline["flows"]:
            effect = flow["events"][position]
            yield [*what, flow["source"], flow["target"], *map(effect.get, (*columns, _ERROR))]


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = " > ".join(value)
    return escape_formula(value) if isinstance(value, str) else value
