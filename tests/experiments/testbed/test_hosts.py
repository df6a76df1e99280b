"""The hosts are a list of their own, whose order and length need not be the switches'."""

import pytest

from tests.support.emulated import scene
from tests.support.scenes.hosts import DB, GUEST, WEB

pytestmark = pytest.mark.emulation

# The nodes that a probe enters from a link: when intact, and once node 2 has failed.
BY_RULES = {
    (WEB, DB): ("21", "01"),
    (DB, WEB): ("23", "03"),
    (GUEST, DB): ("21", "01"),
    (GUEST, WEB): ("", ""),
}
BY_ROUTERS = BY_RULES | {(DB, GUEST): ("23", "03"), (WEB, GUEST): ("", "")}


@pytest.mark.parametrize(("scheme", "ways"), [("swap", BY_RULES), ("frr", BY_ROUTERS)])
def test_probes_go_between_hosts_that_are_not_one_per_switch(scheme, ways):
    assert scene("own_hosts", scheme, list(ways), module="tests.support.scenes.hosts") == {
        "intact": [(1, way) for way, _ in ways.values()],
        "failed": [(1, way) for _, way in ways.values()],
        "ping": 0,
        "between": (DB, WEB),
        "refusal": "the node '0' has no host",
    }
