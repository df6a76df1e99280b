"""Networks on which node repairs are the most work. Each is a list of (a, b, weight)."""


def wheel(nodes, rim=1):
    """A ring, and the hub 0 linked to all of it."""
    ring = [(node, node % (nodes - 1) + 1, rim) for node in range(1, nodes)]
    return [(0, node, 1) for node in range(1, nodes)] + ring


def double_star(nodes):
    """The hubs 0 and 1, each linked to all other nodes."""
    return [(hub, node, 1) for hub in (0, 1) for node in range(2, nodes)]


def ladder(nodes, rung=1, second_rail=1):
    half = nodes // 2
    links = [(node, node + half, rung) for node in range(half)]
    for start, weight in ((0, 1), (half, second_rail)):
        links += [(node, node + 1, weight) for node in range(start, start + half - 1)]
    return links
