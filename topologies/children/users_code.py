"""This module turns an exception in a user's own Python code into one line that names the place."""

import sys
import traceback
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, redirect_stdout

from ..errors import InputError


@contextmanager
def users_code(
    place: str, files: Collection[str], occasion: Callable[[], str] = str
) -> Iterator[None]:
    """Run a user's code, and raise any exception in it as an `InputError`.

    The message names the last line that ran in one of `files`, or else `place`. `occasion` gives
    the words that go before the exception, such as the arguments of a call.
    """
    try:
        with redirect_stdout(sys.stderr):  # standard output may have to hold JSON only
            yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        cause = str(error)
        for frame in traceback.extract_tb(error.__traceback__):
            if frame.filename in files:
                place = f"{frame.filename}, line {frame.lineno}"
        if isinstance(error, SyntaxError) and error.filename in files:
            place, cause = f"{error.filename}, line {error.lineno}", error.msg
        words = f"{occasion()}{type(error).__name__}: {cause}".removesuffix(": ")
        raise InputError(f"{place}: {words}") from error
