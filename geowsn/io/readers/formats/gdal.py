"""Layers through GDAL, and the formats that need no more: GeoPackage and FileGDB.

GDAL picks its driver by a file's contents, and some drivers open whatever a file refers to. So a
file reaches it only once its contents prove it to be what its suffix says.
"""

import contextlib
import functools
import re
import shutil
import sqlite3
import tempfile
import unicodedata
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyogrio.raw
from pyproj.exceptions import CRSError

from geowsn.errors import InputError
from geowsn.io.database import connect, connect_to_read, is_busy
from geowsn.io.readers.fields import field_of
from geowsn.io.readers.formats.wellknown import ARC_DEGREES, from_wkb, gdal_options
from geowsn.io.readers.limits import check_limit
from geowsn.io.readers.stored import SIGNATURE, TOGETHER, Kind, Loaded, Request, Stored

URL_MARKS = re.compile("[!;?#]|^//")
"""Pyogrio parses every path as a URL, so one with these may lead to another file."""
GEODATABASE_PART = re.compile(r"(?i)a[0-9a-f]{8}\.gdbtabl[ex]")

_KINDS: dict[str, Kind] = {"Point": "point", "LineString": "line", "Polygon": "polygon"}
_NULLABLE = {"bool": "boolean", "int16": "Int64", "int32": "Int64", "int64": "Int64"}
_FAILURES = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, CRSError)
_UNTYPED = (
    "upper(geometry_type_name) IN ('TIN', 'POLYHEDRALSURFACE', 'TRIANGLE') "
    "OR (upper(geometry_type_name) = 'GEOMETRY' AND 1 IN (z, m))"
)
_REFERRING = re.compile(rb"(?i)<\s*(\w+:)?(OGR\w*DataSource|WFS_Capabilities)|gdal_streamed_alg")


def read_geopackage(path: Path, request: Request) -> list[Stored]:
    """The layers of a GeoPackage that have geometry."""
    check_geopackage(path, request.name)
    with connect_to_read(path) as database, contextlib.suppress(sqlite3.Error):
        if database.execute(f"SELECT 1 FROM gpkg_geometry_columns WHERE {_UNTYPED}").fetchone():
            # Pyogrio opens no file that declares such a layer, so a copy declares less.
            path = workplace(request) / "layers.gpkg"
            with connect(path) as copy:
                database.backup(copy)
                general = "geometry_type_name = 'GEOMETRY', z = 0, m = 0"
                copy.execute(f"UPDATE gpkg_geometry_columns SET {general} WHERE {_UNTYPED}")
    return layers_in(plainly_named(path, request), request.name)


def check_geopackage(path: Path, name: str) -> None:
    """Refuse a file that is no GeoPackage, or that has tables whose rows are kept elsewhere."""
    check_start(path, b"SQLite format 3\0", name, "GeoPackage")
    query = "SELECT sql FROM sqlite_master WHERE type = 'table' AND rootpage = 0"
    try:
        with connect_to_read(path) as database:
            database.execute("SELECT count(*) FROM gpkg_contents")
            virtual = [sql.lower() for (sql,) in database.execute(query)]
    except sqlite3.Error as error:
        if is_busy(error):
            raise InputError(f"Another program is writing {name}; try again after it.") from None
        raise InputError(f"{name} is not a usable GeoPackage ({error}); export it again.") from None
    if any("virtualogr" in sql for sql in virtual):
        raise InputError(f"{name} links to other files; export the layer that you need from it.")


def read_geodatabase(path: Path, request: Request) -> list[Stored]:
    """The feature classes in the folder of a File Geodatabase. GDAL sees nothing else in it."""
    parts = [one for one in path.iterdir() if GEODATABASE_PART.fullmatch(one.name)]
    if not any(one.name.lower() == "a00000001.gdbtable" for one in parts):
        raise InputError(f"{request.name} is not a whole File Geodatabase; copy all of its folder.")
    check_limit(request.name, max(one.stat().st_size for one in parts), "bytes")
    (alias := workplace(request) / "layers.gdb").mkdir()
    for part in parts:
        _link(part, alias / part.name.lower())
    return layers_in(alias, request.name)


def workplace(request: Request) -> Path:
    """An empty folder that lasts while the input is being read."""
    assert request.reading is not None
    # On Windows, a virus scanner may still hold a file that was just written.
    folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    return Path(request.reading.enter_context(folder))


