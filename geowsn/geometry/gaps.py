"""The gaps: connected pieces of a region that too few disks cover.

A gap is found from its outline, never from a difference of areas. A region has none exactly when
no free arc and no uncovered stretch of a ring is left. The only pieces ignored are those shorter
than the rounding of the coordinates themselves, as where three circles meet in one point.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from geowsn._compiled import kernel
from geowsn._types import Bools, Floats, Ints
from geowsn.geometry.coverage import Outline, trace_outline
from geowsn.geometry.neighbours import DiskIndex, gather, index_disks
from geowsn.geometry.outline import (
    COUNT,
    DEPTH,
    DISK,
    FIRST,
    SWEEP,
    X0,
    X1,
    Y0,
    Y1,
    arc_integral,
    stretch_integral,
)
from geowsn.geometry.region import Region, polygons_of, ranks_within

ROUNDING = 256 * np.finfo(np.float64).eps
_DRAWN_STEP = math.radians(2)


@dataclass(frozen=True)
class Gaps:
    """Loops with the uncovered ground on their left: a shell for each gap, and its islands.

    Pieces are numbered arcs first, then stretches. ``sequence`` lists them loop by loop.
    """

    outline: Outline
    arcs: Floats
    stretches: Floats
    ends: Floats
    sequence: Ints
    loop_starts: Ints
    loop_areas: Floats
    is_shell: Bools

    def __len__(self) -> int:
        return int(self.is_shell.sum())

    @property
    def area(self) -> float:
        """The exact uncovered area; 0.0 if there is no gap."""
        return min(max(float(self.loop_areas.sum()), 0.0), self.outline.region.area)

    @property
    def share(self) -> float:
        """The uncovered share of the region."""
        return self.area / self.outline.region.area

    def landmarks(self) -> tuple[Floats, Ints]:
        """Where each piece starts, and the middle vertex of each stretch; and the loop of each."""
        loops = self._loop_of_each_piece()
        on_ring = self.sequence >= len(self.arcs)
        stretches = self.stretches[self.sequence[on_ring] - len(self.arcs)]
        bent = stretches[:, COUNT] > 0
        middles = (stretches[bent, FIRST] + stretches[bent, COUNT] // 2).astype(np.int64)
        points = np.vstack([self.ends[self.sequence, :2], self.outline.region.vertices[middles]])
        return points, np.concatenate([loops, loops[on_ring][bent]])

    def _loop_of_each_piece(self) -> Ints:
        return np.repeat(np.arange(len(self.loop_areas)), np.diff(self.loop_starts))

    def shapes(self) -> tuple[NDArray[np.object_], Floats]:
        """Each gap drawn as a polygon, with its exact area, largest first."""
        if not len(self):
            return np.empty(0, object), np.empty(0)
        rings = self._rings()
        shells, islands = rings[self.is_shell], rings[~self.is_shell]
        areas = self.loop_areas[self.is_shell]
        owner = _owners(shapely.polygons(shells), areas, islands)
        areas = areas + np.bincount(owner, self.loop_areas[~self.is_shell], len(shells))
        members = np.concatenate([np.arange(len(shells)), owner])
        order = np.argsort(members, kind="stable")
        drawn = shapely.polygons(np.concatenate([shells, islands])[order], indices=members[order])
        for i in np.flatnonzero(~shapely.is_valid(drawn)):  # A chord has crossed a nearby edge.
            mended = polygons_of(shapely.make_valid(drawn[i], method="structure"))
            drawn[i] = drawn[i] if mended.is_empty else mended
        largest = np.argsort(-areas, kind="stable")
        return drawn[largest], np.maximum(areas[largest], 0.0)

    def _rings(self) -> NDArray[np.object_]:
        arcs, stretches = self.arcs, self.stretches
        steps = np.maximum(np.ceil(arcs[:, SWEEP] / _DRAWN_STEP), 3).astype(np.int64)
        sizes = np.concatenate([steps, stretches[:, COUNT].astype(np.int64) + 1])[self.sequence]
        piece, rank = np.repeat(self.sequence, sizes), ranks_within(sizes)
        points = self.ends[piece, :2]

        on_arc = (piece < len(arcs)) & (rank > 0)
        a = piece[on_arc]
        disks = self.outline.index.disks[arcs[a, DISK].astype(np.int64)]
        angle = np.arctan2(arcs[:, Y1], arcs[:, X1])[a] - arcs[a, SWEEP] * rank[on_arc] / steps[a]
        points[on_arc] = disks[:, :2] + disks[:, 2:] * np.column_stack(
            [np.cos(angle), np.sin(angle)]
        )
        on_ring = (piece >= len(arcs)) & (rank > 0)
        first = stretches[piece[on_ring] - len(arcs), FIRST].astype(np.int64)
        points[on_ring] = self.outline.region.vertices[first + rank[on_ring] - 1]

        loop = np.repeat(self._loop_of_each_piece(), sizes)
        copies = np.where(np.bincount(loop) < 3, 3, 1)[loop]  # A ring needs three points.
        rings: NDArray[np.object_] = shapely.linearrings(
            np.repeat(points, copies, axis=0), indices=np.repeat(loop, copies)
        )
        return rings


def find_gaps(
    region: Region, centres: ArrayLike, radii: ArrayLike, k: int = 1, since: Gaps | None = None
) -> Gaps:
    """The parts of a region that lie in fewer than ``k`` disks.

    ``since`` saves time if it is this function's answer before a few disks were moved or added.

    >>> from geowsn.geometry.region import prepare_region
    >>> gaps = find_gaps(prepare_region(shapely.box(-1, -1, 1, 1)), [(0, 0)], 1)
    >>> len(gaps), round(gaps.area + math.pi, 12)
    (4, 4.0)
    """
    outline = trace_outline(region, centres, radii, k, None if since is None else since.outline)
    disks = outline.index.disks
    radius = disks[outline.arcs[:, DISK].astype(np.int64), 2]
    noise = rounding_noise(region, radius)

    arcs = outline.arcs[outline.arcs[:, SWEEP] * radius > noise]
    stretches = outline.stretches[outline.stretches[:, DEPTH] < k]
    stretches = stretches[_reaches(region.vertices, stretches) > noise]
    ends = _piece_ends(disks, arcs, stretches)
    starts = index_disks(np.ascontiguousarray(ends[:, :2]), np.full(len(ends), noise))
    loops = _walk_loops(region.vertices, disks, arcs, stretches, ends, _link(starts, ends, noise))
    sequence, loop_starts, areas, lengths = loops
    is_shell = areas > -noise * lengths
    if len(areas):
        is_shell[areas.argmax()] = True  # Whatever is left of an outline counts as a gap.
    return Gaps(outline, arcs, stretches, ends, sequence, loop_starts, areas, is_shell)


def rounding_noise(region: Region, radii: Floats) -> float:
    """The length below which a piece of an outline may be nothing but rounding."""
    return float(ROUNDING * (np.abs(region.vertices).max(initial=0.0) + radii.max(initial=0.0)))


def _owners(shells: NDArray[np.object_], areas: Floats, islands: NDArray[np.object_]) -> Ints:
    """The smallest shell around each island."""
    points = shapely.line_interpolate_point(islands, 0.381966, normalized=True)
    shell, island = shapely.STRtree(points).query(shells, predicate="intersects")
    owner = np.full(len(islands), -1)
    smallest_last = np.argsort(-areas[shell], kind="stable")
    owner[island[smallest_last]] = shell[smallest_last]
    if (lost := owner < 0).any():
        owner[lost] = shapely.STRtree(shells).nearest(points[lost])
    return owner


@kernel
def _reaches(vertices: Floats, stretches: Floats) -> Floats:
    """How far each stretch gets from its start, along either axis."""
    reaches = np.empty(len(stretches))
    for s in range(len(stretches)):
        x, y, first = stretches[s, X0], stretches[s, Y0], int(stretches[s, FIRST])
        reach = max(abs(stretches[s, X1] - x), abs(stretches[s, Y1] - y))
        for v in range(first, first + int(stretches[s, COUNT])):
            reach = max(reach, abs(vertices[v, 0] - x), abs(vertices[v, 1] - y))
        reaches[s] = reach
    return reaches


@kernel
def _piece_ends(disks: Floats, arcs: Floats, stretches: Floats) -> Floats:
    """Each piece's start and end with the gap on its left, so arcs run backwards, and its disk."""
    ends = np.empty((len(arcs) + len(stretches), 5))
    for a in range(len(arcs)):
        i = int(arcs[a, DISK])
        ends[a, X0], ends[a, Y0] = disks[i, 0] + arcs[a, X1], disks[i, 1] + arcs[a, Y1]
        ends[a, X1], ends[a, Y1] = disks[i, 0] + arcs[a, X0], disks[i, 1] + arcs[a, Y0]
        ends[a, 4] = i
    for s in range(len(stretches)):
        for column in range(4):
            ends[len(arcs) + s, column] = stretches[s, column]
        ends[len(arcs) + s, 4] = -1
    return ends


