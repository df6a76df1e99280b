"""Small graphs on which the papers go wrong as printed, with exact values found by brute force.

The papers go by their year, as in `docs/algorithms.md`, which states the corrections:

- 2007: Flocchini, Mesa Enriquez, Pagli, Prencipe and Santoro, on minimum spanning trees;
- 2008: Flocchini, Pagli, Prencipe, Santoro and Widmayer, on shortest-path trees;
- 2010: Das, Gfeller and Widmayer, on tree spanners;
- 2017: Bilò, Colella, Gualà, Leucci and Proietti, on weighted spanners;
- 2018: Bilò and Papadopoulos, on unweighted spanners.

An example starts with its point. Its second line is `tree links | other links | weights`, in the
notation of `parse`, with node 0 as the root. The weights are those of the minimum spanning tree
without node 0, 1 and so on, if the tree is one. Each further line is a failed link, a swap, and its
value under each of `_OBJECTIVES`. A dash means that the tree is not of that objective's kind.
"""

from fractions import Fraction
from typing import NamedTuple

from swaplab.topologies import Topology
from tests.support.graphs import parse

_OBJECTIVES = ["dist", "sum", "incr", "max", "weight", "stretch", "stretch-intact"]
_TABLE = """
2008: incr is dist less the old distance
01 02 13 | 12 23 | 2 2 2 2
  01 12     2     5     1     3     3     2     2
  01 23     3     5     2     3     3     2     3
  02 12     2     2     1     2     3     2     2
  02 23     3     3     2     3     3     2     3
  13 23     2     2     0     2     3     2     3

2008: a node cannot rank swaps by sum over its own subtree
01 12 23:4 | 02:7 03:6 | 5 10 7 2
  01 02     8    26     7    11    12  11/6     8
  01 03    11    27    10    11    11  10/7    11
  12 02     7    18     5    11    12  11/6     8
  12 03    10    16     8    10    11  10/7    11
  23 03     6     6     0     6     8     1     2

2008: nor by max
01 12:2 23:2 | 02:6 03:5 | 4 7 6 3
  01 02     8    22     7     8    10   8/5     8
  01 03     9    21     8     9     9   7/6     9
  12 02     6    14     3     8     9   8/5   7/2
  12 03     7    12     4     7     8   7/6     4
  23 03     5     5     0     5     8     1     4

2007: the root fails too
01 02 | 12 | 1 1 1
  01 12     2     2     1     2     2     1     2
  02 12     2     2     1     2     2     1     2

2007: a link between siblings does not lead upwards
01 12 13 | 02:2 23 | 2 3 2 2
  01 02     3     9     2     4     4     2     3
  12 02     2     2     0     2     4     4     4
  12 23     3     3     1     3     3   3/2     2
  13 23     3     3     1     3     3     1     2

2007: ties need one order
01 12 13 24 | 02 23 34 | 3 3 3 3 3
  01 02     -     -     -     -     4     3     3
  12 02     -     -     -     -     4     4     4
  12 23     -     -     -     -     4     3     3
  12 34     -     -     -     -     4     4     4
  13 23     -     -     -     -     4     2     2
  13 34     -     -     -     -     4     2     3
  24 34     -     -     -     -     4     2     3

2010, 2017, 2018: the worst pair may not cross the cut
01 02 03 | 12 13 | 2 2 2 2
  01 12     2     2     1     2     3     3     3
  01 13     2     2     1     2     3     3     3
  02 12     2     2     1     2     3     2     2
  03 13     2     2     1     2     3     2     2

2010: the two stretches choose different swaps
01 02:2 13 | 03:3 23:2 | 3 4 2 3
  01 03     4     7     3     4     6   5/2     4
  01 23     5     9     4     5     5   4/3     5
  02 23     4     4     2     4     4     1     2
  13 03     3     3     1     3     6   5/2     4
  13 23     4     4     2     4     5   4/3     5

2010: the factor of two holds only for stretch-intact
03 04 14 16 25 45 | 15 23 26 36 56 | 5 5 5 5 5 5 5
  03 23     -     -     -     -     6     5     5
  03 36     -     -     -     -     6     5     5
  04 23     -     -     -     -     6     5     5
  04 36     -     -     -     -     6     5     5
  14 36     -     -     -     -     6     5     5
  14 15     -     -     -     -     6     5     5
  14 26     -     -     -     -     6     5     5
  14 56     -     -     -     -     6     4     4
  16 36     -     -     -     -     6     5     5
  16 26     -     -     -     -     6     5     5
  16 56     -     -     -     -     6     4     4
  25 23     -     -     -     -     6     5     5
  25 26     -     -     -     -     6     5     5
  45 23     -     -     -     -     6     6     6
  45 15     -     -     -     -     6     5     5
  45 26     -     -     -     -     6     5     5
  45 56     -     -     -     -     6     6     6

2017: a centroid tree of one node
01 02 13 34:6 | 12 23 24:3 |
  01 12     -     -     -     -     -   8/3   8/3
  01 23     -     -     -     -     -   7/3     3
  01 24     -     -     -     -     -    10    11
  02 12     -     -     -     -     -   8/3   8/3
  02 23     -     -     -     -     -   7/3     3
  02 24     -     -     -     -     -    10    11
  13 23     -     -     -     -     -   7/3     3
  13 24     -     -     -     -     -     9    11
  34 24     -     -     -     -     -     3     3

2018: a diametral path with two centres
01 02 03 14 | 12 13 24 | 3 3 3 3 3
  01 12     2     5     1     3     4     3     3
  01 13     2     5     1     3     4     4     4
  01 24     3     5     2     3     4     4     4
  02 12     2     2     1     2     4     2     2
  02 24     3     3     2     3     4     2     3
  03 13     2     2     1     2     4     3     3
  14 24     2     2     0     2     4     2     3

2008: sum and max pay off only on the swap tree
01 02:2 13:2 | 12:2 23 |
  01 12     4    10     3     6     -     4     4
  01 23     5     8     4     5     -   3/2     5
  02 12     3     3     1     3     -     4     4
  02 23     4     4     2     4     -   3/2     2
  13 23     3     3     0     3     -   3/2     2

Link swaps loop around a dead node
01 12 13 | 02:4 23 | 2 5 2 2
  01 02     5    15     4     6     6     2     5
  12 02     4     4     2     4     6     6     6
  12 23     3     3     1     3     3     1     2
  13 23     3     3     1     3     3     1     2

A link swap ends at the dead node
01 12 23 | 03:4 13:2 | 2 5 3 2
  01 03     6    15     5     6     6     1     6
  12 03     5     9     3     5     6   5/2     6
  12 13     4     7     2     4     4     1     3
  23 03     4     4     1     4     6   5/2     6
  23 13     3     3     0     3     4     1     3

A bridge has no swap
01 12 23:2 | 02:3 | 3 5 1 2
  01 02     4    12     3     5     6     1     4
  12 02     3     8     1     5     6     1     4
"""


class Example(NamedTuple):
    point: str
    topology: Topology
    tree_links: tuple[int, ...]
    values: dict[str, dict[str, dict[str, Fraction]]]
    """These go by objective, failed link and swap. A bridge has no swap."""
    mst_weight_without: list[int]


def spelled(link):
    """Return the table's name for a link of a plan."""
    return "".join(sorted(link[:2]))


def _example(text):
    point, graph, *rows = text.splitlines()
    tree, others, weights = graph.split("|")
    topology, failures, values = parse(tree + others), [word[:2] for word in tree.split()], {}
    for failed, swap, *cells in map(str.split, rows):
        for objective, cell in zip(_OBJECTIVES, cells, strict=True):
            if cell != "-":
                by_failure = values.setdefault(objective, {link: {} for link in failures})
                by_failure[failed][swap] = Fraction(cell)
    links = tuple(topology.find_links(a, b)[0] for a, b in failures)
    return Example(point, topology, links, values, list(map(int, weights.split())))


EXAMPLES = [_example(text) for text in _TABLE.strip().split("\n\n")]
