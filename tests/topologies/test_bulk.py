"""Files that are small when packed, and past a limit when they are not."""

import gzip

import pytest

from swaplab.topologies import InputError, load

# The start, what is repeated, and the limit in MiB.
BULK = {
    "graphml": ("<graphml><graph>", "<a/>", 16),
    "json": ('{"links": [], "x": [', "1,", 16),
    "gml": ("graph [", " a 1", 16),
    "dot": ("graph {", "{}", 16),
    "yaml": ("nodes: [", "1,", 2),
}


@pytest.mark.parametrize("name", BULK)
def test_a_format_has_a_size(write, name):
    start, unit, mib = BULK[name]
    text = start + unit * (mib * 2**20 // len(unit))
    with pytest.raises(InputError, match=f"the limit for {name} is {mib} MiB"):
        load(write(gzip.compress(text.encode(), 1)))


def test_yaml_aliases_count_as_what_they_repeat(write):
    levels = "".join(f"k{n}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(9))
    for text in f"nodes: &a0 [1]\n{levels}", "nodes: &a [*a]\n":
        with pytest.raises(InputError, match="too large"):
            load(write(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,target\n" + "a" * 200_000, "line 2: field larger than"),
        ("NODES (\n" + "a" * 200_000, "line 2: too long"),
        ("source,target\n" + "\n" * 1_200_000, "1,200,000 lines"),
        ("<graphml>" + "<a/>" * 1_000_000, "1,000,000 tags"),
    ],
    ids=["cell", "line", "lines", "tags"],
)
def test_lines_have_limits(write, text, message):
    with pytest.raises(InputError, match=message):
        load(write(text))
