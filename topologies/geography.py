"""This module derives the delays of links from where their nodes are."""

import math
import statistics
from collections.abc import Callable, Collection

from .draft import DEFAULT_DELAY_MS, MS_PER_KM, Draft

Point = tuple[float, float]
EARTH_RADIUS_KM = 6371.0


def great_circle_km(a: Point, b: Point) -> float:
    """Return the distance over the globe between two points of longitude and latitude."""
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    haversine = (
        math.sin((lat_b - lat_a) / 2) ** 2
        + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(max(haversine, 0), 1)))


def on_the_globe(points: Collection[Point]) -> bool:
    """Return whether there are points, and all are in the range of longitude and latitude."""
    return bool(points) and all(abs(x) <= 180 and abs(y) <= 90 for x, y in points)


def looks_geographic(points: Collection[Point]) -> bool:
    """Return whether points are degrees, for formats that may also hold a drawing.

    Only drawings use whole numbers alone.
    """
    return on_the_globe(points) and any(x % 1 or y % 1 for x, y in points)


def locate(draft: Draft, degrees: dict[str, Point]) -> None:
    """Take longitudes and latitudes, and give great-circle delays to the links that have none.

    Longitudes may run from 0 to 360.
    """
    given = degrees
    degrees = {
        name: (round(x - 360, 12) if 180 < x <= 360 else x, y) for name, (x, y) in given.items()
    }
    if not on_the_globe(degrees.values()):
        name = next(name for name, point in degrees.items() if not on_the_globe([point]))
        draft.positions = given
        draft.notes.append(
            f"the coordinates are not longitude and latitude ({name!r} is at {given[name]}), "
            "so no delay comes from them"
        )
        return
    # Nothing stands at 0, 0 in the Gulf of Guinea; tools write it for "unknown".
    draft.positions = {name: point for name, point in degrees.items() if any(point)}
    draft.geographic = bool(draft.positions)
    compare_with_fibre(draft)
    _fill(draft, lambda a, b: great_circle_km(a, b) * MS_PER_KM, estimated=False)


def compare_with_fibre(draft: Draft) -> None:
    """Set `draft.share_of_fibre` from the links that have a delay and positions in degrees."""
    at, stated, fibre = draft.positions, 0.0, 0.0
    for link in draft.links:
        if link.delay_ms and not link.estimated and link.source in at and link.target in at:
            stated += link.delay_ms
            fibre += great_circle_km(at[link.source], at[link.target]) * MS_PER_KM
    draft.share_of_fibre = stated / fibre if fibre else None


def estimate_from_drawing(draft: Draft) -> None:
    """Give the links that have no delay one in proportion to their length in `draft.positions`."""
    at = draft.positions
    lengths = [
        math.dist(at[link.source], at[link.target])
        for link in draft.links
        if link.source in at and link.target in at
    ]
    if median := statistics.median(lengths or [0]):
        _fill(draft, lambda a, b: math.dist(a, b) * DEFAULT_DELAY_MS / median, estimated=True)
        draft.notes.append(
            "the coordinates are not geographic; delays are estimated from the drawing, "
            f"scaled to a median of {DEFAULT_DELAY_MS:g} ms"
        )


def judge_positions(draft: Draft) -> None:
    """Decide whether positions are degrees, if the lengths were measured as if they were.

    topohub does that for drawings too, whose delays are then estimated afresh.
    """
    at = draft.positions
    for a, b, _, delay_ms, *_ in draft.links:
        km = great_circle_km(at[a], at[b]) if a in at and b in at else math.nan
        # The positions are rounded.
        if not math.isclose((delay_ms or 0) / MS_PER_KM, km, rel_tol=0.01, abs_tol=2):
            return
    draft.geographic = looks_geographic(at.values())
    if not draft.geographic:
        draft.links = [link._replace(delay_ms=None) for link in draft.links]
        estimate_from_drawing(draft)


def _fill(draft: Draft, delay_ms: Callable[[Point, Point], float], *, estimated: bool) -> None:
    at = draft.positions
    for index, link in enumerate(draft.links):
        if link.delay_ms is None and link.source in at and link.target in at:
            delay = round(delay_ms(at[link.source], at[link.target]), 9)
            draft.links[index] = link._replace(delay_ms=delay, estimated=estimated)
