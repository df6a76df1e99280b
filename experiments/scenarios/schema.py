"""The keys of a scenario file, and their types. `docs/scenarios.md` explains them."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ..spec.settings import RunSettings

FORMAT = 1
MAX_DURATION_MS = 3_600_000

_Value = TypeVar("_Value")


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _spelled(value: Any) -> Any:
    return str(value) if type(value) is int else value


Several = Annotated[list[_Value], BeforeValidator(_listed), Field(min_length=1)]
"""One value, or a list of them: a run for each."""
Name = Annotated[str, BeforeValidator(_spelled)]
Link = Annotated[list[Name], Field(min_length=2, max_length=3)]
Ends = Annotated[list[Name], Field(min_length=2, max_length=2)]
Time = Annotated[float, Field(ge=0, le=MAX_DURATION_MS)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class Change(Table):
    at_ms: Time
    action: Literal["fail", "restore"]
    links: list[Link] = []
    nodes: list[Name] = []


class Flap(Table):
    at_ms: Time
    action: Literal["flap"]
    links: list[Link] = []
    nodes: list[Name] = []
    times: Annotated[int, Field(ge=1, le=10_000)]
    down_ms: Time
    up_ms: Time


class Tcp(Table):
    at_ms: Time
    action: Literal["tcp"]
    source: Name
    target: Name
    seconds: Annotated[int, Field(ge=1, le=MAX_DURATION_MS // 1000)]
    mbit_per_s: Annotated[float, Field(ge=0.1, le=50)] = 5


Step = Annotated[Change | Flap | Tcp, Field(discriminator="action")]


class Scenario(Table):
    format: int = FORMAT
    description: str = ""
    topology: str
    metric: str | None = None
    tree: Several[str] = ["spt"]
    objective: Several[str] = []
    root: Name | None = None
    protect: str = "all"
    tree_file: str | None = None
    algorithm: str | None = None

    scheme: Several[str] = [RunSettings.scheme]
    control_delay_ms: Several[float] = [RunSettings.control_delay_ms]
    silent: Several[bool] = [RunSettings.silent]
    bfd_interval_ms: Several[int] = [RunSettings.bfd_interval_ms]
    flow_cache: Several[bool] = [RunSettings.flow_cache]
    hold_down_ms: Several[float] = [RunSettings.hold_down_ms]
    seed: int = RunSettings.seed
    repeat: int = RunSettings.repeat
    streams: int = RunSettings.streams
    interval_ms: float = RunSettings.interval_ms
    hold_ms: float = RunSettings.hold_ms
    traces: int | None = RunSettings.traces
    activate: bool = RunSettings.activate
    precompute: str = RunSettings.precompute
    datapath: str = RunSettings.datapath
    pcap: bool = RunSettings.pcap

    fail: str | None = None
    fail_links: list[Link] = []
    fail_nodes: list[Name] = []

    timeline: list[Step] = []
    pairs: list[Ends] = []
    duration_ms: Time | None = None
