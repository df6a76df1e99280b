"""The verdict of `verify`. `docs/failures.md` defines its fields."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, NotRequired

from typing_extensions import TypedDict  # Pydantic takes that of `typing` only from Python 3.12

from ..planning.limits import Count, Limits, Share
from ..planning.plan import ElementName


class Tally(TypedDict):
    """The sums over some of the sets. `docs/failures.md` defines the fields."""

    sets: Count
    cases: Count
    delivered: Count
    cut_off: Count
    dropped: Count
    looped: Count
    loops_without_path: Count
    delivery: Share | None
    delivery_ci95: Annotated[list[Share], Limits(min_length=2, max_length=2)] | None
    mean_stretch: Annotated[float, Limits(ge=0)] | None
    worst_stretch: Annotated[float, Limits(ge=0)] | None


class CountTally(Tally):
    """The tally of the sets that take down so many links."""

    failures: Count


class GroupTally(Tally):
    """The tally of one SRLG or disc."""

    name: str
    failed: list[ElementName]


class Counterexample(TypedDict):
    """Dead links under which a pair that still has a path is lost."""

    failed: list[ElementName]
    source: str
    target: str
    fate: str
    path: list[str]


class PromiseEntry(TypedDict):
    """What a scheme promises, how many cases that covers, and how many break it."""

    link_failures: Count
    node_failure: bool
    never_loops: bool
    cases: NotRequired[Count]
    broken_by: Count


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What became of the packets when `verify` walked the rules.

    A case is a failure, a source and a destination. Pairs whose source or destination has failed
    are not counted, unless their packets loop.

    `cases` is the sum of the next four.
    `delivered` counts the cases whose packets arrive.
    `cut_off` counts those that have no path left.
    `dropped` counts those whose packets are lost although a path is left.
    `looped` counts those whose packets go in circles.
    `flows` and `groups` count the flow entries and groups of all switches.
    `unprotected_flows` counts the flow entries that routing without repairs would need.
    `label_depth` is the most labels that one repair pushes.
    `coverage` is the share delivered of the cases whose path the failure touched and that are not
        cut off. It is None if there are no such cases.
    `problems` describes a few cases that were dropped or looped, each with the packet's path.
    `router_coverage` is the share of (router, destination) pairs that have a backup: one that
        delivers the router's own packets when the link to its next hop fails.
    `sets` counts the failures or sets that were tried.
    `loops_without_path` counts the packets that loop although they have nowhere to go.
    `delivery` is the share delivered of the cases that have a path left.
    `delivery_ci95` is its 95% confidence interval if the sets are one sample, and else None.
    `mean_stretch` and `worst_stretch` are over all delivered cases.
    `by_count` has these for each number of dead links, and `by_group` for each SRLG or disc.
    `smallest_defeat` is the fewest dead links that were found to lose a connected pair, or None.
    `promise` is what the scheme claims to survive, and how many cases break that claim.
    """

    cases: int
    delivered: int
    cut_off: int
    dropped: int
    looped: int
    flows: int
    groups: int
    unprotected_flows: int
    label_depth: int
    coverage: float | None
    problems: tuple[str, ...]
    router_coverage: float | None
    sets: int
    loops_without_path: int
    delivery: float | None
    delivery_ci95: list[float] | None
    mean_stretch: float | None
    worst_stretch: float | None
    by_count: list[CountTally]
    by_group: list[GroupTally]
    smallest_defeat: Counterexample | None
    promise: PromiseEntry

    @property
    def passed(self) -> bool:
        """Whether no case was dropped or looped."""
        return not self.dropped and not self.looped

    def to_dict(self) -> dict[str, Any]:
        """Return the verdict's fields, under the names that `swaplab verify --json` gives them."""
        return {**asdict(self), "problems": list(self.problems), "passed": self.passed}


class SetVerdict(Verdict):
    """The `Verdict` on failures that come together, under which every scheme loses some packets.

    Its `looped` counts only pairs that still have a path.
    """

    @property
    def passed(self) -> bool:
        """Whether the scheme has kept its promise in every case."""
        return not self.promise["broken_by"]


def share_of(part: float, whole: float, digits: int) -> float | None:
    """Return a share, or None if `whole` is 0. It is never rounded up to 1, which hides a loss."""
    if not whole:
        return None
    return 1.0 if part == whole else round(min(float(part / whole), 1 - 10**-digits), digits)
