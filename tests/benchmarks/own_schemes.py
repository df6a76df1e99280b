"""How long a user's scheme takes from its file to rules, beside the built-in schemes."""

import tempfile
from functools import partial
from pathlib import Path

from swaplab.controller import make_plan
from swaplab.controller.rules.model import count_flows
from swaplab.topologies import load
from tests.support.own_schemes import example
from tests.support.schemes import switches_of

from .tools import heading, row, seconds


def main():
    heading("Compiling", "Network", "Scheme", "s", "Over `swap`", "Rules")
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("greedy.py", "downhill.py", "tunnel.py")]
        for file in files:
            file.write_text(example(file.name))
        schemes = "swap", *files, "lfa", "remote-lfa", "ti-lfa", "arborescences"
        for name in ("sndlib/germany50", "topozoo/TataNld"):
            topology = load(name)
            jobs = [partial(_compile, topology, scheme) for scheme in schemes]
            times = seconds(*jobs)
            for scheme, job, time_s in zip(schemes, jobs, times, strict=True):
                cells = f"{time_s:.2f}", f"{time_s / times[0]:.1f}", f"{count_flows(job()):,}"
                row(f"`{name}`", f"`{Path(scheme).name}`", *cells)


def _compile(topology, scheme):
    return switches_of(scheme, make_plan(topology)).rules()
