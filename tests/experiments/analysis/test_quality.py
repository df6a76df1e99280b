"""Which troubles of the testbed void a measurement, and which only cast doubt on it."""

from unittest.mock import Mock

import pytest

from swaplab.experiments.probes.conditions import Conditions
from swaplab.experiments.sandboxed.probing import ProbeSession
from swaplab.experiments.spec.settings import RunSettings


def judge(alarms=0, alarms_spoil=True, real_time=True, **seen):
    conditions, probing = Conditions(lambda: 0), object.__new__(ProbeSession)
    vars(conditions).update({"clock_step_ms": lambda: 0} | seen)
    probing.settings = RunSettings(silent=True)
    probing.prober = Mock(take_conditions=lambda: conditions)
    probing.testbed = Mock(real_time=real_time, false_alarms=lambda _: alarms)
    quality, fault = probing.quality([], 0, alarms_spoil)
    return quality["fault"], fault


@pytest.mark.parametrize(
    ("seen", "words"),
    [
        ({"refused_probes": 2}, "no room for 2"),
        ({"capture_drops": 3}, "dropped 3"),
        ({"late_probes": 1}, "still under way"),
        ({"clock_step_ms": lambda: 0.2}, "stepped by 0.2"),
        ({"alarms": 4, "capture_drops": 3}, "4 false alarm"),
    ],
)
def test_a_fault_voids_the_values(seen, words):
    noted, fault = judge(**seen)
    assert noted == fault and words in fault


def test_a_busy_machine_is_noted_and_the_values_stand():
    assert judge(cpu_stolen=lambda: 0.2) == ("the hypervisor took 20% of the CPU", None)
    noted, fault = judge(cpu_busy=lambda: 0.95, real_time=False)
    assert "95% busy" in noted and fault is None
    assert judge(cpu_busy=lambda: 0.95) == (None, None)


def test_a_timeline_keeps_its_values_after_a_false_alarm():
    assert judge(alarms=1, alarms_spoil=False) == (None, None)
