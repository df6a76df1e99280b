"""The hosts are a list of their own, whose order and length need not be the switches'."""

import pytest

from tests.support.emulated import scene
from tests.support.scenes.hosts import DB, GUEST, WEB

pytestmark = pytest.mark.emulation

# The nodes that a probe enters from a link: when intact, and once node 2 has failed.
WAYS = {
    (WEB, DB): ("21", "01"),
    (DB, WEB): ("23", "03"),
    (GUEST, DB): ("21", "01"),
    (DB, GUEST): ("23", "03"),
    (GUEST, WEB): ("", ""),
}


@pytest.mark.parametrize("scheme", ["swap", "reactive", "ti-lfa", "frr"])
def test_probes_go_between_hosts_that_are_not_one_per_switch(scheme):
    assert scene("own_hosts", scheme, list(WAYS), module="tests.support.scenes.hosts") == {
        "intact": [(1, way) for way, _ in WAYS.values()],
        "failed": [(1, way) for _, way in WAYS.values()],
        "ping": 0,
        "between": (DB, WEB),
        "refusal": "the node '0' has no host",
    }