def parts_beside(path: Path, suffixes: Collection[str]) -> dict[str, Path]:
    """The files of one name, in any letter case, by their suffixes."""
    return {
        one.suffix.lower(): one
        for one in sorted(path.parent.iterdir(), key=lambda one: one.stem == path.stem)
        if _folded(one.stem) == _folded(path.stem) and one.suffix.lower() in suffixes
    }


def _folded(name: str) -> str:
    """macOS may store an accent apart from its letter, and opens the file by either spelling."""
    return unicodedata.normalize("NFC", name).lower()


def check_start(path: Path, start: bytes, name: str, kind: str) -> None:
    """Refuse a binary file that does not start as its format does."""
    with path.open("rb") as file:
        head = file.read(16)
    if not head.startswith(start) or 0 not in head:
        raise InputError(f"{name} is not a {kind}; give it the suffix of its real format.")


def check_self_contained(data: bytes, name: str) -> None:
    """Refuse text that GDAL could take for a pointer to other data."""
    if _REFERRING.search(data):
        raise InputError(f"{name} links to other files; export the layer that you need from it.")


def plainly_named(path: Path, request: Request) -> Path:
    """A path to the same file that pyogrio will not take for a URL."""
    if not URL_MARKS.search(str(path)):
        return path
    _link(path, alias := workplace(request) / f"layer{path.suffix}")
    return alias


def _link(path: Path, alias: Path) -> None:
    try:
        alias.symlink_to(path)
    except OSError:  # Windows reserves links for administrators.
        shutil.copyfile(path, alias)


def layers_in(path: Path, name: str) -> list[Stored]:
    """The layers that have geometry."""
    with reading(name):
        names = [layer for layer, geometry in pyogrio.list_layers(path) if geometry]
    return [stored_layer(path, layer, layer, name) for layer in names]


def stored_layer(path: Path, layer: str | None, title: str, name: str) -> Stored:
    """A layer that is yet to be loaded."""
    with reading(name):
        info = pyogrio.read_info(path, layer=layer)
    kind = _KINDS.get(str(info["geometry_type"]).removeprefix("Multi").split()[0])
    metadata = info["layer_metadata"] or {}
    return Stored(
        title,
        functools.partial(load_layer, path, layer, name),
        set() if info["features"] == 0 else {kind} if kind else None,
        signed=SIGNATURE in metadata,
        together=metadata.get(TOGETHER),
    )


def load_layer(
    path: Path, layer: str | None, name: str, *, arc_degrees: str = ARC_DEGREES, **options: Any
) -> Loaded:
    """A layer, with its whole numbers exact, its arcs as chords and its surfaces as footprints."""
    options["layer"] = layer
    with reading(name), gdal_options(OGR_ARC_STEPSIZE=arc_degrees):
        info = pyogrio.read_info(path, **options)
        check_limit(name, info["features"], "features")
        check_limit(name, len(info["fields"]), "columns")
        table = pyogrio.read_dataframe(
            path, fid_as_index=True, force_2d=True, on_invalid="fix", **options
        )
        if not isinstance(table, gpd.GeoDataFrame):
            raise InputError(f"{name} has no geometry; give a layer of points, lines or polygons.")
        if (missing := table.geometry.isna().to_numpy()).any():
            shapes = np.array(table.geometry.array)
            blobs = pyogrio.raw.read(path, columns=[], force_2d=True, **options)[2]
            shapes[missing] = from_wkb(blobs[missing], name)
            table = table.set_geometry(gpd.array.from_shapely(shapes, crs=table.crs))
        for field, dtype in zip(info["fields"], info["dtypes"], strict=True):
            if dtype in _NULLABLE and table[field].dtype.kind == "f":  # A null made floats of them.
                if table[field].abs().max() >= 2**53:
                    table[field] = _exactly(path, field, table.index, options)
                table[field] = table[field].astype(_NULLABLE[dtype])
    key = info["fid_column"]
    if field_of(key) == "id" and key not in table:
        table.insert(0, key, table.index)
    return Loaded(table.reset_index(drop=True))


def _exactly(path: Path, field: str, keys: pd.Index, options: dict[str, Any]) -> pd.Series:
    """A field of whole numbers that are too long for floats, read again without its nulls."""
    quoted = field.replace('"', '""')
    filled = pyogrio.read_dataframe(
        path,
        columns=[field],
        where=f'"{quoted}" IS NOT NULL',
        read_geometry=False,
        fid_as_index=True,
        **options,
    )
    return filled[field].astype("Int64").reindex(keys)


@contextlib.contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn GDAL's failures into errors that name the input."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio")  # About M values, and repairs.
            yield
    except (*_FAILURES, UnicodeError) as error:
        raise InputError(f"{name} cannot be read ({error}); export it again.") from error
