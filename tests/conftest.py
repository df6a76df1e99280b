import json
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from swaplab.controller.algorithms import compiled
from swaplab.experiments.cli.main import execute
from swaplab.experiments.testbed.prerequisites import require_prerequisites
from swaplab.topologies import InputError
from tests.support.missing import skip_unless_in_ci

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=80,
    suppress_health_check=[HealthCheck.too_slow],  # drawing the first plan may load Numba
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    # Otherwise the work of earlier tests would decide. A fixture would come too late for others.
    compiled.commit_to(any(map(item.get_closest_marker, ("compiled", "slow"))))
    if item.get_closest_marker("emulation"):
        try:
            require_prerequisites()
        except InputError as error:
            skip_unless_in_ci(str(error))


@pytest.fixture
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared, which holds the outside data files, is absent")
    return folder


@pytest.fixture
def write(tmp_path):
    def write(content, name="net.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


class Command:
    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, *arguments):
        status = execute([str(argument) for argument in arguments])
        return status, *self._capsys.readouterr()

    def json(self, *arguments, status=0):
        actual, out, err = self(*arguments, "--json")
        assert actual == status, err
        return json.loads(out)


@pytest.fixture
def swaplab(capsys):
    """The command line, run in this process."""
    return Command(capsys)


def pytest_collection_modifyitems(items):
    # The guest takes longest. As the last test, it would leave the other worker idle for minutes.
    items.sort(key=lambda item: item.path.name != "test_small_guest.py")
