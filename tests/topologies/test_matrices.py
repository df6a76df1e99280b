import json
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from swaplab.topologies import InputError, load
from tests.support.samples import weighted_pairs


@st.composite
def matrices(draw):
    size = draw(st.integers(3, 6))
    weights = {(a, a + 1): draw(st.integers(2, 60)) for a in range(size - 1)}
    for a in range(size - 3):
        weights |= {(a, a + 2): draw(st.integers(2, 60))} if draw(st.booleans()) else {}
    absent = draw(st.sampled_from(["0", "0.0", "inf", "-", "-1", "9999", "2147483647"]))
    diagonal = draw(st.sampled_from(["0", absent]))
    rows = [
        [
            diagonal if a == b else str(weights.get((min(a, b), max(a, b)), absent))
            for b in range(size)
        ]
        for a in range(size)
    ]
    return rows, weights


@pytest.mark.parametrize("layout", ["none", "both", "no corner", "across", "down", "count"])
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(matrices(), st.sampled_from(",;\t "), st.sampled_from(["uvwxyz", "ABCDEF"]))
def test_every_layout_gives_the_links_that_were_written(write, layout, matrix, delimiter, names):
    rows, weights = matrix
    names = list(("012345" if layout in ("none", "count") else names)[: len(rows)])
    if layout in ("both", "no corner", "down"):
        rows = [[name, *row] for name, row in zip(names, rows, strict=True)]
    top = {"both": ["", *names], "no corner": names, "across": names, "count": [str(len(rows))]}
    rows = [top[layout], *rows] if layout in top else rows
    format = "matrix" if (layout, names[0]) == ("across", "u") else None  # or it is a header
    topology = load(write("".join(delimiter.join(row) + "\n" for row in rows)), format=format)
    assert topology.nodes == tuple(names)
    assert weighted_pairs(topology) == sorted(
        (names[a], names[b], w) for (a, b), w in weights.items()
    )


@pytest.mark.parametrize(
    ("content", "weights", "phrase"),
    [
        ("0,1,1\n1,0,0\n1,0,0\n", [1, 1], "matrix of links;"),
        (";a;b\na;;1,5\nb;1,5;\n", [1.5], "of weight"),
        (",0,1,2\n0,0,4,0\n1,4,0,6\n2,0,6,0\n", [4, 6], "'0' is taken for no link"),
        ("id,1,2,3\n1,0,4,0\n2,4,0,6\n3,0,6,0\n", [4, 6], "of weight"),
        (",a,b,c\nc,0,6,0\na,0,4,0\nb,4,0,6\n", [4, 6], "of weight"),
        ("0,4,0,0,\n4,0,6,0,\n0,6,0,1,\n0,0,1,0,\n", [4, 6, 1], "of weight"),
        ("Our costs\n,a,b,c\na,,4,\nb,4,,6\nc,,6,\n", [4, 6], "'' is taken"),
        (",a,b,c\na,0,4,0\nb,0,0,6\nc,0,0,0\n", [4, 6], "of weight"),
        (",a,b,c\na,0,4,0\nb,2,0,6\nc,0,6,0\n", [3, 6], "asymmetric"),
        ("delay_us,a,b,c\na,0,400,0\nb,400,0,600\nc,0,600,0\n", [0.4, 0.6], "of delay_us"),
        (",a,b,c\na,0,4,9\nb,4,0,6\nc,9,6,0\n", [4, 9, 6], "all pairs get a link"),
        (",a,b,c\na,0,1000,0\nb,1000,0,10\nc,0,10,0\n", [1000, 10], "'0' is taken"),
        (",a,b,c\na,inf,0,5\nb,0,inf,1\nc,5,1,inf\n", [0, 5, 1], "of weight"),
        (",a,b,c\na,inf,0,5\nb,0,0,1\nc,5,1,0\n", [5, 1], "'0' is taken"),
        (",a,b,c\na,0,5,inf\nb,0,0,1\nc,0,0,0\n", [5, 1], "'inf' is taken"),
        (",A,B,C\na,,,\nb,4,,\nc,,6,\n", [4, 6], "of weight"),
        ("Latency (us)\n0 400 0\n400 0 600\n0 600 0\n", [0.4, 0.6], "of delay"),
        (json.dumps([[0, 4, None], [4, 0, 6], [None, 6, 0]]), [4, 6], "of weight"),
    ],
)
def test_what_is_assumed_is_stated(write, content, weights, phrase):
    topology = load(write(content))
    assert [link.weight for link in topology.links] == weights
    assert phrase in " ".join(topology.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",u,v,w\nu,0,7,3\nv,7,0,2\n", "line 3: .*3 columns, but 2 rows"),
        (",a,b,c\na,0,9999,0\nb,9999,0,6\nc,0,6,0\n", "could each mean no link"),
        ("1 2 3\n2 3 1\n3 1 2\n", 'format="edges" or format="matrix"'),
        ("u,v,w,x,\n0,7,3,1,u\n7,0,2,1,v\n3,2,0,1,w\n1,1,1,0,x\n", "no known format"),
        (",a,b,c\na,0,#REF!,3\nb,7,0,0\nc,3,0,0\n", "line 2: weight is '#REF!'"),
        (",u,v,w\nu,0,7,3\nv,7,0\nw,3,2,0\n", "line 3: 2 values"),
        (",u,v,w\nu,0,7,3\nv,7,0,x2\nw,3,x2,0\n", "line 3: weight is 'x2'"),
        (",u,v,w\nu,0,7,3\nv,7,0,2\nz,3,2,0\n", "other names"),
        ("u,v,w\n0,2,5\n2,0,3\n5,3,0\n", "has no reverse"),
        ("0 1 5\n1 0 5\n1 2 0\n", "links or a matrix"),
        ("5\n0 1 1\n1 0 1\n1 1 0\n", "not its size"),
        (",a,b,c\na,0,1,2\nb,3,0,4\nc,5,6,0\n", "matrix of demands"),
        ("# traffic in Mbit/s\n,a,b,c\na,0,1,0\nb,1,0,4\nc,0,4,0\n", "matrix of demands"),
        pytest.param(("0 " * 2500 + "\n") * 3, "2,000 rows", id="large"),
    ],
)
def test_a_faulty_matrix_never_passes_for_a_table(write, content, message):
    with pytest.raises(InputError, match=message):
        load(write(content))


@pytest.mark.parametrize(
    "content",
    ["0 1 2\n1 2 5\n2 0 7\n", "u,v,weight\n0,1,2\n1,2,5\n2,0,7\n", "[[0,1,2],[1,2,5],[2,0,7]]"],
)
def test_three_links_are_no_matrix(write, content):
    assert weighted_pairs(load(write(content))) == [("0", "1", 2), ("0", "2", 7), ("1", "2", 5)]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(st.permutations([(1, 2), (2, 3), (3, 1), (4, 1), (2, 4)]), st.integers(3, 5), st.data())
def test_an_edge_list_of_small_numbers_is_no_matrix(write, pairs, count, data):
    rows = [(a, b, data.draw(st.integers(1, 5))) for a, b in pairs[:count]]
    nodes = len({end for row in rows for end in row[:2]})
    top = data.draw(st.sampled_from(["", f"{nodes},{count}\n", f"{nodes}\n"]))
    end = data.draw(st.sampled_from(["\n", ",\n"]))
    try:
        topology = load(write(top + "".join(",".join(map(str, row)) + end for row in rows)))
    except InputError as error:
        assert not top and re.search('format="edges"|has no reverse', str(error))
    else:
        assert [link.weight for link in topology.links] == [row[2] for row in rows]
