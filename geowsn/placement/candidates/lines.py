"""Plan the cover of lines: a pipeline, a levee, a river or a network of streets.

Sensors are chosen by set cover among close-set candidates, so that one can serve both sides of a
bend or all the arms of a junction. Some candidates form chains whose ranges meet exactly, so that
nothing is lost to their spacing on the straights.
"""

import math

import numpy as np
import shapely

from geowsn._types import Floats
from geowsn.cover.program import rounded_up
from geowsn.geometry.lines import (
    Track,
    find_line_gaps,
    points_along,
    prepare_track,
    split_line_faces,
)
from geowsn.geometry.region import prepare_region, pull_inside
from geowsn.placement import bounds
from geowsn.placement.brief import Brief, Placement
from geowsn.placement.ground import firm_ground
from geowsn.placement.layout import spread
from geowsn.placement.weighing import by_weighing

_CANDIDATES = 150_000  # Long lines get fewer for each radius, to stay near this many.
_DENSEST, _SPARSEST = 16, 2


def plan_lines(brief: Brief) -> Placement:
    """Place sensors on lines. The caller checks what they cover."""
    brief.progress("Listing positions", 0.0)
    exact = brief.radius - brief.tolerance
    reach = float(brief.reaches[0]) if brief.resolution else exact  # Local metres are not rounded.
    track = prepare_track(brief.site, reach)
    candidates = _candidates(brief, track, reach)
    existing = (brief.existing.centres, brief.existing.radii)
    centres = np.vstack([candidates, existing[0]])
    radii = np.concatenate([np.full(len(candidates), reach), existing[1]])
    faces = split_line_faces(track, centres, radii)
    from geowsn.placement.candidates.selection import select  # With HiGHS, which areas do without.

    widest = bounds.widest(brief)
    is_whole = brief.share == 1 and brief.budget is None and brief.no_build is None
    bound = _bound(brief, track, widest, 0.0) if is_whole else 0
    chosen = select(brief, faces, prove=False, enough=bound).chosen

    kept = np.concatenate([chosen, np.arange(len(candidates), len(radii))])
    gaps = find_line_gaps(track, centres[kept], radii[kept], brief.k)
    if gaps.length or not is_whole:
        bound = _bound(brief, track, widest, gaps.length)
    return Placement(candidates[chosen], np.zeros(len(chosen), np.int64), bound)


def _candidates(brief: Brief, track: Track, reach: float) -> Floats:
    ground = None
    if brief.no_build is not None:
        ground = firm_ground(brief.allowed, reach, brief.resolution)
    open_lines = brief.site if ground is None else brief.site.intersection(ground)
    density = np.clip(_CANDIDATES * reach / track.length, _SPARSEST * brief.k, _DENSEST + brief.k)
    step = min(reach / density, track.length / (4 * brief.k))

    # Chains start afresh wherever the existing sensors stop covering.
    gaps = find_line_gaps(track, brief.existing.centres, brief.existing.radii, brief.k)
    chains = [
        _chain(track, first, last, reach, reach * (1 - layer / brief.k))
        for layer in range(brief.k)
        for first, last in zip(gaps.firsts, gaps.lasts, strict=True)
    ]
    points = [track.at(np.concatenate([[], *chains]))]
    if ground is not None:
        points[0] = points[0][shapely.intersects_xy(ground, points[0])]
    if open_lines.length:
        points.append(points_along(prepare_track(open_lines, reach), step))
    if brief.allow_outside:
        beside = (
            points_along(track, reach / 2)[:, None]
            + reach * np.mgrid[-4:5, -4:5].reshape(2, -1).T / 4
        )
        grid = np.unique(np.round(beside.reshape(-1, 2) / (reach / 4)), axis=0) * (reach / 4)
        if ground is None or not ground.is_empty:
            points.append(grid if ground is None else pull_inside(prepare_region(ground), grid))
    every = np.vstack(points)
    return every[spread(every, step / 2)] if brief.k > 1 else every


def _chain(track: Track, first: float, last: float, reach: float, lead: float) -> Floats:
    """Chainages of sensors whose ranges just meet, from ``lead`` beyond ``first`` to ``last``."""
    stops = [_leave(track, first, last, lead)]
    while (edge := _leave(track, stops[-1], last, reach)) < last:
        stops.append(_leave(track, edge, last, reach))
    return np.minimum(stops, np.nextafter(last, 0))


def _leave(track: Track, chainage: float, last: float, radius: float) -> float:
    """Where the line first gets a radius from its point at a chainage; at the latest ``last``."""
    segment = int(np.searchsorted(track.chainages, chainage, "right")) - 1
    x, y = track.at(np.array([chainage]))[0].tolist()
    while track.chainages[segment] < last:
        (px, py), (dx, dy) = track.starts[segment].tolist(), track.steps[segment].tolist()
        if math.hypot(px + dx - x, py + dy - y) > radius:
            length = math.hypot(dx, dy)
            foot = ((x - px) * dx + (y - py) * dy) / length
            aside = ((x - px) * dy - (y - py) * dx) / length
            run = foot + math.sqrt(max(radius**2 - aside**2, 0))
            return min(float(track.chainages[segment] + run), last)
        segment += 1
    return last


def _bound(brief: Brief, track: Track, radius: float, missed: float) -> int:
    """Points over a diameter apart need a sensor each, if all is covered."""
    if missed:
        return _bound_for_length(brief, track, radius, missed)
    stops = []
    for first, last in zip(track.line_starts[:-1], track.line_starts[1:], strict=True):
        while first < last:
            stops.append(first)
            first = _leave(track, first, last, 2 * radius * (1 + 1e-7))
    points = np.vstack([track.at(np.array(stops)), points_along(track, radius / 4)])
    needs = bounds.needs_at(points, brief.existing.centres, brief.existing.radii, brief.k)
    points, needs = points[needs > 0], needs[needs > 0]
    found = bounds.by_packing(points, needs, radius)
    if brief.effort and track.length < 600 * radius:
        near = (
            brief.allowed if brief.allow_outside else brief.site.buffer(radius / 1000, quad_segs=1)
        )
        found = max(found, by_weighing(points, needs, prepare_region(near), radius, found))
    return rounded_up(found)


def _bound_for_length(brief: Brief, track: Track, radius: float, missed: float) -> int:
    most = bounds.most_line_in_a_disk(track, radius, on_the_line=not brief.allow_outside)
    existing = (brief.existing.centres, brief.existing.radii)
    wanting = [
        find_line_gaps(track, *existing, depth + 1).length - missed for depth in range(brief.k)
    ]
    return rounded_up(sum(max(length, 0) for length in wanting) / most)
