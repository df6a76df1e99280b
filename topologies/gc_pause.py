"""These functions keep the garbage collector from pausing work that cannot wait."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS_PER_PASS = 20_000  # by default 700, and every hundredth pass may walk all objects


@contextmanager
def no_collection() -> Iterator[None]:
    """Searching millions of new tuples for cycles would take longer than making them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def exempt_from_collection() -> None:
    """Call it once the long-lived data stands. Walking that takes up to seconds."""
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_PASS)
