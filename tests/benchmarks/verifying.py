import random
import time

from swaplab.controller import make_plan, verify
from swaplab.controller.planning.failures import choose_failures
from swaplab.controller.rules.compiler import compile_rules
from swaplab.controller.rules.walker import Walker
from swaplab.topologies import load

from .tools import heading, row

_SAMPLE = 20_000


def main():
    """The peer walks each case by itself. That would take hours, so a sample of it is timed."""
    heading("Verifying", "Network", "Cases", "s", "Case by case, s (from a sample)", "Ratio")
    for name in ("sndlib/germany50", "topozoo/TataNld", "gabriel/500/0"):
        start = time.perf_counter()
        plan = make_plan(load(name))
        verdict = verify(plan)
        ours = time.perf_counter() - start
        assert verdict.passed
        peer = verdict.cases * _seconds_per_walk(plan)
        row(name, f"{verdict.cases:,}", f"{ours:.1f}", f"{peer:,.0f}", f"{peer / ours:,.0f}")


def _seconds_per_walk(plan):
    topology, rng = plan.topology, random.Random(0)
    walker = Walker(topology, compile_rules(plan))
    dead = [failure.dead_links(topology) for failure in choose_failures(topology, "all")]
    cases = [(*rng.sample(plan.destinations, 2), rng.choice(dead)) for _ in range(_SAMPLE)]
    start = time.perf_counter()
    for case in cases:
        walker.walk(*case)
    return (time.perf_counter() - start) / _SAMPLE
