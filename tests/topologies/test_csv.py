import contextlib
import csv
import io
import unicodedata

import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from swaplab.topologies import InputError, load
from swaplab.topologies.names import plain
from tests.support import samples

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
        CLEAN.encode("cp1252"),
        CLEAN.replace("New York", "New\N{NO-BREAK SPACE}York", 1),
        CLEAN.replace("source,target", "Site A,Site B"),
        CLEAN.replace("source,target", "# src_node,DestNode"),
        CLEAN.replace("delay_ms", "Delays"),
        CLEAN.replace("delay_ms", "delay [us]").replace("1.5", '"1,500.0"').replace("0.25", "250"),
        CLEAN.replace("_ms\n", "\n,,,(s)\n").replace("1.5", "0.0015").replace("0.25", "2.5e-4"),
        CLEAN.replace("New York,c", "NEW  YORK.,c"),
        CLEAN.replace("New York,c", "\N{FULLWIDTH LATIN CAPITAL LETTER N}ew York,c"),
        CLEAN.replace("delay_ms", "delay_s").replace("1.5", "0.0015").replace("0.25", "0.00025"),
        CLEAN.replace("_ms\n", ",unit\n").replace("1.5", "1500,us").replace("0.25", "0.25,ms"),
        "Delays in µs\n" + CLEAN.replace("_ms", "").replace("1.5", "1500").replace("0.25", "250"),
        CLEAN.replace("\n", ",up\n").replace("up", "status", 1) + "c,Köln,1,1,down",
        CLEAN + "# checked in May\n" + CLEAN.splitlines()[0],
        "Our network\n\n" + CLEAN.replace("\n", "\n,,,\n"),
    ],
)
def test_other_ways_to_save_the_same_file(write, content):
    assert samples.content(load(write(content))) == samples.content(load(write(CLEAN)))


@pytest.mark.parametrize(
    ("name", "page"), [("Besançon", "cp1252"), ("Łódź", "cp1250"), ("Москва", "cp1251")]
)
def test_a_guessed_code_page_is_stated(write, name, page):
    topology = load(write(f"source,target\n{name},b\n".encode(page)))
    assert topology.nodes[0] == name
    assert "line 2: not UTF-8" in topology.notes[0] and name in topology.notes[0]


@pytest.mark.parametrize(
    ("names", "page"),
    [("İzmir Şanlıurfa Muğla", "cp1254"), ("Přerov Děčín Třebíč", "cp1250")],  # noqa: RUF001
)
def test_code_pages_that_share_their_bytes_are_told_apart(write, names, page):
    a, b, c = names.split()
    assert load(write(f"source,target\n{a},{b}\n{b},{c}\n".encode(page))).nodes == (a, b, c)


def test_an_encoding_can_be_named(write):
    path = write("source,target\nGenève,b\n".encode("mac_roman"))
    assert load(path, encoding="mac_roman").nodes == ("Genève", "b")
    for encoding, message in ("utf-8", "not text in utf-8"), ("klingon", "is unknown"):
        with pytest.raises(InputError, match=message):
            load(path, encoding=encoding)


@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        (["1.234,5", "1 234,5", "1'234.5"], [1234.5] * 3),
        (["1.234", "0,5"], [1234, 0.5]),
        (["1.234", "0.5"], [1.234, 0.5]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234.567", "1,234E+03"], [1234567, 1234]),
    ],
)
def test_decimal_marks_and_thousands(write, cells, weights):
    rows = "".join(f"a;b;{cell}\n" for cell in cells)
    assert [link.weight for link in load(write(f"from;to;cost\n{rows}")).links] == weights


@pytest.mark.parametrize(
    "content",
    ["a,b\nb,c", "1\t2\n3\t4", "node1 node2\nnode2 node3", "u,v\na,b\nc,d", "% x\na;b;1,5\nc;d;2"],
)
def test_a_header_is_told_from_a_link(write, content):
    assert len(load(write(content)).links) == 2


@pytest.mark.parametrize(
    ("content", "links", "phrase"),
    [
        ("source,target\na,Oslo\nb,oslo", 2, "'Oslo' and 'oslo' are taken for one node"),
        ("source,target\n1,2.0\n2,3", 2, "'2.0' and '2' are taken for one node"),
        ("source,target\n#1,b\nb,c", 2, "1 are read"),
        ("source,target\n#c,a\na,b\nb,c", 2, "0 are read"),
        ("source,target,distance\na,b,200", 1, "taken as km"),
        ("source,target,cost,weight\na,b,1,2", 1, "ignored the links' 'cost'"),
        ("source,target,weight\na,b,0\nb,c,0", 2, "all 0"),
        ('source,target,remark\na,b,"two\nlines"\nb,c,', 2, "'remark'"),
    ],
)
def test_a_doubtful_reading_is_stated(write, content, links, phrase):
    topology = load(write(content))
    assert len(topology.links) == links and phrase in " ".join(topology.notes)


