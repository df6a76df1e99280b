"""Sum up stretches, predicted or measured, as cells of the table."""

import numpy as np

from swaplab.controller.algorithms.compiled import Floats

from .jobs import Cells

_SHORTEST = 1 + 1e-9  # rounding must not turn a shortest path into a longer one


class Tally:
    def __init__(self) -> None:
        self.count = self._shortest = 0
        self._sum = self._max = 0.0

    def add(self, stretches: Floats) -> None:
        if len(stretches):
            self.count += len(stretches)
            self._shortest += int(np.count_nonzero(stretches <= _SHORTEST))
            self._sum += float(stretches.sum())
            self._max = max(self._max, float(stretches.max()))

    def cells(self, prefix: str) -> Cells:
        if not self.count:
            return {}
        return {
            f"{prefix}_stretch_mean": round(self._sum / self.count, 6),
            f"{prefix}_stretch_max": round(self._max, 6),
            f"{prefix}_shortest": share(self._shortest, self.count),
        }


def share(part: float, whole: int) -> float | None:
    return round(part / whole, 6) if whole else None
