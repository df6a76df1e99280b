import os
import subprocess
import time

import numpy as np

from swaplab.experiments.probes.conditions import Conditions
from swaplab.experiments.testbed.linux import processor_time_s


def busy(*batches):
    """Each batch is its seconds, and the share of them that was spare."""
    meter, cores = Conditions(lambda: 0), len(os.sched_getaffinity(0))
    for seconds, spare in batches:
        readings = np.zeros(3), seconds * cores * np.array([1, spare, 0])
        meter._read = iter(readings).__next__
        with meter.sending(times_outage=True):
            pass
    return meter.cpu_busy()


def test_calm_batches_do_not_hide_a_long_overloaded_stream():
    assert busy((3, 0.8), (2, 0.01)) == 0.99
    assert busy((4.5, 1), (0.5, 0)) == 0.1
    assert busy() is None


def test_the_processor_time_of_a_process():
    before, reading, after = time.process_time(), processor_time_s(os.getpid()), time.process_time()
    assert before <= reading <= after
    with subprocess.Popen(["true"]) as ended:
        pass
    assert processor_time_s(ended.pid) == 0
