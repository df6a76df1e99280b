"""This module declares `verification.json`, which holds verdicts under sets of failures.

`docs/failures.md` defines the fields.
"""

from typing import Annotated

from typing_extensions import TypedDict  # Pydantic takes that of `typing` only from Python 3.12

from swaplab.controller.planning.limits import Count, Limits
from swaplab.controller.planning.plan import PlanChoices
from swaplab.controller.schemes.verdict import (
    Counterexample,
    CountTally,
    GroupTally,
    PromiseEntry,
    Tally,
)

FORMAT = 1
VERIFICATION = "verification.json"


class VerifiedRun(Tally):
    """This is one scheme's verdict, with its name among the others and its settings."""

    label: str
    scheme: str
    scheme_sha256: str | None
    settings: PlanChoices
    passed: bool
    flows: Count
    groups: Count
    unprotected_flows: Annotated[int, Limits(ge=1, lt=2**63)]
    label_depth: Count
    by_count: Annotated[list[CountTally], Limits(min_length=1)]
    by_group: list[GroupTally]
    smallest_defeat: Counterexample | None
    promise: PromiseEntry


class SetsEntry(TypedDict):
    """These are the values of the flags that chose the sets."""

    at_once: str | None
    sample: int | None
    groups: str | None
    radius: float | None
    seed: int


class Verification(TypedDict):
    """A verification is the verdicts on one or more schemes, all under the same sets."""

    format: int
    command: list[str]
    topology: str
    sets: SetsEntry
    passed: bool
    runs: Annotated[list[VerifiedRun], Limits(min_length=1)]
    notes: list[str]
