"""Tables and edge lists that hold more than links."""

import contextlib
import itertools

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from swaplab.topologies import InputError, load
from swaplab.topologies.readers.demand_files import read_demands
from tests.support.samples import weighted_pairs

NAMES = [list("abcdefg"), [f"r{n}" for n in range(7)], list("1234567"), list("0123456")]
QUICK = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=250)
PAIRS = list(itertools.permutations(range(4), 2))
TWO_TABLES = """\
INTERFACES_TABLE
node_object_name,remote_node_object_name,name,cost,capacity
P,Q,pq,5,10
Q,R,qr,6,10

NODES_TABLE
name,lon,lat
P,10,50
S,11,51

DEMANDS_TABLE
source,dest,traffic,name
P,R,3,d1
"""


@st.composite
def tables(draw):
    """The rows of a connected network, and its header if it has one."""
    names = draw(st.sampled_from(NAMES))[: draw(st.integers(4, 7))]
    pairs = {(draw(st.integers(0, b - 1)), b) for b in range(1, len(names))}
    pairs |= draw(st.sets(st.sampled_from(list(itertools.combinations(range(len(names)), 2)))))
    width = draw(st.integers(2, 3))
    rows = [
        [*(names[end] for end in draw(st.permutations(pair))), str(draw(st.integers(10, 99)))]
        for pair in draw(st.permutations(sorted(pairs)))
    ]
    header = draw(st.sampled_from([[], [["source", "target", "weight"][:width]]]))
    return names, header, [row[:width] for row in rows]


@st.composite
def sections(draw, names):
    """A section of nodes or demands under its title."""
    number = st.integers(100, 900).map(str)
    if draw(st.booleans()):
        pairs = draw(st.lists(st.permutations(names), min_size=1, max_size=4))
        heading, titles = "Demands", ["src", "dst", draw(st.sampled_from(["demand", "traffic"]))]
        rows = [[*pair[:2], draw(number)] for pair in pairs]
    else:
        heading, (titles, values) = (
            "Nodes",
            draw(
                st.sampled_from(
                    [
                        (["name", "status"], st.just(["up"])),
                        (["node", "ip"], st.tuples(st.integers(1, 9).map("10.0.0.{}".format))),
                        (["id", "x", "y"], st.tuples(number, number)),
                    ]
                )
            ),
        )
        rows = [[name, *draw(values)] for name in names]
    signs = [[[f"# {heading}"]], [[heading]], [[f"[{heading}]"], titles]]
    return draw(st.sampled_from(signs)) + rows


def saved(rows, delimiter):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def expected(rows):
    return sorted((*sorted(row[:2]), float(row[2]) if row[2:] else 1) for row in rows)


@QUICK
@given(tables(), st.sampled_from(",;\t "), st.data())
def test_a_table_with_a_foreign_section_is_read_rightly_or_refused(write, table, delimiter, data):
    names, header, rows = table
    gap = data.draw(st.sampled_from([[], [[]]]))
    foreign, whole = data.draw(sections(names)), header + rows
    at = data.draw(st.sampled_from([0, len(whole)]))
    content = saved(whole[:at] + gap + foreign + gap + whole[at:], delimiter)
    with contextlib.suppress(InputError):
        assert weighted_pairs(load(write(content))) == expected(rows), content


@QUICK
@given(tables(), st.sampled_from(",;\t "), st.sampled_from(["", "# core links\n", "\n"]))
def test_a_table_without_one_is_read(write, table, delimiter, gap):
    _, header, rows = table
    content = saved(header + rows[:2], delimiter) + gap + saved(rows[2:], delimiter)
    try:
        assert weighted_pairs(load(write(content))) == expected(rows)
    except InputError as error:
        assert not header and 'format="edges"' in str(error), content
        assert weighted_pairs(load(write(content), format="edges")) == expected(rows)


def test_one_file_gives_both_the_links_and_the_demands(write):
    path = write(TWO_TABLES)
    topology = load(path)
    assert weighted_pairs(topology) == [("P", "Q", 5), ("Q", "R", 6)]
    assert (topology.nodes, topology.positions[3]) == (tuple("PQRS"), (11, 51))
    assert "skipped the table of 'source', 'dest'" in topology.notes[0]
    assert read_demands(path, topology).finish("", None).mbit_per_s.sum() == 3


