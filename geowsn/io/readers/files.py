"""Open a file by its suffix, and choose the layer in it that a job needs."""

import contextlib
import functools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from geowsn._notes import Notes
from geowsn.errors import InputError
from geowsn.io.readers.formats import folder, geojson
from geowsn.io.readers.kinds import Kind, kinds_in, plural, remedy_for
from geowsn.io.readers.limits import check_limit
from geowsn.io.readers.stored import Loaded, Request, Stored

_Reader = Callable[[Path, Request], list[Stored]]


def _later(module: str, name: str) -> _Reader:
    """A reader that is imported only when a file needs it."""

    def read(path: Path, request: Request) -> list[Stored]:
        reader: _Reader = getattr(import_module(f"geowsn.io.readers.{module}"), name)
        return reader(path, request)

    return read


def _read_tab(path: Path, request: Request) -> list[Stored]:
    from geowsn.io.readers.formats.mapinfo import is_mapinfo

    return _READERS[".mif" if is_mapinfo(path) else ".csv"](path, request)


_USUAL: dict[str, _Reader] = {
    ".shp": _later("formats.shapefile", "read_shapefile"),
    ".geojson": geojson.read_geojson,
    ".gpkg": _later("formats.gdal", "read_geopackage"),
    ".fgb": _later("formats.flatgeobuf", "read_flatgeobuf"),
    ".kml": _later("formats.kml", "read_kml"),
    ".kmz": _later("formats.kml", "read_kmz"),
    ".gpx": _later("formats.gpx", "read_gpx"),
    ".csv": _later("tables.sheets", "read_csv"),
    ".tsv": _later("tables.sheets", "read_csv"),
    ".xlsx": _later("tables.sheets", "read_xlsx"),
}
# A zip often has these beside the usual formats, as copies or as notes.
_SPARE: dict[str, _Reader] = {
    ".json": geojson.read_geojson,
    **dict.fromkeys(geojson.SEQUENCES, geojson.read_geojson),
    ".gdb": _later("formats.gdal", "read_geodatabase"),
    ".gml": _later("formats.gml", "read_gml"),
    ".parquet": _later("formats.parquet", "read_parquet"),
    ".geoparquet": _later("formats.parquet", "read_parquet"),
    ".tab": _read_tab,
    ".mif": _later("formats.mapinfo", "read_mapinfo"),
    ".dxf": _later("formats.dxf", "read_dxf"),
}
_READERS = (
    _USUAL
    | _SPARE
    | {".txt": _later("tables.sheets", "read_csv"), ".xml": _later("formats.gml", "read_gml")}
)
_OF_SEVERAL_LAYERS = (".gpkg", ".kml", ".kmz")
# The layers of a saved result that serve a role, where none has the role's own name.
_STAND_INS = {"existing": "sensors", "sites": "sensors", "no-build": "no_build"}


def at_home(path: Path) -> Path:
    """A path in which a leading ``~`` folder is the user's home. Other names may start with it."""
    return path.expanduser() if path.parts[:1] == ("~",) else path


def split_layer(source: str) -> tuple[Path, str | None]:
    """The file and the layer in ``file::layer``."""
    file, mark, layer = source.partition("::")
    path = Path(source if not mark or Path(source).exists() else file)
    return at_home(path), layer if mark and path == Path(file) else None


def read_file(request: Request, role: str) -> Loaded:
    """The layer that ``file::layer`` names, or else the only one that has what is needed."""
    with _opened(request) as layers:
        path, wanted = split_layer(request.name)
        if wanted is not None:
            return _named(layers, wanted, path).load()
        return _choose(layers, role, request.kinds, request.name).load()


def has_beside_sensors(name: str, layer: str) -> bool:
    """Whether a path is a whole saved result, in which a layer was saved with ``sensors``."""
    path, wanted = split_layer(name)
    if wanted is not None or not (path.is_dir() or path.suffix.lower() in _OF_SEVERAL_LAYERS):
        return False
    with _opened(Request(name, Notes())) as layers:
        own = {one.name: one for one in layers if one.signed or one.name == "sensors"}
    if "sensors" not in own or layer not in own:
        return False
    return layer in (own["sensors"].together or layer).split(",")


@contextlib.contextmanager
def _opened(request: Request) -> Iterator[list[Stored]]:
    name = request.name
    if re.match(r"(?i)(https?|ftp|s3|gs):/|/vsi", name):
        raise InputError(f"{name} is not a local file; download it, and give its path.")
    try:
        path = split_layer(name)[0]
        if not path.exists():
            raise InputError(f"{path} does not exist; check the name and the folder.")
        request.notes.files.append(path)
        with contextlib.ExitStack() as reading:
            layers = _layers(path.absolute(), replace(request, reading=reading))
            yield [replace(layer, load=functools.cache(layer.load)) for layer in layers]
    except OSError as error:
        raise InputError(f"{name} cannot be opened ({error.strerror}); check the file.") from error


