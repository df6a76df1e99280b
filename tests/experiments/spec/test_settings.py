"""Each setting is declared once, and every way to give it follows from that."""

import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import pytest

from swaplab.controller import make_plan
from swaplab.experiments import run, run_scenario
from swaplab.experiments.scenarios.variants import from_file
from swaplab.experiments.spec import settings
from swaplab.experiments.spec.run_names import run_names
from swaplab.experiments.spec.settings import RUN_SETTINGS, RunSettings
from swaplab.experiments.sweeps.sweep_file import read_sweep
from swaplab.topologies import InputError, load

NEW_SETTING = """
    jitter_ms: float = declare(
        0.0, "Added to each hop.",
        label="jitter {:g} ms", panel=TESTBED, within=(0, 9), several=True
    )

    @classmethod
    def checked("""

USES_OF_IT = """
from pathlib import Path
from swaplab.experiments.cli.main import execute
from swaplab.experiments.scenarios.variants import from_file
from swaplab.experiments.sweeps.ledger import Ledger
from swaplab.experiments.sweeps.sweep_file import read_sweep

for command in ("run", "shell", "demo"):
    execute([command, "ring:3", "--jitter", "10"])
print([(run.label, run.settings.jitter_ms) for run in from_file(Path("scenario.toml"), {})])
sweep = read_sweep(Path("sweep.toml"))
print([run.cells["jitter_ms"] for run in sweep.runs])
print(*(Ledger(Path()).key(run.emulation) for run in sweep.runs))
"""


def test_one_declaration_makes_a_flag_keys_a_range_and_a_name(write, tmp_path):
    experiments = Path(settings.__file__).parents[1]
    copy = shutil.copytree(experiments, tmp_path / "src/swaplab/experiments")
    declarations = copy / "spec/settings.py"
    text = declarations.read_text()
    declarations.write_text(text.replace("\n    @classmethod\n    def checked(", NEW_SETTING))
    write('topology = "ring:3"\njitter_ms = [0, 2]', "scenario.toml")
    write('topology = "ring:3"\nemulate = true\njitter_ms = [0, 2]', "sweep.toml")
    code = f"import sys; sys.path.insert(0, 'src')\n{USES_OF_IT}"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stderr == 3 * "error: --jitter is 10.0; use a value from 0 to 9\n"
    labels, columns, keys = done.stdout.splitlines()
    assert labels == "[('jitter 0 ms', 0.0), ('jitter 2 ms', 2.0)]"
    assert columns == "[0.0, 2.0]"
    assert len(set(keys.split())) == 2


@pytest.mark.parametrize(
    ("flags", "keys", "by_flag", "by_name"),
    [
        (["--hold-down", -1], {"hold_down_ms": -1.0}, "--hold-down is -1", "hold_down_ms is -1"),
        (["--streams", 101], {"streams": 101}, "--streams is 101", "streams is 101"),
        (
            ["--scheme", "lfa", "--precompute", "distributed"],
            {"scheme": "lfa", "precompute": "distributed"},
            "use --scheme swap, or drop --precompute",
            'use scheme="swap", or drop precompute',
        ),
    ],
)
def test_an_error_speaks_in_the_callers_terms(swaplab, write, flags, keys, by_flag, by_name):
    lines = "".join(f"{key} = {value!r}\n" for key, value in keys.items())
    scenario = write(f'topology = "ring:3"\n{lines}', "s.toml")
    sweep = write(f'topology = "ring:3"\nemulate = true\n{lines}', "w.toml")
    for arguments, expected in (
        (["run", "ring:3", *flags], by_flag),
        (["run", scenario], by_name),
        (["sweep", sweep], by_name),
    ):
        status, _, err = swaplab(*arguments)
        assert status == 2 and expected in err
    with pytest.raises(InputError, match=by_name):
        run(make_plan(load("ring:3")), **keys)
    with pytest.raises(InputError, match=by_name):
        run_scenario(write('topology = "ring:3"', "plain.toml"), **keys)


def test_a_flag_in_the_place_of_a_key_is_named_as_a_flag(swaplab, write):
    scenario = write('topology = "ring:3"\nprecompute = "distributed"', "s.toml")
    _, _, err = swaplab("run", scenario, "--scheme", "lfa")
    assert "use --scheme swap, or drop precompute" in err


def test_streams_are_a_number_or_all(swaplab, write):
    (experiment,) = from_file(write('topology = "ring:3"\nstreams = "all"', "s.toml"), {})
    assert experiment.settings.streams == "all"
    _, _, err = swaplab("run", "ring:3", "--streams", "most")
    assert "--streams" in err and "'most' is neither a whole number nor all" in err
    _, _, err = swaplab("run", write('topology = "ring:3"\nstreams = "most"', "s.toml"))
    assert "streams has 'most'" in err and 'or "all"' in err


def test_a_users_text_that_looks_like_a_flag_stays_as_it_is(swaplab, write):
    scenario = write('topology = "ring:3"\nfail_nodes = ["a --tree b"]', "s.toml")
    assert "'a --tree b'" in swaplab("run", scenario)[2]


@pytest.mark.parametrize("value", ["3", None, float("nan")])
def test_what_is_no_number_is_out_of_range(value):
    with pytest.raises(InputError, match=r"repeat is .*; use a value from 1 to 10,000"):
        run(make_plan(load("ring:3")), repeat=value)


@pytest.mark.parametrize(("more", "streams"), [("", [2, 1, 1]), ("streams = 2", [2, 2, 2])])
def test_scenarios_and_sweeps_expand_alike(write, more, streams):
    keys = f'topology = "ring:3"\nsilent = [false, true]\nbfd_interval_ms = [20, 50]\n{more}\n'
    of_scenario = [experiment.settings for experiment in from_file(write(keys, "s.toml"), {})]
    sweep = read_sweep(write(keys + "emulate = true", "w.toml"))
    assert [run.emulation.settings for run in sweep.runs] == of_scenario
    assert [settings.streams for settings in of_scenario] == streams
    assert [settings.bfd_interval_ms for settings in of_scenario] == [10, 20, 50]


@pytest.mark.parametrize("name", RUN_SETTINGS)
def test_runs_that_differ_in_any_setting_get_different_names(name):
    setting = RUN_SETTINGS[name]
    default = setting.default
    if setting.choices:
        other = next(choice for choice in setting.choices[1] if choice != default)
    elif name == "scheme":
        other = "someone's own"
    else:
        other = not default if isinstance(default, bool) else (default or 0) + 1
    one = asdict(RunSettings(silent=name == "bfd_interval_ms"))
    assert len(set(run_names([one, one | {name: other}]))) == 2


@pytest.mark.parametrize(
    ("runs", "names"),
    [
        ([{"hold_down_ms": 50}, {}], ["hold-down 50 ms", "hold-down 100 ms"]),
        ([{"datapath": "user"}, {"datapath": "kernel"}], ["user datapath", "kernel datapath"]),
        ([{}, {"activate": False}], ["default", "no activation"]),
        ([{}, {"silent": True, "streams": 1}], ["default", "silent"]),
        ([{"objective": "dist"}, {"tree": "mst", "objective": "weight"}], ["spt", "mst"]),
        ([{"objective": "sum"}], ["swap, spt, sum"]),
    ],
)
def test_names_of_runs(runs, names):
    assert run_names(runs) == names
