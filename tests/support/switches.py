"""A model of switches that take changes, for following packets through half-done updates."""

from swaplab.controller.rules.model import Change, SwitchRules, ToGroup

EMPTY = SwitchRules((), {})


def messages(change):
    """Split a change into the OpenFlow messages that it is sent as, in their order."""
    return [Change(**{kind: [item]}) for kind, items in change._asdict().items() for item in items]


def apply(switch, changes):
    """Return a switch's rules after these changes. It refuses what a real switch would."""
    flows, groups = {flow[:2]: flow for flow in switch.flows}, dict(switch.groups)
    for change in changes:
        assert groups.keys().isdisjoint(dict(change.add_groups))
        groups.update(change.add_groups)
        flows.update((flow[:2], flow) for flow in change.add_flows)
        for flow in change.delete_flows:
            flows.pop(flow[:2], None)
        for group in change.delete_groups:
            del groups[group]
    used = {a.group for flow in flows.values() for a in flow.actions if isinstance(a, ToGroup)}
    assert used <= groups.keys()
    return SwitchRules(tuple(flows.values()), groups)


def rules_that_differ(before, after):
    """Count the rules and groups that must be added, replaced or deleted in all switches."""
    count = 0
    for old, new in zip(before, after, strict=True):
        count += len({flow[:2] for flow in set(old.flows) ^ set(new.flows)})
        count += len({group for group, _ in old.groups.items() ^ new.groups.items()})
    return count
