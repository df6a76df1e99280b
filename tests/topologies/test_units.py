import pytest
from pytest import approx

from swaplab.experiments.sweeps.sweep_file import read_sweep
from swaplab.topologies import InputError, load
from tests.support import samples

BARE = "source,target,delay\na,b,2\nb,c,3ms\n"
PLACED = samples.GML.replace("weight 2.5", "latency {}").replace("weight", "colour")


@pytest.mark.parametrize(
    ("content", "units", "delays", "phrase"),
    [
        (BARE, {}, [2, 3], "taken as milliseconds; to change that, set delay_unit"),
        (BARE, {"delay_unit": "s"}, [2000, 3], None),
        (BARE, {"delay_unit": "us"}, [0.002, 3], None),
        (BARE.replace("delay", "delay_ms"), {}, [2, 3], None),
        (BARE.replace("delay", "delay_ms"), {"delay_unit": "s"}, [2, 3], "changes nothing"),
        ("source,target,length\na,b,2000\n", {}, [10], "taken as km; to change that, set length_"),
        ("source,target,length\na,b,2000\n", {"length_unit": "m"}, [0.01], None),
    ],
)
def test_a_bare_number_takes_the_chosen_unit_or_gets_a_note(write, content, units, delays, phrase):
    topology = load(write(content), **units)
    assert [link.delay_ms for link in topology.links] == approx(delays)
    assert phrase in " ".join(topology.notes) if phrase else not topology.notes


@pytest.mark.parametrize(
    ("delay", "phrase"), [(0.0006, "are only"), (600, "far exceed"), (0.6, "")]
)
def test_coordinates_are_held_against_the_unit(write, delay, phrase):
    warnings = [note for note in load(write(PLACED.format(delay))).notes if "light" in note]
    assert phrase in warnings[0] if phrase else not warnings


@pytest.mark.parametrize(("back", "differs"), [("2000.0999999", False), ("2001", True)])
def test_rounding_is_no_asymmetry(write, back, differs):
    topology = load(write(f"source,target,weight\na,b,2000.1\nb,a,{back}\n"))
    assert any("asymmetric" in note for note in topology.notes) == differs


def test_the_flag_reaches_commands_and_sweeps(swaplab, write):
    path = write(BARE + "c,a,4\n")
    shown = swaplab.json("show", path, "--delay-unit", "us", "--links")
    assert [link["delay_ms"] for link in shown["link_list"]] == approx([0.002, 3, 0.004])
    for key, is_noted in ("", True), ('delay_unit = "us"', False):
        sweep = read_sweep(write(f'topology = "{path.name}"\n{key}', "sweep.toml"))
        assert any("taken as milliseconds" in note for note in sweep.notes) == is_noted


def test_a_name_for_the_key_format_is_that_of_the_topology(write):
    path = write("1 2 3\n2 3 1\n3 1 2\n")
    sweep = read_sweep(write(f'topology = "{path.name}"\nformat = "edges"', "sweep.toml"))
    assert any("read as source, target, weight" in note for note in sweep.notes)


def test_an_unknown_unit_is_refused():
    with pytest.raises(InputError, match="choose from s, ms, us"):
        load("ring:3", delay_unit="min")
