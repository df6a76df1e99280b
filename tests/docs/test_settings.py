"""The manual's table of settings agrees with their declarations and with the commands."""

import re
from pathlib import Path

import pytest
from typer.main import get_command

from swaplab.controller.app.liveness import DEFAULT_TIMERS
from swaplab.controller.schemes import SCHEMES
from swaplab.experiments.cli.main import app
from swaplab.experiments.spec.settings import SETTINGS, RunSettings
from swaplab.experiments.sweeps.sweep_file import SWEEP_FILE

DOCS = Path(__file__).parents[2] / "docs"
COMMANDS = get_command(app).commands


def rows(page):
    lines = (DOCS / page).read_text().splitlines()
    return [
        [cell.strip() for cell in line.strip("|").split(" | ")] for line in lines if "|" in line
    ]


ROWS = {row[1].strip("`"): row for row in rows("commands.md") if len(row) == 5 and "--" in row[0]}
ROWS.pop("---", None)


def parameter(command, name):
    return next(p for p in COMMANDS[command].params if p.name == name)


def spelled(value):
    if isinstance(value, bool):
        return str(value).lower()
    return f"`{value}`" if isinstance(value, str) else f"{value:,g}"


def test_every_setting_is_in_the_manual():
    assert ROWS.keys() == SETTINGS.keys()


@pytest.mark.parametrize("name", SETTINGS)
def test_the_manual_has_the_real_flag_default_and_values(name):
    flag, _, default, values, _ = ROWS[name]
    real, setting = parameter("run", name), SETTINGS[name]
    assert flag.strip("`").split()[0] in (*real.opts, *real.secondary_opts)
    if real.default is None:
        assert default[0].islower() and default not in ("true", "false")
    else:
        assert default.split(";")[0] == spelled(real.default)
    if setting.within:
        assert values.split(";")[0] == " to ".join(map(spelled, setting.within))
    if setting.choices:
        assert re.findall("`(.+?)`", values) == list(setting.choices[1])
    if name == "scheme":
        assert re.findall("`(.+?)`", values) == list(SCHEMES)


def test_the_defaults_that_depend_on_something():
    assert ROWS["streams"][2] == f"2; if silent, {RunSettings.checked(silent=True).streams}"
    own = parameter("controller", "hold_down_ms").default
    assert own == 1000 * DEFAULT_TIMERS.hold_down_s
    assert ROWS["hold_down_ms"][2].endswith(f"; for `controller`, {own:g}")


def test_the_manual_says_which_keys_take_lists_and_which_a_sweep_lacks():
    def named(page, start):
        text = " ".join((DOCS / page).read_text().split())
        return set(re.findall("`(.+?)`", text.partition(start)[2].partition(".")[0]))

    several = {name for name, setting in SETTINGS.items() if setting.several}
    assert named("scenarios.md", "These take one value or a list:") == several - {"controller"}
    assert named("sweeps.md", "is a key too, except") == SETTINGS.keys() - SWEEP_FILE.model_fields
