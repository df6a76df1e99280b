"""Each objective by its definition, on NetworkX. It reads plans only as JSON."""

import itertools
import math

import networkx as nx

from swaplab.topologies import to_networkx


def edge(name):
    """One spelling for a link: sorted ends and key."""
    return (*sorted(name[:2]), name[2] if len(name) > 2 else 0)


def distances(graph):
    return dict(nx.all_pairs_dijkstra_path_length(graph))


def times(length, shortest):
    """The least t of at least 1 with length <= t * shortest."""
    return 1 if length <= shortest else length / shortest if shortest else math.inf


def stretch(forest, reference):
    through, direct = distances(forest), distances(reference)
    return max((times(through[a][b], direct[a][b]) for a in through for b in through[a]), default=1)


class Oracle:
    def __init__(self, topology, tree_json):
        self.graph = to_networkx(topology)
        self.root = tree_json["root"]
        self.links = {edge(link) for link in tree_json["links"]}
        self.nodes = {end for link in self.links for end in link[:2]}
        self.graph = self.graph.subgraph(self.nodes).copy()
        self.spares = {edge(link) for link in self.graph.edges(keys=True)} - self.links

    def forest(self, links, without=None):
        forest = nx.MultiGraph()
        forest.add_nodes_from(self.nodes)
        forest.add_edges_from((*link, self.graph.edges[link]) for link in links)
        forest.remove_nodes_from([without])
        return forest

    def swap_values(self, failed, objective):
        """The value of every link that reconnects the tree."""
        values = {}
        for swap in self.spares:
            repaired = self.forest(self.links - {failed} | {swap})
            if nx.is_connected(repaired):
                values[swap] = self._value(repaired, failed, objective)
        return values

    def _value(self, repaired, failed, objective):
        if objective == "weight":
            return repaired.size("weight")
        if objective == "stretch":
            return stretch(repaired, nx.restricted_view(self.graph, [], [failed]))
        if objective == "stretch-intact":
            return stretch(repaired, self.graph)
        old = nx.single_source_dijkstra_path_length(self.forest(self.links), self.root)
        new = nx.single_source_dijkstra_path_length(repaired, self.root)
        attached = nx.node_connected_component(self.forest(self.links - {failed}), self.root)
        below = self.nodes - attached
        return {
            "dist": next(new[end] for end in failed[:2] if end in below),
            "sum": sum(new[node] for node in below),
            "incr": max(new[node] - old[node] for node in below),
            "max": max(new[node] for node in below),
        }[objective]

    def without(self, node):
        return nx.restricted_view(self.graph, [node], [])

    def reconnecting_sets(self, node):
        """Every set of spare links that makes a spanning forest of what is left."""
        pieces = nx.number_connected_components(self.forest(self.links, node))
        left = nx.number_connected_components(self.without(node))
        usable = [link for link in self.spares if node not in link[:2]]
        for swaps in itertools.combinations(usable, pieces - left):
            forest = self.forest(self.links | set(swaps), node)
            if nx.number_connected_components(forest) == left:
                yield frozenset(swaps), forest


def spanning_trees(graph):
    """All those of a connected multigraph."""
    subsets = itertools.combinations(graph.edges(keys=True), len(graph) - 1)
    return (graph.edge_subgraph(links).copy() for links in subsets if _spans(links, len(graph)))


def least_stretch(graph, reference=None):
    """Of any spanning forest, against the graph itself or a larger one."""
    parts = (graph.subgraph(nodes) for nodes in nx.connected_components(graph) if len(nodes) > 1)
    least = (min(stretch(t, reference or graph) for t in spanning_trees(part)) for part in parts)
    return max(least, default=1)


def _spans(links, nodes):
    simple = nx.Graph(link[:2] for link in links)
    return len(simple) == nodes and nx.is_connected(simple)
