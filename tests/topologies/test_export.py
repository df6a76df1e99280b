import csv
import json
import unicodedata

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swaplab.topologies import load
from swaplab.topologies.draft import METRICS, Draft, DraftLink
from swaplab.topologies.export import WRITERS, write
from tests.support.samples import content

AWKWARD = [
    "=1+1",
    "'=x",
    "'",
    "-1",
    "# a",
    "#",
    'a "b"',
    "a,b;c",
    "<&>",
    "source",
    "target",
    "0",
    "1",
]
NAMES = st.sampled_from(AWKWARD) | st.text(
    st.characters(exclude_categories=["C", "Z"], include_characters=" "), min_size=1, max_size=5
).map(lambda name: unicodedata.normalize("NFC", name).strip()).filter(bool)
VALUES = st.sampled_from([1.0, 1.125, 1000.0]) | st.floats(1e-15, 1e15)


@st.composite
def topologies(draw):
    names = draw(st.lists(NAMES, min_size=2, max_size=6, unique=True))
    ends = st.lists(st.sampled_from(names), min_size=2, max_size=2, unique=True)
    links = [
        DraftLink(a, b, draw(VALUES), draw(st.none() | VALUES))
        for a, b in draw(st.lists(ends, min_size=1, max_size=6))
    ]
    draft = Draft("drawn", links, names)
    points = st.tuples(st.floats(-180, 180), st.floats(1, 90))
    draft.positions = draw(st.dictionaries(st.sampled_from(names), points))
    draft.geographic = bool(draft.positions) and draw(st.booleans())
    return draft.finish(draw(st.sampled_from(METRICS)))


@pytest.mark.parametrize("suffix", [*WRITERS, ".CSV.gz"])
@given(topology=topologies())
def test_write_then_read_changes_nothing(tmp_path_factory, suffix, topology):
    path = tmp_path_factory.mktemp("export") / f"net{suffix}"
    write(topology, path)
    assert content(load(path)) == content(topology)


def test_networkx_reads_the_exports(swaplab, tmp_path):
    for name in ("net.graphml", "net.json"):
        assert swaplab("show", "abilene", "--export", tmp_path / name)[0] == 0
    document = json.loads((tmp_path / "net.json").read_text())
    for graph in (
        nx.read_graphml(tmp_path / "net.graphml"),
        nx.node_link_graph(document, edges="edges"),
    ):
        assert (len(graph), len(graph.edges)) == (11, 14)
        assert nx.path_weight(graph, ["New York", "Chicago"], "delay_ms") == 5.7308


def test_a_name_stays_text_in_a_spreadsheet(swaplab, write, tmp_path):
    swaplab("show", write("source,target\n=1+1,@b\n"), "--export", tmp_path / "out.csv")
    _, row = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert row[:2] == ["'=1+1", "'@b"]


def test_estimates_are_still_counted_after_an_export(tmp_path):
    write(load("sndlib/france"), path := tmp_path / "net.json")
    assert load(path).notes == ("45 of the 45 delays are estimates",)


def test_weights_that_an_edited_delay_left_behind_are_noted(tmp_path):
    write(load("ring:3", metric="delay"), path := tmp_path / "net.csv")
    assert load(path).notes == ()
    path.write_text(path.read_text().replace("1.0,1.0", "1.0,7", 1))
    assert "--metric delay" in load(path).notes[0]


def test_an_edited_weight_is_used(tmp_path):
    write(load("ring:3", metric="hops"), path := tmp_path / "net.csv")
    path.write_text(path.read_text().replace("1.0", "7", 1))
    assert [link.weight for link in load(path).links] == [7, 1, 1]


@pytest.mark.parametrize(
    ("name", "message"),
    [("net.csv", "already exists"), ("net.png", ".graphml"), ("no/net.csv", "cannot write")],
)
def test_nothing_is_overwritten(swaplab, write, tmp_path, name, message):
    mine = write("source,target\na,b\n")
    status, out, err = swaplab("show", mine, "--export", tmp_path / name)
    assert (status, out) == (2, "") and message in err
    assert list(tmp_path.iterdir()) == [mine] and mine.read_text() == "source,target\na,b\n"


def test_what_could_not_be_read_back_is_not_written(swaplab, tmp_path, monkeypatch):
    monkeypatch.setattr("swaplab.topologies.readers.parsing.text.MAX_LINES", 5)
    status, _, err = swaplab("show", "ring:9", "--export", tmp_path / "ring.csv")
    assert status == 2 and "too large" in err and not list(tmp_path.iterdir())
