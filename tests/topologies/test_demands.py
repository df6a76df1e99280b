"""Capacities and demands are read from every source that has them, with their units."""

import gzip

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from swaplab.controller import add_demands
from swaplab.topologies import InputError, from_networkx, load, to_networkx
from swaplab.topologies.export import WRITERS
from swaplab.topologies.export import write as export

TRIANGLE = "source,target\nOslo,Bergen\nBergen,Bodø\nBodø,Oslo\n"
SNDLIB = """?SNDlib native format; type: network; version: 1.0
NODES (
  Oslo ( 10.7 59.9 )
  Bergen ( 5.3 60.4 )
)
LINKS (
  L1 ( Oslo Bergen ) 155.00 0.00 0.00 0.00 ( 622.00 468.00 )
)
DEMANDS (
  D1 ( Oslo Bergen ) 1 34.00 UNLIMITED
)
"""
SNDLIB_XML = """<network xmlns="http://sndlib.zib.de/network"><meta><unit>GBITPERSEC</unit></meta>
<networkStructure><nodes><node id="Oslo"/><node id="Bergen"/></nodes><links><link id="L">
<source>Oslo</source><target>Bergen</target>
<additionalModules><addModule><capacity>40</capacity></addModule></additionalModules>
<preInstalledModule><capacity>2.5</capacity></preInstalledModule></link></links></networkStructure>
<demands><demand><source>Oslo</source><target>Bergen</target><demandValue>2</demandValue></demand>
<demand><source>Bergen</source><target>Oslo</target><demandValue>1</demandValue></demand>
</demands></network>"""
GML = "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 {} ] ]"


def capacities(topology):
    return [link.capacity for link in topology.links]


def listed(topology):
    names, rates = topology.nodes, topology.demands.mbit_per_s
    return {(names[a], names[b]): rates[b, a] for b, a in np.argwhere(rates)}


@pytest.fixture
def demands(write):
    def read(content, name="demands.csv", **arguments):
        return add_demands(load(write(TRIANGLE)), write(content, name), **arguments)

    return read


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        ("source,target,capacity_mbit_per_s\na,b,10\nb,c,\n", [10, None], None),
        ("source;target;Capacity (Gbit/s)\na;b;2,5\n", [2500], None),
        ("source,target,Bandwidth [MB/s]\na,b,10\n", [80], None),
        ("source,target,bw\na,b,10 Gbps\nb,c,100M\nc,d,64kbit\n", [10_000, 100, 0.064], None),
        ("source,target,bw,delay\n,,Gbps,ms\na,b,1,5\n", [1000], None),
        ("source,target,bandwidth,capacity\na,b,1,7\n", [7], "no unit"),
        ("source,target,capacity\na,b,n/a\nb,c,-\nc,d,0\n", [None] * 3, None),
        ("source,target,speed\na,b,10GE\nb,c,1 GigE\nc,d,2.5Gb\n", [10_000, 1000, 2500], None),
        ("source,target,capacity,unit\na,b,10,Gbps\nb,c,10,Mbps\n", [10_000, 10], None),
        ("source,target,bw,bw_unit,delay,unit\na,b,2,G,5,ms\n", [2000], None),
        ("10 Gbps backbone, capacities in kbit/s\nsource,target,bw\na,b,64\n", [0.064], None),
        ("Capacity (Gbit/s),a,b\na,0,2\nb,2,0\n", [2000], None),
        ("source,target,speed,rate\na,b,50,2\n", [None], None),
        ("source,target,bw_mbps\na,b,10\nb,a,4\n", [4], "differs by direction"),
        ("source,target,bw_mbps\na,b,10\na,b,4\nb,a,4\nb,a,10\n", [10, 4], None),
        (GML.format('LinkSpeed "1" LinkSpeedUnits "G" LinkSpeedRaw 1000000000.0'), [1000], None),
        (GML.format('LinkLabel "OC-192c"'), [9953.28], "line rate"),
        (GML.format('LinkLabel "155"'), [None], None),
        (SNDLIB, [155], "no unit"),
        (SNDLIB.replace("155.00", "0.00"), [None], "no installed capacity"),
        (SNDLIB_XML, [2500], None),
        (
            "NODES 2\nlabel x y\na 0 0\nb 0 0\nEDGES 2\nlabel src dest weight bw delay\n"
            "e 0 1 1 2400000 7\nf 1 0 1 2400000 7\n",
            [2400],
            None,
        ),
        (
            "Topology: ( 2 Nodes, 1 Edges )\nNodes: ( 2 )\n0 1 1\n1 2 2\nEdges: ( 1 )\n"
            "0 0 1 1.4 0.5 10.5 0 0 E_RT U\n",
            [10.5],
            None,
        ),
    ],
)
def test_capacities_of_files(write, text, expected, note):
    topology = load(write(text, "net.txt"))
    assert capacities(topology) == expected
    assert [note in own for own in topology.capacity_notes] == [True] * bool(note)
    assert not any("capacit" in own for own in topology.notes if "ignored" not in own)