@pytest.mark.parametrize(
    "content",
    [
        "a b 5ms\nb c 250us\n",
        "| from | to | delay |\n|:---|---|--:|\n| a | b | 5 |\n| b | c | 0.25 |\n",
        "from  to   delay\n----  ---  -----\na     b    5\nb     c    0.25\n",
    ],
)
def test_tables_that_were_typed_or_printed(write, content):
    topology = load(write(content))
    assert topology.nodes == ("a", "b", "c")
    assert [link.delay_ms for link in topology.links] == [5, 0.25]


@pytest.mark.parametrize("name", ["=1+1", "-x $(y) `z`", "[/b] 'a' %s", "東京", "Ko\u0308ln"])
def test_awkward_names_can_be_given_as_arguments(swaplab, write, name):
    path = write(f"source,target\n{name},a\na,b\nb,{name}\n")
    status, out, _ = swaplab("plan", path, "--root", name)
    assert status == 0 and unicodedata.normalize("NFC", name) in out
    verdict = swaplab.json("verify", path, "--fail-link", name, "a", "--fail-node", name)
    assert verdict["cases"] == verdict["delivered"] == 6 + 2


def test_a_tree_file_may_list_both_directions(swaplab, write):
    tree = write("source,target\n0,1\n1,0\n1,2\n2,1\n")
    (planned,) = swaplab.json("plan", "ring:3", "--tree", "mst", "--tree-file", tree)["trees"]
    assert sorted(map(sorted, planned["links"])) == [["0", "1"], ["1", "2"]]


def test_a_tree_file_is_read_like_any_table(swaplab, write):
    network = write(CLEAN + "c,Köln,9,1\n")
    tree = write("Our tree\nFrom;To\nc;Köln\nc;New York\n".encode("cp1252"), "tree.csv")
    (planned,) = swaplab.json("plan", network, "--tree", "mst", "--tree-file", tree)["trees"]
    assert sorted(map(sorted, planned["links"])) == [["Köln", "c"], ["New York", "c"]]


def test_nothing_is_assumed_silently(write):
    topology = load(write("source,target,delay_ms,colour\na,b,2\nb,c,\nc,a,4\nc,c,1"))
    assert [link.delay_ms for link in topology.links] == [2, 3, 4]
    assert topology.estimated_delays == 1
    for phrase in ("'colour'", "to itself", "no delay"):
        assert any(phrase in note for note in topology.notes)


def test_a_missing_reverse_row_is_refused_until_a_format_says_what_the_rows_are(write):
    path = write("source,target\na,b\nb,a\nb,c")
    with pytest.raises(InputError, match=r"line 4: b,c has no reverse.*directed.*multigraph"):
        load(path)
    assert len(load(path, format="directed").links) == 2
    parallel = load(path, format="multigraph")
    assert [parallel.link_name(i) for i in range(3)] == [["a", "b", 0], ["b", "a", 1], ["b", "c"]]
    assert [parallel.find_links(*parallel.link_name(i)) for i in range(3)] == [[0], [1], [2]]
    assert len(load(write("source,target\na,b\nb,a\nb,c\nc,b")).links) == 2


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,b,1\nb,c,-2", "line 3: negative weight -2"),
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
        (CLEAN[:-6], "line 3: the file is cut off"),
        ('source,target\na,"b', "line 2: .*the file is cut off"),
        ('source,target\na,"b\nc,d"\n', "line 2: .*quote"),
        ("a,b\nsource,target\nb,c", "line 1: this row names nodes"),
        ("3 2\n0 1\n1 2", "line 1: .*numbers of nodes and links"),
        ("from;to;cost\na;b;1.234", "line 2: .*thousands"),
        ("source,from,to\nx,a,b", "line 1: both 'source' and 'from'"),
        ("source,target\na,\x1b[1mb", "line 2: .*control character"),
        (b"here,there\nb,c", "line 1: .*a header that needs columns"),
        (b"here,there,cost\nb,c,5", "has no header"),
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


