"""The sandbox's side of `run`: start the testbed, and send each trial out as it finishes."""

from swaplab.controller.app.memory import exempt_from_collection
from swaplab.controller.plan import Plan

from .experiment import Trial
from .probing import Probing
from .scenarios.timeline import Timeline
from .settings import RunSettings
from .testbed.child import Parent
from .testbed.testbed import start_testbed
from .timelines import play_timeline
from .trials import measure
from .updates import Captured, Played, Stage, Started


def conduct(
    parent: Parent, plan: Plan, course: list[Trial] | Timeline, settings: RunSettings
) -> None:
    def progress(stage: str, done: int, total: int) -> None:
        parent.hand_over(Stage(stage, done, total))

    def send_out(result: object) -> None:
        parent.hand_over(result)
        if settings.pcap:
            parent.hand_over(Captured(probing.prober.frames))
            probing.prober.frames.clear()

    testbed = start_testbed(plan, settings, progress)
    progress("Calibrating", 0, 1)
    probing = Probing(testbed, plan, settings)
    exempt_from_collection()
    parent.hand_over(Started(testbed.fabric.rules, probing.calibrate()))
    if isinstance(course, Timeline):
        progress("Playing the timeline", 0, 1)
        send_out(Played(play_timeline(probing, course)))
        return
    for done, trial in enumerate(course):
        progress("Failing and measuring", done, len(course))
        send_out(measure(probing, *trial))
