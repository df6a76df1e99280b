"""This module keeps a sandbox running with the setup that the demo's session wants."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn

from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.planner import compute_plan
from swaplab.topologies.errors import InputError

from ..sandboxed.handover import Stage
from ..spec.errors import ExperimentError
from ..spec.settings import RunSettings
from ..testbed.sandbox import sandbox
from .session import Session, Setup

_LIVE = "swaplab.experiments.demo.live:serve"
_PAUSE_S = 0.15  # between two probes while nothing changes


def supervise(
    session: Session, first: Plan, settings: RunSettings, on_ready: Callable[[], None]
) -> NoReturn:
    """Start a testbed for each setup in turn and pass it the orders, until interrupted.

    `on_ready` is called when the first one runs. From then on, a breakdown goes to the page and the
    log, and ends nothing.
    """
    has_run = False
    while True:
        setup = session.next_setup()
        try:
            plan = _plan_for(setup, first, settings.scheme, session)
            with sandbox(_LIVE, plan, session.settings_for(setup)) as updates:
                while isinstance(update := next(updates), Stage):
                    session.progress(*update)
                session.started(setup, plan)
                if not has_run:
                    has_run = True
                    on_ready()
                order = None
                while order := session.next_order(setup, order, _PAUSE_S):
                    session.observed(updates.send(order))
        except (InputError, ExperimentError) as error:
            if not has_run:
                raise
            session.stopped(setup, str(error))
            logging.getLogger("swaplab").error("the network stopped", exc_info=True)


def _plan_for(setup: Setup, first: Plan, scheme: str, session: Session) -> Plan:
    """Return the plan for a setup, given the first one and the scheme whose answers that holds.

    The user's tree file goes with the first kind of tree, and the algorithm with the first plan.
    """
    given = first.options
    plan = replace(first, answers=None)
    if (setup.tree, setup.objective) != (given.tree, given.objective):
        links = given.tree_links if setup.tree == given.tree else None
        options = replace(
            given, tree=setup.tree, objective=setup.objective, algorithm=None, tree_links=links
        )
        plan = compute_plan(first.topology, options, session.progress)
    elif setup.scheme == scheme:
        return first
    return session.scheme(setup.scheme).prepare(plan, session.progress)
