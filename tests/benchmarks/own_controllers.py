"""How well a user's controller is measured: against a planted pause, `ping` and `swap`."""

import statistics
import tempfile
import time
from pathlib import Path

from swaplab.controller import make_plan
from swaplab.experiments import run
from swaplab.topologies import load
from tests.support.emulated import flows_of
from tests.support.own_controllers import LAB, LINKS, app_with, ping_outages_ms

from .tools import heading, row

REPEATS = 10


def spread(values):
    return f"{statistics.median(values):,.1f} ({min(values):,.1f} to {max(values):,.1f})"


def timed(result):
    return [flow for flow in flows_of(result) if flow["outage_ms"] is not None]


def main():
    heading("Other controllers", "Case", "Median (range), ms")
    with tempfile.TemporaryDirectory() as folder:
        lab, app = Path(folder, "lab.py"), Path(folder, "app.py")
        lab.write_text(LAB)
        plan = make_plan(load(custom=lab))
        for fault, case in (None, "No pause"), ("pause", "A planted pause of 200 ms"):
            app.write_text(app_with(fault))
            flows = timed(run(plan, controller=app, fail_links=LINKS[:1], repeat=REPEATS))
            thinking = [flow["streams"]["failure"]["parts"]["thinking_ms"] for flow in flows]
            row(f"{case}: thinking", spread(thinking))
        row("The same: outage", spread([flow["outage_ms"] for flow in flows]))
        network = "--custom", lab, "--controller", app
        row(
            "The same: `ping`",
            spread(ping_outages_ms(network, LINKS[0], ("web", "n1"), REPEATS, 1)),
        )

    plan = make_plan(load("abilene"))
    for name, way in {
        "`swap`": {},
        "from outside": {"controller": "swaplab controller abilene"},
    }.items():
        began, result = time.monotonic(), run(plan, fail="all-links", **way)
        outages = [flow["outage_ms"] for flow in timed(result)]
        row(
            f"Abilene's links, {name}, in {time.monotonic() - began:.0f} s: outage", spread(outages)
        )
