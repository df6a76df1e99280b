"""This module words predicted loads: as tables for people, as sentences, and as CSV."""

import itertools
from collections.abc import Iterator
from typing import Final

from swaplab.controller.planning.failures import describe_element
from swaplab.controller.planning.plan import Balance, LinkName

from ..analysis.lost_traffic import describe_loss
from ..analysis.peaks import (
    FailureEntry,
    Peak,
    PhaseLosses,
    State,
    TrafficDocument,
    Worst,
    height,
    worst_failures,
)
from ..results.files import as_csv, directed_link_cells

Lines = list[list[str]]
"""These are a table's titles, and then its rows."""

PHASE_NAMES = {"intact": "Intact", "repair": "During a repair", "swapped": "On the swap tree"}
_LOST: Final = ("cut_off", "dropped", "looped", "lost", "lost_share", "unrepaired_share")


def describe_direction(link: LinkName | None) -> str:
    """Return one direction of a link for people to read."""
    return f"{link[0]} > {link[1]}" + "".join(f" (key {k})" for k in link[2:]) if link else "-"


def describe_failure(entry: FailureEntry | Worst | PhaseLosses) -> str:
    """Return a failure for people to read."""
    return f"{entry['kind']} {describe_element(entry['element'] or '')}"


def amount(mbit_per_s: float) -> str:
    """Return a rate to four digits, or to the unit if it has more."""
    return f"{mbit_per_s:,.0f}" if mbit_per_s >= 1000 else f"{mbit_per_s:.4g}"


def failure_lines(document: TrafficDocument, most: int) -> Lines:
    """Return a row for the intact network, and for so many of the worst failures, by rank."""
    intact, has_swaps = document["intact"], "swapped" in document["worst"]
    unit = "Mbit/s" if intact["peak_utilisation"] is None else "of capacity"

    def row(name: str, state: State, swapped: State | None) -> list[str]:
        return [
            name,
            describe_loss(state["lost_share"]),
            amount(state["cut_off"]),
            amount(state["dropped"] + state["looped"]),
            _peak(state),
            _peak_link(state),
            f"{height(state) / height(intact):.2f}" if height(intact) else "-",
            *[_peak(swapped) if swapped else "-"] * has_swaps,
        ]

    shown, count = worst_failures(document["failures"], most), len(document["failures"])
    first = f"Failure ({most} of {count:,})" if most < count else "Failure"
    of_peaks = [f"Peak, {unit}", "On the link", "Over intact", *["Swapped"] * has_swaps]
    return [
        [first, "Lost", "Cut off, Mbit/s", "Not repaired", *of_peaks],
        row("none", intact, None),
        *(row(describe_failure(entry), entry["repair"], entry["swapped"]) for entry in shown),
    ]


def demand_lines(worst: Worst, most: int) -> Lines:
    """Return the heaviest demands on the link of a peak and the sum of the others, if any."""
    if not (demands := worst["demands"]):
        return []
    rows = [(f"{d['source']} to {d['target']}", d["mbit_per_s"]) for d in demands[:most]]
    if others := demands[most:]:
        rows.append((f"{len(others):,} more", sum(demand["mbit_per_s"] for demand in others)))
    link = _peak_link(worst)
    title = f"Demands on {link} without {describe_failure(worst)}"
    return [[title, "Mbit/s"], *([name, amount(rate)] for name, rate in rows)]


def conclusions(document: TrafficDocument) -> Iterator[str]:
    """Yield the demands, what is lost of them, and each phase's highest peak, in sentences."""
    demands, count = document["demands"], len(document["failures"])
    tried = f"{count:,} failure(s)"
    if document["sampled"]:
        tried = f"a random sample of {count:,} set(s) of failures; other sets may be worse"
    yield (
        f"Predicted for {demands['count']:,} directed demands of "
        f"{amount(demands['total_mbit_per_s'])} Mbit/s in all, and {tried}."
    )
    yield from _loss_sentences(document)
    yield from (_peak_sentence(document, phase) for phase in document["worst"])
    if document["balance"]:
        yield from balance_sentences(document["balance"])


def describe_losses(state: State) -> str:
    """Return what a state loses, and why."""
    rates = {"cut off": state["cut_off"], "dropped": state["dropped"], "looped": state["looped"]}
    causes = (f"{amount(rate)} Mbit/s {cause}" for cause, rate in rates.items() if rate)
    return f"{describe_loss(state['lost_share'])} of all traffic ({', '.join(causes)})"


