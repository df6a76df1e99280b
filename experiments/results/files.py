"""The files of a result."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from swaplab.controller.planning.failures import describe_element
from swaplab.topologies.spreadsheets import escape_formula

from .folder import RESULT, write_whole

_FLOW_COLUMNS = ("source", "target", "cut_off", "outage_ms", "in_flight_ms")
_PHASE_COLUMNS = (
    *("matches", "stretch", "predicted_stretch", "stretch_intact", "delay_ms"),
    *("predicted_delay_ms", "sent", "received", "path", "predicted_path", "reason"),
)


def write_result(folder: Path, document: dict[str, Any]) -> None:
    write_whole(folder / RESULT, as_json(document))
    rows = _timeline_rows(document["timeline"]) if document["timeline"] else _rows(document)
    write_whole(folder / "flows.csv", as_csv(rows))


def as_json(value: Any) -> bytes:
    """One line."""
    return (
        json.dumps(value, ensure_ascii=False, allow_nan=False, default=vars).encode(
            errors="backslashreplace"
        )
        + b"\n"
    )


def as_csv(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _rows(document: dict[str, Any]) -> Iterator[list[Any]]:
    yield ["kind", "element", "repeat", *_FLOW_COLUMNS, "phase", *_PHASE_COLUMNS]
    for failure in document["failures"]:
        trial = [failure["kind"], describe_element(failure["element"]), failure["repeat"]]
        for flow in failure["flows"]:
            for name, phase in flow["phases"].items():
                # The outage stands in one row only, so that a column's statistics are right.
                shown = flow if name == "repair" else flow | {"outage_ms": None}
                yield [
                    *trial,
                    *(shown[column] for column in _FLOW_COLUMNS),
                    name,
                    *(phase[column] for column in _PHASE_COLUMNS),
                ]


def _timeline_rows(timeline: dict[str, Any]) -> Iterator[list[Any]]:
    columns = "cut_off", "lost", "outage_ms", "outage_reason", "heal_ms", "heal_reason"
    yield ["at_ms", "action", "elements", "source", "target", *columns]
    for position, event in enumerate(timeline["events"]):
        what = event["at_ms"], event["action"], ", ".join(map(describe_element, event["elements"]))
        for flow in timeline["flows"]:
            effect = flow["events"][position]
            yield [*what, flow["source"], flow["target"], *map(effect.get, columns)]


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        value = " > ".join(value)
    return escape_formula(value) if isinstance(value, str) else value
