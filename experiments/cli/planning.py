"""From the shared arguments to a plan."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from swaplab.controller import Plan, make_plan
from swaplab.topologies import load

from . import options
from .output import progress_bar


def _plan_from_arguments(
    source: options.Source,
    tree: options.TreeKind = "spt",
    objective: options.Objective = None,
    root: options.Root = None,
    protect: options.Protect = "all",
    tree_file: options.TreeFile = None,
    algorithm: options.Algorithm = None,
    metric: options.Metric = None,
    seed: options.Seed = 0,
) -> Plan:
    topology = load(source, metric=metric, seed=seed)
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
    shared = inspect.signature(_plan_from_arguments).parameters
    own = dict(list(inspect.signature(command).parameters.items())[1:])

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        plan = _plan_from_arguments(**{name: values[name] for name in shared})
        command(plan, **{name: values[name] for name in own})

    parameters = list({**shared, **own}.values())
    wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
