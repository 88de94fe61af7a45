"""Lower bounds on the number of disks that any cover needs. Each holds on any shape of site."""

import math

import numpy as np
import shapely

from geowsn._types import Floats
from geowsn.cover.program import rounded_up
from geowsn.geometry.coverage import covered_area
from geowsn.geometry.lines import Track, points_along
from geowsn.geometry.neighbours import count_over
from geowsn.geometry.region import Region, prepare_region, pull_inside
from geowsn.placement.brief import Brief
from geowsn.placement.layout import spread
from geowsn.placement.patterns import A1, estimate_count
from geowsn.placement.weighing import by_weighing, grid

_HEXAGON = 3 * math.sqrt(3) / 2
_MOST_WEIGHED = 300  # sensors
_WITNESSES = 5  # for each radius of outline


def for_area(brief: Brief, area: float, region: Region | None = None) -> int:
    """Each layer of an area that the existing sensors do not supply takes whole new disks."""
    given, existing = [0.0] * brief.k, brief.existing
    if len(existing):
        region = region or brief.domain.region
        given = [
            covered_area(region, existing.centres, existing.radii, n + 1) for n in range(brief.k)
        ]
    wanting = [max(area - supplied, 0) / (math.pi * widest(brief) ** 2) for supplied in given]
    return max(rounded_up(sum(wanting)), sum(rounded_up(w) > 0 for w in wanting))


def for_all(brief: Brief, target: shapely.Geometry, region: Region) -> int:
    """The best bound that a plan of this size can afford. ``region`` is the target, prepared."""
    brief.progress("Bounding", 0.0)
    radius = widest(brief)
    found = [float(for_area(brief, target.area, region))]
    if not len(brief.existing):
        found.append(by_depth(target, radius))
    weigh = brief.effort > 0 and estimate_count(target, A1, radius) <= _MOST_WEIGHED
    most_witnesses = _WITNESSES * target.length / radius + shapely.get_num_coordinates(target)
    if not weigh and brief.k * most_witnesses <= max(found):
        return rounded_up(max(found))
    points = pull_inside(region, witnesses(target, radius, inside=weigh))
    needs = needs_at(points, brief.existing.centres, brief.existing.radii, brief.k)
    points, needs = points[needs > 0], needs[needs > 0]
    cells = np.unique(np.floor(points / radius) @ (1, 1j))  # Each holds one packed point at most.
    if brief.k * len(cells) > max(found):
        found.append(by_packing(points, needs, radius))
    if weigh:
        ground = prepare_region(brief.allowed)
        found.append(by_weighing(points, needs, ground, radius, max(found)))
    return rounded_up(max(found))


def widest(brief: Brief) -> float:
    """The most that a sensor can count on reaching anywhere in the plane."""
    return (brief.radius - brief.tolerance) * brief.largest_scale


def by_depth(site: shapely.Geometry, radius: float) -> float:
    """Ground over a radius from the edge takes a disk per hexagon, and the rest one per disk.

    The union of equal disks is the Delaunay triangles whose circumcentre is covered, and a fringe.
    A triangle uses half a disk's worth of angle for at most half a hexagon of area. The fringe
    uses at least the angle of its area, and lies within a radius of uncovered ground.
    """
    slack = radius / 100
    deep = site.simplify(slack).buffer(-1.02 * radius - slack, quad_segs=8).area
    return float(deep / _HEXAGON + (site.area - deep) / math.pi) / radius**2


def by_packing(points: Floats, needs: Floats, radius: float) -> float:
    """Points more than a diameter apart share no disk, so their needs add up."""
    if not len(points):
        return 0.0
    orders = [np.arange(len(points)), np.argsort(points[:, 0]), np.argsort(points[:, 1])]
    apart = 2 * radius * (1 + 1e-9)
    return max(float(needs[order[spread(points[order], apart)]].sum()) for order in orders)


def most_line_in_a_disk(track: Track, radius: float, *, on_the_line: bool) -> float:
    """No disk holds more line than the most that a slightly wider disk about a sample holds."""
    step = radius / 8
    probes = points_along(track, step)
    wider = (radius if on_the_line else 2 * radius) + step / 2
    first, last, disk = track.spans(probes, np.full(len(probes), wider))
    return float(np.bincount(disk, last - first).max())


def witnesses(site: shapely.Geometry, radius: float, *, inside: bool) -> Floats:
    """Points of a site to test disks against: along its outline, and perhaps a grid within."""
    outline = shapely.segmentize(site.simplify(radius / 100), radius / _WITNESSES)
    points: Floats = shapely.get_coordinates(outline)
    if inside:
        blocks = np.unique(np.floor(points / radius), axis=0)[:, None] + grid(-6, 7)
        blocks = np.unique(blocks.reshape(-1, 2), axis=0)
        inner = ((blocks[:, None] + grid(0, 3) / 3) * radius).reshape(-1, 2)
        points = np.vstack([points, inner[shapely.contains_xy(site, inner)]])
    return points


def needs_at(points: Floats, centres: Floats, radii: Floats, k: int) -> Floats:
    """How many more disks each point needs, beyond those given."""
    depth = count_over(centres, radii * (1 + 1e-9), points)
    return np.maximum(k - depth, 0).astype(np.float64)
