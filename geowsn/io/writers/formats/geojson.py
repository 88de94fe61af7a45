"""GeoJSON as RFC 7946 defines it: WGS 84, anticlockwise shells, cut at the antimeridian."""

import json
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import shapely

from geowsn._types import Floats
from geowsn.io.readers.crs import LOCAL_WKT
from geowsn.io.writers.prepare import fields_of, spelled, warn_of_infinities, written_shapes
from geowsn.report.bundle import Bundle
from geowsn.report.rows import Rows, as_geometries

_encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), allow_nan=False).encode
_Pieces: TypeAlias = list[str | list[str]]
"""The parts of a feature's text in order: each the same for all features, or one for each."""
_TRIPLES = np.array([f"{n:03}".rstrip(end) for end in ("", "0") for n in range(1000)], object)
"""Three digits; and from row 1000 the same as the last of a number, without trailing zeros."""


def write_geojson(bundle: Bundle, path: Path) -> None:
    """Write the main layer."""
    rows = bundle.layers.rows(bundle.main)
    warn_of_infinities(bundle, rows, path)
    write_layer(rows, bundle.main, path)


def write_layer(rows: Rows, name: str, path: Path, **members: Any) -> None:
    """Write one layer. Local metres cannot follow RFC 7946, so a ``crs`` member marks them."""
    head: dict[str, Any] = {"type": "FeatureCollection", "name": name, **members}
    if rows.crs is None:
        head["crs"] = {"type": "name", "properties": {"name": LOCAL_WKT}}
    fields = fields_of(rows)
    # GDAL takes an id property for the feature's key, unless the feature has a key of its own.
    keyed = "id" in fields and not _is_unique(fields["id"])
    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.write(_encode(head)[:-1] + ',"features":[')
        for part in rows.parts():
            numbers = range(part.start + 1, part.stop + 1)
            pieces: _Pieces = [',\n{"type":"Feature",']
            pieces += ['"id":', list(map(str, numbers)), ","] if keyed else []
            pieces.append('"properties":{')
            for i, (field, cells) in enumerate(fields.iloc[part].items()):
                pieces += ["," * (i > 0) + _encode(field) + ":", spelled(cells, _encode)]
            pieces += ['},"geometry":', *_geometries(rows, part), "}"]
            file.write(_joined(pieces, len(numbers))[part.start == 0 :])
        file.write("\n]}\n")


def _joined(pieces: _Pieces, count: int) -> str:
    """The text of some features, in a fifth of the time that formatting each would take."""
    texts = [piece if isinstance(piece, str) else "" for piece in pieces] * count
    for i, piece in enumerate(pieces):
        if not isinstance(piece, str):
            texts[i :: len(pieces)] = piece
    return "".join(texts)


def _is_unique(ids: pd.Series) -> bool:
    return bool((ids if ids.dtype.kind == "i" else ids.astype(str)).is_unique)


def _geometries(rows: Rows, part: slice) -> _Pieces:
    shapes = written_shapes(rows, part)
    if shapes.ndim > 1 and np.isfinite(shapes).all():
        x, y = (
            [list(map(repr, axis.tolist()))] if rows.crs is None else _degrees(axis)
            for axis in shapes[:, 0].T
        )
        return ['{"type":"Point","coordinates":[', *x, ",", *y, "]}"]
    shapes = as_geometries(shapes)
    pairs = zip(shapely.to_geojson(shapes), shapely.is_empty(shapes).tolist(), strict=True)
    return [["null" if text is None or is_empty else text for text, is_empty in pairs]]


def _degrees(values: Floats) -> list[list[str]]:
    """The pieces of numbers with nine decimals at most, looked up three digits at a time.

    >>> _joined([*_degrees(np.array([-73.9, 0.000012, 45.0, -0.120000789])), " "], 4)
    '-73.9 0.000012 45.0 -0.120000789 '
    """
    whole, rest = np.divmod(np.rint(np.abs(values) * 1e9).astype(np.int64), 10**9)
    codes, signed = pd.factorize(np.where(values < 0, ~whole, whole))
    starts = [f"-{~n}." if n < 0 else f"{n}." for n in signed.tolist()]
    pieces = [np.array(starts, object)[codes]]
    pieces[0][rest == 0] += "0"
    for size in (10**6, 10**3, 1):
        digits, rest = np.divmod(rest, size)
        pieces.append(_TRIPLES[digits + 1000 * (rest == 0)])
    return [piece.tolist() for piece in pieces]
