"""This module names each run of a report, and tells what came of each of its failures."""

from collections import Counter
from collections.abc import Iterator
from typing import Final, Literal, NamedTuple, get_args

from swaplab.controller.planning.failures import describe_element
from swaplab.controller.planning.plan import TreeEntry
from swaplab.controller.schemes import known_scheme

from ..analysis.outage_distribution import Outages
from ..analysis.phases import is_measured
from ..analysis.results import PairResult, Phase, PhaseResult, Result, TrialResult
from ..spec.run_names import run_names
from ..spec.settings import RunSettings

PairStatus = Literal["lost", "unmeasured", "cut_off", "repaired"]
"""What became of a pair during the repair. The worst is listed first."""
# The worst thing that befell one of a failure's pairs is the verdict on the failure.
_WORST_FIRST: tuple[PairStatus, ...] = get_args(PairStatus)


class FailedElement(NamedTuple):
    """This is one link, node or set that was failed, with all its trials."""

    name: str
    trials: list[TrialResult]

    @property
    def flows(self) -> list[PairResult]:
        """These are the pairs that its trials touched, once for each trial."""
        return [flow for trial in self.trials for flow in trial["flows"]]

    @property
    def outages(self) -> Outages:
        """The outages of all its trials."""
        return Outages.of_trials(self.trials)

    @property
    def verdict(self) -> PairStatus | Literal["unused"]:
        """This is the worst outcome of any of its pairs, or `unused` if no path crossed it."""
        outcomes = set(map(outcome_of, self.flows))
        return next((worst for worst in _WORST_FIRST if worst in outcomes), "unused")


class Run(NamedTuple):
    """A run is a result with its name in the report, and its trials grouped by what failed."""

    name: str
    result: Result
    failures: list[FailedElement]

    @property
    def flows(self) -> list[PairResult]:
        """These are the pairs that the run's trials touched, once for each trial."""
        return [flow for failed in self.failures for flow in failed.flows]

    @property
    def outages(self) -> Outages:
        """The outages of its trials or its timeline."""
        timeline, trials = self.result["timeline"], self.result["failures"]
        return Outages.of_timeline(timeline) if timeline else Outages.of_trials(trials)

    @property
    def update_costs(self) -> dict[str, float | None]:
        """The medians of the updates by which swaplab's controller has answered the failures."""
        updates = self.result["summary"]["updates"]
        own = updates.get("activation") or updates.get("failure")
        names: Final = (
            "routes_changed",
            "turning_rules",
            "rerouted_ms",
            "protection_rules",
            "protected_ms",
        )
        return {name: own[name]["median"] if own and name in own else None for name in names}

    @property
    def sets_sampled(self) -> bool:
        """Whether the sets that failed were a sample, as is then any worst case."""
        return self.result.get("sets_sampled", False)

    @property
    def worst_outage_is_sampled(self) -> bool:
        """Whether a pair or a set that was left out may have a longer outage than the worst."""
        outages = self.outages
        return outages.worst_is_sampled or (self.sets_sampled and not outages.unrepaired)

    @property
    def outage_error_ms(self) -> float | None:
        """The most by which any of its outages may be off."""
        played = self.result["timeline"]["flows"] if self.result["timeline"] else []
        errors = [flow.get("outage_error_ms") for flow in self.flows]
        errors += [effect.get("outage_error_ms") for flow in played for effect in flow["events"]]
        return max(filter(None, errors), default=None)

    @property
    def settings(self) -> RunSettings:
        """These are the settings of the testbed and the probes that the run was made with."""
        return RunSettings.among(self.result["settings"])

    @property
    def uses_swaps(self) -> bool:
        """This holds if the run's scheme uses the plan's swaps, so that a map should show them."""
        return known_scheme(self.settings.scheme).uses_swaps

    @property
    def trees(self) -> list[TreeEntry]:
        """These are the trees for a map: the plan's, or the links of the scheme's own routes."""
        own = self.result.get("routes", ())
        if "controller" in self.result:  # whose routes only the probes show
            own = [{"root": None, "links": []}]
        return [{**routes, "swaps": [], "node_swaps": []} for routes in own] or self.result["trees"]

    @property
    def verdicts(self) -> Counter[PairStatus | Literal["unused"]]:
        """This counts the failed links and nodes by their verdict."""
        return Counter(failed.verdict for failed in self.failures)

    @property
    def findings(self) -> str:
        """This counts the trials by their own verdicts, in words. Predicted ones have none."""
        counts = Counter(
            trial["verdict"] for trial in self.result["failures"] if "verdict" in trial
        )
        return ", ".join(f"{count:,} {verdict}" for verdict, count in counts.most_common())

    @property
    def survived(self) -> int:
        """This counts the failed links and nodes that cost no pair its connection."""
        return sum(failed.verdict in ("repaired", "unused") for failed in self.failures)

    @property
    def matches(self) -> Counter[bool | None]:
        """This counts the paths of all phases by whether they were as predicted, if any is."""
        flows = self.flows if self.settings.is_predicted else ()
        return Counter(p["matches"] for flow in flows for p in flow["phases"].values())

    @property
    def values_as_planned(self) -> int:
        """This counts the swaps whose measured value was the plan's."""
        return sum(v["matches"] is True for t in self.result["failures"] for v in t["values"])

    @property
    def unrecovered(self) -> int:
        """This counts the streams that were still losing probes when they ended."""
        failures = (flow["streams"].get("failure") for flow in self.flows)
        return sum(not stream["recovered"] for stream in failures if stream)

    @property
    def connected(self) -> int:
        """This counts the touched pairs that stayed connected, which are those with an outage."""
        return sum(not flow["cut_off"] for flow in self.flows)

    @property
    def choice_of_pairs(self) -> str:
        """This says, for a table or a caption, which of the connected pairs had a stream."""
        count = self.settings.streams
        connected = (sum(not f["cut_off"] for f in t["flows"]) for t in self.result["failures"])
        if count == "all" or count >= max(connected, default=0):
            return "all"
        if not count:
            return "none"
        return "sample, short paths" if self.result.get("sample_prefers_short_paths") else "sample"

    @property
    def timed_pairs(self) -> str:
        """This says in words how many pairs of how many were timed, and how they were chosen."""
        outages, choice = self.outages, self.choice_of_pairs
        words = f"{outages.timed:,} of {self.connected:,} connected pairs timed"
        if outages.is_sample and choice.startswith("sample"):
            words += ", a seeded random sample"
            words += "" if choice == "sample" else " that prefers short paths"
        return f"{words}; {outages.unrepaired:,} never repaired" if outages.unrepaired else words

    def phases(self, name: Phase) -> Iterator[PhaseResult]:
        """Return the entries for this phase of the pairs that stayed connected, if they have it."""
        return (f["phases"][name] for f in self.flows if name in f["phases"] and not f["cut_off"])


