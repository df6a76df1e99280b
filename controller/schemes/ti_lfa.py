"""This scheme repairs with topology-independent loop-free alternates (RFC 9855)."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from .interfaces import MAX_LABELS, Link, SegmentScheme

if TYPE_CHECKING:
    import networkx as nx


class TiLfa(SegmentScheme):
    """A switch pushes segment labels that steer a packet along the path after convergence."""

    name: ClassVar = "ti-lfa"
    no_backup_reason: ClassVar = f"the repair path needs more than {MAX_LABELS} labels"

    def __init__(self, graph: nx.MultiGraph[str]) -> None:
        super().__init__(graph)
        # Two labels always do, unless links of weight 0 put the failure on many shortest paths.
        self.promised_link_failures = int(
            all(link["weight"] for *_, link in graph.edges(data=True))
        )

    def backup(self, node: str, destination: str, primary: Link) -> list[Link | str] | None:
        """Return the backup around the next node or else the link, or None if there is none.

        The node is avoided where nodes are protected and that can be done. A backup may push at
        most `MAX_LABELS` labels.
        """
        elements: list[Link | str] = [primary]
        if self.protects_nodes and primary[1] != destination:
            elements.insert(0, primary[1])
        for failed in elements:
            # Backwards, so that one tree serves all destinations behind the failure.
            if back := self.shortest_path(destination, node, without=failed):
                path = [(head, tail, key) for tail, head, key in reversed(back)]
                if len(segments := self._segments(path, failed)) <= MAX_LABELS:
                    return [path[0], *segments]
        return None

    def _segments(self, path: list[Link], failed: Link | str) -> list[Link | str]:
        """Return the fewest segments that lead along `path`, from its first link to the Q-space.

        A label may take any safe route, since that is as short as its part of `path`.
        """
        nodes = [head for _, head, _ in path]
        safe = (i for i, node in enumerate(nodes) if self.avoids(node, nodes[-1], failed))
        q_space = next(safe, len(nodes) - 1)
        at = 0
        segments: list[Link | str] = []
        while at < q_space:
            # Every part of a safe stretch is safe, so the P-space has no gaps along the path.
            end = at
            while end < q_space and self.avoids(nodes[at], nodes[end + 1], failed):
                end += 1
            segments.append(nodes[end] if end > at else path[at + 1])
            at = max(end, at + 1)
        return segments
