"""A run's result as it grows, kept in `trials.jsonl` so that a killed run loses nothing."""

import json
from pathlib import Path
from typing import Any

from ..analysis.results import (
    FORMAT,
    FirstStart,
    Header,
    Result,
    Resumption,
    Start,
    TimelineResult,
    TrialResult,
)
from .document import result_document
from .files import as_json
from .log import Log
from .references import References
from .validation import validated


class Journal:
    """The parts of a result: each start of the testbed, and then its trials or its timeline."""

    def __init__(self, path: Path | None) -> None:
        """Take up what the file holds, if it exists. With no path, write no file."""
        self.first: FirstStart | None = None
        self.trials: list[TrialResult] = []
        self.timeline: TimelineResult | None = None
        self._resumed: list[Resumption] = []
        self._unwritten: list[Start] = []
        self._log = path and Log(path, FORMAT, self._take)

    def _take(self, entry: Any) -> None:
        if self.first is None:
            self.first = validated(FirstStart, entry)
            self._references = References(self.first)
        elif "format" in entry:
            self._resumed.append(validated(Resumption, entry))
        elif "timeline" in self.first["planned"]:
            self.timeline = validated(TimelineResult, entry)
            self._references.timeline(self.timeline)
        else:
            self.trials.append(validated(TrialResult, entry))
            self._references.trial("", self.trials[-1])

    def begin(self, header: Header, start: Start, reason: str | None = None) -> None:
        """Note a start of the testbed. Its line is written with the first one that follows."""
        if self.first:
            resumption: Any = {"format": FORMAT, "trials_before": len(self.trials), **start}
            self._resumed.append(resumption | ({"reason": reason} if reason else {}))
            self._unwritten.append(self._resumed[-1])
        else:
            self.first = first = json.loads(as_json({**header, **start}))
            self._unwritten.append(first)

    def add_trial(self, trial: TrialResult) -> None:
        """Keep a finished trial."""
        self.trials.append(trial)
        self._write(trial)

    def add_timeline(self, timeline: TimelineResult) -> None:
        """Keep the timeline that was played."""
        self.timeline = timeline
        self._write(timeline)

    def _write(self, entry: object) -> None:
        if self._log:
            self._log.append(*self._unwritten, entry)
        self._unwritten.clear()

    def result(self) -> Result | None:
        """Return the result so far, or None if nothing has been measured."""
        if self.first and (self.trials or self.timeline):
            return result_document(self.first, self._resumed, self.trials, self.timeline)
        return None
