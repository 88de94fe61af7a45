"""Split a plan's inputs by a field of the area, into tasks that need no file and each pickle."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import scipy
import shapely

from geowsn._notes import Notes
from geowsn._types import Floats, Ints
from geowsn._units import METRES
from geowsn.errors import InputError
from geowsn.geo.datum import pin_apart
from geowsn.geo.densify import split_edges
from geowsn.geo.frame import Frame
from geowsn.geo.strays import in_space
from geowsn.io.readers.crs import settle_crs
from geowsn.io.readers.features import Source, read_features, read_table
from geowsn.io.readers.fields import to_numbers
from geowsn.jobs.plan.options import Options
from geowsn.scene.outlines import holds_points, read_outlines
from geowsn.scene.points import read_points
from geowsn.scene.polygons import check_same_world
from geowsn.scene.sink import read_sink
from geowsn.scene.site import load_site, site_kinds

_SHARED_OUT = ("existing", "sites", "exclude", "no_build", "obstacles")
_OUTLINE_STEPS = 400
_EARTH_RADIUS = 6_371_000.0


@dataclass(frozen=True)
class Group:
    """The features that share a value, with the parts of the other inputs that concern them."""

    value: Any
    features: gpd.GeoDataFrame
    options: Options


def split_groups(area: Source, by: str, options: Options, notes: Notes) -> tuple[str, list[Group]]:
    """The field as the area spells it, and the groups in order of appearance.

    Each existing sensor and each mount goes to the nearest group, so that none is counted twice.
    """
    kinds = site_kinds(options["along"], options["corridor"], options["enclose"])
    name, loaded = read_table(
        area, "area", kinds, notes, crs=options["crs"], where=options["where"]
    )
    if loaded.table.empty:
        raise InputError(f"{name} is empty; give a layer with at least one feature.")
    field = _find_field(loaded.table, by, name)
    notes.note_range(options["radius"])
    # A feature that does not fit the CRS fails later, and alone.
    table = settle_crs(loaded, name, options["crs"], notes, skip=False).table
    if (crs := table.crs) is not None:
        crs = pin_apart(crs, shapely.get_coordinates(table.geometry.array))
    table = table[[field, table.geometry.name]].set_crs(crs, allow_override=True)
    codes, values = table[field].factorize(use_na_sentinel=False)
    members = _members(codes, len(values))
    extents = table
    if options["enclose"] and any(options[role] is not None for role in _SHARED_OUT):
        extents = _enclosed(table, members)

    world = Frame(crs)
    common = options | {"where": None, "crs": None if crs else "local"}
    if options["sink"] is not None:
        sink = read_sink(options["sink"], world, notes, crs=options["crs"])
        common["sink"] = sink.table.geometry
    own: dict[str, list[Any]] = {}
    on_lines = options["sites"] is not None and not holds_points(options["sites"], "sites")
    longest = options["radius"]
    for role in ("existing",) if on_lines else ("existing", "sites"):
        if options[role] is not None:
            points = read_points(options[role], role, notes, crs=options["crs"])
            check_same_world(points, world)
            if "radius_m" in points.table:
                radii = to_numbers(points.table["radius_m"], METRES)[0]
                longest = np.fmax.reduce(radii, initial=longest)
            nearest = codes[_nearest_feature(extents, points.table)]
            own[role] = [points.table.iloc[rows] for rows in _members(nearest, len(values))]
    for role in ("exclude", "no_build"):
        if options[role] is not None:
            features = read_features(options[role], role, ("polygon",), notes, crs=options["crs"])
            check_same_world(features, world)
            roams = role == "no_build" and (
                options["sites"] is not None or options["allow_outside"]
            )
            margin = (
                np.inf
                if roams
                else 2 * options["radius"] + options["setback"] + (options["corridor"] or 0)
            )
            own[role] = list(_near_each(features.table.geometry, extents, members, margin))
    for role in ("obstacles", "sites") if on_lines else ("obstacles",):
        if options[role] is not None:
            features = read_outlines(options[role], role, notes, crs=options["crs"])
            check_same_world(features, world)
            margin = 2 * longest + (options["corridor"] or 0)
            own[role] = list(_near_each(features.table.geometry, extents, members, margin))
    return field, [
        Group(value, table.iloc[rows], common | {r: own[r][i] for r in own})
        for i, (value, rows) in enumerate(zip(values.tolist(), members, strict=True))
    ]


def _find_field(table: gpd.GeoDataFrame, by: str, name: str) -> str:
    fields = [field for field in table.columns if field != table.geometry.name]
    alike = [by] if by in fields else [f for f in fields if str(f).lower() == str(by).lower()]
    if len(alike) != 1:
        known = f"its fields are {', '.join(map(str, fields))}" if fields else "it has no fields"
        raise InputError(f"--by {by} is no field of {name}; {known}.")
    return alike[0]


def _enclosed(table: gpd.GeoDataFrame, members: list[Ints]) -> gpd.GeoDataFrame:
    """The table with each group's area in its first row, to tell what lies in which."""
    shapes = np.array(table.geometry.array)
    crs = None if table.crs else "local"
    for rows in members:
        with contextlib.suppress(InputError):  # It is reported when the group is planned.
            site = load_site(
                table.iloc[rows], Notes(), where=None, exclude=None, crs=crs, enclose=True
            )
            shapes[rows] = None
            shapes[rows[0]] = site.frame.restore([site.geometry])[0]
    return table.set_geometry(gpd.array.from_shapely(shapes, crs=table.crs))


