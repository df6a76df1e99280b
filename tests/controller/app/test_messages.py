"""Messages that are joined from cached parts are those that the framework would make."""

from hypothesis import given
from hypothesis import strategies as st

from swaplab.controller.app import messages
from swaplab.controller.app.framework import ofproto, parser
from swaplab.controller.rules.model import MPLS

FIELDS = {
    "in_port": st.integers(1, 99),
    "metadata": st.integers(0, 2**63) | st.tuples(st.just(2), st.just(6)),
    "eth_dst": st.just("02:00:00:00:00:01"),
    "eth_type": st.just(MPLS),
    "mpls_label": st.integers(16, 2**20 - 1),
    "vlan_vid": st.just((0x1000, 0x1000)) | st.integers(0x1000, 0x1FFE),
    "vlan_pcp": st.integers(0, 7),
}
any_order = st.fixed_dictionaries({}, optional=FIELDS).flatmap(
    lambda fields: st.permutations(list(fields.items())).map(dict)
)


def whole(fields, **keys):
    anywhere = {"out_port": ofproto.OFPP_ANY, "out_group": ofproto.OFPG_ANY}
    match = parser.OFPMatch(**fields)
    return serialised(
        parser.OFPFlowMod(messages.PROTOCOL, table_id=3, match=match, **anywhere, **keys)
    )


def serialised(message):
    message.set_xid(0)
    message.serialize()
    return bytes(message.buf)


@given(any_order, st.integers(0, 2**16 - 1), st.integers(0, 2**48 - 1))
def test_a_joined_flow_mod_has_the_frameworks_bytes(fields, priority, cookie):
    actions = [parser.OFPActionPushMpls(MPLS), parser.OFPActionOutput(2)]
    steps = [
        parser.OFPInstructionActions(ofproto.OFPIT_APPLY_ACTIONS, actions),
        parser.OFPInstructionGotoTable(4),
    ]
    added = messages.add_flow(3, priority, fields, messages.instructions(actions, 4), cookie)
    assert added == whole(
        fields, priority=priority, cookie=0x5357 << 48 | cookie, instructions=steps
    )
    deleted = whole(fields, priority=priority, command=ofproto.OFPFC_DELETE_STRICT)
    assert messages.delete_flow(3, priority, fields) == deleted


@given(st.integers(1, 2**25), st.lists(st.integers(1, 99), min_size=1, max_size=3))
def test_a_joined_group_mod_has_the_frameworks_bytes(group, ports):
    def actions(port):
        return [parser.OFPActionSetField(mpls_label=group % 2**20), parser.OFPActionOutput(port)]

    buckets = [parser.OFPBucket(watch_port=port, actions=actions(port)) for port in ports]
    own = parser.OFPGroupMod(messages.PROTOCOL, ofproto.OFPGC_ADD, ofproto.OFPGT_FF, group, buckets)
    parts = (messages.bucket(port, actions(port)) for port in ports)
    assert messages.add_failover_group(group, parts) == serialised(own)
