"""One small network in every format: a triangle with one side doubled."""

from dataclasses import replace

GML = """\
# a comment
Creator "by hand"
graph [
  node [ id 0 label "Oslo" Longitude 10.0 Latitude 60.0 ]
  node [ id 1 label "Bod&#248; & Co" Longitude 10.0 Latitude 61.0 ]
  node [ id 2 label "Oslo" ]
  edge [ source 0 target 1 weight 2.5 ]
  edge [ source 0 target 1 weight 3 ]
  edge [ source 1 target 2 weight 4 ]
  edge [ source 2 target 0 weight 5 ]
]
"""
GRAPHML = """\
<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="Cost"><default>3</default></key>
<key id="l" for="node" attr.name="label"/>
<graph edgedefault="undirected">
<node id="0"><data key="l">Bodø &amp; Co</data></node>
<node id="1"/>
<edge source="0" target="1"><data key="w">2.5</data></edge>
<edge source="0" target="1"/>
<edge source="1" target="2"><data key="w">4</data></edge>
<edge source="2" target="0"><data key="w">5</data></edge>
<node id="2"/>
</graph>
</graphml>
"""
JSON = """\
{"directed": false, "multigraph": true, "graph": {"remark": "[{\\""},
 "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
 "links": [
  {"source": "a", "target": "b", "weight": 2.5,
   "more": {"x": [1]}},
  {"source": "a", "target": "b", "weight": 3},
  {"source": "b", "target": "c", "weight": 4},
  {"source": "c", "target": "a", "weight": 5}
]}
"""
SNDLIB = """\
?SNDlib native format; type: network; version: 1.0
META (
  origin = a test (of ours)
)
NODES (
  a ( 10.5 60.0 )
  b ( 10.5, 61.0 )
  c
)
LINKS (
  L1 ( a b ) 0.00 0.00 0.00 9.00 ( 40.00 90.00 )
  L2 ( b a ) 0.00 0.00 0.00 9.00 ( )
  L3 ( b c ) 0.00 0.00 0.00 9.00 ( ) # a remark
  L4 ( c a ) 0.00 0.00 0.00 9.00 ( )
)
ADMISSIBLE_PATHS (
  D1 (
    P1 ( L1 L3 )
  )
)
"""
SNDLIB_XML = """\
<network xmlns="http://sndlib.zib.de/network"><networkStructure>
<nodes coordinatesType="geographical">
<node id="a"><coordinates><x>10.5</x><y>60</y></coordinates></node>
<node id="b"><coordinates><x>10.5</x><y>61</y></coordinates></node>
<node id="c"/>
</nodes><links>
<link id="1"><source>a</source><target>b</target></link>
<link id="2"><source>a</source><target>b</target></link>
<link id="3"><source>b</source><target>c</target></link>
<link id="4"><source>c</source><target>a</target></link>
</links></networkStructure>
<demands><demand id="1"><source>a</source><target>c</target></demand></demands></network>
"""
REPETITA = """\
NODES 3
label x y
0_a 10.5 60.0
1_b 10.5 61.0
2_c 0.0 0.0

EDGES 8
label src dest weight bw delay
edge_0 0 1 2.5 100 190
edge_1 0 1 3 100 190
edge_2 1 0 3 100 190
edge_3 1 0 2 100 190
edge_4 1 2 4 100 50
edge_5 2 1 4 100 50
edge_6 2 0 5 100 50
edge_7 0 2 5 100 50
"""
BRITE = """\
Topology: ( 3 Nodes, 4 Edges )
Model ( 1 ): 3 1000 100 1 1 2 0.15 0.2 1 10 1024 \0

Nodes: (3)
5 1.00 2.00 3 3 -1 RT_NODE
6 3.00 4.00 3 3 -1 RT_NODE
7 5.00 1.00 2 2 -1 RT_NODE

Edges: (4):
0 5 6 2.83 2.5 10.00 -1 -1 E_RT U
1 5 6 2.83 0.5 10.00 -1 -1 E_RT U
2 6 7 3.61 1.5 10.00 -1 -1 E_RT U
3 7 5 4.12 -1.00 10.00 -1 -1 E_RT U
"""
CCH = """\
1 @Oslo,+Norway + bb\t(2) &1 -> <2> <2> {-9} =one.example r0
2 @?  \t(2) &1 -> <1> <1> <2> {-9}  =192.0.2.2! r1
-9 =192.0.2.9 r1
#a remark
"""
INTRA = "".join(
    f"Oslo,+Norway{a} Oslo,+Norway{b} {value}\nOslo,+Norway{b} Oslo,+Norway{a} {value}\n"
    for a, b, value in ((1, 2, 2.5), (1, 2, 3), (2, 3, 4), (3, 1, 5))
)
SAMPLES = {
    "net.gml": GML,
    "net.graphml": GRAPHML,
    "net.json": JSON,
    "sndlib.txt": SNDLIB,
    "sndlib.xml": SNDLIB_XML,
    "net.graph": REPETITA,
    "net.brite": BRITE,
    "net.cch": CCH,
    "weights.intra": INTRA,
    "net.csv": 'source,target,weight\na,b,2.5\na,b,3\n"b",c,4\nc,a,5\n',
    "plain.txt": "# links from a to c\na b 2.5\na  b\t3\nb c 4 # remark\nc a 5\n",
    "net.edgelist": "a b {'weight': 2.5}\na b {'weight': np.int64(3)}\n"
    "b c {'weight': 4, 'x': [1]}\nc a {'weight': 5}\n",
}


def content(topology):
    """All of a network but the story of how it was read."""
    return vars(replace(topology, name="", notes=(), capacity_notes=()))


def weighted_pairs(topology):
    """The links by the names of their ends, in a form that ignores order and direction."""
    names = topology.nodes
    return sorted((*sorted(names[end] for end in link[:2]), link.weight) for link in topology.links)
