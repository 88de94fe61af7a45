"""GeoJSON, whole or a feature to a line, and Esri's JSON; from a file or as a mapping.

GDAL is not used: it would fetch a linked CRS, take ids for row numbers and turn text into dates.
"""

import functools
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from geowsn._notes import Notes
from geowsn._words import counted
from geowsn.errors import InputError
from geowsn.geo.frame import WGS84
from geowsn.io.readers.columns import from_values
from geowsn.io.readers.fields import field_of
from geowsn.io.readers.formats.esri import as_collection, esri_shape, is_esri
from geowsn.io.readers.limits import check_limit, past_limit
from geowsn.io.readers.shapes import MALFORMED, Losses, gathered, line_of, positions_of, ring_of
from geowsn.io.readers.stored import Loaded, Request, Stored, make_table
from geowsn.io.readers.text import decode

SEQUENCES = (".geojsonl", ".geojsons", ".geojsonseq", ".ndjson", ".jsonl")
_RECORD = "\x1e"


def read_geojson(path: Path, request: Request) -> list[Stored]:
    """A feature collection, a feature or a bare geometry, or a sequence of those."""
    name, notes = request.name, request.notes
    text = decode(path.read_bytes(), name, notes)
    check_limit(name, text.count('"Feature"') + text.count('"attributes"'), "features")
    check_limit(name, text.count("[") // 2, "vertices")  # Rings and parts have brackets too.
    try:
        mapping = _parse(text, name, notes, path.suffix.lower() in SEQUENCES)
    except RecursionError:
        raise past_limit(name, "levels of nesting") from None
    loaded = from_mapping(mapping, name, notes, in_file=True)
    return [Stored(path.stem, lambda: loaded)]


def _parse(text: str, name: str, notes: Notes, in_lines: bool) -> Any:
    try:
        return json.loads(text, strict=False)
    except ValueError as error:
        refusal = InputError(f"{name} is not valid JSON ({error}); export it again.")
        if not (in_lines or text.startswith(_RECORD) or str(error).startswith("Extra data")):
            raise refusal from None
    records: list[Any] = []
    broken = []
    for number, line in enumerate(re.split(_RECORD if _RECORD in text else r"\r*\n|\r", text), 1):
        try:
            record = json.loads(line.rstrip().rstrip(","), strict=False)
            records += record["features"] if record.get("type") == "FeatureCollection" else [record]
            members = record
        except MALFORMED:
            broken += [number] * bool(line.strip())
    if len(broken) > len(records) or not records:
        raise refusal
    if broken:
        notes.warn(
            f"{name}: skipped {counted(len(broken), 'line')} that cannot be read, such as line "
            f"{broken[0]}. The file may have been cut short."
        )
    said = {key: members.get(key) for key in ("crs", "exceededTransferLimit")}
    return {"type": "FeatureCollection", **said, "features": records}


def from_mapping(mapping: Any, name: str, notes: Notes, *, in_file: bool = False) -> Loaded:
    """The features in parsed JSON. Without a ``crs`` member, only a GeoJSON file implies WGS 84."""
    esri = is_esri(mapping)
    try:
        mapping = as_collection(mapping) if esri else mapping
        if isinstance(mapping, list):
            mapping = {"type": "FeatureCollection", "features": mapping}
        features = (
            list(mapping["features"]) if mapping["type"] == "FeatureCollection" else [mapping]
        )
        features = list(map(_as_feature, features))
    except MALFORMED:
        raise InputError(
            f"{name} is not GeoJSON; it needs a FeatureCollection, a Feature or a geometry."
        ) from None
    warn_if_cut_short(mapping, len(features), name, notes)
    geometries, kept = _geometries([one.get("geometry") for one in features], esri, name, notes)
    records = [one["properties"] for one in features]
    titles = dict.fromkeys(title for record in records for title in record)
    check_limit(name, len(titles), "columns")
    columns = {title: [record.get(title) for record in records] for title in titles}
    ids = [feature.get("id") for feature in features]
    if any(one is not None for one in ids) and "id" not in map(field_of, titles):
        columns = {"id": ids, **columns}
    member = mapping.get("crs")
    crs = _named_crs(member) if member else WGS84 if in_file else None
    crs = _crs_within(features, crs, name)
    table = make_table({n: from_values(cells) for n, cells in columns.items()}, geometries, crs)
    return Loaded(table if all(kept) else table[kept], implied=crs == WGS84)


def _crs_within(features: list[Any], default: CRS | None, name: str) -> CRS | None:
    """The CRS that the features name themselves. PostGIS writes it in each geometry."""
    members = {}
    for feature in features:
        if isinstance(geometry := feature.get("geometry"), dict):
            member = geometry.get("crs") or feature.get("crs")
            members[repr(member) if member else None] = member
    named = (_named_crs(one) if one else None for one in list(members.values())[:100])
    systems = [crs for own in named if (crs := own or default)]
    for other in systems[1:]:
        if other != systems[0]:
            raise InputError(
                f"{name} mixes the CRSs {systems[0].name}, {other.name}; use only one."
            )
    return systems[0] if systems else default


def _as_feature(item: Any) -> Mapping[str, Any]:
    """A member of a collection, whatever it is, as a feature that has properties."""
    if not isinstance(item, Mapping) or "coordinates" in item or "geometries" in item:
        return {"geometry": item, "properties": {}}
    properties = item.get("properties")
    return item if isinstance(properties, Mapping) else {**item, "properties": {}}


def warn_if_cut_short(head: Mapping[str, Any], count: int | None, name: str, notes: Notes) -> None:
    """Heed what ArcGIS, WFS and OGC API servers say of a download that is only its first page."""
    inner = head.get("properties")
    said = {**(inner if isinstance(inner, Mapping) else {}), **head}
    numbers = {
        key: int(value)
        for key in ("numberMatched", "totalFeatures", "numberReturned")
        if re.fullmatch(r"[0-9]{1,18}", value := str(said.get(key)))
    }
    count = numbers.get("numberReturned") if count is None else count
    total = max(numbers.values(), default=0)
    links = said.get("links") if isinstance(said.get("links"), list) else []
    has_next = said.get("next") or any(
        isinstance(link, Mapping) and link.get("rel") == "next" for link in links or ()
    )
    if count is not None and total > count:
        evidence = f"it holds {count:,} of {total:,} features"
    elif said.get("exceededTransferLimit") in (True, "true"):
        evidence = "the server's transfer limit was exceeded"
    elif has_next and not numbers.keys() - {"numberReturned"}:
        evidence = "it links to a next page"
    else:
        return
    notes.warn(
        f"{name} is an incomplete download, cut short: {evidence}. Download the rest, or less at "
        "a time."
    )


def _geometries(mappings: list[Any], esri: bool, name: str, notes: Notes) -> tuple[Any, list[bool]]:
    """Each feature's geometry, and whether the feature is kept."""
    try:
        if mappings and all(one["type"] == "Point" for one in mappings):
            xy = np.array([one["coordinates"][:2] for one in mappings], float)
            return shapely.points(xy.reshape(len(mappings), 2)), [True] * len(mappings)
    except MALFORMED:
        pass  # One at a time will find the feature at fault.
    losses, geometries, kept = Losses(), [], []

    def build(mapping: Any) -> shapely.Geometry | None:
        return esri_shape(mapping, losses) if esri else geojson_shape(mapping, losses, name)

    for number, mapping in enumerate(mappings, 1):
        geometries.append(next(iter(losses.usable(build, [mapping] if mapping else [])), None))
        kept.append(losses.keeps(f"feature {number}", geometries[-1]))
    losses.report(sum(kept), name, notes)
    return geometries, kept


def geojson_shape(
    mapping: Mapping[str, Any], losses: Losses, name: str, depth: int = 1
) -> shapely.Geometry | None:
    """A geometry, from those of its parts that are usable."""
    check_limit(name, depth, "levels of nesting")
    kind = mapping["type"].lower()
    if kind == "geometrycollection":
        members = filter(None, mapping["geometries"])
        parts = losses.usable(lambda part: geojson_shape(part, losses, name, depth + 1), members)
        return gathered([part for part in parts if part is not None])

    def polygon(rings: Any) -> shapely.Polygon:
        holes = losses.usable(lambda ring: ring_of(_positions(ring)), rings[1:])
        return shapely.Polygon(ring_of(_positions(rings[0])), holes)

    build = {
        "point": lambda position: shapely.Point(positions_of([position])),
        "linestring": lambda line: line_of(_positions(line)),
        "linearring": lambda line: line_of(_positions(line)),
        "polygon": polygon,
    }[kind.removeprefix("multi")]
    coordinates = mapping["coordinates"]
    if not len(coordinates):
        return None
    if not kind.startswith("multi"):
        return build(coordinates)
    return gathered(losses.usable(build, coordinates))


def _positions(tuples: Any) -> Any:
    """At once, unless some have a Z or an M that the others lack."""
    try:
        xy = np.array(tuples, float)[:, [0, 1]]
    except MALFORMED:
        return positions_of(tuples)
    if xy.ndim != 2 or not np.isfinite(xy).all():
        raise ValueError("not positions")
    return xy


def _named_crs(member: Any) -> CRS | None:
    """The CRS that a legacy member names. A link is not followed, so it names none."""
    try:
        properties = {"name": member} if isinstance(member, str) else member["properties"]
        text = str(properties.get("name") or properties.get("code") or properties["href"])
        linked = re.search(r"/epsg/(?:0/)?(\d+)", text, re.IGNORECASE)
        return None if text == "none" else _crs_called(f"EPSG:{linked[1]}" if linked else text)
    except (*MALFORMED, CRSError):
        return None


@functools.lru_cache(maxsize=32)
def _crs_called(name: str) -> CRS:
    crs = CRS(name)
    return WGS84 if crs.equals(WGS84, ignore_axis_order=True) else crs
