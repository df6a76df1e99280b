"""A predictor's table of outcomes, which also has each path's links."""

from collections.abc import Iterator
from dataclasses import dataclass

from swaplab.topologies.model import Topology

from ..algorithms.compiled import Floats, Mask
from ..algorithms.trees.steps import LOOPS, Paths, RouteTree, move_loads, sums_along
from .outcomes import Outcome, Outcomes, Trace


@dataclass(frozen=True)
class Predictions(Outcomes):
    """Outcomes with their paths, as changes to the intact `routes`."""

    topology: Topology
    routes: RouteTree
    paths: Paths

    def along(self, costs: Floats) -> Floats:
        """Return each row's sum of these costs, such as delays, which go by arc."""
        return sums_along.sized(len(self.paths.arc))(self.paths, costs)

    def move_loads(self, rates: Floats, sent: Mask, loads: Floats) -> None:
        """Take each row's rate off its route, and put it on its path if it is `sent`.

        `loads` goes by failure and arc.
        """
        kernel = move_loads.sized(5 * len(self.paths.arc))
        kernel(self.paths, self.failure, len(self.routes.arc), rates, sent, loads)

    def traces(self, chosen: Mask | slice = slice(None)) -> Iterator[Trace]:
        """Yield the outcome and the hops of each row, or of the chosen ones."""
        arcs, following, hop_of = self.paths.arc, self.paths.onward, self.topology.arcs
        for outcome, step in zip(
            self.outcome[chosen].tolist(), self.paths.step[chosen].tolist(), strict=True
        ):
            hops = []
            while step >= 0:
                if (arc := arcs.item(step)) >= 0:
                    hops.append(hop_of[arc])
                step = following.item(step)
            yield Trace(Outcome(outcome), hops, max(0, LOOPS - step))