LIKE_SOMETHING_ELSE = (
    "source target from to u v w node name id nodes demands up down host 0 1 2 3 -1 inf nan 1e3 ms "
    "Gbps 10.0.1.0/24 2001:db8::1 08:00 #1 %a - -> a: x {} [a] graph NODES_TABLE a;b a,b a|b"
)
NAMES = st.sampled_from(LIKE_SOMETHING_ELSE.split()) | st.text(
    st.characters(categories=["L", "N", "P", "S"], max_codepoint=0x2FF, include_characters=" "),
    min_size=1,
    max_size=8,
).filter(lambda name: name == name.strip() and name[0] != "'")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(
    st.lists(NAMES, min_size=2, max_size=7, unique_by=plain), st.sampled_from(",;\t| "), st.data()
)
def test_a_sound_table_with_a_header_is_read_whatever_its_nodes_are_called(
    write, names, delimiter, data
):
    pairs = st.lists(st.permutations(names).map(lambda p: p[:2]), min_size=1, unique_by=frozenset)
    width = data.draw(st.integers(2, 3))
    rows = [[*pair, data.draw(st.integers(1, 9))][:width] for pair in data.draw(pairs)]
    header = ["source", "target", "weight"][:width]
    assume(header not in rows or {*header} & {name for r in rows if r != header for name in r})
    is_marked = any(row[0][0] in "#%" for row in rows)  # unquoted, it would be a comment
    quoting = csv.QUOTE_NONNUMERIC if is_marked else csv.QUOTE_MINIMAL
    csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(rows)
    topology = load(write(f"{delimiter.join(header)}\n{text.getvalue()}"))
    assert samples.weighted_pairs(topology) == sorted(
        (*sorted(row[:2]), row[2] if row[2:] else 1) for row in rows
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,target,status\na,b,up\nb,c,degraded", "line 3: the status is 'degraded'"),
        ("source,target,delay (min)\na,b,5", "line 2: min is no delay"),
        ("source,target,delay,unit\na,b,5,h", "line 2: h is no delay"),
        ("# in ms\n# in us\nsource,target,delay\na,b,5", "line 4: ms or us"),
        ('source,target\nb,c\na,"b; c"', "line 3: 'b; c' lists nodes"),
        ("Time,source,target\n08:00,a,b\n08:05,a,b", "line 3: .*another 'Time'"),
        ("source,target,src_lon,src_lat\na,b,1,2\na,c,3,2", "line 3: .*longitude of 'a' is 1"),
    ],
)
def test_what_changes_the_meaning_and_cannot_be_honoured_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        load(write(content))


@pytest.mark.parametrize(
    ("content", "nodes", "links"),
    [
        ("source,target,oper_status\na,b,up\nb,a,up\nb,c,up\nc,b,DOWN", "abc", 1),
        ("source,target,enabled,failed\na,b,1,no\nb,c,0,no\nc,a,1,yes", "abc", 1),
        ("source,target,state\na,b,OH\nb,c,NO\nc,a,planned", "abc", 2),
        ("source,target,in_service\na,b,yes\nb,c,no", "abc", 1),
        ("source,target,source_type,target_type\na,b,switch,switch\nb,c,switch,host", "ab", 1),
        ("source,target\na,b\n\nNodes\nname,type\na,router\nc,router\nh,host", "abc", 1),
        ("source,target\na,A\nA,b\nb,a", "aAb", 3),
        ("graph { a -- b -- c; b -- h; h [role=server]; c [status=down] }", "ab", 1),
    ],
)
def test_a_status_and_a_type_are_honoured(write, content, nodes, links):
    topology = load(write(content))
    assert (topology.nodes, len(topology.links)) == (tuple(nodes), links)


def test_longitudes_may_run_to_360(write):
    rows = "source,target,src_lon,src_lat,dst_lon,dst_lat\nGuam,Honolulu,144.8,13.4,{},21.3"
    east, west = (load(write(rows.format(longitude))) for longitude in (202.1, -157.9))
    assert east.geographic and samples.content(east) == samples.content(west)


def test_columns_name_those_of_a_bare_table_or_replace_a_header(swaplab, write):
    for content in "a b 7 5\nb c 8 6\n", "from to status delay\na b 7 5\nb c 8 6\n":
        flags = "--columns", "source,target,-,delay_ms", "--links"
        shown = swaplab.json("show", write(content), *flags)
        assert [link["weight"] for link in shown["link_list"]] == [5, 6]
