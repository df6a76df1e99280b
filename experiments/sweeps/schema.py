"""The keys of a sweep file. Those that it shares with a scenario mean the same."""

# Pydantic copies the lists that are defaults.
# ruff: noqa: RUF012

from dataclasses import fields
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, create_model

from swaplab.controller.planning.recompute import MAX_NODES

from ..scenarios.schema import FORMAT, Scenario, Several, Table
from ..spec.settings import RunSettings

PROBING_KEYS = [f.name for f in fields(RunSettings) if f.name not in ("scheme", "seed", "pcap")]
"""They matter only to a run that is emulated."""


def _switch_or_names(value: Any) -> Any:
    return value if isinstance(value, list) else [] if value is False else [value]


class Choices(Table):
    format: int = FORMAT
    description: str = ""
    topology: Several[str]
    metric: str | None = None
    tree: Several[str] = ["spt"]
    objective: Several[str] = []
    protect: str = "all"
    scheme: Several[str] = [RunSettings.scheme]
    seed: Several[int] = [RunSettings.seed]
    fail: str | None = None
    destinations: Annotated[int | None, Field(ge=1)] = None
    recompute_up_to: Annotated[int, Field(ge=0, le=MAX_NODES)] = 0
    emulate: Annotated[list[Any], BeforeValidator(_switch_or_names)] = []
    """`[True]` stands for all topologies."""


_probing: dict[str, Any] = {
    key: (field.rebuild_annotation(), field.default)
    for key, field in Scenario.model_fields.items()
    if key in PROBING_KEYS
}
SweepFile = create_model("SweepFile", __base__=Choices, **_probing)
