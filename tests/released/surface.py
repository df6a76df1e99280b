"""Describe what users rely on: flags, Python names, JSON keys, the demo, and TOML files' runs.

`stored/surface.json` is the value of `surface()` under the released code. Of each run of a scenario
or sweep, it has only what differs from the run before.
"""

import contextlib
import inspect
import io
import json
from importlib import import_module
from pathlib import Path

from typer.main import get_command

from swaplab.controller import make_plan, verify
from swaplab.controller.planning.failures import Failure
from swaplab.experiments.cli.main import app, execute
from swaplab.experiments.demo.orders import Change, Observation, Sample
from swaplab.experiments.demo.server import make_app
from swaplab.experiments.demo.session import ACTIONS, Session
from swaplab.experiments.results.document import result_header
from swaplab.experiments.scenarios.variants import from_file
from swaplab.experiments.spec.settings import RunSettings
from swaplab.experiments.spec.timeline import Timeline
from swaplab.experiments.sweeps.sweep_file import read_sweep
from swaplab.topologies import load

STORED = Path(__file__).with_name("stored")
INPUTS = STORED / "inputs"

_PUBLIC_NAMES = {
    "swaplab.topologies": ["load", "from_networkx", "to_networkx", "Topology", "InputError"],
    "swaplab.controller": ["make_plan", "Plan", "compare_recompute", "verify", "Verdict"],
    "swaplab.experiments": ["run", "run_scenario", "ExperimentError"],
    "swaplab.controller.app.application": ["SwapController"],
}
_JSON_COMMANDS = [
    "doctor",
    "show",
    "show ring:4 --links",
    "plan ring:4 --compare-recompute",
    "plan ring:4 --tree spanner --summary",
    "verify ring:4",
    "verify ring:4 --scheme ti-lfa",
    "protocol ring:4 --root 0",
    "protocol ring:4 --tree mst --fail all",
    "protocol ring:4 --tree spanner --summary",
]


def lacking(released, today, place=""):
    """Return a line for each part of a released JSON value that is gone or changed today."""
    if isinstance(released, dict) and isinstance(today, dict):
        gone = [f"{place}/{key} is gone" for key in released if key not in today]
        shared = [key for key in released if key in today]
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        gone, shared = [], range(len(released))
    else:
        same = released == today and isinstance(released, bool) == isinstance(today, bool)
        return [] if same else [f"{place} was {released!r} and is {today!r}"]
    return gone + [line for k in shared for line in lacking(released[k], today[k], f"{place}/{k}")]


def flags():
    """Return, by command, what each flag and argument takes, and its default."""
    group = get_command(app)
    commands = {"swaplab": group, **group.commands}
    return {name: dict(_flags_of(command.params)) for name, command in commands.items()}


def _flags_of(parameters):
    arguments = [p for p in parameters if p.param_type_name == "argument"]
    yield "required", sum(p.required for p in parameters)
    for position, argument in enumerate(arguments, 1):
        yield f"argument {position}", "several" if argument.nargs < 0 else "one"
    for option in (p for p in parameters if p not in arguments):
        takes = "nothing" if option.is_flag else "values" if option.multiple else "a value"
        for spelling in (*option.opts, *option.secondary_opts):
            yield spelling, [takes, option.default]


def python_names():
    """Return the parameters of each public function, and what each public class offers."""
    found = {
        f"{module}.{name}": _describe(getattr(import_module(module), name))
        for module, names in _PUBLIC_NAMES.items()
        for name in names
    }
    topology = load("ring:3")
    plan = make_plan(topology)
    verdict = verify(plan)
    for value, names in [
        (topology, ["name", "nodes", "metric", "estimated_delays", "notes"]),
        (plan, ["topology", "to_dict", "summary"]),
        (verdict, ["passed", "to_dict", *(key for key in verdict.to_dict() if key != "format")]),
    ]:
        for name in names:
            member = getattr(value, name)
            description = _describe(member) if callable(member) else type(member).__name__
            found[f"{type(value).__name__}.{name}"] = description
    return found


