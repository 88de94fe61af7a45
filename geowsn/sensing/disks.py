"""Sensors on open, flat ground, which sense everything within their range."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy
import shapely
from numpy.typing import NDArray

from geowsn._types import Floats, Ints
from geowsn.errors import InputError
from geowsn.geometry.coverage import as_disks, covered_area
from geowsn.geometry.domain import Domain
from geowsn.geometry.faces import Faces, split_faces
from geowsn.geometry.gaps import Gaps, find_gaps
from geowsn.geometry.lines import LineGaps, Track, find_line_gaps, prepare_track, split_line_faces
from geowsn.geometry.neighbours import count_over, index_disks, meetings
from geowsn.sensing.model import INCLUSIVE, Sensors

MOST_PAIRS = 20_000_000
_RANGE_SIDES = 64
_ANGLES = np.arange(_RANGE_SIDES) * 2 * math.pi / _RANGE_SIDES
RANGE_CORNERS = np.c_[np.cos(_ANGLES), np.sin(_ANGLES)] / math.cos(math.pi / _RANGE_SIDES)
"""The polygon that is drawn about a disk of radius 1."""


@dataclass(frozen=True)
class Disks:
    """The `SensingModel` whose every answer is exact."""

    is_round = True

    def table(self, sensors: Sensors, points: Floats) -> scipy.sparse.csr_array:
        return distance_table(points, sensors.centres, sensors.radii)

    def faces(self, sensors: Sensors, domain: Domain, *, hardest_for: int | None = None) -> Faces:
        if domain.is_lines:
            return split_line_faces(
                track_for(sensors.radii, domain), sensors.centres, sensors.radii
            )
        return split_faces(domain.region, sensors.centres, sensors.radii, hardest_for=hardest_for)

    def pairs(self, sensors: Sensors, points: Floats) -> tuple[Ints, Ints, Floats]:
        places, goals = shapely.points(sensors.centres), shapely.points(points)
        sensor, point = shapely.STRtree(goals).query(places, "dwithin", sensors.radii * INCLUSIVE)
        return point, sensor, shapely.distance(places[sensor], goals[point])

    def gaps(self, sensors: Sensors, domain: Domain, k: int = 1) -> Gaps | LineGaps:
        if domain.is_lines:
            return find_line_gaps(
                track_for(sensors.radii, domain), sensors.centres, sensors.radii, k
            )
        return find_gaps(domain.region, sensors.centres, sensors.radii, k)

    def covered(self, sensors: Sensors, domain: Domain, k: int = 1) -> float:
        if domain.is_lines:
            return domain.size * (1 - self.gaps(sensors, domain, k).share)
        return covered_area(domain.region, sensors.centres, sensors.radii, k)

    def ranges(self, sensors: Sensors) -> NDArray[np.object_]:
        corners = sensors.centres[:, None] + sensors.radii[:, None, None] * RANGE_CORNERS
        polygons: NDArray[np.object_] = shapely.polygons(corners)
        return polygons


DISKS = Disks()


def track_for(radii: Floats, lines: Domain) -> Track:
    """The lines in segments about as long as a range, which makes queries quickest."""
    step = max(float(np.median(radii)) if len(radii) else math.inf, lines.size / 1e6)
    return prepare_track(lines.geometry, min(step, lines.size))


def distance_table(targets: Floats, sensors: Floats, radii: Floats) -> scipy.sparse.csr_array:
    """The distance from each target to each sensor that reaches it. Zeros are stored too.

    >>> table = distance_table(np.array([(0.0, 0), (9, 9)]), np.array([(3.0, 4)]), np.array([5.0]))
    >>> table.toarray().tolist()
    [[5.0], [0.0]]
    """
    check_pairs(targets, sensors, radii)
    starts, columns = meetings(index_disks(*as_disks(sensors, _reaches(radii))), targets, 0.0)
    distances = np.hypot(*(np.repeat(targets, np.diff(starts), axis=0) - sensors[columns]).T)
    parts = distances, columns.astype(np.int32), starts.astype(np.int32)
    table = scipy.sparse.csr_array(parts, (len(targets), len(sensors)))
    table.sort_indices()
    return table


def check_pairs(targets: Floats, sensors: Floats, radii: Floats) -> None:
    """Refuse a table that would not fit."""
    if len(targets) * len(sensors) <= MOST_PAIRS:
        return
    if (pairs := int(count_over(sensors, _reaches(radii), targets).sum())) > MOST_PAIRS:
        raise InputError(
            f"The ranges give {pairs:,} pairs of a sensor and a target, over the limit of "
            f"{MOST_PAIRS:,}; check that the ranges are in metres, or split the site."
        )


def _reaches(radii: Floats) -> Floats:
    """Ranges that include their rim, and whose squares do not overflow."""
    return np.minimum(radii, 1e150) * INCLUSIVE
