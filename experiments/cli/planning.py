"""From the shared arguments to a plan."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from swaplab.controller import Plan, make_plan
from swaplab.topologies import load

from . import options
from .mininet_options import Custom, Topo
from .output import progress_bar


def _plan_from_arguments(
    source: options.Source = None,
    tree: options.TreeKind = "spt",
    objective: options.Objective = None,
    root: options.Root = None,
    protect: options.Protect = "all",
    tree_file: options.TreeFile = None,
    algorithm: options.Algorithm = None,
    metric: options.Metric = None,
    seed: options.Seed = 0,
    custom: Custom = None,
    topo: Topo = None,
) -> Plan:
    topology = load(source, metric=metric, seed=seed, custom=custom, topo=topo)
    with progress_bar() as progress:
        return make_plan(
            topology,
            tree=tree,
            objective=objective,
            root=root,
            protect=protect,
            tree_file=tree_file,
            algorithm=algorithm,
            progress=progress,
        )


def takes_plan(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the arguments above in place of its first parameter, the plan."""
    _, *own = inspect.signature(command).parameters.values()

    def call(values: dict[str, Any]) -> None:
        plan = _plan_from_arguments(**{name: values[name] for name in _SHARED})
        command(plan, **{parameter.name: values[parameter.name] for parameter in own})

    return _extended(command, own, call)


def with_plan_arguments(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the arguments above too. It finds them in its context."""
    own = list(inspect.signature(command).parameters.values())
    return _extended(command, own, lambda values: command(**{p.name: values[p.name] for p in own}))


_SHARED = inspect.signature(_plan_from_arguments).parameters


def _extended(
    command: Callable[..., None],
    own: list[inspect.Parameter],
    call: Callable[[dict[str, Any]], None],
) -> Callable[..., None]:
    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        call(values)

    both = {**_SHARED, **{parameter.name: parameter for parameter in own}}
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in both.values()]
    wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
