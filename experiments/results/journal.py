"""This module keeps each trial on disk as it finishes, so that a killed run loses none."""

import json
import math
import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from swaplab.topologies.errors import InputError, option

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
from ..spec.settings import RunSettings
from .document import result_document
from .files import as_json
from .folder import JOURNAL, RESULT, give_to_sudo_user


class Journal:
    """A journal collects the parts of a run's result, and appends them to `trials.jsonl`.

    That file has a line for each start of the testbed and a line for each trial.
    """

    def __init__(self, folder: Path | None, header: Header, unset: Collection[str] = ()) -> None:
        """Take up what an earlier run has left in the folder. With no folder, write no file.

        The settings that the user has left `unset` stay as the earlier run had them.
        """
        self._folder, self._unset = folder, unset
        self._header: Header = json.loads(as_json(header))
        self._first: FirstStart | None = None
        self._resumed: list[Resumption] = []
        self._unwritten: list[Start] = []
        self.trials: list[TrialResult] = []
        self.timeline: TimelineResult | None = None
        self.finished: Result | None = None
        """This is the earlier run's result, if that run was complete."""
        if folder and (folder / JOURNAL).exists():
            from .reading import read_journal  # Pydantic is slow to import

            self._first, self._resumed, self.trials, size = read_journal(folder / JOURNAL)
            if self._first:
                self._require_same(self._first, folder)
            os.truncate(folder / JOURNAL, size)
        elif folder and (folder / RESULT).exists():
            from .reading import read_results

            (self.finished,) = read_results([folder])
            self._require_same(self.finished, folder)
            if not self.finished["complete"]:
                raise InputError(f"cannot resume {folder}: its {JOURNAL} is gone")

    @property
    def settings(self) -> RunSettings:
        """These are the settings to go on with. The traffic keeps the scale that it has had."""
        earlier = self._first or self._header
        settings = RunSettings.among({**self._header["settings"], **earlier["settings"]})
        scaling = self._first and self._first["calibration"].get("traffic")
        return replace(settings, scale=scaling["scale"]) if scaling else settings

    def begin(self, start: Start) -> None:
        """Note a start of the testbed. Its line is written with the first trial that follows."""
        if self._first:
            self._resumed.append({"format": FORMAT, "trials_before": len(self.trials), **start})
            self._unwritten.append(self._resumed[-1])
        else:
            self._first = {**self._header, **start}
            self._unwritten.append(self._first)

    def add(self, trial: TrialResult) -> None:
        """Keep a finished trial, and append it to the file."""
        self.trials.append(trial)
        if self._folder:
            with (self._folder / JOURNAL).open("ab") as file:
                file.write(b"".join(map(as_json, [*self._unwritten, trial])))
            self._unwritten.clear()
            give_to_sudo_user([self._folder, self._folder / JOURNAL])

    def result(self) -> Result | None:
        """Return the result so far, or None if nothing has been measured."""
        if self._first and (self.trials or self.timeline):
            return result_document(self._first, self._resumed, self.trials, self.timeline)
        return None

    def _require_same(self, earlier: Header, folder: Path) -> None:
        """Refuse to resume another experiment. A setting that the earlier one lacks may differ."""
        ours, settings = self._header, self._header["settings"]
        agreement = {
            "topology": ours["topology"] == earlier["topology"],
            **{
                name: name in self._unset or settings.get(name) == value
                for name, value in {"tolerate": 1, **earlier["settings"]}.items()
            },
            "demands or capacities": ours.get("demands") == earlier.get("demands"),
            "trees": _agree(ours["trees"], earlier["trees"]),
            "choice of failures": ours["planned"] == earlier["planned"],
        }
        if differing := [what for what, agrees in agreement.items() if not agrees]:
            raise InputError(
                f"cannot resume {folder}: its run differs from this one in {differing[0]}; "
                f"repeat the first command with {option('resume')}"
            )
        now, then = ours.get("scheme"), earlier.get("scheme")
        if now and then and now["source_sha256"] != then["source_sha256"]:
            raise InputError(
                f"cannot resume {folder}: the source of the scheme {now['name']} has changed since "
                "its run began; undo the change, or start a new run"
            )
        if (now and now["answers_sha256"]) != (then and then["answers_sha256"]):
            raise InputError(
                f"cannot resume {folder}: its scheme gives other answers than when its run began, "
                "as one does that iterates over a set or draws unseeded random numbers; start a "
                "new run"
            )


def _agree(ours: object, theirs: object) -> bool:
    """Return whether two parts of a result are equal, but for the rounding of another release."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return ours.keys() == theirs.keys() and all(_agree(ours[key], theirs[key]) for key in ours)
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(map(_agree, ours, theirs))
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=1e-7)
    return ours == theirs
