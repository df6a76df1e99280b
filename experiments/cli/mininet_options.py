"""The arguments that name a Mininet `Topo` in place of TOPOLOGY."""

from typing import Annotated

from typer import Option

_PANEL = "A Mininet Topo, in place of TOPOLOGY"

Custom = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="Run this Python file and take its `topos`, as mn does.",
        rich_help_panel=_PANEL,
    ),
]
Topo = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="One of those, or of Mininet's own, with any arguments: torus,3,3.",
        rich_help_panel=_PANEL,
    ),
]