@kernel
def _link(starts: DiskIndex, ends: Floats, noise: float) -> Ints:
    """The piece that follows each: the nearest start not yet taken, searched for ever wider.

    Where curves only touch, two starts coincide. Changing curve there keeps the gaps apart.
    """
    count = len(ends)
    following, taken = np.full(count, -1), np.zeros(count, np.int64)
    near = np.empty(count + 1, np.int64)
    left, reach = count, noise
    while left:
        for place in range(count):
            piece = starts.order[place]
            if following[piece] >= 0:
                continue
            x, y, best = ends[piece, X1], ends[piece, Y1], math.inf
            for n in range(gather(starts, x, y, reach, near)):
                other = starts.order[near[n]]
                miss = abs(ends[other, X0] - x) + abs(ends[other, Y0] - y)
                miss += noise * (ends[other, 4] == ends[piece, 4])
                if miss < best and not taken[other]:
                    best, following[piece] = miss, other
            if following[piece] >= 0:
                taken[following[piece]] = 1
                left -= 1
        reach *= 16
    return following


@kernel
def _walk_loops(
    vertices: Floats, disks: Floats, arcs: Floats, stretches: Floats, ends: Floats, following: Ints
) -> tuple[Ints, Ints, Floats, Floats]:
    """The pieces loop by loop, where each loop starts, and its signed area and rough length."""
    count = len(following)
    sequence, starts = np.empty(count, np.int64), np.zeros(count + 1, np.int64)
    areas, lengths, seen = np.zeros(count), np.zeros(count), np.zeros(count, np.int64)
    loops = done = 0
    for first in range(count):
        if seen[first]:
            continue
        piece, x, y = first, ends[first, X0], ends[first, Y0]
        while not seen[piece]:
            seen[piece], sequence[done] = 1, piece
            if piece < len(arcs):
                areas[loops] -= arc_integral(disks, arcs, piece, x, y)
            else:
                areas[loops] += stretch_integral(vertices, stretches, piece - len(arcs), x, y)
            lengths[loops] += abs(ends[piece, X1] - ends[piece, X0])
            lengths[loops] += abs(ends[piece, Y1] - ends[piece, Y0])
            piece, done = following[piece], done + 1
        loops += 1
        starts[loops] = done
    return sequence, starts[: loops + 1], areas[:loops], lengths[:loops]
