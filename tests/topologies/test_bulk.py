"""Files that are small when packed, and hold millions of things that are no network."""

import gzip

import pytest

from swaplab.topologies import InputError, load

# The start, what is repeated, and the end.
BULK = {
    "XML": ("<graphml><graph>", "<a/>", "</graph></graphml>"),
    "JSON": ('{"links": [], "x": [', "1,", "1]}"),
    "GML": ("graph [", " a 1", "]"),
    "DOT": ("graph {", "{}", "}"),
    "table": ("source,target\n", "#\n", ""),
}


@pytest.mark.parametrize("name", BULK)
def test_values_are_counted(write, name):
    start, unit, end = BULK[name]
    with pytest.raises(InputError, match="too large for its network"):
        load(write(gzip.compress(f"{start}{unit * 1_200_000}{end}".encode(), 1)))


def test_yaml_aliases_count_as_what_they_repeat(write):
    levels = "".join(f"k{n}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(9))
    with pytest.raises(InputError, match="line 7: too large"):
        load(write(f"nodes: &a0 [1]\n{levels}"))


def test_a_line_has_a_limit(write):
    with pytest.raises(InputError, match="line 2: the line is too long"):
        load(write("source,target\n" + "a" * 1_000_001))
