"""This module defines how long work tells its caller how far it is."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""This is called with the name of a stage, the steps done and the steps in all."""


def no_progress(stage: str, done: int, total: int) -> None:
    """Ignore a report of progress, for callers that show none."""


def labelled(progress: Progress, label: str | None) -> Progress:
    """Return a callback that puts a label, if there is one, before each stage."""
    return lambda stage, done, total: progress(f"{label}: {stage}" if label else stage, done, total)