def test_capacities_of_mininet_and_networkx_and_of_exports(write, tmp_path):
    script = (
        "from mininet.topo import Topo\nclass T(Topo):\n def build(self):\n"
        "  a, b, c = map(self.addSwitch, ['s1', 's2', 's3'])\n"
        "  self.addLink(a, b, bw=0.5); self.addLink(b, c)\ntopos = {'t': T}\n"
    )
    topology = load(custom=write(script, "t.py"))
    assert capacities(topology) == capacities(from_networkx(to_networkx(topology))) == [0.5, None]
    for suffix in WRITERS:
        export(topology, path := tmp_path / f"copy{suffix}")
        assert capacities(load(path)) == [0.5, None]
    with pytest.raises(InputError, match="positive"):
        from_networkx(nx.Graph([(0, 1, {"capacity_mbit_per_s": 0})]))


@pytest.mark.parametrize("value", ["-5", "0", "fast", "nan", "1e99"])
def test_a_bad_capacity_under_our_own_title_is_refused(write, value):
    with pytest.raises(InputError, match=r"net\.csv, line 3: .*capacity"):
        load(write(f"source,target,capacity_mbit_per_s\na,b,1\nb,c,{value}\n"))


@pytest.mark.parametrize(
    "content",
    [
        "source,target,mbit_per_s\nOslo,Bergen,1.5\nBodø,Oslo,2000\n",
        "\ufeffFrom;To;Demand (Mbit/s)\r\nOslo;Bergen;1,5\r\nBodø;Oslo;2.000\r\n;;\r\n",
        "# measured in May\nkbps\tsrc\tdst\n1500\tOslo\tBergen\n2e6\tBodø\tOslo\n0\tOslo\tBodø\n",
        "origin,destination,traffic\nOslo,Bergen,1500 kbit/s\nBodø,Oslo,2 Gbps\n".encode("utf-16"),
        "Oslo Bergen 1.5\nBodø Oslo 2000\n",
        gzip.compress("source,target,rate\nOslo,Bergen,1.5\nBodø,Oslo,2000\n".encode(), mtime=0),
        "source,target,Mbps\nOslo,Bergen,1\nBodø,Oslo,2000\nOslo,Bergen,0.5\nOslo,Oslo,3\n",
        ",Oslo,Bergen,Bodø\nOslo,-,1.5,\nBodø,2000,0,0\n",
        "sep=;\nTraffic in May\n\nfrom;Bergen;Oslo;\nOslo;1,5;0;\nBodø;0;2000;\n",
        "Gbit/s,OSLO,Bergen,Bodø\nOslo,0,0.0015,0\nbodø,2,0,0\n",
        "# traffic in Gbps\n0 0.0015 0\n0 0 0\n2 0 0\n",
        "0 1.5 0 0 0 0 2000 0 0\n",
        "source,target,demand,unit\nOslo,Bergen,1.5,Mbps\nBODØ,Oslo,2,Gbps\n",
        "source,target,Mbps,active\nOslo,Bergen,1.5,yes\nBodø,Oslo,2000,yes\nOslo,Bodø,9,no\n",
        "DEMANDS 2\nlabel src dest bw\nd0 0 1 1500\nd1 2 0 2000000\n",
    ],
)
def test_demands_as_people_save_them(demands, content):
    topology = demands(content)
    assert listed(topology) == {("Oslo", "Bergen"): 1.5, ("Bodø", "Oslo"): 2000}
    assert topology.demands.is_directed and "taken as directed" in topology.notes[-1]


@pytest.mark.parametrize("capacity", ["high", "-1", "2x10G", "10 GB"])
def test_a_capacity_that_cannot_be_read_refuses_only_demands(write, capacity):
    topology = load(write(f"source,target,capacity\na,b,10\nb,c,{capacity}\n"))
    with pytest.raises(InputError, match=r"line 3: .*capacity"):
        add_demands(topology, "uniform", capacity=100)


def test_whether_demands_are_directed_is_decided_and_said(demands):
    one_way = demands(SNDLIB)
    assert listed(one_way) == {("Oslo", "Bergen"): 34, ("Bergen", "Oslo"): 34}
    assert "undirected" in one_way.notes[-1] and not one_way.demands.is_directed
    assert listed(demands(SNDLIB, both_ways=False)) == {("Oslo", "Bergen"): 34}
    assert listed(demands(SNDLIB_XML)) == {("Oslo", "Bergen"): 2000, ("Bergen", "Oslo"): 1000}
    assert set(listed(demands(SNDLIB_XML, both_ways=True)).values()) == {3000}
    for name, total, is_directed in (("germany50", 2 * 2365, False), ("geant", 2999992, True)):
        found = add_demands(load(f"sndlib/{name}"), "catalogue").demands
        assert (found.mbit_per_s.sum(), found.is_directed) == (total, is_directed)


