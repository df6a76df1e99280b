"""Small networks for tests."""

import networkx as nx
from hypothesis import strategies as st

from swaplab.topologies import from_networkx

TREES = ("spt", "mst", "spanner")
WITH_ZERO = [0, 0, 0.1, 1, 2]


def network(links):
    """From (a, b, weight) triples. Links keep no particular order."""
    graph = nx.MultiGraph()
    graph.add_nodes_from(sorted({end for link in links for end in link[:2]}))
    graph.add_weighted_edges_from(links)
    return from_networkx(graph)


def parse(text):
    """From `01 12:4`: single-digit ends, and a weight that defaults to 1."""
    return network([(word[0], word[1], float(word[3:] or 1)) for word in text.split()])


@st.composite
def networks(draw, most_nodes=8, weights=None, connected=True):
    """A random tree and a few more links: ties, parallel links and bridges are all common."""
    size = draw(st.integers(2, most_nodes))
    if weights is None:
        weights = draw(st.sampled_from([[1], [1, 2, 3], [0.1, 0.2, 0.3, 0.7, 2.5, 10]]))
    weight = st.sampled_from(weights)
    links = [(draw(st.integers(0, node - 1)), node, draw(weight)) for node in range(1, size)]
    for _ in range(draw(st.integers(0, 2 * size))):
        a = draw(st.integers(0, size - 1))
        links.append((a, (a + draw(st.integers(1, size - 1))) % size, draw(weight)))
    if not connected and draw(st.booleans()):
        links += [(size, size + 1, 1), (size + 1, size + 2, 1), (size, size + 2, 1)]
    return network(links)


@st.composite
def networks_with_a_hub(draw):
    """Node 0 is close to all others, which are far from each other, and may lie behind a relay."""
    rim, weight = draw(st.integers(6, 12)), st.sampled_from([4, 5, 7])
    links = [(node, node % rim + 1, draw(weight)) for node in range(1, rim + 1)]
    for node in range(1, rim + 1):
        relayed = [(0, rim + node, 0.5), (rim + node, node, 0.5)]
        links += relayed if draw(st.booleans()) else [(0, node, draw(st.sampled_from([1, 2])))]
    return network(links)


def all_connected(most_nodes):
    """Every connected simple graph of 2 to 7 nodes, once per shape."""
    atlas = (graph for graph in nx.graph_atlas_g() if 2 <= len(graph) <= most_nodes)
    return [from_networkx(graph) for graph in atlas if nx.is_connected(graph)]


def surviving(topology, dead_links):
    """On the nodes' indices."""
    graph = nx.empty_graph(len(topology.nodes), nx.MultiGraph)
    links = (link[:3] for i, link in enumerate(topology.links) if i not in dead_links)
    graph.add_weighted_edges_from(links)
    return graph
