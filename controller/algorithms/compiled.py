"""This module runs the same source interpreted on small inputs, and under Numba on large ones.

Loading Numba takes longer than planning a small network, and compiling far longer. So a process
loads compiled kernels only once it has enough work for them. And a kernel is compiled only once
interpreting it, in this job and in earlier ones, would have taken as long. A process that is
timed loads and compiles only during a `rehearsal`.
"""

import hashlib
import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, partial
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
STEPS_TO_LOAD = _STEPS_OF_LOADING = 500_000
MOST_NODES_INTERPRETED = 30
"""Up to this size, planning again after a failure is quick enough without compiled kernels."""
_STEP_S = 1e-6
_WORTH_RECORDING_S = 0.5

_always_compile = False
_is_rehearsed = False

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
    """A function that may be compiled. Call it as `function.sized(steps)(...)`.

    Until it is compiled, any `vectorised` form of it runs in its place.
    """

    _steps_so_far = 0.0

    def __init__(
        self,
        function: Callable[P, R],
        compile_s: float = 2,
        vectorised: Callable[P, R] | None = None,
    ) -> None:
        self._source, self._function, self._compile_s = function, vectorised or function, compile_s
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._compiled: Callable[P, R] | None = None
        self._unrecorded_s = 0.0

    def sized(self, steps: float) -> Callable[P, R]:
        """Return the function to call for a job of about so many steps, compiled if that pays.

        The interpreted and the compiled form give the same result.
        """
        if _is_rehearsed:
            is_ready = getattr(self._compiled, "signatures", None)
            return self._as_rehearsed if is_ready else self._interpret
        Kernel._steps_so_far += steps
        if Kernel._steps_so_far < STEPS_TO_LOAD:
            return self._function
        if self._compiled is None:
            if not self._is_cached:
                interpreted_s = self._recorded_s + self._unrecorded_s + steps * _STEP_S
                if interpreted_s < self._compile_s and not _always_compile:
                    return self._interpret
                _announce()
            self._compiled = _compile(self._source)
        return self._compiled

    @cached_property
    def _is_cached(self) -> bool:
        return any(_cache_dir().glob(f"*/{self._name}-*.nbi"))

    @cached_property
    def _recorded_s(self) -> float:
        """This is the time for which this and earlier processes have interpreted the kernel."""
        try:
            return sum(map(float, (_cache_dir() / f"{self._name}.seconds").read_text().split()))
        except (OSError, ValueError):
            return 0.0

    def _as_rehearsed(self, *args: P.args, **kwargs: P.kwargs) -> R:
        """Call the compiled form, unless Numba would compile it anew for these types."""
        dispatcher: Any = self._compiled
        dispatcher.disable_compile()
        try:
            result: R = dispatcher(*args, **kwargs)
        except TypeError:
            result = self._function(*args, **kwargs)
        finally:
            dispatcher.disable_compile(False)
        return result

    def _interpret(self, *args: P.args, **kwargs: P.kwargs) -> R:
        start = time.process_time()
        result = self._function(*args, **kwargs)
        self._unrecorded_s += time.process_time() - start
        if self._unrecorded_s > _WORTH_RECORDING_S:
            _record(self._name, self._unrecorded_s)
            self._recorded_s, self._unrecorded_s = self._recorded_s + self._unrecorded_s, 0.0
        return result


def large_kernel(compile_s: float) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Mark a kernel that takes about so many seconds to compile, at the speed that steps assume."""
    return partial(Kernel, compile_s=compile_s)


def alike(jobs: range) -> Iterator[int]:
    """Yield jobs of about one size. If the first shows that loading will pay, it is not put off."""
    before = Kernel._steps_so_far
    yield from jobs[:1]
    if (Kernel._steps_so_far - before) * len(jobs) > _STEPS_OF_LOADING:
        Kernel._steps_so_far += _STEPS_OF_LOADING
    yield from jobs[1:]


def commit_to(compiled: bool) -> None:
    """Fix whether kernels are compiled from now on, whatever their jobs and the cache."""
    global STEPS_TO_LOAD, _always_compile, _is_rehearsed
    STEPS_TO_LOAD, _always_compile, _is_rehearsed = 0 if compiled else sys.maxsize, compiled, False


@contextmanager
def rehearsal(nodes: int) -> Iterator[None]:
    """Load or compile the kernels that the block calls, and none after it.

    Any other is then interpreted, which takes milliseconds where compiling takes seconds.
    """
    global _is_rehearsed
    _is_rehearsed = False
    if nodes > MOST_NODES_INTERPRETED:
        Kernel._steps_so_far += _STEPS_OF_LOADING  # the failures to come will pay for it
    try:
        yield
    finally:
        _is_rehearsed = True


def _record(name: str, seconds: float) -> None:
    with suppress(OSError):  # without a cache, compiling would not last either
        _cache_dir().mkdir(parents=True, exist_ok=True)
        with (_cache_dir() / f"{name}.seconds").open("a") as file:
            file.write(f"{seconds:.2f}\n")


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
    return _cache_home() / "swaplab" / digest.hexdigest()[:16]


def _cache_home() -> Path:
    """Return the user's cache. Root takes none of another user's, since loading it runs code."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    if os.name == "posix" and os.geteuid() == 0:  # `sudo -E` keeps the caller's variables
        nearest = next(path for path in (home, *home.parents) if path.exists())
        if nearest.stat().st_uid:
            return Path("~root/.cache").expanduser()
    return home
