"""How the time to read a file grows with its links."""

import sys
import tempfile
from functools import partial
from itertools import pairwise
from pathlib import Path

from swaplab.topologies import load

from .tools import heading, ms, row, seconds

SIZES = (1_000, 10_000, 100_000, 1_000_000)
TABLES = "CSV", "edge list", "AS relationships"  # only these may be as large as the last
# The text before the nodes, a node, the text between nodes and links, a link, the text after.
LAYOUTS = {
    "CSV": ("source,target,weight\n", "", "", "n{a},n{b},{w}\n", ""),
    "edge list": ("", "", "", "n{a} n{b} {w}\n", ""),
    "GML": (
        *("graph [\n", "node [ id {a} ]\n", ""),
        *("edge [ source {a} target {b} weight {w} ]\n", "]"),
    ),
    "GraphML": (
        *('<graphml><key id="w" attr.name="weight"/><graph>', '<node id="{a}"/>\n', ""),
        '<edge source="{a}" target="{b}"><data key="w">{w}</data></edge>\n',
        "</graph></graphml>",
    ),
    "JSON": (
        *('{{"nodes": [{{"id": -1}}', ',\n{{"id": {a}}}'),
        '], "edges": [{{"source": -1, "target": 0, "weight": 1}}',
        *(',\n{{"source": {a}, "target": {b}, "weight": {w}}}', "]}}"),
    ),
    "DOT": ("graph {{\n", "", "", "n{a} -- n{b} [weight={w}]\n", "}}"),
    "AS relationships": ("", "", "", "{a}|{b}|-1\n", ""),
    "SNDlib": ("NODES (\n", "n{a} ( {a} 1 )\n", ")\nLINKS (\n", "L ( n{a} n{b} ) 0 ( )\n", ")"),
    "REPETITA": (
        *("NODES {nodes}\nlabel x y\n", "n{a} 0 0\n"),
        "EDGES {directions}\nlabel src dest weight bw delay\n",
        *("e {a} {b} {w} 1 1\ne {b} {a} {w} 1 1\n", ""),
    ),
    "Rocketfuel": ("", "", "", "A,+B{a} A,+B{b} {w}\nA,+B{b} A,+B{a} {w}\n", ""),
    "BRITE": (
        *("Topology: ( {nodes} Nodes )\nNodes: ( {nodes} )\n", "{a} 1 1\n"),
        *("Edges: ( {links} )\n", "0 {a} {b} 1 {w} 1 U\n", ""),
    ),
}
FORMATS = {"Rocketfuel": "rocketfuel-weights"}


def save(path, layout, links):
    nodes = links // 4
    counts = {"nodes": nodes, "links": links, "directions": 2 * links}
    before, node, between, link, after = layout
    with path.open("w") as file:
        file.write(before.format(**counts))
        file.writelines(node.format(a=a) for a in range(nodes))
        file.write(between.format(**counts))
        for i in range(links):
            a = i // 4
            file.write(link.format(a=a, b=(a + 7 ** (i % 4)) % nodes, w=1 + i % 80))
        file.write(after.format())
    return path


def main(formats=LAYOUTS):
    heading("Reading a file, ms", "Format", *(f"{size:,} links" for size in SIZES), "Ratios")
    with tempfile.TemporaryDirectory() as folder:
        for name in formats:
            sizes = SIZES if name in TABLES else SIZES[:-1]
            paths = [save(Path(folder, str(size)), LAYOUTS[name], size) for size in sizes]
            times = seconds(*(partial(load, path, format=FORMATS.get(name)) for path in paths))
            ratios = ", ".join(f"{larger / smaller:.1f}" for smaller, larger in pairwise(times))
            row(name, *map(ms, times), *["too large"] * (len(SIZES) - len(sizes)), ratios)


if __name__ == "__main__":
    main(sys.argv[1:] or LAYOUTS)
