"""Take the kind of geometry that a job needs out of whatever an input holds."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from geowsn._notes import Notes
from geowsn._words import counted
from geowsn.errors import InputError
from geowsn.geo.enclosure import nest
from geowsn.io.readers.limits import check_limit
from geowsn.io.readers.stored import Kind as Kind
from geowsn.io.readers.stored import Loaded

KINDS: tuple[Kind, ...] = ("point", "line", "polygon")
"""In order of dimension."""

_GATHER = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)


def kinds_in(table: gpd.GeoDataFrame) -> set[Kind]:
    """The kinds that a table holds, in collections too."""
    geometries = np.asarray(table.geometry.array)
    collections = _is_collection(geometries)
    pieces = np.concatenate([geometries[~collections], simple_parts(geometries[collections])])
    return {KINDS[dimension] for dimension in np.unique(_dimensions(pieces)) if dimension >= 0}


def plural(kinds: Any, joint: str = " or ") -> str:
    """Some kinds in words."""
    return joint.join(f"{kind}s" for kind in kinds)


def remedy_for(role: str, kinds: tuple[Kind, ...], present: set[Kind]) -> str:
    """What to do about an input that holds the wrong kind of geometry."""
    remedy = f"give a layer of {plural(kinds)}"
    if role != "area" or "polygon" not in kinds or not present:
        return f"{remedy}."
    what = "a track round it" if "line" in present else "its corners in order"
    return f"{remedy}, or add --enclose to make the area from {what}."


def keep_kind(
    loaded: Loaded, name: str, role: str, kinds: tuple[Kind, ...], notes: Notes
) -> tuple[Kind, Loaded]:
    """The features of the first of ``kinds`` that a layer holds, in two dimensions.

    Where polygons come first and there are none, lines that are all closed rings become polygons.
    """
    check_limit(name, len(loaded.table), "features")
    geometries = np.asarray(loaded.table.geometry.array)
    check_limit(name, int(shapely.get_num_coordinates(geometries).sum()), "vertices")
    loaded = without_broken(loaded, name, notes)
    table = loaded.table
    present = kinds_in(table)
    if len(table) and not present:
        raise InputError(f"{name} has no geometry in any feature; give a layer of {plural(kinds)}.")
    outlined = kinds[0] == "polygon" and "polygon" not in present and "line" in present
    kind = "line" if outlined else next((kind for kind in kinds if kind in present), kinds[0])
    if present and kind not in present:
        raise InputError(
            f"{name} has no {plural(kinds)}, only {plural(sorted(present), ' and ')}; "
            + remedy_for(role, kinds, present)
        )

    loaded = _only(loaded, kind, name, notes)
    table = loaded.table
    if outlined and (enclosed := _enclosed(np.asarray(table.geometry.array))) is not None:
        along = " To cover the line itself, use --along." if "line" in kinds else ""
        if "point" not in kinds:  # Points are welcome only where an enclosure was asked for.
            notes.warn(
                f"{name} has no polygons, so its closed lines are taken as a boundary.{along}"
            )
        table = gpd.GeoDataFrame(geometry=[enclosed], crs=table.crs)
        return "polygon", replace(loaded, table=table, rows=None)
    if kind not in kinds:
        raise InputError(
            f"{name} has no {plural(kinds)}, only lines, and they are not all closed rings that "
            f"do not cross themselves; close the boundary, {remedy_for(role, kinds, present)}"
        )
    return kind, loaded


def without_broken(loaded: Loaded, name: str, notes: Notes) -> Loaded:
    """The features whose coordinates are all numbers."""
    xy, feature = shapely.get_coordinates(loaded.table.geometry.array, return_index=True)
    # Numbers far past any real coordinate would overflow in the geometry.
    broken = np.zeros(len(loaded.table), bool)
    broken[feature[~(np.abs(xy) < 1e100).all(axis=1)]] = True
    if len(broken) and broken.all():
        raise InputError(f"{name} has a coordinate that is not a number; mend or remove it.")
    return loaded.without(broken, name, "with a coordinate that is not a number", notes)


def _only(loaded: Loaded, kind: Kind, name: str, notes: Notes) -> Loaded:
    """The features and parts of one kind, with a warning of the others."""
    table, dimension = loaded.table, KINDS.index(kind)
    geometries = np.array(table.geometry.array)
    mixed, collections = [], _is_collection(geometries)
    for i in np.flatnonzero(collections):
        parts = simple_parts(geometries[i : i + 1])
        dimensions = _dimensions(parts)
        parts, left = parts[dimensions == dimension], parts[~np.isin(dimensions, (dimension, -1))]
        # A point within the shape is its label, as Google Earth needs one.
        labels = shapely.contains(parts[:, None], left[shapely.get_dimensions(left) == 0])
        if len(parts) and labels.any(axis=0).sum() < len(left):
            mixed.append(int(i))
        geometries[i] = parts[0] if len(parts) == 1 else _GATHER[dimension](parts)
    if mixed:
        notes.warn(
            f"{name}: took only the {kind}s of {counted(len(mixed), 'feature')} with parts of "
            f"several kinds, such as {loaded.label(mixed[0])}."
        )
    deep = shapely.get_coordinate_dimension(geometries) > 2
    geometries[deep] = shapely.force_2d(geometries[deep])
    rings = shapely.get_type_id(geometries) == shapely.GeometryType.LINEARRING
    geometries[rings] = [shapely.LineString(ring) for ring in geometries[rings]]
    if collections.any() or deep.any() or rings.any():
        table = table.set_geometry(gpd.array.from_shapely(geometries, crs=table.crs))
    others = _dimensions(geometries) != dimension
    return replace(loaded, table=table).without(others, name, f"with no {kind}", notes)


def _is_collection(geometries: NDArray[Any]) -> NDArray[np.bool_]:
    found: NDArray[np.bool_]
    found = shapely.get_type_id(geometries) == shapely.GeometryType.GEOMETRYCOLLECTION
    return found


def _dimensions(geometries: NDArray[Any]) -> NDArray[np.int_]:
    return np.where(shapely.is_empty(geometries), -1, shapely.get_dimensions(geometries))


def simple_parts(geometries: NDArray[Any]) -> NDArray[Any]:
    """The single points, lines and polygons in some geometries."""
    while (shapely.get_type_id(geometries) >= shapely.GeometryType.MULTIPOINT).any():
        geometries = shapely.get_parts(geometries)
    return geometries


def _enclosed(lines: NDArray[Any]) -> shapely.MultiPolygon | None:
    """What some lines enclose, if they join into simple rings. A ring within another is a hole."""
    lines = simple_parts(lines)
    lines = lines[np.sort(np.unique(shapely.to_wkb(lines), return_index=True)[1])]
    closed = shapely.is_closed(lines)
    joined = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(lines[~closed]))))
    rings = np.concatenate([lines[closed], joined])
    if not len(rings) or not (shapely.is_ring(rings) & (shapely.get_num_points(rings) > 3)).all():
        return None
    merged = nest(np.array([shapely.Polygon(ring.coords) for ring in rings]))
    return None if merged.is_empty else shapely.multipolygons(shapely.get_parts(merged))
