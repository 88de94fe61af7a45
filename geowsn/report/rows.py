"""A layer whose shapes are made a few thousand at a time, so that it is never whole in memory.

Fields are small, and are kept whole. Shapes are not: a million ranges take gigabytes.
"""

import functools
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from geowsn._threads import checkpoint
from geowsn._types import Floats, Ints
from geowsn.geo.datum import WGS84
from geowsn.geo.frame import Frame, to_wgs84
from geowsn.geo.smooth import smoothed
from geowsn.io.readers.kinds import Kind, kinds_in

Shapes: TypeAlias = NDArray[Any]
"""Shapely geometries; or just their coordinates, with the shape (features, vertices, 2).

Those are points if each has one vertex, lines if two, and otherwise closed rings of polygons.
"""

_PART = 200_000  # Vertices, and their like, in a part: well under a second of any writer's work.
_ROW = 10  # The vertices that a row's fields count for.
_MOST_EXACT = 500_000  # vertices of rings


@dataclass(frozen=True, eq=False)
class Rows:
    """A layer's ``fields``, and a function from a slice of its rows to their ``shapes``.

    That gives the same form of `Shapes` for every slice. ``vertices`` is roughly how many each row
    has, and ``kinds`` says what they are.
    """

    fields: pd.DataFrame
    crs: CRS | None
    shapes: Callable[[slice], Shapes]
    vertices: Ints | int
    kinds: set[Kind]

    def __len__(self) -> int:
        return len(self.fields)

    def parts(self) -> Iterator[slice]:
        """Slices that cover the rows in order, each with a moment's work."""
        work = np.cumsum(np.broadcast_to(self.vertices + _ROW, len(self))) // _PART
        starts = np.flatnonzero(np.diff(work, prepend=-1)).tolist()
        for start, end in zip(starts, [*starts[1:], len(self)], strict=False):
            checkpoint()
            yield slice(start, end)

    def geometries(self, part: slice) -> NDArray[np.object_]:
        """The shapes of some rows, as Shapely's."""
        return as_geometries(self.shapes(part))

    def series(self, part: slice) -> gpd.GeoSeries:
        """The shapes of some rows, with their CRS."""
        return gpd.GeoSeries(gpd.array.from_shapely(self.geometries(part), crs=self.crs))

    @functools.cached_property
    def has_multiparts(self) -> bool:
        """Whether any shape is of a type that has several parts."""
        for part in self.parts():
            if (shapes := self.shapes(part)).ndim > 1:
                return False
            if (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
                return True
        return False

    def in_wgs84(self) -> "Rows":
        """The same layer in longitude and latitude."""
        return replace(self, crs=WGS84, shapes=lambda part: to_wgs84(self.series(part)))

    def table(self) -> gpd.GeoDataFrame:
        """The whole layer."""
        shapes = np.concatenate([np.empty(0, object), *map(self.geometries, self.parts())])
        geometry = gpd.array.from_shapely(shapes, crs=self.crs)
        return gpd.GeoDataFrame(self.fields.copy(), geometry=geometry)


def as_geometries(shapes: Shapes) -> NDArray[np.object_]:
    """Either form of shapes as Shapely's."""
    if shapes.ndim == 1:
        return shapes
    make = {1: lambda xy: shapely.points(xy[:, 0]), 2: shapely.linestrings}
    geometries: NDArray[np.object_] = make.get(shapes.shape[1], shapely.polygons)(shapes)
    return geometries


def rows_of(table: gpd.GeoDataFrame) -> Rows:
    """A layer that is whole already."""
    fields = pd.DataFrame(table.drop(columns=table.geometry.name))
    shapes = np.asarray(table.geometry.array)
    if len(shapes) and (shapely.get_type_id(shapes) == shapely.GeometryType.POINT).all():
        xy = shapely.get_coordinates(shapes)
        if len(xy) == len(shapes) and np.isfinite(xy).all() and not shapely.has_z(shapes).any():
            return Rows(fields, table.crs, xy[:, None].__getitem__, 1, {"point"})
    vertices = shapely.get_num_coordinates(shapes).astype(np.int64)
    return Rows(fields, table.crs, shapes.__getitem__, vertices, kinds_in(table))


def stack(layers: Sequence[Rows]) -> Rows:
    """The rows of several layers in one CRS, one after another, with a new table of fields."""
    layers = [rows for rows in layers if len(rows)] or layers[:1]
    starts = np.cumsum([0, *map(len, layers)])
    are_alike = len({rows.shapes(slice(0)).shape[1:] for rows in layers}) == 1

    def shapes(part: slice) -> Shapes:
        wanted = range(starts[-1])[part]
        found = [layers[0].shapes(slice(0))]
        for i in np.unique(np.searchsorted(starts, wanted, side="right") - 1).tolist():
            own = wanted[bisect_left(wanted, starts[i]) : bisect_left(wanted, starts[i + 1])]
            found.append(
                layers[i].shapes(slice(own[0] - starts[i], own.stop - starts[i], own.step))
            )
        return np.concatenate(found if are_alike else list(map(as_geometries, found)))

    fields = pd.concat([rows.fields for rows in layers], ignore_index=True)
    vertices = np.concatenate([np.broadcast_to(rows.vertices, len(rows)) for rows in layers])
    kinds = {kind for rows in layers for kind in rows.kinds}
    return Rows(fields, layers[0].crs, shapes, vertices, kinds)


def points_at(fields: pd.DataFrame, frame: Frame, places: Floats) -> Rows:
    """A point for each place in the plane."""
    xy = frame.restore_xy(places)[:, None]
    return Rows(fields, frame.crs, xy.__getitem__, 1, {"point"} if len(places) else set())


def lines_between(fields: pd.DataFrame, frame: Frame, nodes: Floats, links: Ints) -> Rows:
    """A straight line for each pair of rows of ``nodes``, which are in the plane."""
    ends = frame.restore_xy(nodes) if len(links) else nodes
    if len(links) and frame.may_cut(nodes):
        return _cut(fields, frame, lambda part: nodes[links[part]], 2, "line")
    return Rows(fields, frame.crs, lambda part: ends[links[part]], 2, {"line"})


def rings_about(
    fields: pd.DataFrame, frame: Frame, centres: Floats, radii: Floats, unit: Floats
) -> Rows:
    """A polygon about each centre in the plane: the corners ``unit``, scaled by its radius."""
    closed = np.arange(len(unit) + 1) % len(unit)

    def corners(part: slice) -> Floats:
        offsets = radii[part, None] * unit.ravel()
        xy: Floats = offsets.view(complex) + np.ascontiguousarray(centres[part]).view(complex)
        return xy.view(float).reshape(-1, len(unit), 2)

    restore: Callable[[Floats], Floats] = frame.restore_xy
    if frame.crs is not None and len(centres):
        reach = radii.max() * np.abs(unit).max()
        box = np.array([centres.min(axis=0) - reach, centres.max(axis=0) + reach])
        if frame.may_cut(box):
            return _cut(fields, frame, corners, len(closed), "polygon")
        if len(centres) * len(unit) > _MOST_EXACT:
            restore = smoothed(restore, box)

    def shapes(part: slice) -> Shapes:
        planar = corners(part)
        return restore(planar.reshape(-1, 2)).reshape(planar.shape).take(closed, axis=1)

    return Rows(fields, frame.crs, shapes, len(closed), {"polygon"})


def _cut(
    fields: pd.DataFrame, frame: Frame, planar: Callable[[slice], Floats], vertices: int, kind: Kind
) -> Rows:
    """Shapes that the antimeridian may cut in two."""

    def shapes(part: slice) -> Shapes:
        return np.asarray(frame.restore(as_geometries(planar(part))))

    return Rows(fields, frame.crs, shapes, vertices, {kind})
