"""The demo's own session, supervisor and server, with a stand-in for the sandbox alone."""

import threading
import time
from contextlib import closing, contextmanager, suppress
from unittest.mock import patch

from swaplab.controller.planning.failures import dead_links_of
from swaplab.controller.schemes import choose_scheme, known_scheme
from swaplab.experiments.analysis.phases import link_names
from swaplab.experiments.demo import session as sessions
from swaplab.experiments.demo import supervisor
from swaplab.experiments.demo.orders import Change, Observation, Prediction, Sample
from swaplab.experiments.demo.server import listen, serving
from swaplab.experiments.sandboxed.handover import Stage, Started
from swaplab.experiments.spec.settings import RunSettings


class StandIn:
    """Its probes take the predicted path. It stalls while `free` is clear."""

    def __init__(self, session):
        self.session, self.address, self.load = session, None, None
        self.free, self.stalled, self.over = (threading.Event() for _ in range(3))
        self.free.set()

    def sandbox(self, _, plan, settings):
        return closing(self._serve(plan, known_scheme(settings.scheme).predictor(plan)))

    def _wait(self):
        if not self.free.is_set():
            self.stalled.set()
        self.free.wait()
        self.stalled.clear()
        if self.over.is_set():
            raise KeyboardInterrupt

    def _serve(self, plan, predictor):
        yield Stage("Starting switches", 0, 1)
        self._wait()
        order, before = (yield Started()), ()
        while True:
            failed = [failure for failure in order.failures if failure not in before]
            restored = [failure for failure in before if failure not in order.failures]
            if failed or restored or self.over.is_set():
                self._wait()
            change = Change(time.time_ns(), failed, restored, 7, None)
            dead = dead_links_of(plan.topology, order.failures)
            path = predictor.trace(*order.pair.nodes, dead).path
            links, before = link_names(plan.topology, path), order.failures
            sample = Sample(time.time_ns(), path and len(path), links, path and 1)
            order = yield Observation(
                order,
                [sample],
                True,
                change if failed or restored else None,
                [],
                None,
                Prediction(links, True),
                self.load if order.traffic else None,
            )


@contextmanager
def stand_in_demo(plan, scheme="swap"):
    given = choose_scheme(scheme)
    plan, settings = given.prepare(plan), RunSettings(scheme=given.name)
    demo = StandIn(sessions.Session(plan, settings, given))

    def supervise():
        with suppress(KeyboardInterrupt):
            supervisor.supervise(demo.session, plan, settings, lambda: None)

    thread = threading.Thread(target=supervise, daemon=True)
    with (
        patch.object(supervisor, "sandbox", demo.sandbox),
        patch.object(supervisor, "_PAUSE_S", 1),  # each probe costs the browser a chart
        patch.object(sessions, "require_prerequisites"),
        listen("127.0.0.1", 0) as listener,
        serving(demo.session, listener, "127.0.0.1") as demo.address,
    ):
        thread.start()
        try:
            yield demo
        finally:
            demo.over.set()
            demo.free.set()
            thread.join(60)
