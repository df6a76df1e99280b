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


@pytest.mark.parametrize("has_layout", [False, True], ids=["a host each", "a script's hosts"])
def test_full_size_frames_with_their_own_tags_cross_a_repair_on_ordinary_links(has_layout):
    arrives, link, ethertypes = scene("own_tags", has_layout, module="tests.support.scenes.hosts")
    assert arrives == [True, True] and "mtu 1500" in link
    assert ethertypes == {"8100"}  # the capture puts back what the kernel takes out
