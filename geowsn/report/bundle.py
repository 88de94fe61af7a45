"""What a job hands to the writers: its layers, how they look, and its summary."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from geowsn._interrupts import interruptible
from geowsn._types import Floats, Ints
from geowsn.report.rows import Rows, rows_of

PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#7a5195", "#8c6d31", "#17becf")
"""Colours for classes. Red is kept for what is wrong, such as gaps."""
RED = "#e0182d"
INK = "#26323d"
IDLE = "#9aa5ae"
"""The colour of a sensor that is not chosen."""


def rgb(color: str) -> tuple[int, int, int]:
    """A colour such as ``#0072b2`` in its three parts."""
    red, green, blue = bytes.fromhex(color[1:])
    return red, green, blue


@dataclass(frozen=True)
class Style:
    """How a layer is drawn, in the web map and in QGIS alike."""

    label: str
    color: str = PALETTE[0]
    by: str | None = None  # the field whose values each get a colour
    colors: Mapping[Any, str] = field(default_factory=dict)  # fixed colours for some values
    fill: float = 1.0  # opacity of points and polygons
    size: float = 1.0  # width of lines and outlines, or radius of points, in pixels
    level: int = 0  # higher levels are drawn on top
    visible: bool = True
    still: str | None = None  # the label where no animation picks among the features

    def classes(self, table: pd.DataFrame) -> dict[Any, str]:
        """The colour of each value of the field ``by``; those in ``colors`` come first."""
        if self.by is None:
            return {}
        values = table[self.by].dropna().unique().tolist()
        present = set(values)
        fixed = {value: color for value, color in self.colors.items() if value in present}
        spare = [color for color in PALETTE if color not in fixed.values()] or PALETTE
        rest = sorted((v for v in values if v not in fixed), key=lambda v: (type(v) is str, v))
        return fixed | {value: spare[i % len(spare)] for i, value in enumerate(rest)}


@dataclass(frozen=True)
class Layer:
    """A layer that is built when first asked for. Without a style it stays off the map.

    ``circles`` builds points with ``radius_m``, which the web map draws in place of the layer.
    ``rows`` gives the same layer in a form that can be written without building it.
    """

    build: Callable[[], gpd.GeoDataFrame]
    style: Style | None = None
    circles: Callable[[], gpd.GeoDataFrame] | None = None
    rows: Callable[[], Rows] | None = None


def in_parts(
    rows: Callable[[], Rows], style: Style, circles: Callable[[], gpd.GeoDataFrame] | None = None
) -> Layer:
    """A layer that may be large, and so is built whole only for whoever asks for that."""
    return Layer(lambda: rows().table(), style, circles, rows)


@dataclass(frozen=True, eq=False)
class Cells:
    """A grid of values: floats with NaN for none, or whole numbers with -1 for none.

    ``transform`` is 3 by 3, and takes the corners of cells to ``crs``, or to local metres.
    """

    values: NDArray[Any]
    transform: Floats
    crs: CRS | None


class Grade(NamedTuple):
    """The values from ``least`` up to the next grade's, and how they are shown."""

    least: float
    color: str
    label: str


@dataclass(frozen=True)
class Raster(Layer):
    """A layer of cells. On the map it lies under the features, with its style's ``fill``.

    Its ``grades`` rise, and values below the first are not drawn. With none it is a backdrop in
    greys from 0 to 255, which only the map shows.
    """

    build: Callable[[], Cells]
    grades: tuple[Grade, ...] = ()

    def graded(self, values: NDArray[Any]) -> Ints:
        """The number of each value's grade, from 1; or 0 if it has none."""
        found = np.searchsorted([grade.least for grade in self.grades], values, side="right")
        return np.where(np.isnan(values) if values.dtype.kind == "f" else values < 0, 0, found)


class Layers(Mapping[str, gpd.GeoDataFrame]):
    """Layers by name, the main one first."""

    def __init__(self, layers: Mapping[str, Layer]) -> None:
        self._layers = dict(layers)
        self._built: dict[str, gpd.GeoDataFrame] = {}

    @interruptible()
    def __getitem__(self, name: str) -> gpd.GeoDataFrame:
        if name not in self._built:
            # The user may edit it, and other layers may yet be built from the same table.
            self._built[name] = self._layers[name].build().copy()
        return self._built[name]

    def rows(self, name: str) -> Rows:
        """A layer for a writer. One that was built is taken as it is, with any changes to it."""
        rows = self._layers[name].rows
        return rows_of(self[name]) if rows is None or name in self._built else rows()

    def __contains__(self, name: object) -> bool:
        return name in self._layers

    def __iter__(self) -> Iterator[str]:
        return iter(self._layers)

    def __len__(self) -> int:
        return len(self._layers)

    def __repr__(self) -> str:
        return f"<layers: {', '.join(self)}>"


@dataclass(frozen=True)
class Animation:
    """A script in the web map's folder that defines ``animate(view, data)``, and its data.

    ``data`` is given the function that takes coordinates in the user's CRS onto the map.
    """

    script: str
    data: Callable[[Callable[[Floats], Floats]], Mapping[str, Any]]


@dataclass(frozen=True)
class Bundle:
    """Everything that a writer may need."""

    title: str
    headline: str
    summary: dict[str, Any]
    specs: Mapping[str, Layer]
    layers: Layers
    sources: tuple[Path, ...] = ()
    animation: Animation | None = None
    basemap: Any = None
    rasters: Mapping[str, Raster] = field(default_factory=dict)
    rows: tuple[tuple[str, str], ...] = ()  # the figures to show, each as a label and a text

    @property
    def main(self) -> str:
        """The name of the layer that a single-layer format holds."""
        return next(iter(self.specs))
