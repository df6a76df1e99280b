"""This module gives one emulation its private network, mount and PID namespaces.

The function runs as process 1 of its PID namespace. When it exits, the kernel ends every other
process there, and their interfaces and mounts go with them. So there is no clean-up code.
"""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

from .child import Child
from .prerequisites import UNSHARE


@contextmanager
def sandbox(
    function: str, *arguments: object, interactive: bool = False
) -> Iterator[Generator[Any, Any, None]]:
    """Run `module:function` in the namespaces, and give the values that it hands over."""
    child = Child("testbed", function, *arguments, wrapper=UNSHARE, interactive=interactive)
    try:
        yield _values(child)
    finally:
        child.end()


def _values(child: Child) -> Generator[Any, Any, None]:
    while (value := child.receive()) is not None:
        child.send((yield value))
