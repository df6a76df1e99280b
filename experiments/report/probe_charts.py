"""This module plots each probe's delay over time, and the throughput of TCP transfers."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from swaplab.controller.planning.failures import describe_element

from ..analysis.outage import due_times_ms
from ..analysis.results import PairResult, StreamResult, TimelineEvent, TimelinePair, TrialEvent
from ..drawing.chart import Chart, Mark, Series
from ..drawing.node_labels import isolate
from .named_runs import Run

_MOST_POINTS = 3_000
_MOST_POINTS_AROUND_EVENT = 600  # a report holds up to four such streams per pair and failure
_FOCUS_MS = 150
_TCP_INTERVAL_MS = 100
_Y_LABEL = "One-way delay (ms)"


def stream_chart(flow: PairResult, event: TrialEvent) -> Chart:
    """Return the plot of one pair's stream across one event of a trial."""
    stream = flow["streams"][event]
    interval_ms = stream["interval_ms"]
    caption = f"{stream['lost']} of {stream['sent']} probes lost, one every {interval_ms:g} ms."
    if paces := stream.get("paces"):
        caption += f" While that went on they were slowed, to {max(ms for _, ms in paces):g} ms."
    if held := stream.get("held"):
        caption += f" {held} of the lost ones arrived only after a long wait."
    if event == "failure":
        outage, error = flow["outage_ms"], flow.get("outage_error_ms")
        if outage is None:
            caption += f" No outage figure: {flow['outage_reason']}."
        else:
            caption += f" Outage: {outage:g} ms" + (
                f", to within {error:.1f} ms." if error else "."
            )
            if further := flow.get("further_streams"):
                caption += f" That is the mean of this failure and {len(further)} more."
    if stream["duplicates"] or stream["reordered"]:
        caption += f" {stream['duplicates']} duplicated, {stream['reordered']} reordered."
    if stream["looped"]:
        caption += f" {stream['looped']} looped."
    delays = stream["delays_ms"]
    if event == "failure" and stream["recovered"] and stream["first_sent_ms"] is not None:
        # In a stream that went on for long, the gap would be too narrow to see.
        lost = (position for position, delay in enumerate(delays) if delay is None)
        over = max(round(-stream["first_sent_ms"] / interval_ms), max(lost, default=0))
        if len(delays) > 2 * (kept := over + round(_FOCUS_MS / interval_ms)):
            stream = stream | {"delays_ms": delays[:kept]}
            caption += f" The last {len(delays) - kept} probes all arrived and are not drawn."
    x_label = f"Time sent, from the {event} (ms)"
    chart = _chart(
        flow, stream, interval_ms, caption, x_label, _MOST_POINTS_AROUND_EVENT, paces or ()
    )
    return replace(chart, marks=[Mark(0, event)])


def worst_stream_chart(run: Run) -> Chart | None:
    """Return the plot of the stream that lost the most at a failure, if there was a stream."""
    streamed = [(f, flow) for f in run.failures for flow in f.flows if "failure" in flow["streams"]]
    if not streamed:
        return None
    failed, flow = max(streamed, key=lambda entry: entry[1]["streams"]["failure"]["lost"])
    chart = stream_chart(flow, "failure")
    return replace(chart, title=f"{chart.title}, {failed.name} fails")


def timeline_charts(run: Run) -> Iterator[Chart]:
    """Yield a plot for each pair and each TCP transfer of a run's timeline, if it has one."""
    if not (timeline := run.result["timeline"]):
        return
    interval_ms = timeline.get("interval_ms", run.settings.interval_ms)
    marks = [Mark(event["at_ms"], event["action"]) for event in timeline["events"]]
    marks += [Mark(u["at_ms"] + u["rerouted_ms"], "rerouted") for u in timeline["updates"]]
    x_range = 0, timeline["duration_ms"]
    for number, flow in enumerate(timeline["flows"], 1):
        delays = flow["delays_ms"]
        caption = f"{delays.count(None):,} of {len(delays):,} probes lost, "
        caption = f"{caption}one every {interval_ms:g} ms." if delays else "Not measured."
        chart = _chart(flow, flow, interval_ms, caption, "Time sent (ms)", _MOST_POINTS)
        yield replace(chart, name=f"timeline-{number}", marks=marks, x_range=x_range)
    for number, transfer in enumerate(timeline["tcp"], 1):
        rates = transfer["mbit_per_s"]
        times = [transfer["at_ms"] + _TCP_INTERVAL_MS * (i + 0.5) for i in range(len(rates))]
        yield Chart(
            name=f"tcp-{number}",
            title=f"TCP {isolate(transfer['source'])} → {isolate(transfer['target'])}",
            caption=f"Received in each {_TCP_INTERVAL_MS} ms. iperf3 first takes a few round trips "
            "to connect, so the curve is early by that much."
            + (f" It failed: {transfer['reason']}." if transfer["reason"] else ""),
            x_label="Time (ms)",
            y_label="Throughput (Mbit/s)",
            columns=("series", "time_ms", "mbit_per_s"),
            series=[Series("TCP", "line", times, rates)],
            marks=marks,
            x_range=x_range,
        )


def describe_event(event: TimelineEvent) -> str:
    """Return an event in words, such as "fail a - b"."""
    return f"{event['action']} {', '.join(map(describe_element, event['elements']))}".strip()


def _chart(
    flow: PairResult | TimelinePair,
    stream: StreamResult | TimelinePair,
    interval_ms: float,
    caption: str,
    x_label: str,
    most: int,
    paces: Sequence[list[float]] = (),
) -> Chart:
    first_ms, delays = stream["first_sent_ms"], stream["delays_ms"]
    if first_ms is None:
        delays, caption = [], f"{caption} When the probes left is not known."

    due_ms = due_times_ms(len(delays), interval_ms, paces)

    def sent_ms(position: float) -> float:
        number = max(0, int(position))
        step_ms = due_ms[number + 1] - due_ms[number]
        return round((first_ms or 0) + due_ms[number] + (position - number) * step_ms, 3)

    gaps = []
    for lost, group in itertools.groupby(range(len(delays)), lambda i: delays[i] is None):
        if lost:
            positions = list(group)
            gaps.append((sent_ms(positions[0] - 0.5), sent_ms(positions[-1] + 0.5)))
    if gaps:
        caption += " Loss is shaded."
    arrived = {position: delay for position, delay in enumerate(delays) if delay is not None}
    shown = list(arrived)
    if len(shown) > most:
        size = 2 * len(shown) // most + 1
        batches = (shown[start : start + size] for start in range(0, len(shown), size))
        shown = sorted({f(b, key=arrived.__getitem__) for b in batches for f in (min, max)})
        caption += f" Of every {size} probes, the fastest and the slowest are drawn."
    return Chart(
        name="probes",
        title=f"{isolate(flow['source'])} → {isolate(flow['target'])}",
        caption=caption,
        x_label=x_label,
        y_label=_Y_LABEL,
        columns=("series", "sent_ms", "delay_ms"),
        series=[Series("probe", "points", list(map(sent_ms, shown)), [arrived[i] for i in shown])],
        gaps=gaps,
    )