def runs_of(results: list[Result]) -> list[Run]:
    """Return a run for each result, with names that tell them apart."""
    return [
        Run(name, result, _failures(result))
        for name, result in zip(_names(results), results, strict=True)
    ]


def comparison_warnings(runs: list[Run]) -> list[str]:
    """Return a warning if the runs did not all fail the same links and nodes."""
    failed = {frozenset(failed.name for failed in run.failures) for run in runs if run.failures}
    unlike = "the runs did not all fail the same links and nodes, so they do not compare directly"
    return [unlike] if len(failed) > 1 else []


def outcome_of(flow: PairResult) -> PairStatus:
    """Return what became of a pair. It is `lost` if nothing arrived although a path survives."""
    repair = flow["phases"]["repair"]
    if repair["path"] is not None:
        return "repaired"
    if flow["cut_off"]:
        return "cut_off"
    # A spoiled trial has no verdict; nor have probes that arrived by a path that is not known.
    return "unmeasured" if repair["received"] or not is_measured(repair) else "lost"


def _failures(result: Result) -> list[FailedElement]:
    found: dict[str, FailedElement] = {}
    for trial in result["failures"]:
        name = f"{trial['kind']} {describe_element(trial['element'])}"
        key = repr([trial["element"], trial.get("members")])
        found.setdefault(key, FailedElement(name, [])).trials.append(trial)
    return list(found.values())


def _names(results: list[Result]) -> list[str]:
    """Return each variant's own label, or else whatever tells the runs apart."""
    facts = [{"topology": r["topology"]["name"], **r["settings"]} for r in results]
    names = [r["label"] or name for r, name in zip(results, run_names(facts), strict=True)]
    counts = Counter(names)
    return [f"{name} (run {n})" if counts[name] > 1 else name for n, name in enumerate(names, 1)]
