"""This module merges the links of sources that list each once per direction."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable

from .draft import Draft, DraftLink, check_values
from .errors import InputError

_ROUNDING = 1e-4


def merge_directions(draft: Draft) -> list[DraftLink]:
    """Merge each link with one that runs the other way, and return those that have no such twin.

    A merged link has the means of the two, and the lower capacity. Those without a twin stay, and
    work both ways like any other.
    """
    links = draft.links
    for link in links:
        check_values(link)
    # Among parallel links, those with equal values belong together.
    candidates = [index for index, link in enumerate(links) if link.source != link.target]
    twin_of = _pair(links, candidates, lambda link: link._replace(source="", target="", place=""))
    candidates = [index for index in candidates if index not in twin_of]
    similar = _pair(links, candidates, lambda link: (link.weight, link.delay_ms))
    candidates = [index for index in candidates if index not in similar]
    similar |= _pair(links, candidates, _rounded)
    candidates = [index for index in candidates if index not in similar]
    differing = similar | _pair(links, candidates, lambda link: None)
    twin_of |= differing
    draft.links = [
        _mean_link(link, links[differing[index]]) if index in differing else link
        for index, link in enumerate(links)
        if twin_of.get(index, index) >= index
    ]
    one_way = [links[index] for index in candidates if index not in differing]
    if twin_of:
        draft.notes.append(
            f"{len(twin_of) // 2} link(s) are listed once per direction and count once"
        )
    _note_differences(draft, [(links[i], links[j]) for i, j in sorted(differing.items()) if i < j])
    if one_way:
        draft.notes.append(f"{len(one_way)} link(s) are listed one way only and work both ways")
    return one_way


def join_directions(draft: Draft, twins: Iterable[tuple[DraftLink, DraftLink]]) -> None:
    """Add links of which both directions are known, by the same rules as `merge_directions`."""
    differing = []
    for link, twin in twins:
        if link != twin:
            check_values(link)
            check_values(twin)
            differing.append((link, twin))
        draft.links.append(link if link == twin else _mean_link(link, twin))
    _note_differences(draft, differing)


def merge_if_mirrored(draft: Draft, keys: Iterable[Hashable], advice: str) -> None:
    """Merge directions if every link has a twin, for sources that may or may not be directed.

    Opposite links with different `keys` are parallel links, and no twins. If only some have a twin,
    they are parallel links too, unless the source could have said so: then `advice` tells how.
    """
    keyed = [(link.source, link.target, key) for link, key in zip(draft.links, keys, strict=True)]
    listed = Counter(keyed)
    lone = (
        link
        for link, (a, b, key) in zip(draft.links, keyed, strict=True)
        if listed[b, a, key] < listed[a, b, key]
    )
    if (first := next(lone, None)) is None:
        merge_directions(draft)
    elif both := sum(a < b and (b, a, key) in listed for a, b, key in listed):
        if advice:
            raise InputError(
                f"{first.place}: {first.source},{first.target} has no reverse, though {both} other "
                f"pair(s) are listed both ways; {advice}"
            )
        draft.notes.append(f"{both} pair(s) of nodes are listed both ways, as parallel links")


def _pair(
    links: list[DraftLink], candidates: list[int], likeness: Callable[[DraftLink], Hashable]
) -> dict[int, int]:
    rows: defaultdict[tuple[str, str, Hashable], list[int]] = defaultdict(list)
    for index in candidates:
        link = links[index]
        rows[link.source, link.target, likeness(link)].append(index)
    twin_of: dict[int, int] = {}
    for (a, b, alike), indices in rows.items():
        twin_of.update(zip(indices, rows.get((b, a, alike), ()), strict=False))
    return twin_of


def _note_differences(draft: Draft, twins: list[tuple[DraftLink, DraftLink]]) -> None:
    if unequal := [link for link, twin in twins if _differ(link, twin)]:
        draft.notes.append(
            f"{len(unequal)} link(s) are asymmetric: their values differ by direction, "
            f"and the mean of those given is used (first at {unequal[0].place})"
        )
    if uneven := [link for link, twin in twins if link.capacity != twin.capacity]:
        draft.capacity_notes.append(
            f"{len(uneven)} link(s) have a capacity that differs by direction, and the lower "
            f"is used (first at {uneven[0].place})"
        )


def _rounded(link: DraftLink) -> Hashable:
    return tuple(value and f"{value:.4g}" for value in (link.weight, link.delay_ms))


def _differ(link: DraftLink, twin: DraftLink) -> bool:
    """Return whether two directions differ by more than rounding. Whole numbers are exact."""
    return any(
        a is None or b is None or not (a % 1 or b % 1) or not math.isclose(a, b, rel_tol=_ROUNDING)
        for a, b in ((link.weight, twin.weight), (link.delay_ms, twin.delay_ms))
        if a != b
    )


def _mean_link(link: DraftLink, twin: DraftLink) -> DraftLink:
    return link._replace(
        weight=_mean(link.weight, twin.weight),
        delay_ms=_mean(link.delay_ms, twin.delay_ms),
        estimated=link.estimated or twin.estimated,
        capacity=min(filter(None, (link.capacity, twin.capacity)), default=None),
        srlg=";".join(dict.fromkeys(filter(None, (link.srlg, twin.srlg)))),
        is_up=link.is_up and twin.is_up,
    )


def _mean(a: float | None, b: float | None) -> float | None:
    return b if a is None else a if b is None else (a + b) / 2
