import itertools
import math
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swaplab.controller.planning.failure_sets import FailureChoice
from swaplab.topologies import InputError, load
from swaplab.topologies.export import write as export
from swaplab.topologies.geography import great_circle_km
from swaplab.topologies.regions import Regions
from tests.support.graphs import parse

ABILENE = load("abilene")


def sets_of(topology=ABILENE, **choice):
    return FailureChoice(**choice).choose(topology, "all").sets


def test_all_sets_and_a_seeded_sample():
    assert Counter(len(one.members) for one in set(sets_of(at_once="1-3"))) == {
        1: 14,
        2: 91,
        3: 364,
    }
    sample = sets_of(at_once=3, sample=300)
    assert len(set(sample)) == 300 and set(sample) < set(sets_of(at_once=3))
    assert (
        sample
        == sets_of(at_once="1-3", sample=300)[-300:]
        != sets_of(at_once=3, sample=300, seed=1)
    )


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        *(({"at_once": bad}, "a range such as 1-5") for bad in (0, "3-2", "two", "1-", 1.5, True)),
        ({"at_once": 15}, "has 14 link"),
        ({"at_once": "1-999999999"}, "has 14 link"),
        ({"at_once": "1-14"}, "makes 16,383 sets .* use sample=714"),
        ({"at_once": 2, "sample": 0}, "whole number from 1"),
        ({"sample": 5}, "sample needs at_once or radius"),
        ({"groups": "x.csv", "sample": 5}, "sample needs"),
        ({"at_once": 2, "fail_nodes": ["Denver"]}, "do not go with single ones"),
        ({"at_once": 2, "radius": 5}, "at_once does not go with radius"),
        *(({"radius": bad}, "a length above 0") for bad in (0, -1, math.nan, math.inf, "5")),
        ({"radius": 1e-9, "sample": 1}, "missed every link"),
        ({"radius": 10, "sample": 10**9}, "limit on"),
    ],
    ids=str,
)
def test_a_bad_choice_is_refused(choice, message):
    with pytest.raises(InputError, match=message):
        sets_of(**choice)


def test_a_vast_number_of_sets_is_refused_or_sampled_at_once():
    ring = load("ring:3000")
    with pytest.raises(InputError, match=r"more than 10\^15 sets"):
        sets_of(ring, at_once=1500)
    assert len(sets_of(ring, at_once=1500, sample=2)) == 2


def test_a_single_failure_is_a_set_of_one():
    choice = FailureChoice(fail_links=iter([("0", "1")]), fail_nodes=iter("2"))
    assert choice and not choice.of_sets and not FailureChoice(seed=1)
    for _ in range(2):
        chosen = choice.choose(parse("01 12"), "all", most=1)
        assert chosen.failures == [("link", 0), ("node", 2)] and not chosen.is_sample
        assert [one.members for one in chosen.sets] == [(one,) for one in chosen.failures]


def test_srlgs(write):
    topology = parse("01 01 12 02")
    path = write("Target;SRLG;Source;key;owner\n1;duct;0;;x\n0;'=b;2;;\n1;'=b;0;1;\n2;'=b;0;;\n")
    chosen = FailureChoice(groups=path).choose(topology, "all")
    assert {one.label: one.member_names(topology) for one in chosen.sets} == {
        "duct": [["0", "1", 0], ["0", "1", 1]],
        "=b": [["0", "1", 1], ["0", "2"]],
    }
    assert chosen.notes == [f"{path}: ignored the column(s) 'owner'"]


def members(topology, path):
    chosen = FailureChoice(groups=path).choose(topology, "all")
    return {one.label: one.member_names(topology) for one in chosen.sets}


@pytest.mark.parametrize("cell", ["7;9", "7 | 9", '"7,9"', "7 9", '"[7, 9]"'])
def test_a_cell_may_list_several_groups(write, cell):
    path = write(f"srlg,source,target\n7,0,1\n{cell},1,2\n,0,2\n")
    assert members(parse("01 12 02"), path) == {"7": [["0", "1"], ["1", "2"]], "9": [["1", "2"]]}


@pytest.mark.parametrize(
    "text",
    [
        "group,source,target\nRoom,1,\nroom,2,3\nROOM,0,1\n",
        "group,node,source,target\nRoom,1,,\nRoom,,2,3\n",
    ],
)
def test_a_group_may_hold_nodes(write, text):
    assert members(parse("01 12 23 03"), write(text)) == {"Room": ["1", ["2", "3"]]}


@pytest.mark.parametrize("suffix", ["", ".csv", ".json", ".graphml"])
def test_a_topology_may_name_its_own_groups(write, tmp_path, suffix):
    path = write("source,target,srlg\na,b,=x\na,b,y\nb,a,y;Z\nb,a,=x\nb,c,\nc,b,\n")
    if suffix:
        export(load(path), path := tmp_path / f"copy{suffix}")
    first, second = ["a", "b", 0], ["a", "b", 1]
    assert members(load(path), path) == {"=x": [first], "y": [second], "Z": [second]}


