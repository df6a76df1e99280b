"""What became of a failure where nothing is predicted, and what a user's controller got wrong."""

from collections.abc import Iterator

from swaplab.controller.planning.failures import describe_element
from swaplab.controller.planning.plan import LinkName

from .control_results import LostPair
from .outage import failure_streams, outage_ms
from .phases import is_measured
from .results import PairResult, Phase, PhaseResult, Resumption, Start, TrialResult

STORM = "a broadcast storm was contained, so the real outage is not known"
_MOST_LISTED = 10
_WHEN: dict[Phase, str] = {
    "repair": "never recovered within --settle",
    "restored": "stayed out after the return",
}


def verdict_of(trial: TrialResult, had_storm: bool) -> str:
    """Return the worst that a trial showed. `docs/own-controller.md` lists the verdicts."""
    flows = trial["flows"]
    lost = [flow["phases"][phase] for phase in _WHEN for flow in _lost_in(trial, phase)]
    findings = {
        "crash": not trial["quality"]["controller_alive"],
        "storm": had_storm,
        "loop": any(phase["looped"] for phase in lost),
        "black hole": lost,
        "unmeasured": not all(is_measured(flow["phases"]["repair"]) for flow in flows),
        "unused": not flows,
        "cut off": all(flow["cut_off"] for flow in flows),
    }
    return next((verdict for verdict, holds in findings.items() if holds), "recovered")


def describe_loss(source: str, target: str, phase: PhaseResult | LostPair) -> str:
    """Return where the packets of a pair end."""
    packets, way = f"the packets from {source} to {target}", phase.get("way") or []
    if phase["looped"] and way:
        return (
            f"{packets} go round a loop: {' > '.join(map(str, [way[0][0], *(k[1] for k in way)]))}"
        )
    if phase["received"]:
        return f"{packets} arrive only by way of the controller"
    if (switch := phase.get("ends_at")) is None:
        return f"{packets} never leave their host, which has no route or gets no answer to ARP"
    return f"{packets} end at the switch {switch}"


def describe_storm(links: list[LinkName]) -> str:
    """Return what is said of a storm that needs no failure."""
    return (
        "broadcasts go in circles even while nothing has failed, and swaplab contained this "
        f"broadcast storm on {len(links)} link(s), such as {describe_element(links[0])}"
    )


def describe_start(lost: list[LostPair], storm: list[LinkName]) -> Iterator[str]:
    """Yield a warning for each thing that is wrong with the intact network."""
    if storm:
        yield f"{describe_storm(storm)}; no outage is given, as your lab would not be so calm"
    for pair in lost[:1]:
        yield (
            f"{len(lost)} pair(s) are not delivered even while nothing has failed, and are left "
            f"out; {describe_loss(pair['source'], pair['target'], pair)}"
        )


def controller_warnings(
    first: Start, resumed: list[Resumption], trials: list[TrialResult]
) -> list[str]:
    """Return a line for each thing that went wrong, but only once for the repeats of a failure."""
    calibrations = (start["calibration"] for start in (first, *resumed))
    states = ((own.get("undelivered", []), own.get("storm", [])) for own in calibrations)
    warnings = [line for state in states for line in describe_start(*state)]
    by_failure = {(_name(t), t.get("verdict")): t for t in reversed(trials) if any(_findings(t))}
    found = [f"{name}: {'; '.join(_findings(t))}" for (name, _), t in reversed(by_failure.items())]
    warnings += found[:_MOST_LISTED]
    if found[_MOST_LISTED:]:
        warnings.append(
            f"{len(found) - _MOST_LISTED} more failure(s) went wrong; see each `verdict`"
        )
    if reasons := [start["reason"] for start in resumed if "reason" in start]:
        listed = "; ".join(list(dict.fromkeys(reasons))[:_MOST_LISTED])
        warnings.append(f"the lab was started afresh {len(reasons)} time(s): {listed}")
    crashes = (f"{_name(trial)}: {trial['crash']}" for trial in trials if "crash" in trial)
    return [*dict.fromkeys(warnings), *list(crashes)[:1]]


def _name(trial: TrialResult) -> str:
    return f"{trial['kind']} {describe_element(trial['element'])}"


def _findings(trial: TrialResult) -> Iterator[str]:
    if (verdict := trial.get("verdict")) is None:
        return
    if verdict == "storm":
        streams = (stream for flow in trial["flows"] for stream in failure_streams(flow))
        times_ms = [ms for stream in streams if (ms := outage_ms(stream)[0]) is not None]
        yield STORM + (f" (without the storm it was {max(times_ms):g} ms)" if times_ms else "")
    for phase, words in _WHEN.items():
        if lost := _lost_in(trial, phase):
            flow = max(
                lost,
                key=lambda f: (
                    f["phases"][phase]["looped"],
                    bool(f["phases"][phase].get("ends_at")),
                ),
            )
            loss = describe_loss(flow["source"], flow["target"], flow["phases"][phase])
            # A storm without end is not waited out.
            state = f"were out in the phase {phase}" if verdict == "storm" else words
            hole = ", a black hole" if verdict == "black hole" else ""
            yield f"{len(lost)} pair(s) {state}{hole}: {loss}"
    if exceptions := trial.get("exceptions"):
        yield f"the controller logged {exceptions[0]}"


def _lost_in(trial: TrialResult, phase: Phase) -> list[PairResult]:
    """Return the pairs of which nothing arrived in a phase, although a path was there."""
    connected = (f for f in trial["flows"] if phase == "restored" or not f["cut_off"])
    return [
        f
        for f in connected
        if not f["phases"][phase]["received"] and is_measured(f["phases"][phase])
    ]
