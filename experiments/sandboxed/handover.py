"""This module declares the messages that the sandbox hands over to the process outside."""

from typing import NamedTuple

from swaplab.controller.planning.progress import Progress

from ..analysis.records import Frame
from ..analysis.results import Calibration, RuleCounts, TimelineResult, TrialResult
from ..spec.timeline import Pair
from ..testbed.child import Parent


class Stage(NamedTuple):
    """This reports progress: `done` of the `total` steps of a stage have finished."""

    name: str
    done: int
    total: int


def progress_to(parent: Parent) -> Progress:
    """Return what hands each report of progress over as a `Stage`."""
    return lambda stage, done, total: parent.hand_over(Stage(stage, done, total))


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
    """This carries the frames that were captured since the last such message, for `--pcap`."""

    frames: list[Frame]


class Logged(NamedTuple):
    """This carries what a user's controller has printed since the last such message."""

    text: bytes


class Spoiled(NamedTuple):
    """This says why the lab must be started afresh, and which pairs it delivered at first."""

    reason: str
    pairs: list[Pair]
