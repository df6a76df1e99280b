"""This module declares the keys of a scenario file. `docs/scenarios.md` explains them."""

# Pydantic copies the lists that are defaults.

from collections.abc import Iterable
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model

from swaplab.controller.planning.failure_sets import FAILURE_SETTINGS

from ..spec.settings import SETTINGS

FORMAT = 1
MAX_DURATION_MS = 3_600_000

_Value = TypeVar("_Value")


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _spelled(value: Any) -> Any:
    return str(value) if type(value) is int else value


Several = Annotated[list[_Value], BeforeValidator(_listed), Field(min_length=1)]
"""Such a key takes one value, or a list of them for a run with each."""
Name = Annotated[str, BeforeValidator(_spelled)]
Link = Annotated[list[Name], Field(min_length=2, max_length=3)]
Ends = Annotated[list[Name], Field(min_length=2, max_length=2)]
Time = Annotated[float, Field(ge=0, le=MAX_DURATION_MS)]
_KEY_TYPES = {
    "root": Name | None,
    "fail_links": list[Link],
    "fail_nodes": list[Name],
    "at_once": Name | None,
    "groups": str | None,
}
"""The settings that TOML writes otherwise than Python: a name may be a bare number."""


class TomlTable(BaseModel):
    """A table of a TOML file, with only the declared keys, each of exactly its type."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    def given(self, names: Iterable[str]) -> dict[str, Any]:
        """Return those of these keys that the user has set, in the order of `names`."""
        return {name: getattr(self, name) for name in names if name in self.model_fields_set}


Schema = TypeVar("Schema", bound=TomlTable)


class Change(TomlTable):
    """This step of a timeline fails or restores links and nodes."""

    at_ms: Time
    action: Literal["fail", "restore"]
    links: list[Link] = []
    nodes: list[Name] = []


class Flap(TomlTable):
    """This step of a timeline fails and restores links and nodes, again and again."""

    at_ms: Time
    action: Literal["flap"]
    links: list[Link] = []
    nodes: list[Name] = []
    times: Annotated[int, Field(ge=1, le=10_000)]
    down_ms: Time
    up_ms: Time


class Tcp(TomlTable):
    """This step of a timeline starts a TCP transfer between two hosts."""

    at_ms: Time
    action: Literal["tcp"]
    source: Name
    target: Name
    seconds: Annotated[int, Field(ge=1, le=MAX_DURATION_MS // 1000)]
    mbit_per_s: Annotated[float, Field(ge=0.1, le=50)] = 5


Step = Annotated[Change | Flap | Tcp, Field(discriminator="action")]


class Scenario(TomlTable):
    """These are the keys of a scenario that are not settings. `SCENARIO_FILE` has them all."""

    description: str = ""
    topology: str
    timeline: list[Step] = []
    pairs: list[Ends] = []
    duration_ms: Time | None = None


def with_settings(base: type[Schema], names: Iterable[str]) -> type[Schema]:
    """Return the schema with a further key for each of these settings."""
    keys: dict[str, Any] = {}
    for name in names:
        setting = (SETTINGS | FAILURE_SETTINGS)[name]
        kind: Any = _KEY_TYPES.get(name, setting.type)
        if setting.several:
            kind = Several[(get_args(kind) or [kind])[0]]  # type: ignore[misc]
        keys[name] = kind, setting.default
    return create_model(base.__name__, __base__=base, **keys)


SCENARIO_FILE = with_settings(Scenario, [*FAILURE_SETTINGS, *SETTINGS])
