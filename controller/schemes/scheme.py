"""A scheme is a way to reroute: a fabric that forwards, and perhaps a predictor of its paths."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from swaplab.topologies.errors import InputError, option
from swaplab.topologies.gc_pause import no_collection

from ..planning.answers import Answers
from ..planning.plan import Plan
from ..planning.progress import Progress, no_progress
from .asking import FailoverAsker, MakeRespondent, SegmentAsker
from .capacity import Capacity
from .fabrics import Fabric
from .loading import NO_OTHER_NEXT_HOP
from .predictor import Predictor


class Uses(Enum):
    """What a scheme takes from the plan, and so which of the plan's settings matter to it."""

    NO_TREES = auto()
    SHORTEST_PATHS = auto()
    KIND_OF_TREE = auto()
    """It builds the trees anew after a failure, so they cannot come from a file."""
    TREES = auto()
    SWAPS = auto()


@dataclass(frozen=True)
class Scheme:
    """A scheme that has been found and checked. Its parts take a plan from `prepare`.

    Unless it is a class that was passed in Python, it can be pickled for another machine.
    """

    name: str
    uses: Uses
    fabric: type[Fabric]
    predictor: type[Predictor] | None = None
    respondent: MakeRespondent | None = field(default=None, compare=False)
    """What is asked for failover tables, if the scheme stands on a public interface."""
    origin: str | None = None
    """Where a user's scheme came from. It is None for one that comes with swaplab."""
    source_sha256: str | None = None
    no_backup_reason: str = NO_OTHER_NEXT_HOP

    @property
    def uses_swaps(self) -> bool:
        """Whether the objective and the tolerance matter."""
        return self.uses is Uses.SWAPS

    def require_fitting(self, tree: str, has_tree_file: bool) -> None:
        """Raise an `InputError` if the scheme cannot run on such trees."""
        if self.uses is Uses.SHORTEST_PATHS and (tree != "spt" or has_tree_file):
            raise InputError(
                f"the scheme {self.name} routes on shortest paths; "
                f"use {option('tree', 'spt')} and no tree file"
            )
        if self.uses is Uses.KIND_OF_TREE and has_tree_file:
            raise InputError(f"the scheme {self.name} builds its own trees; drop the tree file")

    def prepare(
        self, plan: Plan, progress: Progress = no_progress, only: Sequence[int] | None = None
    ) -> Plan:
        """Return the plan with the scheme's answers, so that no other process runs its code.

        It is asked about all destinations, or `only` about these.
        """
        self.require_fitting(plan.options.tree, bool(plan.options.tree_links))
        if self.respondent is None:
            return plan
        has_own_routes, tables = self.uses is Uses.NO_TREES, {}
        destinations = only or plan.destinations
        ask = FailoverAsker if has_own_routes else SegmentAsker
        asker = ask(plan, Capacity(plan, self.name), self.respondent)
        with no_collection():
            for done, destination in enumerate(destinations):
                progress(f"Asking {self.name}", done, len(destinations))
                following = destinations[done + 1] if done + 1 < len(destinations) else None
                tables[destination] = asker.table_to(destination, following)
        promised = asker.respondent.promised_links
        answers = Answers(has_own_routes, tables, promised, self.origin, self.source_sha256)
        return replace(plan, answers=answers)

    def predictor_for(
        self, plan: Plan, progress: Progress = no_progress, only: Sequence[int] | None = None
    ) -> Predictor:
        """Return the predictor for a plan, or raise an `InputError` if the scheme has none."""
        if self.predictor is None:
            raise InputError(f"the scheme {self.name} can only be measured; use `swaplab run`")
        return self.predictor(self.prepare(plan, progress, only))
