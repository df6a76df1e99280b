"""Values that go by failure and node, of which only those that a failure changes are listed."""

import numpy as np

from ..compiled import Floats, Ints, Kernel

Rows = tuple[Ints, Ints]
"""A failure and a node for each of some rows, in order of failure."""


def look_up(wanted: Rows, listed: Rows, values: Floats, usual: Floats) -> Floats:
    """Return the value of each wanted row if it is listed, and else the `usual` one of its node."""
    return _look_up.sized(20 + len(wanted[0]) / 200)(wanted, listed, values, usual)


def _in_step(wanted: Rows, listed: Rows, values: Floats, usual: Floats) -> Floats:
    found, row_of, passed = np.empty(len(wanted[0])), np.full(len(usual), -1), 0
    for row in range(len(found)):
        failure, node = wanted[0][row], wanted[1][row]
        while passed < len(values) and listed[0][passed] <= failure:
            row_of[listed[1][passed]], passed = passed, passed + 1
        is_listed = row_of[node] >= 0 and listed[0][row_of[node]] == failure
        found[row] = values[row_of[node]] if is_listed else usual[node]
    return found


def _in_a_matrix(wanted: Rows, listed: Rows, values: Floats, usual: Floats) -> Floats:
    matrix = np.tile(usual, (1 + max(wanted[0].max(initial=0), listed[0].max(initial=0)), 1))
    matrix[listed] = values
    found: Floats = matrix[wanted]
    return found


_look_up = Kernel(_in_step, 1, vectorised=_in_a_matrix)
