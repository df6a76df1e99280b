"""What the swap algorithms return."""

from typing import NamedTuple

from swaplab.topologies.model import Hop


class LinkSwap(NamedTuple):
    swap: Hop
    """Starts on the side of the failed link that is cut off from the root."""
    value: float


class NodeSwap(NamedTuple):
    swaps: tuple[int, ...]
    value: float | None


LinkSwaps = dict[int, LinkSwap]
"""By failed tree link. Bridges are absent."""

NodeSwaps = dict[int, NodeSwap]
"""By failed node."""
