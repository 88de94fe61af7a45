"""What every job returns."""

import dataclasses
import functools
import html
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np

from geowsn._encoding import printable
from geowsn._interrupts import interruptible
from geowsn._notes import Notes
from geowsn.io.drawing.files import need_matplotlib
from geowsn.io.writers.exporter import Exporter
from geowsn.io.writers.save import save
from geowsn.report.bundle import Animation, Bundle, Layer, Layers, Raster
from geowsn.report.words import comparison_rows, in_words

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes


class Result:
    """The layers and the summary of a job. Jobs make these; there is no need to construct one."""

    def __init__(self, _bundle: Bundle, /) -> None:
        self._bundle = _bundle

    @property
    def layers(self) -> Mapping[str, gpd.GeoDataFrame]:
        """Layers by name, the main one first, in the first input's CRS. Each is built on demand."""
        return self._bundle.layers

    @property
    def summary(self) -> dict[str, Any]:
        """The figures, ready for JSON.

        ``warnings`` lists what deserves a look. ``unmet`` says what part of the request could not
        be met and why; it is empty when the answer is complete.
        """
        return self._bundle.summary

    @interruptible()
    def save(
        self, path: str | os.PathLike[str], *, basemap: Any = None, exporter: Exporter | None = None
    ) -> None:
        """Write the format that the suffix names, or with no suffix, a folder of everything.

        ``.geojson``, ``.shp``, ``.csv``, ``.gpx`` and ``.parquet`` hold the main layer, ``.gpkg``
        and ``.kml`` hold all layers, ``.tif`` holds the result's raster if it has one, and
        ``.html`` is the map. With the ``plot`` extra, ``.png`` and ``.svg`` are the map with its
        verdict, and ``.pdf`` adds detail sheets and a table of positions.
        Earlier files are replaced only once the new ones are whole, and an input never is.
        ``basemap`` is as for `explore`. A `geowsn.plugins.Exporter` given as ``exporter`` writes
        the file, whatever its suffix.
        """
        save(dataclasses.replace(self._bundle, basemap=basemap), Path(path), exporter)

    @interruptible()
    def explore(self, *, basemap: Any = None) -> "folium.Map":
        """An interactive map.

        ``basemap`` is "topo" (the default), "imagery", "none", an xyzservices provider or its
        name, "NAME:KEY", or a tile URL. A key is written into the map.
        """
        from geowsn.io.webmap import build_map

        return build_map(dataclasses.replace(self._bundle, basemap=basemap))

    @interruptible()
    def plot(self, ax: "Axes | None" = None, *, legend: bool = True, ids: bool = True) -> "Axes":
        """Draw the layers on Matplotlib axes, by default those of a new figure, and return them.

        The axes are in the layers' CRS, so that ``GeoDataFrame.plot(ax=ax)`` can add to them.
        ``ids`` names the points of each layer while there is room for them. Needs the ``plot``
        extra.
        """
        need_matplotlib("plot()")
        from geowsn.io.drawing.axes import plot

        return plot(self._bundle, ax, legend=legend, ids=ids)

    def __str__(self) -> str:
        return printable(in_words(self._bundle))

    def __repr__(self) -> str:
        warnings = [f"Warning: {text}" for text in self.summary["warnings"]]
        return printable("\n".join([str(self), *warnings, f"Layers: {', '.join(self.layers)}"]))

    def _repr_html_(self) -> str:
        rows = [*self._bundle.rows, ("Layers", ", ".join(self.layers))]
        tables = _html_table(rows) + _html_table(comparison_rows(self.summary))
        messages = [*self.summary["unmet"], *self.summary["warnings"]]
        notes = "".join(f"<p>{html.escape(text)}</p>" for text in messages)
        return f"<p><b>{html.escape(self._bundle.headline)}</b></p>{tables}{notes}"


def _html_table(rows: Sequence[Sequence[str]]) -> str:
    lines = [
        f"<tr><th style='text-align:left'>{name}</th><td>{'</td><td>'.join(cells)}</td></tr>"
        for name, *cells in (map(html.escape, row) for row in rows)
    ]
    return f"<table>{''.join(lines)}</table>" if lines else ""


def to_result(
    title: str,
    headline: str,
    summary: Mapping[str, Any],
    layers: Mapping[str, Layer],
    notes: Notes,
    *,
    unmet: Sequence[str] = (),
    animation: Animation | None = None,
) -> Result:
    """Build the Result. ``layers`` starts with the main one; anything ``unmet`` means status 3."""
    if notes.files:
        title = f"{title}: {Path(notes.files[0]).stem}"
    plain = _plain({**summary, "unmet": unmet, "warnings": notes.warnings})
    sources = tuple(path.absolute() for path in notes.files)
    rasters = {
        name: dataclasses.replace(layer, build=functools.cache(layer.build))
        for name, layer in layers.items()
        if isinstance(layer, Raster)
    }
    specs = {name: layer for name, layer in layers.items() if name not in rasters}
    bundle = Bundle(title, headline, plain, specs, Layers(specs), sources, animation)
    return Result(dataclasses.replace(bundle, rasters=rasters))


def _plain(value: Any) -> Any:
    """A value in JSON's own types. JSON has no infinity or NaN, so those become None."""
    if type(value) is int:  # Long lists of ids are made of these.
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
