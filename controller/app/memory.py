"""Keep the garbage collector from pausing a process that must answer within milliseconds."""

import gc

_ALLOCATIONS_PER_PASS = 20_000  # by default 700, and every hundredth pass may walk all objects


def exempt_from_collection() -> None:
    """Call it once the long-lived data stands. Walking that takes up to seconds."""
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_PASS)