def _loss_sentences(document: TrafficDocument) -> Iterator[str]:
    intact, entries, losses = document["intact"], document["failures"], document["losses"]
    repair = losses["repair"]
    at_worst = "at worst in the sample" if document["sampled"] else "at worst"
    if intact["lost"]:
        yield f"Even intact, the network loses {describe_losses(intact)}."
    if not repair["failures_losing"]:
        yield "No demand is cut off, dropped or looped."
        return
    worst = min(entries, key=lambda entry: entry["rank"])
    yield (
        f"Traffic is lost under {repair['failures_losing']:,} of the {len(entries):,} failure(s): "
        f"{at_worst} {describe_losses(worst['repair'])}, without {describe_failure(worst)}."
    )
    for phase, own in losses.items():
        if own["failures_unrepaired"]:
            yield (
                f"{PHASE_NAMES[phase]}, the scheme loses traffic that still has a path "
                f"under {own['failures_unrepaired']:,} failure(s): {at_worst} "
                f"{describe_loss(own['unrepaired_share_max'])} of all traffic. "
                "Its peaks leave that out."
            )


def _peak_sentence(document: TrafficDocument, phase: str) -> str:
    worst = document["worst"][phase]
    if not worst["peak_load"]:
        return f"{PHASE_NAMES[phase]}, no link carries traffic."
    what = "sample's peak" if document["sampled"] and worst["kind"] else "peak"
    unit = " Mbit/s" if worst["peak_utilisation"] is None else " of the capacity"
    text = f"{PHASE_NAMES[phase]}, the {what} is {_peak(worst)}{unit} on {_peak_link(worst)}"
    if worst["kind"]:
        text += f", without {describe_failure(worst)}"
    if worst["lost"]:
        text += f", while {describe_loss(worst['lost_share'])} of the traffic is lost"
    if worst["kind"] and worst["over_intact"] is not None:
        text += f". That is {worst['over_intact']:.2f} times the intact peak"
        if document["failures"][1:]:
            text += f"; the mean over the failures is {worst['mean_over_intact']:.3f}"
            if lost := document["losses"][phase]["lost_share_mean"]:
                text += f", with {describe_loss(lost)} of the traffic lost"
    return f"{text}."


def balance_sentences(balance: Balance) -> Iterator[str]:
    """Yield what the objective `load` has gained and cost."""
    if balance["worst_peak"] is not None:
        yield (
            f"Under link failures, load brings the peak over the intact one from "
            f"{balance['worst_peak_of_dist']:.2f} to {balance['worst_peak']:.2f} at worst, and "
            f"from {balance['mean_peak_of_dist']:.3f} to {balance['mean_peak']:.3f} on average."
        )
    yield (
        f"It changes {balance['swaps_changed']:,} swap(s) of dist. From the point of failure, "
        f"rerouted traffic goes {balance['mean_stretch']:.3f} times as far on average, and "
        f"{balance['worst_stretch']:.2f} times at worst."
    )


def peaks_csv(document: TrafficDocument) -> bytes:
    """Return the content of `peaks.csv`, which has a row for each state of the network."""
    titles = "kind", "element", "phase", "peak_load", "peak_link", "peak_utilisation"
    rows = (
        [
            *(*name, state["peak_load"], _cell(state["peak_link"])),
            *(state["peak_utilisation"], _cell(state["fullest_link"])),
            *(state[lost] for lost in _LOST),
            rank,
        ]
        for name, state, rank in _states(document)
    )
    return as_csv(itertools.chain([[*titles, "fullest_link", *_LOST, "rank"]], rows))


def loads_csv(document: TrafficDocument) -> bytes:
    """Return the content of `loads.csv`, which has a row for each state and direction of a link."""
    titles = "kind", "element", "phase", "source", "target", "key", "mbit_per_s"
    links = list(map(directed_link_cells, document["links"]))
    capacities = [own for own in document["demands"]["capacities_mbit_per_s"] for _ in range(2)]
    rows = (
        (*name, *link, load, capacity, capacity and round(load / capacity, 9))
        for name, state, _ in _states(document)
        for link, load, capacity in zip(links, state["loads"] or (), capacities, strict=False)
    )
    return as_csv(itertools.chain([(*titles, "capacity_mbit_per_s", "utilisation")], rows))


def _states(
    document: TrafficDocument,
) -> Iterator[tuple[tuple[str | None, ...], State, int | None]]:
    """Yield each state with its kind, element and phase, and its failure's rank."""
    yield (None, None, "intact"), document["intact"], None
    for entry in document["failures"]:
        failure = entry["kind"], describe_element(entry["element"])
        for phase, state in (("repair", entry["repair"]), ("swapped", entry["swapped"])):
            if state:
                yield (*failure, phase), state, entry["rank"]


def _cell(link: LinkName | None) -> str | None:
    return describe_direction(link) if link else None


def _peak_link(state: Peak) -> str:
    """Name the fullest link, or the busiest one where no link has a capacity."""
    return describe_direction(state["fullest_link"] or state["peak_link"])


def _peak(peak: Peak) -> str:
    share = peak["peak_utilisation"]
    return amount(peak["peak_load"]) if share is None else f"{share:.1%}"
