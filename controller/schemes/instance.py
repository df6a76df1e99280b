"""A scheme's class, made and asked in this process.

Each refusal names the user's file, the line and the arguments of the call.
"""

import inspect
import math
import reprlib
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from itertools import islice
from types import CodeType, FrameType
from typing import Any, NoReturn

from swaplab.topologies.children.users_code import users_code
from swaplab.topologies.children.whereabouts import announce
from swaplab.topologies.errors import InputError

from .asking import Asker, Respondent
from .interfaces import Definition

_CALLS_REPEATED = 1_000  # over all destinations; a small network has all its calls repeated
_LONGEST_ANSWER = 100_000  # an endless generator must not fill the memory

_Arguments = tuple[Any, ...]


class Instance(Respondent):
    """An instance of a scheme's class. A user's is asked some of the questions twice."""

    def __init__(self, definition: Definition, asker: Asker, is_users: bool = True) -> None:
        """Make the instance. An exception in one of swaplab's own schemes is not bad input."""
        self._is_users, self._method = is_users, asker.method
        self._place = _place(definition, asker.method)
        self._repeated = math.ceil(_CALLS_REPEATED / len(asker.plan.destinations))
        self._question = ""
        self._arguments: _Arguments = ()
        self._answers: dict[_Arguments, Any] = {}
        self._files = {code.co_filename for code in _own_code(definition)}
        place = _place(definition, "__init__")
        self._begin(place, f"{definition.__name__}(graph)")
        with self._guard(place):
            instance = definition._for_plan(asker.plan, asker.network)
            self._call: Callable[..., Any] = getattr(instance, asker.method)
            self.promised_links = promised = instance.promised_link_failures
        if type(promised) is not int or promised < 0:
            raise InputError(
                f"{place}: promised_link_failures is {reprlib.repr(promised)}; "
                "use a whole number from 0"
            )

    @contextmanager
    def about(self, destination: int, following: int | None) -> Iterator[None]:
        self._answers = {}
        with self._guard(self._place):
            yield
            if self._is_users:
                self._ask_again()

    def ask(self, *arguments: Any) -> Any:
        self._arguments = arguments
        if self._is_users:
            self._begin(self._place, f"{self._method}{arguments!r}")
        answer = self._call(*arguments)
        if isinstance(answer, Iterable) and not isinstance(answer, str | bytes | set | frozenset):
            answer = list(islice(answer, _LONGEST_ANSWER))
        self._answers[arguments] = answer
        return answer

    def refuse(self, problem: str) -> NoReturn:
        """Raise an `InputError` about the last answer, and name the line that returned it."""
        place, code = self._place, _code_of(self._call)

        def note_return(frame: FrameType, event: str, _: object) -> None:
            nonlocal place
            if event == "return" and frame.f_code is code:
                place = f"{frame.f_code.co_filename}, line {frame.f_lineno}"

        profiler = sys.getprofile()
        sys.setprofile(note_return)
        try:
            with suppress(Exception):
                self._call(*self._arguments)
        finally:
            sys.setprofile(profiler)
        raise InputError(f"{place}: {self._method}{self._arguments!r} {problem}")

    def _ask_again(self) -> None:
        asked = list(self._answers.items())
        for arguments, first in asked[:: math.ceil(len(asked) / self._repeated) or 1]:
            if (second := self.ask(*arguments)) != first:
                self.refuse(
                    f"returned {reprlib.repr(first)} and then {reprlib.repr(second)}; switches "
                    "hold fixed rules, so the same arguments must give the same answer"
                )

    def _begin(self, place: str, question: str) -> None:
        self._question = question
        announce(place, question)

    def _guard(self, place: str) -> AbstractContextManager[None]:
        if not self._is_users:
            return nullcontext()
        return users_code(place, self._files, lambda: f"{self._question} raised ")


def own_classes(definition: Definition) -> list[type]:
    """Return a scheme's class and its bases, without swaplab's and Python's own."""
    shared = {"swaplab", *sys.stdlib_module_names}
    return [base for base in definition.__mro__ if base.__module__.partition(".")[0] not in shared]


def _code_of(function: Any) -> CodeType | None:
    function = getattr(function, "func", function)  # that of a `cached_property`
    return getattr(inspect.unwrap(function), "__code__", None) if callable(function) else None


def _own_code(definition: Definition) -> Iterator[CodeType]:
    members = (member for base in own_classes(definition) for member in vars(base).values())
    return filter(None, map(_code_of, members))


def _place(definition: Definition, method: str) -> str:
    """Return the file and the line at which a method is defined, or else the class's name."""
    code = _code_of(getattr(definition, method))
    return f"{code.co_filename}, line {code.co_firstlineno}" if code else definition.__name__
