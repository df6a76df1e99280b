"""What the sandbox hands over, besides the result of each trial."""

from typing import Any, NamedTuple

from ..probes.capture import Frame


class Stage(NamedTuple):
    name: str
    done: int
    total: int


class Started(NamedTuple):
    rules: dict[str, int | None]
    calibration: dict[str, Any]


class Played(NamedTuple):
    timeline: dict[str, Any]


class Captured(NamedTuple):
    frames: list[Frame]


class Finished(NamedTuple):
    """The user has left the shell."""

    bad_commands: int
