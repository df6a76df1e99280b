"""The sandbox's side of `run`: start the testbed, and send each trial out as it finishes."""

from swaplab.controller.failures import Failure
from swaplab.controller.plan import Plan

from .settings import RunSettings
from .testbed.child import Parent
from .testbed.testbed import start_testbed
from .trials import Trials
from .updates import Captured, Stage, Started


def conduct(parent: Parent, plan: Plan, failures: list[Failure], settings: RunSettings) -> None:
    def progress(stage: str, done: int, total: int) -> None:
        parent.hand_over(Stage(stage, done, total))

    testbed = start_testbed(plan, settings, progress)
    progress("Calibrating", 0, 1)
    trials = Trials(testbed, plan, settings)
    parent.hand_over(Started(testbed.rules._asdict(), trials.calibrate()))
    queue = [(failure, repeat + 1) for repeat in range(settings.repeat) for failure in failures]
    for done, (failure, repeat) in enumerate(queue):
        progress("Failing and measuring", done, len(queue))
        parent.hand_over(trials.measure(failure, repeat))
        if settings.pcap:
            parent.hand_over(Captured(trials.prober.frames))
            trials.prober.frames.clear()
