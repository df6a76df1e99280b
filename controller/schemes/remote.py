"""A scheme's file or package, whose code runs only in a child process.

The child sends its answers as names. This process puts them through the same checks as those of any
scheme, and builds the tables itself.
"""

import logging
import math
import os
import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NoReturn

from swaplab.topologies.children.process import MEMORY_BYTES, Child, Watch, garbled
from swaplab.topologies.children.whereabouts import Activity
from swaplab.topologies.errors import InputError

from . import in_child, loading
from .asking import Asker, Respondent
from .capacity import memory_bytes

LIMIT_VARIABLE = "SWAPLAB_SCHEME_SECONDS"
LIMIT_S = 60
_TIMES_FOR_INIT = 10  # it is the place to compute something ahead
STUCK_S = 3
_NOTE_S = 10


@dataclass(frozen=True, eq=False)
class Program:
    """A file's text, or the name of an installed scheme. It can be pickled for another machine."""

    origin: str
    source_sha256: str | None
    code: str | None = None
    entry_point: str | None = None

    def describe(self) -> loading.Description:
        """Run the code, and return what it says of its scheme."""
        child, description = self._load()
        _loaded[self] = child
        return description

    def take_child(self) -> Child:
        """Return a child that has run the code, and has not been asked anything."""
        return _loaded.pop(self, None) or self._load()[0]

    def _load(self) -> tuple[Child, loading.Description]:
        _loaded.clear()
        files, watch = [self.origin], _watch(1)
        if self.entry_point is not None:
            files = loading.files_of_installed(self.entry_point, self.source_sha256)
        start = Activity(self.origin, "its loading")
        child = Child(
            in_child.__name__, start, files, _show, max(MEMORY_BYTES, memory_bytes() // 2)
        )
        child.send("load", origin=self.origin, code=self.code, entry_point=self.entry_point)
        match child.receive(watch):
            case [str(name), bool(has_own_routes), str(reason)] if loading.is_name(name):
                return child, loading.Description(name, has_own_routes, reason)
        child.close()
        raise garbled(self.origin)


# The latest child waits here for its first plan, which saves most commands a second start.
_loaded = weakref.WeakKeyDictionary[Program, Child]()


class Remote(Respondent):
    """The answers of a child process. It ends once it has answered for the last destination."""

    def __init__(self, program: Program, asker: Asker) -> None:
        self._origin, self._answered, self._total = program.origin, 0, len(asker.plan.destinations)
        self._answers: Iterator[Any] = iter(())
        self._child = program.take_child()
        topology = replace(asker.plan.topology, demands=None)
        plan = replace(asker.plan, topology=topology, answers=None)
        self._child.send("begin", plan=plan, capacity=asker.capacity)
        self.promised_links = self._child.receive(_watch(_TIMES_FOR_INIT))
        if type(self.promised_links) is not int or self.promised_links < 0:
            self.refuse()

    @contextmanager
    def about(self, destination: int, following: int | None) -> Iterator[None]:
        if not self._answered:
            self._child.send("answers_to", destination=destination)
        if following is not None:  # the child works on that one while this one is checked
            self._child.send("answers_to", destination=following)
        watch = _watch(1, f"; {self._answered} of {self._total} destination(s) are answered")
        try:
            match self._child.receive(watch):
                case [int(answered), list(answers)] if answered == destination:
                    self._answers, self._answered = iter(answers), self._answered + 1
                case _:
                    self.refuse()
            yield
        except BaseException:
            self._child.close()
            raise
        if following is None:
            self._child.close()

    def ask(self, *arguments: Any) -> Any:
        answer = next(self._answers, ...)
        if type(answer) is not list:
            return answer
        return [tuple(step) if type(step) is list else step for step in answer]  # links

    def refuse(self, problem: str = "") -> NoReturn:
        """Raise an `InputError`. The child has refused what was only a wrong answer."""
        self._child.close()
        raise garbled(self._origin)


def _watch(times: int, progress: str = "") -> Watch:
    """Return a watch that says now and then where the child is, and gives up at the limit."""
    limit_s, next_note_s = times * _limit_s(), 0.0

    def watch(activity: Activity, task_s: float, waited_s: float) -> None:
        nonlocal next_note_s
        place, task = activity
        if task_s > limit_s:
            raise InputError(
                f"{place}: {task} has not ended within {limit_s:g} s; look for an endless loop, "
                f"or allow more with the environment variable {LIMIT_VARIABLE}"
            )
        is_stuck = task_s >= STUCK_S
        if waited_s >= next_note_s and (is_stuck or waited_s >= _NOTE_S):
            next_note_s = waited_s + _NOTE_S
            state = f"{task} has been running for {task_s:.0f} s" if is_stuck else f"now in {task}"
            logging.getLogger("swaplab").warning("%s: %s%s", place, state, progress)

    return watch


def _limit_s() -> float:
    given = os.environ.get(LIMIT_VARIABLE) or LIMIT_S
    try:
        seconds = float(given)
    except ValueError:
        seconds = math.nan
    if not seconds > 0:
        raise InputError(f"{LIMIT_VARIABLE} is {given!r}; use a number of seconds above 0, or inf")
    return seconds


def _show(text: str) -> None:
    sys.stderr.write(text)  # standard output may have to hold JSON only