def _members(codes: Ints, count: int) -> list[Ints]:
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.cumsum(np.bincount(codes, minlength=count))[:-1])


def _nearest_feature(table: gpd.GeoDataFrame, points: gpd.GeoDataFrame) -> Ints:
    """The feature that each point is in, or else the nearest on the ground."""
    if points.empty:
        return np.empty(0, np.int64)
    shapes = np.asarray(table.geometry.array)
    dense = split_edges(shapes, np.fmax(shapely.length(shapes) / _OUTLINE_STEPS, 1e-9))
    outlines, feature = _in_space(gpd.GeoSeries(dense, crs=table.crs))
    sound = np.isfinite(outlines).all(axis=1)
    nearest = scipy.spatial.KDTree(outlines[sound]).query(_in_space(points.geometry)[0])[1]
    rows: Ints = feature[sound][np.minimum(nearest, sound.sum() - 1)]
    places = points.geometry if table.crs is None else points.geometry.to_crs(table.crs)
    point, around = shapely.STRtree(shapes).query(np.asarray(places.array), "intersects")
    rows[point] = around
    return rows


def _near_each(
    polygons: gpd.GeoSeries, table: gpd.GeoDataFrame, members: list[Ints], margin: float
) -> Iterator[gpd.GeoSeries]:
    """For each group, the polygons that may come within a margin of it."""
    (middles, sizes), (centres, reaches) = _balls(polygons), _balls(table.geometry)
    west, south, east, north = shapely.bounds(np.asarray(polygons.array)).T
    if polygons.crs is not None:  # What a polygon of continental size holds lies far from its rim.
        is_vast = polygons.crs.is_geographic & (np.maximum(east - west, north - south) > 30)
        sizes[is_vast | ~(sizes < _EARTH_RADIUS / 4)] = 4 * _EARTH_RADIUS
    for rows in members:
        apart = np.linalg.norm(middles - centres[rows, None], axis=2)
        yield polygons[(apart / 1.1 - sizes - reaches[rows, None] <= margin).any(axis=0)]


def _in_space(series: gpd.GeoSeries) -> tuple[Floats, Ints]:
    """Every vertex in metres in space, where no CRS has a seam, and the row of its feature."""
    xy, feature = shapely.get_coordinates(series.array, return_index=True)
    return in_space(xy, series.crs), feature


def _balls(series: gpd.GeoSeries) -> tuple[Floats, Floats]:
    """A ball about each feature. That of an empty one holds nothing."""
    xy, feature = _in_space(series)
    counts = np.maximum(np.bincount(feature, minlength=len(series)), 1)
    centres = np.column_stack([np.bincount(feature, axis, len(series)) / counts for axis in xy.T])
    sizes = np.full(len(series), -np.inf)
    np.fmax.at(sizes, feature, np.linalg.norm(xy - centres[feature], axis=1))
    return centres, sizes