def _layers(path: Path, request: Request) -> list[Stored]:
    name, suffix = request.name, path.suffix.lower()
    if path.parent.suffix.lower() == ".gdb" and path.is_file() and suffix not in _READERS:
        return _READERS[".gdb"](path.parent, request)
    if path.is_dir() and (suffix == ".gdb" or (path / "a00000001.gdbtable").exists()):
        return _READERS[".gdb"](path, request)
    if folder.is_output_folder(path):
        return folder.read_output_folder(path, request)
    if not path.is_file():
        raise InputError(f"{name} is not a file; if it is a folder, give one of its files.")
    check_limit(name, path.stat().st_size, "bytes")
    if suffix == ".zip":
        return _zipped_layers(path, request)
    reader = _READERS.get(suffix) or _reader_of_part(suffix)
    if reader is None:
        raise InputError(
            f"{name} cannot be read as geographic data; save it as one of "
            f"{', '.join(_READERS)}, or a .zip of one."
        )
    if not path.stat().st_size:
        raise InputError(f"{name} is an empty file; save it again.")
    return reader(path, request)


def _reader_of_part(suffix: str) -> _Reader | None:
    from geowsn.io.readers.formats import shapefile

    return shapefile.read_shapefile if suffix in shapefile.PARTS else None


def _zipped_layers(path: Path, request: Request) -> list[Stored]:
    from geowsn.io.readers.formats import archive, gdal, mapinfo, shapefile
    from geowsn.io.readers.tables import sheets

    name, readers = request.name, _USUAL | _SPARE
    suffixes = {*readers, *shapefile.PARTS, *mapinfo.PARTS} - {".gdb"}
    files = archive.unpack(path, name, suffixes, gdal.workplace(request))
    files = {inner: file for inner, file in files.items() if file.suffix in readers}
    stems = Counter((inner.stem, file.suffix in _SPARE) for inner, file in files.items())
    notes = replace(request.notes, files=[])
    layers, refusals = [], []
    for inner, file in files.items():
        spare = file.suffix in _SPARE
        try:
            found = readers[file.suffix](
                file, replace(request, name=f"{name} ({inner})", notes=notes)
            )
        except sheets.NoCoordinatesError:
            continue
        except InputError as error:
            if not spare:
                raise
            refusals += [error] * (file.suffix != ".json")
            continue
        namesakes = stems[inner.stem, False] + spare * stems[inner.stem, True]
        label = inner.stem if namesakes == 1 else str(inner)
        for layer in found:
            within = layer.name if len(files) == 1 else f"{label}/{layer.name}"
            title = label if layer.name == file.stem else within
            layers.append(replace(layer, name=title, spare=spare or layer.spare))
    if not layers:
        raise (
            refusals[0]
            if refusals
            else InputError(
                f"{name} has no Shapefile or other geographic file in it (a zip within a zip is "
                "not opened); unpack it, and give the file itself."
            )
        )
    for refusal in refusals:
        notes.warn(f"Left out: {refusal}")
    return layers


def _named(layers: list[Stored], wanted: str, path: Path) -> Stored:
    found = [layer for layer in layers if layer.name == wanted]
    found = found or [layer for layer in layers if layer.name.casefold() == wanted.casefold()]
    found = found or [one for one in layers if one.name.endswith(f"/{wanted}")]
    if not found or (len(found) > 1 and found[0].name.casefold() != wanted.casefold()):
        names = ", ".join(dict.fromkeys(layer.name for layer in layers)) or "none"
        raise InputError(f"{path} has no layer {wanted!r}; its layers are {names}.")
    return found[0]


def _choose(layers: list[Stored], role: str, kinds: tuple[Kind, ...], name: str) -> Stored:
    layers = [layer for layer in layers if not layer.on_request]
    if not layers:
        raise InputError(f"{name} has no layer with geometry; give a file of {plural(kinds)}.")
    is_result = any(one.signed for one in layers)  # A layer that is saved again loses its mark.
    signed = [one for one in layers if is_result and one.name == _STAND_INS.get(role, role)]
    if len(signed) == 1 or len(layers) == 1:
        return (signed or layers)[0]

    def held(layer: Stored) -> set[Kind]:
        return kinds_in(layer.load().table) if layer.kinds is None else layer.kinds

    boundaries: tuple[Kind, ...] = ("line",) if kinds[0] == "polygon" else ()
    for kind in (*kinds, *boundaries):
        fitting = [layer for layer in layers if not layer.spare and kind in held(layer)]
        fitting = fitting or [layer for layer in layers if kind in held(layer)]
        if len(fitting) > 1:
            raise InputError(
                f"{name} has several layers of {kind}s: {', '.join(one.name for one in fitting)}; "
                f'choose one, as in "{name}::{fitting[0].name}".'
            )
        if fitting:
            return fitting[0]
    filled = [(layer.name, some) for layer in layers if (some := held(layer))]
    if filled:
        others = ", ".join(f"{title} has {plural(sorted(some), ' and ')}" for title, some in filled)
        present = {kind for _, some in filled for kind in some}
        raise InputError(
            f"{name} has no {plural(kinds)} ({others}); {remedy_for(role, kinds, present)}"
        )
    return layers[0]