def test_sndlibs_files_agree_with_the_catalogue(shared):
    names = "abilene", "france", "germany50", "janos-us", "polska"
    for file in (f for name in names for f in (shared / "topologies").glob(f"sndlib-*/{name}.*")):
        own = listed(add_demands(load(file), file))
        assert own == approx(listed(add_demands(load(f"sndlib/{file.stem}"), "catalogue"))), file


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,target,mbit_per_s\nOslo,Bergen,1\nOlso,Bergen,1\n", "line 3: .*mean 'Oslo'"),
        ("source,target,mbit_per_s\nOslo,Bergen,-1\n", "line 2: negative demand"),
        ("source,target,mbit_per_s\nOslo,Bergen,inf\n", "line 2: demand is 'inf'"),
        ("source,target,mbit_per_s\nOslo,Bergen,5 ms\n", "line 2: .*ms is no rate"),
        ("source,target,mbit_per_s\nOslo,Bergen,\n", "line 2: the demand or an end is missing"),
        ("source,target,mbit_per_s\nOslo,Bergen,0\n", "no demand above 0"),
        ("source,target,weight\nOslo,Bergen,1\n", "no column gives the demands"),
        ("source,target,bytes\nOslo,Bergen,1\n", "bytes is no rate"),
        ("source,target,volume (GB)\nOslo,Bergen,1\n", "GB is no rate"),
        ("source,target,traffic_mb\nOslo,Bergen,1\n", "mb is no rate"),
        ("Traffic in 100 kbit/s\n,Oslo,Bergen\nOslo,0,1\n", "100 kbit/s is no rate"),
        ("source,target,volume (Gbit)\nOslo,Bergen,1\n", "Gbit is no rate"),
        ("source,target,demand (%)\nOslo,Bergen,1\n", "% is no rate"),
        ("Traffic [packets/s]\n,Oslo,Bergen\nOslo,0,1\n", "packets/s is no rate"),
        ("TM in GB per day\n,Oslo,Bergen\nOslo,0,1\n", "GB per day is no rate"),
        ("GB,Oslo,Bergen\nOslo,0,1\n", "GB is no rate"),
        ("time,source,target,Mbps\n8:00,Oslo,Bergen,1\n8:05,Bodø,Oslo,1\n", "line 3: .*'time'"),
        ("source,target,Mbps,class\nOslo,Bergen,1,a\nOslo,Bergen,1,b\n", "line 3: .*'class'"),
        ("0 1 2 3 0 4 5 6 0\n" * 2, "2 matrices of demands"),
        (",Oslo,Bergen,Bodo\nOslo,0,1,1\n", "no node 'Bodo'"),
        (",Oslo,Bergen\nOslo,0,1\nBergen,0\n", "line 3: 1 values"),
        ("DEMANDS 1\nlabel src dest bw\nd0 0 3 1\n", "line 3: .*no node number 3"),
        ("DEMANDS 2\nlabel src dest bw\nd0 0 1 1\n", "cut off after 1 of 2"),
        (SNDLIB.replace("1 34", "1 -34"), "line 10: negative demand"),
        (SNDLIB_XML.replace("<source>Bergen", "<source>Paris"), "line 7: .*no node 'Paris'"),
        ("", "is empty"),
    ],
)
def test_a_bad_demand_names_the_file_and_the_line(demands, content, message):
    with pytest.raises(InputError, match=rf"demands\.csv.*{message}"):
        demands(content)


def test_the_models_have_a_mean_of_one_and_gravity_follows_its_seed():
    ring = load("ring:6")
    assert set(listed(add_demands(ring, "uniform")).values()) == {1}
    first, again, other = (listed(add_demands(ring, "gravity", seed=seed)) for seed in (1, 1, 2))
    assert first == again != other
    assert (len(first), sum(first.values())) == approx((30, 30))
    assert first["0", "1"] / first["0", "2"] == approx(first["3", "1"] / first["3", "2"])


def test_a_default_capacity_fills_gaps_and_a_utilisation_scales_the_demands(write):
    line = load(write("source,target,capacity_mbit_per_s\na,b,4\nb,c,\n"))
    assert "1 link(s) have no capacity" in add_demands(line, "uniform").notes[-1]
    scaled = add_demands(line, "uniform", capacity=100, utilisation=0.25)
    assert capacities(scaled) == [4, 100] and set(listed(scaled).values()) == {0.5}


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        ("abilene", {"demands": "catalogue"}, "such as sndlib/abilene"),
        ("ring:3", {"demands": "gravty"}, "did you mean 'gravity'"),
        ("ring:3", {"demands": "uniform", "utilisation": 0.5}, "needs capacities"),
        ("ring:3", {"demands": "uniform", "capacity": float("nan")}, "capacity is nan"),
        ("ring:3", {"demands": "uniform", "both_ways": True}, "drop both_ways"),
        ("ring:1001", {"demands": "uniform"}, "at most 1,000"),
    ],
)
def test_bad_choices_are_refused(source, arguments, message):
    with pytest.raises(InputError, match=message):
        add_demands(load(source), **arguments)
