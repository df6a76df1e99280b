"""Opening a probe session. Where nothing is predicted, that waits until the network delivers."""

import time
from collections.abc import Collection

from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.progress import Progress
from swaplab.controller.rules.wiring import HostPair

from ..analysis.control import Kind
from ..analysis.control_results import LostPair
from ..analysis.phases import analyse_phase
from ..analysis.verdicts import describe_loss, describe_storm
from ..probes.packets import arp_request
from ..spec.endpoints import names_of
from ..spec.errors import ControllerError, ExperimentError
from ..spec.timeline import Pair
from ..testbed.controller_log import exceptions_in
from ..testbed.outside_fabric import OutsideFabric
from ..testbed.testbed import Testbed
from .probing import ProbeSession
from .survey import Paths, Survey

DISCOVERY_S = 6
"""A controller probes every link within this time. POX takes 5 s."""
_FIRST_SIGN_S = 1.5  # one that has sent no frame by then does not probe its links
_QUIET_S = 0.5
_LONGEST_UNQUIET_S = 3
_CALM_S = 0.2
_BROADCASTS = 4
_POLL_S = 0.02


def open_session(
    testbed: Testbed, plan: Plan, progress: Progress, pairs: Collection[Pair] | None = None
) -> ProbeSession:
    """Return a session on a network that delivers, or raise an `ExperimentError`.

    Where nothing is predicted, only these `pairs` are waited for, or else all.
    """
    if testbed.settings.is_predicted:
        return ProbeSession(testbed, plan)
    survey = connect(testbed, plan, progress)
    warm_up(survey, progress, pairs)
    return survey


def connect(testbed: Testbed, plan: Plan, progress: Progress) -> Survey:
    """Let the switches meet the controller, which must not see the frames that time the links."""
    survey = Survey(testbed, plan)
    survey.time_links()
    if testbed.outside:
        testbed.outside.connect(progress)
    return survey


def warm_up(survey: Survey, progress: Progress, pairs: Collection[Pair] | None = None) -> None:
    """Wait until the pairs are delivered. It is an `ExperimentError` if none ever is."""
    outside, settle_s = survey.testbed.outside, survey.settings.settle_s
    deadline, awaited = time.monotonic() + settle_s, sorted(pairs or survey.observer.intact)
    if outside:
        progress("Waiting for the controller to find its links", 0, 1)
        _await_discovery(survey, outside, deadline)
    progress("Waiting for the pairs to be delivered", 0, 1)
    paths = survey.await_delivery(awaited, deadline)
    _await_calm(survey)
    survey.is_starting = False
    if links := survey.take_storm():
        survey.lasting_storm = _lasting_storm(survey, links)
        paths = survey.await_delivery(awaited, deadline)
    paths |= _after_introductions(survey, [pair for pair in awaited if not paths[pair]], deadline)
    if outside:
        outside.require_alive()
    survey.take_storm()
    survey.note_intact(paths)
    lost = undelivered(survey, [pair for pair in awaited if not paths[pair]])
    if len(lost) == len(awaited):
        raise _failure(survey, f"delivered no pair over the links within {settle_s:g} s", *lost)
    survey.undelivered = lost
    if outside:
        outside.count_rules()


def undelivered(survey: Survey, pairs: list[Pair]) -> list[LostPair]:
    """Return where the last probes of these pairs ended, first those that got furthest."""
    found = []
    for pair in pairs:
        records = [survey.last_probes[pair]] if pair in survey.last_probes else []
        phase = analyse_phase(survey.topology, survey.observer.intact[pair], records)
        source, target = names_of(survey.topology, pair)
        found.append(
            LostPair(
                source=source,
                target=target,
                received=phase["received"],
                looped=phase["looped"],
                way=phase.get("way") or phase["links"] or [],
                ends_at=phase.get("ends_at"),
            )
        )
    return sorted(found, key=lambda lost: (not lost["looped"], not lost["ends_at"]))


def _await_discovery(survey: Survey, fabric: OutsideFabric, deadline: float) -> None:
    """Keep the hosts silent meanwhile. A controller would else take a trunk for a host's port."""
    channel, known, news_s = survey.channel, 0, time.monotonic()
    while known < len(survey.topology.arcs) and (now := time.monotonic()) < deadline:
        fabric.require_alive()
        if len(channel.discovered_ns) > known:
            known, news_s = len(channel.discovered_ns), now
        if now > news_s + (DISCOVERY_S if channel.counts[Kind.PACKET_OUT] else _FIRST_SIGN_S):
            break
        time.sleep(_POLL_S)
    began_ns = time.time_ns()
    while time.time_ns() < min(
        max(began_ns, channel.last_rule_ns) + _QUIET_S * 1e9, began_ns + _LONGEST_UNQUIET_S * 1e9
    ):
        time.sleep(_POLL_S)
        channel.update()


def _after_introductions(survey: Survey, pathless: list[Pair], deadline: float) -> Paths:
    """Let each host broadcast whose packets the controller carries itself, and trace those again.

    A host that has only ever answered may be unknown to it. A real one would have spoken by now.
    """
    last = survey.last_probes
    carried = [pair for pair in pathless if pair in last and last[pair].arrivals_ns]
    asking = (survey.testbed.between(pair.reverse()) for pair in carried)
    for hosts in {hosts.source: hosts for hosts in asking}.values():
        _broadcast(survey, hosts)
    return survey.await_delivery(carried, deadline) if carried else {}


def _broadcast(survey: Survey, hosts: HostPair) -> None:
    with survey.testbed.interface_of(hosts.source).sender() as sender:
        sender.send(arp_request(hosts))


def _await_calm(survey: Survey) -> bool:
    """Wait a little for the hosts' broadcasts to die down, and return whether they have."""
    deadline, burden = time.monotonic() + _LONGEST_UNQUIET_S, -1
    while survey.burden() > burden and time.monotonic() < deadline:
        burden = survey.burden()
        time.sleep(_CALM_S + survey.settings.control_delay_ms / 500)
    return survey.burden() == burden


def _lasting_storm(survey: Survey, links: set[int]) -> set[int]:
    """Return the links of a storm, unless a broadcast dies down. Some flood only at first."""
    hosts = survey.testbed.between(next(iter(survey.observer.intact)))
    for _ in range(_BROADCASTS):
        _broadcast(survey, hosts)
        time.sleep(_CALM_S)
        if _await_calm(survey) and not survey.take_storm():
            return set()
        links |= survey.take_storm()
        time.sleep(_QUIET_S)  # or the loop guard would know the next one for this one
    return links


def _failure(survey: Survey, what: str, *lost: LostPair) -> ExperimentError:
    fabric = survey.testbed.outside
    for example in lost[:1]:
        what += f": {describe_loss(example['source'], example['target'], example)}"
    if survey.lasting_storm:
        what += f"; {describe_storm(survey.lasting_storm_names)}"
    if not fabric:
        return ControllerError(f"the network {what}")
    logged = "".join(f"; it logged {text}" for text in exceptions_in(fabric.log.read())[:1])
    return fabric.failure(what + logged)
