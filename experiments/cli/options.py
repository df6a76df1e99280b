"""This module has the arguments that commands share, and derives a flag from each setting."""

import inspect
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args

from typer import Argument, BadParameter, Context, Option

from swaplab.controller import Plan
from swaplab.controller.algorithms.tree_kinds import LOAD
from swaplab.controller.planning.declarations import TESTBED
from swaplab.controller.planning.failure_sets import FAILURE_SETTINGS, FailureChoice
from swaplab.controller.schemes import DEFAULT_SCHEME, OUTSIDE, Scheme, choose_scheme, is_file_name
from swaplab.topologies import InputError, Topology, load
from swaplab.topologies.errors import flag

from ..spec.endpoints import choose_hosts
from ..spec.experiment import require_emulable, runnable_plan
from ..spec.settings import (
    DEMAND_SETTINGS,
    PLAN_SETTINGS,
    READING,
    RUN_SETTINGS,
    SETTINGS,
    DemandSettings,
    PlanSettings,
    RunSettings,
    check_value,
    require_tolerance_used,
)
from .output import progress_bar

_MININET = "A Mininet script or Topo, in place of TOPOLOGY"
TOPOLOGY_HELP = (
    "A file (CSV, GML, GraphML, JSON, DOT...), a catalogue name (abilene, sndlib/germany50) "
    "or a generator (ring:8, grid:4x4, fattree:4, waxman:100)."
)
# No argument can contain it, so it can join the two ends of a link into one.
_JOIN = "\0"

Source = Annotated[str | None, Argument(metavar="TOPOLOGY", help=TOPOLOGY_HELP, show_default=False)]
Custom = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="Run this Python file up to where its network would start.",
        rich_help_panel=_MININET,
    ),
]
Topo = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="One of its `topos`, classes or functions, or a Topo of Mininet's: torus,3,3.",
        rich_help_panel=_MININET,
    ),
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Default: a new folder under results/.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]

OF_A_TOPOLOGY = *READING, "seed"
OF_THE_TREES = *PLAN_SETTINGS, "seed"
OF_A_PLAN = *OF_THE_TREES, *DEMAND_SETTINGS
OF_A_TESTBED = "scheme", *(name for name in SETTINGS if SETTINGS[name].panel == TESTBED)
OF_A_PREDICTION = *OF_A_PLAN, "scheme", *FAILURE_SETTINGS
_DECLARED = SETTINGS | FAILURE_SETTINGS

Command = Callable[..., None]


def listed(value: str) -> list[str]:
    """Return the values of a flag that takes several. A file's own name may hold a comma."""
    is_file = is_file_name(value) and os.path.isfile(value)  # noqa: PTH113
    return [value] if is_file else [part.strip() for part in value.split(",")]


class Given(NamedTuple):
    """These are the topology and the settings that the command line names."""

    source: str | None
    custom: str | None
    topo: str | None
    settings: dict[str, Any]
    failure_flags: dict[str, Any]
    """Unchecked, since a scenario's keys may complete them."""
    command: list[str]
    """The whole command line, as it was typed."""

    @property
    def has_topology(self) -> bool:
        """This holds if TOPOLOGY or a Mininet class is named."""
        return (self.source, self.custom, self.topo) != (None, None, None)

    @property
    def lists(self) -> dict[str, Any]:
        """These are the settings, with a list for each name that may be one of several."""
        return {
            name: listed(value) if SETTINGS[name].several and isinstance(value, str) else value
            for name, value in self.settings.items()
        }

    @property
    def plan_settings(self) -> PlanSettings:
        """These are the plan's settings, with the defaults of those that are not given."""
        return PlanSettings(**{n: v for n, v in self.settings.items() if n in PLAN_SETTINGS})

    @property
    def run_settings(self) -> RunSettings:
        """These are the run's settings, checked, with the defaults of those that are not given."""
        return RunSettings.checked(**{n: v for n, v in self.settings.items() if n in RUN_SETTINGS})

    @property
    def failures(self) -> FailureChoice:
        """The checked choice of failures."""
        return FailureChoice.among(self.settings | self.failure_flags)

    @property
    def controllers(self) -> list[str]:
        """The user's own controllers."""
        return list(dict.fromkeys(self.settings.get("controller", ())))

    def scheme(self) -> Scheme:
        """Find the scheme, which may run the user's file in a child process."""
        scheme = choose_scheme(self.settings.get("scheme", DEFAULT_SCHEME))
        if self.controllers and "scheme" not in self.settings:
            scheme = OUTSIDE
        check_value("tolerate", tolerate := self.plan_settings.tolerate)
        require_tolerance_used([tolerate], [scheme])
        return scheme

    def runnable(self, scheme: Scheme) -> tuple[Plan, RunSettings]:
        """Return the plan and the settings for a testbed that runs this scheme, both checked."""
        chosen = {
            "scheme": scheme.name,
            "controller": self.controllers[0] if scheme is OUTSIDE else None,
        }
        settings = self._replace(settings=self.settings | chosen).run_settings
        topology = choose_hosts(
            self.topology(to_emulate=True), settings.hosts, bool(self.controllers)
        )
        with progress_bar() as progress:
            plan = self.plan_settings.plan(topology, progress)
            return runnable_plan(plan, scheme, settings, progress), settings

    def topology(self, to_emulate: bool = False) -> Topology:
        """Load the topology, with any demands. Refuse one that is too large `to_emulate`."""
        chosen = {n: v for n, v in self.settings.items() if n in OF_A_TOPOLOGY}
        demands = DemandSettings.among(self.settings)
        topology = load(self.source, custom=self.custom, topo=self.topo, **chosen)
        if to_emulate:
            require_emulable(topology)
        return demands.add_to(topology, chosen.get("seed", RunSettings.seed))

    def refuse_load(self, why: str) -> None:
        """Raise an `InputError` if the objective is `load`, for a command that takes no demands."""
        if self.settings.get("objective") == LOAD:
            raise InputError(f"{why}, so it cannot use --objective load; choose another")

    def plan(self, topology: Topology) -> Plan:
        """Compute the plan of the loaded topology, and show the progress."""
        with progress_bar() as progress:
            return self.plan_settings.plan(topology, progress)


