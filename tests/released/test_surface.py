"""Today's flags, Python names, JSON keys, demo and TOML keys include the released ones.

`stored/surface.json` is from commit 9b02767. That of a179c78 differs in one value: the default of
`swaplab controller --hold-down` was 100, against its manual. In both, `silent` gave two streams in
a sweep. It now gives one, as in a scenario, so the stored sweep sets `streams`.
The flow cache was off by default. That is now left to the datapath, and is still off in userspace.
"""

import json
import tomllib
from dataclasses import asdict
from itertools import accumulate
from operator import or_

import pytest

from swaplab.experiments.sweeps.sweep_file import read_sweep
from tests.released.surface import INPUTS, PARTS, STORED, lacking, surface

RELEASED = json.loads((STORED / "surface.json").read_text())
for files in (RELEASED["scenarios"], RELEASED["sweeps"]):
    files |= {name: list(accumulate(changes, or_)) for name, changes in files.items()}
for runs in RELEASED["sweeps"].values():  # a job's key holds only within its version
    runs[:] = [run | {job: bool(run[job]) for job in ("prediction", "emulation")} for run in runs]
LEFT_TO_THE_DATAPATH = tuple(f"{n} was False and is None" for n in ("flow_cache", "flow-cache/1"))


@pytest.mark.parametrize("part", PARTS)
def test_nothing_that_was_released_is_gone_or_changed(part):
    faults = lacking(RELEASED[part], surface([part])[part])
    assert not [fault for fault in faults if not fault.endswith(LEFT_TO_THE_DATAPATH)]


@pytest.mark.parametrize("name", RELEASED["sweeps"])
def test_each_key_of_a_released_sweep_reaches_its_jobs(name):
    jobs = [
        vars(run.prediction)
        | asdict(run.prediction.choices)
        | (asdict(run.emulation.settings) if run.emulation else {})
        | run.cells
        for run in read_sweep(INPUTS / name).runs
    ]
    for key, value in tomllib.loads((INPUTS / name).read_text()).items():
        if key not in ("format", "description", "topology", "emulate"):
            listed = value if isinstance(value, list) else [value]
            assert {job.get(key) for job in jobs} >= set(listed), key


@pytest.mark.parametrize(
    ("today", "faults"),
    [
        ({"a": [{"b": 1, "new": 2}], "new": 3}, []),
        ({"a": [{"b": 1.0}]}, []),
        ({"a": [{"b": 2}]}, ["/a/0/b was 1 and is 2"]),
        ({"a": [{"b": True}]}, ["/a/0/b was 1 and is True"]),
        ({"a": [{}]}, ["/a/0/b is gone"]),
        ({"a": []}, ["/a was [{'b': 1}] and is []"]),
        ({"a": [None]}, ["/a/0 was {'b': 1} and is None"]),
    ],
)
def test_only_a_new_key_is_no_fault(today, faults):
    assert lacking({"a": [{"b": 1}]}, today) == faults
