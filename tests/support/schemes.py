"""The parts of a scheme, given by its name, file or class, for a plan."""

from contextlib import contextmanager
from functools import cache, partial

import pytest

from swaplab.controller.planning.batches import batches
from swaplab.controller.planning.failure_sets import ChosenSets
from swaplab.controller.planning.failures import FailureSet, dead_links_of
from swaplab.controller.planning.progress import no_progress
from swaplab.controller.rules.shadow_tables import ShadowTables
from swaplab.controller.rules.updates import Update
from swaplab.controller.schemes import choose_scheme
from swaplab.controller.schemes.fabrics import Promise
from swaplab.controller.schemes.judging import Judge
from swaplab.experiments.analysis.observer import Observer


def switches_of(scheme, plan):
    chosen = choose_scheme(scheme)
    return chosen.fabric(chosen.prepare(plan))


def rules_after(switches, failures, left_out=None, unknown=()):
    """Return the rules after one update. `left_out` stands for those of a switch with no link."""
    topology, dead = switches.topology, dead_links_of(switches.topology, failures)
    intact, routing = switches.rules_to_update(), switches.plan.routing
    tables = ShadowTables(topology, intact, routing)
    list(tables.replace(intact, routing, range(len(intact))))
    nodes = {hop.tail for hop in topology.arcs if hop.link not in dead}
    tables.unknown = set(unknown) - nodes
    renewal = switches.renewal(failures, tables, False, [1] * len(topology.links))
    update = Update(tables, switches.routing_after(failures), renewal, nodes)
    for step in (update.turn(), update.renew(no_progress), update.collect()):
        list(step)
    return tuple(
        own.rules if node in nodes else left_out or own.rules for node, own in enumerate(tables.of)
    )


def predictor_of(scheme, plan):
    return choose_scheme(scheme).predictor_for(plan)


def observer_of(scheme, plan):
    return Observer(predictor_of(scheme, plan))


def traces_to(predictor, target, dead, phase="repair"):
    """Return the trace of each source that has a path while nothing has failed."""
    table = predictor.under(target, dead, phase)
    return dict(zip(table.source.tolist(), table.traces(), strict=True))


def tracer(predictor):
    """Return the predictor's `trace` for loops over pairs: it fills each table only once."""
    traces = cache(lambda target, dead: traces_to(predictor, target, dead))
    return lambda source, target, dead: traces(target, frozenset(dead))[source]


def judge_singly(plan, rules, failures):
    """Return the verdict of plain `verify` on any rules."""
    chosen = ChosenSets([FailureSet((one,)) for one in failures], {}, [], of_sets=False)
    return Judge(plan, tuple(rules), chosen, Promise()).verdict()


def assert_same_trace(predicted, walked):
    assert predicted.outcome is walked.outcome
    # Under labels, the walker can tell a loop a few hops sooner or later.
    shared = min(len(predicted.hops), len(walked.hops)) if walked.loops else None
    assert predicted.hops[:shared] == walked.hops[:shared]


@contextmanager
def batches_of(most):
    """Make the judge cut the failures into batches of at most so many."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("swaplab.controller.schemes.judging.batches", partial(batches, most=most))
        yield
