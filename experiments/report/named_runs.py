"""What a report says of each run: its name, and what became of its failures."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from swaplab.controller.planning.failures import describe_element
from swaplab.controller.schemes import scheme_class

from ..results.document import Json
from ..spec.run_names import run_names

# The worst thing that befell one of a failure's pairs is the verdict on the failure.
_WORST_FIRST = ("lost", "unmeasured", "cut_off", "repaired")


class Failed(NamedTuple):
    """One link or node, with all its trials."""

    name: str
    trials: list[Json]

    @property
    def flows(self) -> list[Json]:
        return [flow for trial in self.trials for flow in trial["flows"]]

    @property
    def verdict(self) -> str:
        fates = set(map(fate, self.flows))
        return next((worst for worst in _WORST_FIRST if worst in fates), "unused")


class Run(NamedTuple):
    name: str
    result: Json
    failures: list[Failed]

    @property
    def flows(self) -> list[Json]:
        return [flow for failed in self.failures for flow in failed.flows]

    @property
    def timeline(self) -> Json:
        """Empty unless the run played one."""
        return self.result.get("timeline") or {}

    @property
    def uses_swaps(self) -> bool:
        return scheme_class(self.result["settings"]["scheme"]).uses_swaps

    def phases(self, name: str) -> Iterator[Json]:
        return (flow["phases"][name] for flow in self.flows if name in flow["phases"])


def runs_of(results: list[Json]) -> list[Run]:
    return [
        Run(name, result, _failures(result))
        for name, result in zip(_names(results), results, strict=True)
    ]


def comparison_warnings(runs: list[Run]) -> list[str]:
    failed = {frozenset(failed.name for failed in run.failures) for run in runs if run.failures}
    unlike = "the runs did not all fail the same links and nodes, so they do not compare directly"
    return [unlike] if len(failed) > 1 else []


def fate(flow: Json) -> str:
    """`repaired`, `cut_off`, `lost` although a path survives, or `unmeasured`."""
    repair = flow["phases"]["repair"]
    if repair["path"] is not None:
        return "repaired"
    if flow["cut_off"]:
        return "cut_off"
    # A spoiled trial has no verdict; nor have probes that arrived by a path that is not known.
    return "unmeasured" if repair["received"] or repair["matches"] is None else "lost"


def never_recovered(flow: Json) -> bool:
    return "failure" in flow["streams"] and not flow["streams"]["failure"]["recovered"]


def _failures(result: Json) -> list[Failed]:
    found: dict[str, Failed] = {}
    for trial in result["failures"]:
        name = f"{trial['kind']} {describe_element(trial['element'])}"
        found.setdefault(repr(trial["element"]), Failed(name, [])).trials.append(trial)
    return list(found.values())


def _names(results: list[Json]) -> list[str]:
    """A variant's own label, or else whatever tells the runs apart."""
    facts = [{"topology": r["topology"]["name"], **r["settings"]} for r in results]
    names = [r.get("label") or name for r, name in zip(results, run_names(facts), strict=True)]
    counts = Counter(names)
    return [f"{name} (run {n})" if counts[name] > 1 else name for n, name in enumerate(names, 1)]
