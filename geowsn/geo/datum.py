"""One way between a CRS and WGS 84 for each site, which is used in both directions.

Left to itself, PROJ picks an operation point by point, and may pick another on the way back. Two
operations for one old datum can be tens of metres apart.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from geowsn._types import Floats, Ints
from geowsn.errors import InputError

WGS84 = CRS.from_epsg(4326)
GEOD = Geod(ellps="WGS84")

Place: TypeAlias = tuple[float, float]
"""A longitude and a latitude in WGS 84."""

_SAME_M = 1e-5
_MOST_SAMPLES = 20_000


@dataclass(frozen=True)
class Shift:
    """The operations that take a CRS, x or longitude first, to WGS 84.

    ``accuracy`` is what PROJ states in metres, or 0 if it states nothing. A ``ballpark`` operation
    ignores the difference between the datums, for want of knowing it.
    """

    steps: tuple[Transformer, ...]
    accuracy: float = 0.0
    ballpark: bool = False
    inverts_exactly: bool = True

    def forward(self, xy: Floats) -> Floats:
        """Longitudes and latitudes; infinite where there are none."""
        for step in self.steps:
            xy = _apply(step, xy, "FORWARD")
        return xy

    def back(self, places: Floats) -> Floats:
        """The inverse of `forward`."""
        xy = self._roughly_back(places)
        if self.inverts_exactly:
            return xy
        # A datum shift drops the height, and so misses by millimetres. Aim off by as much.
        with np.errstate(invalid="ignore"):
            miss = self.forward(xy) - places
            return self._roughly_back(places - np.where(np.abs(miss) < 0.01, miss, 0))

    def _roughly_back(self, xy: Floats) -> Floats:
        for step in reversed(self.steps):
            xy = _apply(step, xy, "INVERSE")
        return xy


class PinnedCRS(CRS):
    """A CRS that remembers where its shift was chosen, and equals the plain one in all else.

    It travels with every layer of a result, so that writers and maps use the shift that the job
    used. What is nearest to ``cells[i]`` takes the shift of ``places[i]``.
    """

    cells: Floats = np.empty((0, 2))
    places: Floats = np.empty((0, 2))
    for_many = False

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_local"}

    def nearest(self, places: Floats) -> Ints:
        """The row of ``cells`` for each of some places."""
        if len(self.cells) == 1:
            return np.zeros(len(places), np.int64)
        sound = np.nan_to_num(places, posinf=0, neginf=0)
        rows: Ints = scipy.spatial.KDTree(on_sphere(self.cells)).query(on_sphere(sound))[1]
        return rows


def pin(crs: CRS, place: Place) -> CRS:
    """A CRS for a site about a place. One that was pinned for that neighbourhood stays as it is."""
    here = np.array([place])
    if isinstance(crs, PinnedCRS):
        angles = np.linalg.norm(on_sphere(crs.cells) - on_sphere(here), axis=1)
        if crs.for_many or (angles < math.radians(1)).any():
            return crs
    return _pinned(crs, here, here)


def pin_apart(crs: CRS, xy: Floats) -> CRS:
    """A CRS for many sites. Neighbours share a shift, and those a degree or two apart need not."""
    from scipy.sparse import csgraph

    places = sample_places(xy, crs)
    if not len(places):
        return crs
    cells, cell = np.unique(np.floor(places) + 0.5, axis=0, return_inverse=True)
    tree = scipy.spatial.KDTree(on_sphere(cells))
    near = tree.sparse_distance_matrix(tree, math.radians(1.5))
    count, cluster = csgraph.connected_components(near, directed=False)
    middles = np.array([middle_of(places[cluster[cell.ravel()] == i]) for i in range(count)])
    return _pinned(crs, cells, middles[cluster], for_many=True)


def _pinned(crs: CRS, cells: Floats, places: Floats, *, for_many: bool = False) -> CRS:
    if not _has_choice(_transformer(crs, WGS84)):
        return crs
    pinned = PinnedCRS(crs.srs)
    pinned.cells, pinned.places, pinned.for_many = cells, places, for_many
    return pinned


def shift_for(crs: CRS, place: Place, first: CRS | None = None) -> Shift:
    """The shift of an input at a site, whose first input has the CRS ``first``."""
    first = crs if first is None else first
    if isinstance(first, PinnedCRS) and len(first.places):
        place = tuple(first.places[first.nearest(np.array([place]))[0]].tolist())
    return _shift_beside(crs, first, place)


@functools.lru_cache(maxsize=256)
def _shift_beside(crs: CRS, first: CRS, place: Place) -> Shift:
    """Inputs on one datum must stay together, whichever operation each would get alone."""
    own = _shift_at(crs, place)
    if crs == first or crs.is_bound or first.is_bound or crs.datum != first.datum:
        return own
    lead = _shift_at(first, place)
    shared = Shift((_transformer(crs, first), *lead.steps), lead.accuracy, lead.ballpark, False)
    here = np.array([place])
    return shared if _SAME_M < metres_apart(shared.forward(own.back(here)), here) < 1e4 else own


@functools.lru_cache(maxsize=256)
def _shift_at(crs: CRS, place: Place) -> Shift:
    """The operation that PROJ itself picks at a place."""
    step = chosen = _transformer(crs, WGS84)
    here = np.array([place])
    there = _apply(step, here, "INVERSE")
    if _has_choice(step):
        if not np.isfinite(_apply(step, there, "FORWARD")).all():
            return Shift((step,))  # The CRS does not reach the site.
        chosen = step.get_last_used_operation()
        step = Transformer.from_pipeline(chosen.definition)
    drift = metres_apart(_apply(step, _apply(step, here, "INVERSE"), "FORWARD"), here)
    ballpark = any(one.has_ballpark_transformation for one in chosen.operations or ())
    ballpark |= "ballpark" in chosen.description.lower()
    return Shift((step,), max(chosen.accuracy, 0.0), ballpark, not drift > _SAME_M)


def lonlat(xy: Floats, crs: CRS | None) -> Floats:
    """Coordinates in any CRS as WGS 84 longitude and latitude; infinite where there is none."""
    if not (isinstance(crs, PinnedCRS) and len(crs.places)):
        return _apply(_transformer(crs, WGS84), xy, "FORWARD")
    anchors, anchor = np.unique(crs.places, axis=0, return_inverse=True)
    if len(anchors) == 1:
        return _shift_at(crs, tuple(anchors[0].tolist())).forward(xy)
    places = _apply(_transformer(crs, WGS84), xy, "FORWARD")
    anchor = anchor.ravel()[crs.nearest(places)]
    for i in np.unique(anchor):
        places[anchor == i] = _shift_at(crs, tuple(anchors[i].tolist())).forward(xy[anchor == i])
    return places


def sample_places(xy: Floats, crs: CRS) -> Floats:
    """Some thousands of coordinates at most as places, without those that are nowhere."""
    places = lonlat(xy[:: 1 + len(xy) // _MOST_SAMPLES], crs)
    sound: Floats = places[(np.abs(places) <= (720, 90)).all(axis=1)]
    return sound


def metres_apart(places: Floats, others: Floats) -> float:
    """The furthest that any place is from its counterpart; NaN if one is nowhere."""
    return float(np.max(GEOD.inv(*places.T.tolist(), *others.T.tolist())[2], initial=0.0))


def on_sphere(places: Floats) -> Floats:
    """Places as unit vectors, for which 180° and the poles are nothing special."""
    with np.errstate(invalid="ignore"):
        lon, lat = np.radians(places).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def middle_of(places: Floats) -> Place:
    """The centre of the smallest circle about some places."""
    vectors = on_sphere(places)
    up = vectors.mean(axis=0) + 1e-15
    up /= np.linalg.norm(up)
    tangents = np.linalg.svd(up[None])[2][1:]
    spread = shapely.convex_hull(shapely.linestrings(np.tile(vectors @ tangents.T, (2, 1))))
    middle = shapely.get_coordinates(shapely.minimum_bounding_circle(spread).centroid)
    if len(middle) and (height := 1 - middle[0] @ middle[0]) > 0:
        up = middle[0] @ tangents + math.sqrt(height) * up
    # Rounding makes the same site give the same frame whatever CRS or format it came in.
    longitude = round(math.degrees(math.atan2(up[1], up[0])), 4)
    latitude = round(math.degrees(math.atan2(up[2], math.hypot(up[0], up[1]))), 4)
    return longitude, math.copysign(90, latitude) if abs(latitude) > 89.99 else latitude


def _has_choice(transformer: Transformer) -> bool:
    """Whether a transformer holds several operations, and so has no definition of its own."""
    return "proj=" not in transformer.definition


def _apply(transformer: Transformer, xy: Floats, direction: str) -> Floats:
    x, y = xy.T.tolist() if len(xy) == 1 else xy.T
    return np.column_stack(transformer.transform(x, y, direction=direction))


@functools.lru_cache(maxsize=256)
def _transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise InputError(
            f"There is no way from the CRS {source.name!r} to {target.name!r}; "
            "reproject the data to a CRS on Earth."
        ) from error
