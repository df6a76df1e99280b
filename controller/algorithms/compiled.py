"""This module runs the same source interpreted on small inputs, and under Numba on large ones.

Loading Numba takes longer than planning a small network, and compiling far longer. So kernels
are interpreted until a process has given them enough work in all.
"""

import hashlib
import logging
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Stored = NDArray[np.int32]
"""A plan keeps its indices in 32 bits, which halves its size."""

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# In steps of about a microsecond, the time that the interpreter needs for a few array accesses.
STEPS_TO_LOAD = 500_000
STEPS_TO_COMPILE = 2_000_000

_unregistered: list[tuple[Callable[..., Any], dict[str, bool]]] = []


def helper(function: F) -> F:
    """Mark a function that kernels call, so that it is compiled with them."""
    _unregistered.append((function, {}))
    return function


def inline(function: F) -> F:
    """Mark a small helper that allocates nothing, and so needs no reference counting."""
    _unregistered.append((function, {"_nrt": False, "forceinline": True}))
    return function


class Kernel(Generic[P, R]):
    """A kernel is a function that may be compiled. Call it as `function.sized(steps)(...)`."""

    _steps_so_far = 0.0

    def __init__(self, function: Callable[P, R]) -> None:
        self._function = function
        self._compiled: Callable[P, R] | None = None

    def sized(self, steps: float) -> Callable[P, R]:
        """Return the function to call for a job of about so many steps, compiled if that pays.

        The interpreted and the compiled form give the same result.
        """
        Kernel._steps_so_far += steps
        if Kernel._steps_so_far < STEPS_TO_LOAD:
            return self._function
        if self._compiled is None:
            name = f"{self._function.__module__.rpartition('.')[2]}.{self._function.__name__}"
            if not any(_cache_dir().glob(f"*/{name}-*.nbi")):
                if Kernel._steps_so_far < STEPS_TO_COMPILE:
                    return self._function
                _announce()
            self._compiled = _compile(self._function)
        return self._compiled


def commit_to(compiled: bool) -> None:
    """Fix whether kernels are compiled, for a process that must not stop to compile later."""
    global STEPS_TO_LOAD, STEPS_TO_COMPILE
    STEPS_TO_LOAD = STEPS_TO_COMPILE = 0 if compiled else sys.maxsize


@cache
def _announce() -> None:
    logging.getLogger("swaplab").info(
        "compiling algorithms for large networks, once; they are kept in %s", _cache_dir()
    )


def _compile(function: Callable[P, R]) -> Callable[P, R]:
    numba: Any = __import__("numba.extending")
    while _unregistered:
        callee, options = _unregistered.pop()
        numba.extending.register_jitable(error_model="numpy", **options)(callee)
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_cache_dir())
    try:
        _cache_dir().mkdir(parents=True, exist_ok=True)
        can_cache = os.access(_cache_dir(), os.W_OK)
    except OSError:
        can_cache = False
    try:
        compiled: Callable[P, R] = numba.njit(error_model="numpy", cache=can_cache)(function)
    finally:
        numba.config.CACHE_DIR = users_choice
    return compiled


@cache
def _cache_dir() -> Path:
    """Return the folder of the compiled kernels.

    It is named after a hash of this package's source, because Numba misses a change to a helper in
    another file.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(home, "swaplab", digest.hexdigest()[:16])
