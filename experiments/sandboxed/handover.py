"""What the sandbox hands over, besides the result of each trial."""

from typing import NamedTuple

from ..analysis.results import Calibration, RuleCounts, TimelineResult, TrialResult
from ..probes.capture import Frame


class Stage(NamedTuple):
    name: str
    done: int
    total: int


class Started(NamedTuple):
    """This says that the network is up, and that the prompt or the demo can begin."""


class Calibrated(NamedTuple):
    """This says that the network is up and calibrated, and that the measuring begins."""

    rules: RuleCounts
    calibration: Calibration


class Measured(NamedTuple):
    """This carries the result of one trial."""

    trial: TrialResult


class Played(NamedTuple):
    """This carries the result of a timeline."""

    timeline: TimelineResult


class Captured(NamedTuple):
    frames: list[Frame]


class Finished(NamedTuple):
    """The user has left the shell."""

    bad_commands: int