def takes(*names: str, source: Any = Source, **defaults: Any) -> Callable[[Command], Command]:
    """Give a command TOPOLOGY and these settings' flags. Its first parameter gets them as `Given`.

    `defaults` are further settings, for which this command has a default of its own.
    """
    flags = {n: None if _DECLARED[n].repeats else _DECLARED[n].default for n in names} | defaults

    def extend(command: Command) -> Command:
        def call(context: Context, source: Any, custom: Any, topo: Any, **values: Any) -> None:
            settings = {name: values.pop(name) for name in flags}
            for name in flags.keys() - defaults.keys():
                if getattr(context.get_parameter_source(name), "name", None) != "COMMANDLINE":
                    del settings[name]
            if "fail_links" in settings:
                settings["fail_links"] = _link_ends(settings["fail_links"])
            failures = {name: settings.pop(name) for name in FAILURE_SETTINGS if name in settings}
            command(Given(source, custom, topo, settings, failures, context.obj), **values)

        _, *own = inspect.signature(command).parameters.values()
        parameters = [
            _parameter("context", Context),
            _parameter("source", source),
            *(_parameter(name, _flag_of(name), default) for name, default in flags.items()),
            *(_parameter(p.name, p.annotation, p.default) for p in own),
            _parameter("custom", Custom),
            _parameter("topo", Topo),
        ]
        # Typer reads a command's flags from its signature.
        call.__doc__, call.__name__ = command.__doc__, command.__name__
        call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        vars(call)["__signature__"] = inspect.Signature(parameters)
        return call

    return extend


def _parameter(name: str, kind: Any, default: Any = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)


def _flag_of(name: str) -> Any:
    setting = _DECLARED[name]
    kind = (get_args(setting.type) or [setting.type])[0]
    has_opposite = kind is bool and setting.default is not False
    spelling = f"{flag(name)}/{flag(f'no_{name}')}" if has_opposite else flag(name)
    usual = "MS" if name.endswith("_ms") else {bool: None, int: "N"}.get(kind, "NAME")
    parser: Callable[[str], Any] | None = _numbers if name == "tolerate" else None
    if setting.word:
        parser = partial(_number_or, setting.word)
    option = Option(
        setting.repeats or spelling,
        help=setting.help,
        metavar=f"{usual}|{setting.word}" if setting.word else setting.metavar or usual,
        rich_help_panel=setting.panel,
        parser=parser,
    )
    if setting.repeats:
        return Annotated[list[str], option]
    return Annotated[str if parser else kind, option]


def _numbers(text: str) -> int | list[int]:
    try:
        first, *others = map(int, listed(str(text)))
    except ValueError:
        raise BadParameter(f"{text!r} is not a whole number") from None
    return [first, *others] if others else first


def _number_or(word: str, text: str) -> int | str:
    try:
        return word if text == word else int(text)
    except ValueError:
        raise BadParameter(f"{text!r} is neither a whole number nor {word}") from None


def join_link_ends(arguments: list[str]) -> list[str]:
    """Join the two values of `--fail-link A B`, since Typer cannot repeat an option of two."""
    joined, rest = [], iter(arguments)
    for argument in rest:
        name, equals, first = argument.partition("=")
        if name == "--fail-link":
            first = first if equals else next(rest, "")
            argument = f"{name}={first}{_JOIN}{next(rest, '')}"
        joined.append(argument)
    return joined


def _link_ends(values: list[str]) -> list[list[str]]:
    """Return the two ends of each link that `join_link_ends` has joined."""
    ends = [list(value.partition(_JOIN)[::2]) for value in values]
    if any(not end or end.startswith("--") for pair in ends for end in pair):
        raise InputError("--fail-link needs both ends; write --fail-link A B")
    return ends
