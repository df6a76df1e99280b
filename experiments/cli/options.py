"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from swaplab.controller.algorithms.tree_kinds import TREE_KINDS
from swaplab.topologies import InputError

_TREES = "Trees and swaps"
_FAILURES = "Failures"
TOPOLOGY_HELP = (
    "A file (CSV, GML, GraphML, JSON, SNDlib...), a catalogue name (abilene, sndlib/germany50) "
    "or a generator (ring:8, grid:4x4, fattree:4, waxman:100)."
)
# No argument can contain it, so it can join the two ends of a link into one.
_JOIN = "\0"

Source = Annotated[str | None, Argument(metavar="TOPOLOGY", help=TOPOLOGY_HELP, show_default=False)]
Metric = Annotated[
    str | None,
    Option(metavar="NAME", help="Route by weight, delay or hops. Default: the first one given."),
]
Seed = Annotated[int, Option(help="For random generators, and for the sample of streams.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]

TreeKind = Annotated[
    str,
    Option(
        metavar="KIND",
        help="spt (a shortest-path tree per destination), mst or spanner.",
        rich_help_panel=_TREES,
    ),
]
Objective = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="What the best swap minimises. spt: dist, sum, incr, max. mst: weight. "
        "spanner: stretch, stretch-intact. Default: the first.",
        rich_help_panel=_TREES,
    ),
]
Root = Annotated[
    str | None,
    Option(metavar="NODE", help="With spt: only the tree to this node.", rich_help_panel=_TREES),
]
Protect = Annotated[
    str,
    Option(metavar="WHAT", help="links, or all for links and nodes.", rich_help_panel=_TREES),
]
TreeFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="Use this tree (CSV: source,target).", rich_help_panel=_TREES),
]
Algorithm = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="For link swaps. Default: the fastest. "
        + " ".join(f"{tree}: {', '.join(kind.algorithms)}." for tree, kind in TREE_KINDS.items()),
        rich_help_panel=_TREES,
    ),
]

Fail = Annotated[
    str | None,
    Option(
        metavar="SET",
        help="all-links, all-nodes or all. Default, if none is named: all that is protected.",
        rich_help_panel=_FAILURES,
    ),
]
FailLinks = Annotated[
    list[str] | None,
    Option(metavar="A B", help="Fail this link. May be repeated.", rich_help_panel=_FAILURES),
]
FailNodes = Annotated[
    list[str] | None,
    Option(metavar="A", help="Fail this node. May be repeated.", rich_help_panel=_FAILURES),
]
Scheme = Annotated[
    str,
    Option(
        metavar="NAME",
        help="How to reroute: swap, reactive, lfa, ti-lfa, frr or none.",
        rich_help_panel=_FAILURES,
    ),
]


def join_link_ends(arguments: list[str]) -> list[str]:
    """Typer cannot repeat an option of two values, so make `--fail-link A B` one of one."""
    joined, rest = [], iter(arguments)
    for argument in rest:
        flag, equals, first = argument.partition("=")
        if flag == "--fail-link":
            first = first if equals else next(rest, "")
            argument = f"{flag}={first}{_JOIN}{next(rest, '')}"
        joined.append(argument)
    return joined


def link_ends(values: list[str] | None) -> list[tuple[str, str]]:
    ends = [value.partition(_JOIN)[::2] for value in values or ()]
    if any(not end or end.startswith("--") for pair in ends for end in pair):
        raise InputError("--fail-link needs both ends; write --fail-link A B")
    return ends
