"""These functions keep the garbage collector from pausing work that cannot wait."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS_PER_PASS = 20_000  # by default 700, and every hundredth pass may walk all objects


@contextmanager
def no_collection() -> Iterator[None]:
    """Switch the garbage collector off for a block of code.

    Searching millions of new tuples for cycles would take longer than making them.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def exempt_from_collection() -> None:
    """Hide all present objects from the garbage collector, and make it run less often.

    Call it once the long-lived data stands, since a pass over that takes up to seconds.
    """
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_PASS)
