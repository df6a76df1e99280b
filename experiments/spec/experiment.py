"""One run, checked and ready to start."""

import random
from dataclasses import dataclass
from typing import NamedTuple

from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.plan import Plan

from .settings import RunSettings, require_runnable
from .timeline import Timeline


class Trial(NamedTuple):
    failure: Failure
    repeat: int


@dataclass(frozen=True)
class Experiment:
    plan: Plan
    schedule: list[Failure] | Timeline
    settings: RunSettings
    label: str | None = None
    """What tells it from the other variants of its scenario."""
    command: list[str] | None = None

    def __post_init__(self) -> None:
        require_runnable(self.plan, self.settings)

    @property
    def trials(self) -> list[Trial]:
        if isinstance(self.schedule, Timeline):
            return []
        repeats = range(1, self.settings.repeat + 1)
        trials = [Trial(failure, repeat) for repeat in repeats for failure in self.schedule]
        if len(repeats) > 1:  # so that a drift of the machine cannot pass for a failure's effect
            random.Random(self.settings.seed).shuffle(trials)
        return trials

    @property
    def needs(self) -> list[str]:
        has_tcp = isinstance(self.schedule, Timeline) and self.schedule.transfers
        return [*self.settings.needs, "iperf3"] if has_tcp else self.settings.needs