@pytest.mark.parametrize(
    ("content", "nodes", "weights"),
    [
        ("3 2\n1 2 5\n2 3 7\n", 3, [5, 7]),
        ("3\n2\n1 2 5\n2 3 7\n", 3, [5, 7]),
        ("3\n1 2 5\n2 3 7\n", 3, [5, 7]),
        ("2\n1 2 5\n2 3 7\n", 3, [5, 7]),
        ("5 2\n0 1 5\n1 3 7\n", 5, [5, 7]),
        ("3 2\n1 2 5\n2 1 5\n2 3 7\n3 2 7\n", 3, [5, 7]),
        ("a b 10 Mbps 5 ms\nb c 1 Gbps 700 us\n", 3, [5, 0.7]),
        ("a,b,5ms,10M\nb,c,7ms,1G\n", 3, [5, 7]),
        ("a b\nb c\nc a\n# hosts\nh1 a\nh2 b\n", 5, [1] * 5),
        ("s1 s2\ns2 s3\n\ns1 h1\ns2 h2\ns3 h3\n", 6, [1] * 5),
        ("New York\tRome\t5\nRome\tLos Angeles\t7\n", 3, [5, 7]),
        ("a;b;1,5\nb;c;2,5\n", 3, [1.5, 2.5]),
        ("# traffic engineering example\na b 5\nb c 7\n", 3, [5, 7]),
        ("source,target\na,b\nb,c\nb,1\nc,2\n", 5, [1] * 4),
        ("source,target,weight\na,b,5\n\nsource,target,demand\na,b,9\n", 2, [5]),
        ("source,target\na,b\n\nsource,target\nb,c\n\nnode1,node2\n", 5, [1] * 3),
        ("u v w\n1 2 5\n2 3 7\n", 3, [5, 7]),
        ("from,to,IS-IS\na,b,5\nb,c,7\n", 3, [5, 7]),
        ("from,to,OSPF\na,b,yes\nb,c,no\n", 3, [1, 1]),
    ],
)
def test_edge_lists(write, content, nodes, weights):
    topology = load(write(content))
    assert len(topology.nodes) == nodes
    assert [link.weight for link in topology.links] == pytest.approx(weights)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("4 5\n1 2 5\n2 3 7\n3 4 9\n", "cut off"),
        ("4 9\n1 2\n2 3\n3 4\n", "numbers of nodes and links"),
        ("3 3\n1 2\n2 3\n3 1\n", 'format="counted"'),
        ("3 2 1\n1 2 5\n2 3 7\n", "numbers of nodes and links"),
        ("3 2\n0 10 10\n1 50 90\n2 90 10\n0 1 89\n1 2 89\n", "Inet"),
        ("a b 10 5ms\n", 'columns="source,target,weight,delay_ms"'),
        ("# delays in ms\na b 10\n", "weights, delays or rates"),
        ("A1 A2\t50\t20\nA2 A3\t50\t20\n", "could be split at"),
        ("nodes 3\n1 2\n2 3\n3 1\n", "line 1: .*a title"),
        ("1 -> 2\n2 -> 3\n", "ends are in other columns"),
        ("e 1 2\ne 2 3\n", "ends are in other columns"),
        ("a: b\nb: c\n", "a title"),
        ("1 2 5\n2 3 7\n0 0 0\n", "line 3: .*mark of the end"),
        ("# Routers\na Oslo\nb Rome\nc Bonn\na b\nb c\n", "line 2: .*section of nodes"),
        ("a 10 20\nb 30 40\nc 50 60\n", "nodes, each with a value"),
        ("1 2 4\n2 1 3\n3 2 4\n4 3 1\n", "a node and its neighbours"),
        ("src,dst,bytes\na,b,500\n", "table of demands"),
        ("source,target,demand\na,b,5\n", "table of demands"),
        ("".join(f"{a} {b} {3 * a + b + 9}\n" for a, b in PAIRS), "demands between all pairs"),
        ("# demands\na b 5\nb c 7\n", "demands"),
        ("a b 5\nb c 7\nc a 9\n\na b 100\nb c 200\n", "line 5: .*a second table"),
        ("source,target\na,b\n\nsrc,dst\nb,c\n", "line 4: a second table"),
        ("A\nsource,target\na,b\nB\nsource,target\nb,c\n", "line 5: a second table"),
        ("one,other,km,x\nP,Q,5,1\nQ,R,6,1\n\nfrom,to,cost\nP,R,1\nP,Q,1\n", "line 2: .*above"),
    ],
)
def test_what_else_it_seems_to_be_is_said(write, content, message):
    with pytest.raises(InputError, match=message):
        load(write(content))


def test_a_format_says_that_the_first_row_holds_counts(write):
    path = write("4 3\n1 2\n2 3\n3 1\n")
    assert [len(load(path, format=name).links) for name in ("counted", "edges")] == [3, 4]


def test_only_a_network_may_start_with_counts(write):
    with pytest.raises(InputError, match="line 1: the demand or an end is missing"):
        read_demands(write("2\n0 1 5\n"), load("ring:3"))
