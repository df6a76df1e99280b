"""Keep each trial on disk as it finishes, so that a run that is killed loses none."""

import json
import os
from pathlib import Path
from typing import Any

from swaplab.topologies.errors import InputError, option

from ..analysis.results import FailureResult
from .document import FORMAT, Json, result_document
from .files import as_json, write_result
from .folder import JOURNAL, RESULT, give_to_sudo_user

_MUST_AGREE = ("topology", "settings", "trees", "planned")


class Journal:
    """Its file has a line for each start of the testbed and a line for each trial."""

    def __init__(self, folder: Path | None, heading: Json) -> None:
        """Takes up what an earlier run has left in the folder."""
        self._folder, self._heading = folder, json.loads(as_json(heading))
        self._starts: list[Json] = []
        self._unwritten: list[Json] = []
        self.trials: list[FailureResult] = []
        self.timeline: Json | None = None
        self.finished: Json | None = None
        """The earlier run's result, if it was complete."""
        if folder and (folder / JOURNAL).exists():
            self._starts, self.trials, size = _read(folder / JOURNAL)
            if self._starts:
                self._require_same(self._starts[0], folder)
            os.truncate(folder / JOURNAL, size)
        elif folder and (folder / RESULT).exists():
            from .reading import read_results  # slow to import

            (self.finished,) = read_results([folder])
            self._require_same(self.finished, folder)
            if not self.finished["complete"]:
                raise InputError(f"cannot resume {folder}: its {JOURNAL} is gone")

    def begin(self, facts: Json) -> None:
        later = {"format": FORMAT, "trials_before": len(self.trials)}
        self._starts.append((later if self._starts else self._heading) | facts)
        self._unwritten.append(self._starts[-1])

    def add(self, trial: FailureResult) -> None:
        self.trials.append(trial)
        if self._folder:
            with (self._folder / JOURNAL).open("ab") as file:
                file.write(b"".join(map(as_json, [*self._unwritten, trial])))
            self._unwritten.clear()
            give_to_sudo_user([self._folder, self._folder / JOURNAL])

    def close(self) -> Json:
        """Write the result, if there is one, and return it."""
        if not self.trials and not self.timeline:
            return {}
        document = result_document(self._starts, self.trials, self.timeline)
        if self._folder:
            write_result(self._folder, document)
            if document["complete"]:
                (self._folder / JOURNAL).unlink(missing_ok=True)
        return document

    def _require_same(self, earlier: Json, folder: Path) -> None:
        for key in _MUST_AGREE:
            ours, theirs = self._heading[key], earlier.get(key)
            if key == "settings" and isinstance(theirs, dict):
                key = next((name for name in theirs if ours.get(name) != theirs[name]), "")
                ours, theirs = ours.get(key), theirs.get(key)
            if ours != theirs:
                what = "choice of failures" if key == "planned" else key
                raise InputError(
                    f"cannot resume {folder}: its run differs from this one in {what}; "
                    f"repeat the first command with {option('resume')}"
                )


def recover(path: Path) -> Json:
    """The result of a run that was killed, or is still under way."""
    starts, trials, _ = _read(path)
    if not trials:
        raise InputError(f"{path} holds no finished trial")
    return result_document(starts, trials, None)


def _read(path: Path) -> tuple[list[Json], list[FailureResult], int]:
    """With the size of the whole lines. The last one may have been cut short."""
    from pydantic import TypeAdapter  # slow to import

    as_trial = TypeAdapter(FailureResult).validate_python
    starts: list[Json] = []
    trials: list[FailureResult] = []
    *lines, _ = path.read_bytes().split(b"\n")
    for number, line in enumerate(lines, 1):
        try:
            entry: Any = json.loads(line)
            if starts and "format" not in entry:
                trials.append(as_trial(entry))
                continue
            version = entry["format"]
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError(f"{path}, line {number}: the line is damaged") from None
        if version != FORMAT:
            raise InputError(
                f"{path} has format {version!r} and swaplab reads {FORMAT}; upgrade it"
            )
        starts.append(entry)
    return starts, trials, sum(len(line) + 1 for line in lines)
