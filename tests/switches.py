"""A model of switches that take changes, for following packets through half-done updates."""

from swaplab.controller.rules.model import SwitchRules, ToGroup


def apply(rules, node, change):
    flows, groups = {flow[:2]: flow for flow in rules[node].flows}, dict(rules[node].groups)
    assert groups.keys().isdisjoint(dict(change.add_groups))
    groups.update(change.add_groups)
    flows.update((flow[:2], flow) for flow in change.add_flows)
    for flow in change.delete_flows:
        del flows[flow[:2]]
    for group in change.delete_groups:
        del groups[group]
    used = {a.group for flow in flows.values() for a in flow.actions if isinstance(a, ToGroup)}
    assert used <= groups.keys()
    return (*rules[:node], SwitchRules(tuple(flows.values()), groups), *rules[node + 1 :])