def _describe(value):
    if inspect.isclass(value):
        return {base.__name__: "base" for base in value.__mro__ if base.__module__ == "builtins"}
    parameters = inspect.signature(value).parameters.values()
    named = [p for p in parameters if p.kind is not p.VAR_KEYWORD]
    found = {"required": [p.name for p in named if p.default is p.empty]}
    if len(named) < len(parameters):
        found["**"] = "further keywords"
    for position, p in enumerate(named, 1):
        default = "a function" if callable(p.default) else repr(p.default)
        found[p.name] = {} if p.default is p.empty else {"default": default}
        if p.kind is not p.KEYWORD_ONLY:
            found[p.name]["position"] = position
    return found


def json_keys():
    """Return the keys that `--json` prints, for the commands that need no root."""
    found = {}
    for command in _JSON_COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as out:
            execute([*command.split(), "--json"])
        found[command] = keys_of(json.loads(out.getvalue()))
    return found


def keys_of(*values):
    """Return the nested keys of JSON values. The items of a list are taken together."""
    if lists := [value for value in values if isinstance(value, list)]:
        return keys_of(*(item for items in lists for item in items))
    objects = [value for value in values if isinstance(value, dict)]
    keys = dict.fromkeys(key for value in objects for key in value)
    return {key: keys_of(*(value.get(key) for value in objects)) for key in keys}


def demo():
    """Return the demo's routes with their queries, its actions, and the keys of its state."""
    plan = make_plan(load("ring:4"))
    session = Session(plan, RunSettings())
    session.started(session.next_setup(), plan)
    order = session.next_order(session.next_setup(), None, 0)
    probe, change = Sample(1, 1.0, [["0", "1"]], 1.0), Change(1, [Failure("link", 0)], [], 2, None)
    session.observed(Observation(order, [probe], True, change, [], None))
    routes = {
        f"{method} {route.path}": {field.name: "query" for field in route.dependant.query_params}
        for route in make_app(session, "token", "localhost").routes
        for method in route.methods
    }
    actions = {}
    for schema in ACTIONS.json_schema()["$defs"].values():
        fields = {name: _values_of(field) for name, field in schema["properties"].items()}
        actions |= dict.fromkeys(fields.pop("action"), fields | {"required": schema["required"]})
    return {"routes": routes, "actions": actions, "state": keys_of(_plain(session.state()))}


def _values_of(field):
    choices = [field["const"]] if "const" in field else field.get("enum")
    return dict.fromkeys(choices, "choice") if choices else field["type"]


def scenarios():
    """Return the runs of each stored scenario, in their order."""
    paths = sorted(set(INPUTS.glob("*.toml")) - set(INPUTS.glob("sweep-*")))
    return {path.name: list(map(_describe_run, from_file(path, {}))) for path in paths}


def _describe_run(experiment):
    head, schedule = result_header(experiment), experiment.schedule
    found = {"label": head["label"], **head["settings"], **head["planned"]}
    found["given_tree"] = head["topology"]["given_tree"]
    found["trials"] = [[*trial.failure, trial.repeat] for trial in experiment.trials]
    if isinstance(schedule, Timeline):
        transfers = [own._replace(pair=own.pair.nodes) for own in schedule.transfers]
        found |= {"transfers": transfers, "pairs": [p.nodes for p in schedule.pairs]}
        found["duration_ms"] = schedule.duration_ms
    return found


def sweeps():
    """Return the runs of each stored sweep, and whether each has its two jobs."""
    return {
        path.name: [
            run.cells | {"prediction": True, "emulation": run.emulation is not None}
            for run in read_sweep(path).runs
        ]
        for path in sorted(INPUTS.glob("sweep-*.toml"))
    }


def _plain(value):
    return json.loads(json.dumps(value))


PARTS = {part.__name__: part for part in (flags, python_names, json_keys, demo, scenarios, sweeps)}


def surface(parts=PARTS):
    """Return these parts of the description, as JSON would hold them."""
    return {name: _plain(PARTS[name]()) for name in parts}
