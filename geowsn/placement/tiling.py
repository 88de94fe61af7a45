"""Lay a pattern over a site, and search for the rotation and offset that need the least."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import shapely

from geowsn._types import Floats, Ints
from geowsn.geometry.region import polygons_of, ranks_within
from geowsn.placement.layout import Layout
from geowsn.placement.patterns import Pattern

_CELL_BITS = 6
_CELL_RASTER = 1 << _CELL_BITS
_SAMPLES_PER_RADIUS = 5
_SEARCH_SAMPLES = 800_000
_SHIFT = (0.7548777, 0.5698403)  # Multiples of this spread evenly over a period.
_SAMPLES_AT_ONCE = 30_000
_ROW, _POSE = 1 << 26, 1 << 52  # A period (u, v) of pose n is keyed as n * _POSE + v * _ROW + u.


@dataclass(frozen=True)
class Pose:
    """A rotation, in radians anticlockwise from east, and an offset in periods."""

    rotation: float
    offset: tuple[float, float]


class Tiler:
    """Finds the positions of a pattern whose cells meet a site, at a cost set by its outline.

    A position's cell is the ground where it is the nearest by power distance. Positions on the
    site come from scanning rows; those off it, from looking up points along the outline. A cell
    that the outline barely grazes may be missed, which leaves a gap small enough to nudge shut.
    """

    def __init__(self, site: shapely.Geometry, pattern: Pattern, scale: float) -> None:
        self._pattern, self._scale = pattern, scale
        self._origin = np.reshape(site.bounds, (2, 2)).mean(axis=0)
        self._hull = site.convex_hull
        self._extent = self._hull.length / (2 * math.pi)
        rings = shapely.get_rings(shapely.get_parts(polygons_of(site)))
        rings = shapely.simplify(rings, scale / 200)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        points -= self._origin
        self._edges = np.stack([points[:-1], points[1:]])[:, ring[:-1] == ring[1:]]
        dense = shapely.segmentize(rings, scale / _SAMPLES_PER_RADIUS)
        self._samples = shapely.get_coordinates(dense) - self._origin

        lattice, disks = np.array(pattern.lattice), np.array(pattern.disks)
        self._unturned = np.linalg.inv(scale * lattice)
        self._motif = disks[:, :2] @ np.linalg.inv(lattice)
        centres, disk, periods = pattern.around_origin()
        raster = (np.mgrid[:_CELL_RASTER, :_CELL_RASTER].reshape(2, -1).T + 0.5) / _CELL_RASTER
        power = (centres**2).sum(axis=1) - disks[disk, 2] ** 2 - 2 * raster @ lattice @ centres.T
        owner = power.argmin(axis=1)
        self._owner_disk, self._owner_key = disk[owner], periods[owner] @ (1, _ROW)

    def random_poses(
        self, trials: int, bearing: float | None, rng: np.random.Generator
    ) -> list[Pose]:
        """Poses at random. ``bearing`` fixes the rows, in degrees clockwise from north."""
        rotations = rng.uniform(0, math.pi, trials)
        box = shapely.get_coordinates(shapely.oriented_envelope(self._hull))
        along = math.atan2(*(box[1] - box[0])[::-1])
        square = rng.random(trials) < 0.3  # Fields are often oblong.
        rotations[square] = along + rng.integers(0, 2, square.sum()) * math.pi / 2
        if bearing is not None:
            rotations[:] = math.radians(90 - bearing)
        return [Pose(float(rotation), (rng.random(), rng.random())) for rotation in rotations]

    def best_poses(
        self, count: int, trials: int, bearing: float | None, rng: np.random.Generator
    ) -> list[Pose]:
        """The cheapest of up to twice ``trials`` poses."""
        trials = int(np.clip(_SEARCH_SAMPLES // len(self._samples), 2, trials))
        poses = self.random_poses(trials, bearing, rng)
        costs = self._costs(poses)
        for first in range(0, trials, 16):  # Then look about the best so far, ever more closely.
            best, poses = sorted(costs, key=costs.__getitem__)[:8], []
            for trial in range(first, min(first + 16, trials)):
                near = best[trial % len(best)]
                turn, u, v = rng.normal(0, 0.15 * (1 - 0.8 * trial / trials), 3).tolist()
                turn *= 0 if bearing is not None else min(2 * self._scale / self._extent, 1)
                poses.append(Pose(near.rotation + turn, (near.offset[0] + u, near.offset[1] + v)))
            costs |= self._costs(poses)
        return sorted(costs, key=costs.__getitem__)[:count]

    def layout(self, pose: Pose, k: int = 1, apart: float | None = None) -> Layout:
        """The positions of k copies of the pattern: well shifted, or only ``apart`` metres."""
        shift = np.array(_SHIFT if apart is None else (apart, 0) @ self._inverses([pose])[0])
        offsets = (pose.offset + np.arange(k)[:, None] * shift) % 1
        copies = (self._positions(Pose(pose.rotation, (u, v))) for u, v in offsets.tolist())
        return functools.reduce(Layout.joined, copies)

    def _positions(self, pose: Pose) -> Layout:
        centres, classes = [], []
        for disk, (starts, sizes, beyond) in enumerate(self._keys([pose])):
            keys = np.concatenate([np.repeat(starts, sizes) + ranks_within(sizes), beyond])
            v, u = np.divmod(keys + _ROW // 2, _ROW)
            periods = np.column_stack([u - _ROW // 2, v]) + pose.offset + self._motif[disk]
            centres.append(periods @ self._basis(pose) + self._origin)
            classes.append(np.full(len(keys), self._pattern.classes[disk]))
        return Layout(np.concatenate(centres), np.concatenate(classes))

    def _basis(self, pose: Pose) -> Floats:
        cos, sin = math.cos(pose.rotation), math.sin(pose.rotation)
        basis: Floats = np.array(self._pattern.lattice) @ np.array([[cos, sin], [-sin, cos]])
        return self._scale * basis

    def _inverses(self, poses: list[Pose]) -> Floats:
        """For each pose, the matrix from metres to periods."""
        rotations = np.array([pose.rotation for pose in poses])
        cos, sin = np.cos(rotations), np.sin(rotations)
        back = np.stack([cos, -sin, sin, cos], axis=1).reshape(-1, 2, 2)
        inverses: Floats = back @ self._unturned
        return inverses

    def _costs(self, poses: list[Pose]) -> dict[Pose, float]:
        costs, at_once = np.zeros(len(poses)), 1 + _SAMPLES_AT_ONCE // (len(self._samples) + 30)
        for first in range(0, len(poses), at_once):
            found = self._keys(poses[first : first + at_once])
            for (_, _, radius), (starts, sizes, beyond) in zip(
                self._pattern.disks, found, strict=True
            ):
                pose = first + (np.concatenate([starts, beyond]) + _POSE // 2) // _POSE
                counts = np.concatenate([sizes, np.ones(len(beyond))])
                costs += radius**2 * np.bincount(pose, counts, len(poses))
        return dict(zip(poses, costs.tolist(), strict=True))

    def _keys(self, poses: list[Pose]) -> list[tuple[Ints, Ints, Ints]]:
        """For each disk of the pattern: runs of periods on the site, and single ones off it."""
        inverses = self._inverses(poses).swapaxes(1, 2)
        offsets = np.array([pose.offset for pose in poses])[:, :, None]
        pixels = np.floor((inverses @ self._samples.T - offsets) * _CELL_RASTER).astype(np.int64)
        periods, within = pixels >> _CELL_BITS, pixels & (_CELL_RASTER - 1)
        pixel, own = within[:, 0] * _CELL_RASTER + within[:, 1], _POSE * np.arange(len(poses))
        touched = own[:, None] + periods[:, 0] + periods[:, 1] * _ROW + self._owner_key[pixel]
        edges = inverses @ self._edges.swapaxes(1, 2)[:, None] - offsets
        edges, owner = edges.swapaxes(1, 2).reshape(2, 2, -1), self._owner_disk[pixel]
        found = []
        for disk, shift in enumerate(self._motif):
            turns = _scan(edges - shift[:, None], np.repeat(own, self._edges.shape[1]))
            keys = _without_repeats(np.sort(_without_repeats(touched[owner == disk])))
            beyond = keys[np.searchsorted(turns, keys, side="right") % 2 == 0]
            found.append((turns[::2], turns[1::2] - turns[::2], beyond))
        return found


def _without_repeats(keys: Ints) -> Ints:
    """The keys that differ from the one before."""
    is_new = np.ones(len(keys), bool)
    is_new[1:] = keys[1:] != keys[:-1]
    return keys[is_new]


def _scan(edges: Floats, bases: Ints) -> Ints:
    """The sorted keys at which rows of whole points pass into or out of a polygon.

    The keys of each edge count from its base.
    """
    (u0, v0), (u1, v1) = edges
    first = np.ceil(np.minimum(v0, v1)).astype(np.int64)
    rows = np.ceil(np.maximum(v0, v1)).astype(np.int64) - first
    edge = np.repeat(np.arange(len(rows)), rows)
    v = first[edge] + ranks_within(rows)
    (u0, v0), (u1, v1) = edges.take(edge, axis=2)
    u = np.ceil(u0 + (v - v0) * (u1 - u0) / (v1 - v0)).astype(np.int64)
    return np.sort(bases[edge] + v * _ROW + u)
