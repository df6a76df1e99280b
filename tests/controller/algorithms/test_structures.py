"""Structures whose deeper cases small graphs do not reach."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller.algorithms.structures import envelopes
from swaplab.controller.algorithms.structures.centroids import decompose
from swaplab.controller.algorithms.structures.range_minimum import least_in, range_table


def test_range_minima():
    values = np.random.default_rng(0).integers(0, 1000, 150)
    table = range_table(values)
    for start in range(len(values)):
        for stop in range(start + 1, len(values) + 1):
            at = least_in(values, table, start, stop)
            assert start <= at < stop and values[at] == values[start:stop].min()


@given(st.randoms())
def test_envelopes_with_undo(rng):
    store = envelopes.make_envelopes(1, 100.0)
    lines, marks = [], []
    for name in range(60):
        if lines and rng.random() < 0.2:
            keep = rng.randrange(len(lines))
            envelopes.undo(store, marks[keep])
            del lines[keep:], marks[keep:]
        marks.append(len(store.log))
        touch = rng.uniform(1, 100)  # tangents of one parabola, so that each wins somewhere
        lines.append((-touch / 2, 1 / touch, name))
        envelopes.insert(store, 0, lines[-1])
        t = rng.uniform(0, 100)
        assert envelopes.highest(store, 0, t)[0] == approx(max((t + a) / b for a, b, _ in lines))


def test_centroids_halve_a_path():
    centroids = decompose(np.arange(-1, 126))
    assert np.bincount(centroids.level).tolist() == [1, 2, 4, 8, 16, 32, 64]
    assert sorted(centroids.parts[63]) == [-1, 31, 95]
