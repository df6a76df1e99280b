"""What both guests must show. Paths and delivery are judged, and times are not."""

import re

from tests.support.emulated import flows_of


def assert_paths_as_predicted(result, datapath="kernel", link_delay="netem"):
    assert (result["datapath"], result["link_delay"]) == (datapath, link_delay)
    assert result["complete"] and result["summary"]["passed"], result["warnings"]
    assert flows_of(result)
    for flow in flows_of(result):
        assert flow["cut_off"] or flow["phases"]["repair"]["path"]
        assert flow["phases"]["repair"]["links"] != flow["phases"]["before"]["links"]
        for phase in flow["phases"].values():
            assert phase["matches"]
            assert not phase["path"] or phase["delay_ms"] > phase["predicted_delay_ms"]
    print(f"{len(result['failures'])} failures, {result['summary']['paths']} paths as predicted")


def assert_tcp_was_forwarded(report, flows, counters, flow_cache):
    assert report["start"]["tcp_mss_default"] == 1448
    assert report["end"]["sum_received"]["bytes"] > 2**21
    hit, missed = (
        sum(map(int, re.findall(rf"{n}:(\d+)", "".join(counters)))) for n in (" hit", " missed")
    )
    print(f"the kernel had a flow for {hit} packets, and none for {missed}", *flows, sep="\n")
    if flow_cache:
        actions = " ".join(re.findall("actions:(.*)", "".join(flows)))
        assert "push_vlan(" in actions and "pop_vlan" in actions and "userspace(" not in actions
        assert hit > 10 * missed
    else:
        assert missed > 10 * hit
