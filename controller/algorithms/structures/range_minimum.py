"""This module finds range minima in constant time, with a sparse table over blocks of 16.

Up to a million values, the table is no larger than they are.
"""

import numpy as np

from ..compiled import Ints, helper, inline

_BLOCK = 16


@helper
def range_table(values: Ints) -> Ints:
    """Return the table for `least_in`. Row k locates the least of each run of 2**k whole blocks."""
    blocks = len(values) // _BLOCK
    rows = 1
    while 1 << rows <= blocks:
        rows += 1
    table = np.empty((rows, blocks), np.int64)
    for block in range(blocks):
        table[0, block] = _scan(values, block * _BLOCK, block * _BLOCK, (block + 1) * _BLOCK)
    for row in range(1, rows):
        half = 1 << (row - 1)
        for block in range(blocks - 2 * half + 1):
            table[row, block] = _lesser(values, table[row - 1, block], table[row - 1, block + half])
    return table


@inline
def least_in(values: Ints, table: Ints, start: int, stop: int) -> int:
    """Return the index of the least of `values[start:stop]`. The range must not be empty."""
    first, last = (start + _BLOCK - 1) // _BLOCK, stop // _BLOCK
    if first >= last:
        return _scan(values, start, start, stop)
    row = int(np.log2(last - first))
    best = _lesser(values, table[row, first], table[row, last - (1 << row)])
    return _scan(values, _scan(values, best, start, first * _BLOCK), last * _BLOCK, stop)


@inline
def _scan(values: Ints, best: int, start: int, stop: int) -> int:
    for at in range(start, stop):
        best = _lesser(values, best, at)
    return best


@inline
def _lesser(values: Ints, first: int, second: int) -> int:
    return second if values[second] < values[first] else first
