"""The arguments that set up the testbed and its probes."""

from functools import partial
from typing import Annotated

from typer import Option

_testbed = partial(Option, rich_help_panel="Testbed")
_measuring = partial(Option, rich_help_panel="Measuring")

Silent = Annotated[
    bool, _testbed("--silent", help="Failures leave the carrier up, and BFD detects them.")
]
BfdInterval = Annotated[
    int, _testbed("--bfd-interval", metavar="MS", help="With --silent: between BFD packets.")
]
ControlDelay = Annotated[
    float,
    _testbed("--control-delay", metavar="MS", help="Between switch and controller, one way."),
]
Activate = Annotated[
    bool,
    _testbed(help="After a local repair, the controller makes the swap tree the routing tree."),
]
HoldDown = Annotated[
    float,
    _testbed("--hold-down", metavar="MS", help="An element must be back this long to be used."),
]
FlowCache = Annotated[
    bool,
    _testbed(
        "--flow-cache", help="Let Open vSwitch cache flows: faster forwarding, longer outages."
    ),
]
Datapath = Annotated[
    str,
    _testbed(metavar="WHICH", help="kernel (with netem), user, or auto: kernel where it works."),
]
Precompute = Annotated[
    str, _testbed(metavar="WHERE", help="Who finds the swaps: central, or distributed agents.")
]

Repeat = Annotated[int, _measuring(help="Trials of each failure, in seeded random order.")]
Streams = Annotated[
    int, _measuring(help="Pairs per trial whose outage is timed; with --silent, 1.")
]
Interval = Annotated[
    float, _measuring("--interval", metavar="MS", help="Between a stream's probes.")
]
Hold = Annotated[
    float, _measuring("--hold", metavar="MS", help="How long streams outlast a change.")
]
Traces = Annotated[
    int | None,
    _measuring(help="Probes per pair and phase. Default: 3, or 1 with more than 20 nodes."),
]
