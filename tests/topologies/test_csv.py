import contextlib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from swaplab.topologies import InputError, load

CLEAN = "source,target,weight,delay_ms\nKöln,New York,2,1.5\nNew York,c,3,0.25\n"


def test_weights_delays_and_names(write):
    topology = load(write(CLEAN))
    assert topology.nodes == ("Köln", "New York", "c")
    assert [link[:4] for link in topology.links] == [(0, 1, 2, 1.5), (1, 2, 3, 0.25)]
    assert (topology.notes, topology.estimated_delays) == ((), 0)


@pytest.mark.parametrize(
    ("content", "metric", "weights"),
    [
        (CLEAN, "delay", [1.5, 0.25]),
        (CLEAN, "hops", [1, 1]),
        ("source,target,delay_ms\na,b,4\nb,c,0", None, [4, 0.005]),
        ("source,target,length_km\na,b,400", None, [2]),
        ("source,target\na,b", None, [1]),
    ],
)
def test_what_routing_uses(write, content, metric, weights):
    assert [link.weight for link in load(write(content), metric=metric).links] == weights


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("ö", "o\N{COMBINING DIAERESIS}"),
        CLEAN.replace("1.5", "1.5 ms").replace("0.25", "250\N{MICRO SIGN}s"),
        CLEAN.replace("source,target,weight,delay_ms", "From,TO,Cost,Latency (ms)"),
        "Our network\n\n" + CLEAN.replace("\n", "\n,,,\n"),
    ],
)
def test_other_ways_to_save_the_same_file(write, content):
    assert load(write(content)) == load(write(CLEAN))


def test_nothing_is_assumed_silently(write):
    topology = load(write("source,target,delay_ms,colour\na,b,2\nb,c,\nc,a,4\nc,c,1"))
    assert [link.delay_ms for link in topology.links] == [2, 3, 4]
    assert topology.estimated_delays == 1
    for phrase in ("'colour'", "to itself", "no delay"):
        assert any(phrase in note for note in topology.notes)


def test_a_repeated_pair_is_parallel_unless_the_whole_file_lists_both_directions(write):
    parallel = load(write("source,target\na,b\nb,a\nb,c"))
    assert [parallel.link_name(i) for i in range(3)] == [["a", "b", 0], ["b", "a", 1], ["b", "c"]]
    assert len(load(write("source,target\na,b\nb,a\nb,c\nc,b")).links) == 2


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,b,1\nb,c,-2", "line 3: negative weight -2"),
        ("a,b,0", "line 2: weight 0"),
        ("a,b,nan", "line 2: weight is 'nan'"),
        ("a,b,1e999", "line 2: weight inf"),
        ("a,b,1,-1", "line 2: negative delay"),
        ("a,b,1\nb,c,", "line 3: the link has no weight"),
        ("a,,1", "line 2: the target is missing"),
        ("a,b,1,2,5", "line 2: 5 cells"),
        ('a,"b,1\nb,c,1', "line 2: .*quote"),
        ('a,b,"1,000"', "line 2: .*thousands"),
        ("", "no links"),
    ],
)
def test_bad_rows_are_named(write, rows, message):
    with pytest.raises(InputError, match=message):
        load(write(f"source,target,weight,delay_ms\n{rows}\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no header"),
        (b"a,b\nb,c", "no header"),
        (CLEAN.replace("Köln", "東京").encode("cp932"), "line 2: .*UTF-8"),
    ],
)
def test_bad_files_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        load(write(content))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(at=st.integers(0, len(CLEAN)), cut=st.integers(0, 5), junk=st.binary(max_size=4))
def test_a_damaged_file_gives_a_sound_network_or_our_error(write, at, cut, junk):
    clean = CLEAN.encode()
    with contextlib.suppress(InputError):
        topology = load(write(clean[:at] + junk + clean[at + cut :]))
        assert all(link.weight > 0 and link.delay_ms > 0 for link in topology.links)
