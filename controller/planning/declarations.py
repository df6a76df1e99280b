"""How a setting is declared, so that its flag, its key and its Python argument can be derived."""

from collections.abc import Collection
from dataclasses import field, fields
from typing import Any, NamedTuple, TypeVar

TREES, FAILURES, TESTBED, MEASURING = "Trees and swaps", "Failures", "Testbed", "Measuring"
TRAFFIC = "Traffic"
_Value = TypeVar("_Value")


class Setting(NamedTuple):
    """All that is declared of one setting."""

    type: Any
    default: Any
    help: str
    label: str = ""
    """How a value appears in a run's name. A switch appears where it is not the default."""
    panel: str | None = None
    """The heading under which `--help` lists it. `shell` and `demo` take `TESTBED`'s."""
    metavar: str | None = None
    """What stands for the value in `--help`. By default `MS`, `N` or `NAME`, by the type."""
    within: tuple[float, float] | None = None
    word: str | None = None
    """A word that is allowed in the place of a number."""
    choices: tuple[str, Collection[str]] | None = None
    """What an error calls a value, and then the values that are allowed."""
    several: bool = False
    """Whether a scenario or a sweep may list several values, for a run with each."""
    follows: tuple[str, ...] = ()
    """The default depends on these. A run's name leaves the setting out where they tell it."""
    repeats: str | None = None
    """For a list: the flag that adds one item to it."""


def declare(default: _Value, help: str, **facts: Any) -> _Value:
    """Return the field of a setting. `facts` are the further fields of `Setting`."""
    return field(default=default, metadata={"setting": Setting(None, default, help, **facts)})


def declarations(settings: Any) -> dict[str, Setting]:
    """Return the declared fields of a dataclass, by name."""
    declared = (f for f in fields(settings) if f.metadata)
    return {f.name: f.metadata["setting"]._replace(type=f.type) for f in declared}