@pytest.mark.parametrize("other", ["duct-1", "duct_1"])
def test_names_of_groups_that_look_alike_get_a_note(write, other):
    path = write(f"group,source,target\nduct 1,0,1\nduct 11,0,1\n{other},1,2\n")
    chosen = FailureChoice(groups=path).choose(parse("01 12"), "all")
    assert len(chosen.sets) == 3 and f"'duct 1' and {other!r} are two groups" in chosen.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,target\n0,1\n", "needs one column group"),
        ("group,source,target\n", "has no groups"),
        ("group,source,target\na,0,1\n,1,2\n", "line 3: the group is missing"),
        ("group,source,target\na,,\n", "line 2: the link or node is missing"),
        ('group,source,target\n"Bridge, north",0,1\n', "line 2: .*one group or 2"),
        ("group,source,target\na,0,1\na,0,7\n", "line 3: .* has no node '7'"),
        ("group,source,target\na,0,2\n", "line 2: .* no link between"),
        ("group,srlg,source,target\na,b,0,1\n", "needs one column group"),
    ],
)
def test_a_bad_file_of_groups_is_refused_with_its_line(write, text, message):
    with pytest.raises(InputError, match=message):
        sets_of(parse("01 12"), groups=write(text))


def drawn_grid(rows, columns):
    places = tuple(itertools.product(range(rows), range(columns)))
    return replace(load(f"grid:{rows}x{columns}"), positions=places)


def along(a, b, geographic):
    """Points on a link, close together. On the globe, by halving it again and again."""
    if not geographic:
        return np.linspace(a, b, 257)
    points = [a, b]
    for _ in range(8):
        points = [a, *(p for x, y in itertools.pairwise(points) for p in (middle(x, y), y))]
    return points


def middle(a, b):
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    x = math.cos(lat_a) + math.cos(lat_b) * math.cos(lon_b - lon_a)
    y = math.cos(lat_b) * math.sin(lon_b - lon_a)
    latitude = math.atan2(math.sin(lat_a) + math.sin(lat_b), math.hypot(x, y))
    return math.degrees(lon_a + math.atan2(y, x)), math.degrees(latitude)


PACIFIC = """source,target,source_longitude,source_latitude,target_longitude,target_latitude
Tokyo,Seattle,139.7,35.7,-122.3,47.6
Seattle,Sydney,-122.3,47.6,151.2,-33.9
Sydney,Tokyo,151.2,-33.9,139.7,35.7
Tokyo,London,139.7,35.7,-0.1,51.5
"""


@pytest.mark.parametrize(("name", "radius"), [("abilene", 400), (PACIFIC, 2500), (None, 0.4)])
def test_a_disc_takes_what_lies_within_its_radius(write, name, radius):
    topology = load(write(name) if "\n" in name else name) if name else drawn_grid(3, 3)
    places, distance = topology.positions, great_circle_km if topology.geographic else math.dist
    ways = [along(places[a], places[b], topology.geographic) for a, b, *_ in topology.links]
    discs = list(Regions(topology, radius).at_random(15, random.Random(0)))
    for disc in discs:
        centre = tuple(map(float, disc.name.partition("(")[2].rstrip(")").split(",")))
        assert disc.nodes == [n for n, at in enumerate(places) if distance(at, centre) <= radius]
        for link, way in enumerate(ways):
            nearest = min(distance(point, centre) for point in way)
            assert (link in disc.links) == (nearest <= radius) or abs(nearest / radius - 1) < 0.01
    assert any(disc.nodes for disc in discs) and not all(disc.nodes for disc in discs)


@settings(max_examples=3)
@given(st.integers(0, 1000))
def test_random_discs_are_uniform_over_the_area_that_they_can_hit(seed):
    """Around one link, that is a strip of 2 r by 1, and two half discs that hold a node each."""
    discs = Regions(drawn_grid(1, 2), 0.25).at_random(1000, random.Random(seed))
    share = sum(bool(disc.nodes) for disc in discs) / 1000
    assert share == pytest.approx(2 * math.pi / 16 / (0.5 + math.pi / 16), abs=0.05)


def test_a_disc_around_a_node_takes_its_rim():
    grid = drawn_grid(3, 3)
    middle_disc = sets_of(grid, radius=1)[4]
    assert middle_disc.label == "disc around r1c1" and len(middle_disc.dead_nodes) == 5
    assert [len(one.members) for one in sets_of(grid, radius=0.99)] == [1] * 9


def test_a_disc_needs_coordinates():
    with pytest.raises(InputError, match="has none for '0'; list the links"):
        sets_of(parse("01 12"), radius=1)
