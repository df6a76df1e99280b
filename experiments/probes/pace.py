"""This module paces traces as fast as the machine forwards them with no queues to add delay."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LEAST_SPACING_S = 0.00015
_MOST_SPACING_S = 0.001
_SHARE_OF_CORES = 0.7
_CROSSINGS_TO_LEARN = 200  # in a smaller batch, the switches' idle work would count too much
_MEMORY = 0.5  # a VM's speed changes with its neighbours' load
_SPACING_BESIDE_BFD_S = 0.00045  # BFD raises false alarms if it lacks the processor


class TracePace:
    """The pace is the spacing of traces, which follows what a switch costs the processor."""

    def __init__(self, processor_s: Callable[[], float], beside_bfd: bool) -> None:
        """Start the pace. `processor_s` gives the processor time of all forwarding so far."""
        self._processor_s, self._learns = processor_s, not beside_bfd
        self.spacing_s = _SPACING_BESIDE_BFD_S if beside_bfd else _LEAST_SPACING_S
        """This is the time between two traces, for each switch that the first crosses."""

    @contextmanager
    def learning_from(self, crossings: int) -> Iterator[None]:
        """Adjust the spacing to the cost of a batch whose traces cross this many switches."""
        if not self._learns or crossings < _CROSSINGS_TO_LEARN:
            yield
            return
        before_s = self._processor_s()
        yield
        cost_s = (self._processor_s() - before_s) / crossings
        needed_s = cost_s / (_SHARE_OF_CORES * len(os.sched_getaffinity(0)))
        spacing_s = _MEMORY * self.spacing_s + (1 - _MEMORY) * needed_s
        self.spacing_s = min(max(spacing_s, _LEAST_SPACING_S), _MOST_SPACING_S)
