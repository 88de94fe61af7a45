"""What every reader hands back: the layers in a file, each loaded only if it is wanted."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geowsn._notes import Notes
from geowsn._types import Bools
from geowsn._words import counted

Kind: TypeAlias = Literal["point", "line", "polygon"]

SIGNATURE = "geowsn"
"""Marks the files of several layers that geowsn wrote, whose layer names can be trusted."""
TOGETHER = "geowsn_layers"
"""Lists the layers that were saved with one. Any others are left over from an earlier result."""


@dataclass(frozen=True)
class Loaded:
    """A layer as it is in the file.

    ``implied`` says that its WGS 84 is only the default of the format. ``rows`` gives the
    spreadsheet row of each feature. ``bare_axes`` says that its columns are called just X and Y.
    """

    table: gpd.GeoDataFrame
    implied: bool = False
    rows: NDArray[np.int64] | None = None
    bare_axes: bool = False

    def label(self, position: int) -> str:
        """How a message calls one feature."""
        index = self.table.index[position]
        number = index + 1 if isinstance(index, int | np.integer) else position + 1
        place = f"feature {number}" if self.rows is None else f"row {self.rows[index]}"
        return f"{place} (id {self.table['id'].iloc[position]})" if "id" in self.table else place

    def without(self, bad: Bools, name: str, why: str, notes: Notes) -> "Loaded":
        """Skip some features, with a warning."""
        if not bad.any():
            return self
        count, first = int(bad.sum()), self.label(int(bad.argmax()))
        which = f"such as {first}" if count > 1 else first
        notes.warn(f"{name}: skipped {counted(count, 'feature')} {why}: {which}.")
        return replace(self, table=self.table[~bad])


@dataclass(frozen=True)
class Request:
    """What a reader is told: the file's name in messages, and what the job would like of it."""

    name: str
    notes: Notes
    kinds: tuple[Kind, ...] = ("point",)
    crs: Any = None
    reading: ExitStack | None = None  # It ends once the input has been read.


@dataclass(frozen=True)
class Stored:
    """A layer in a file. ``kinds`` is None if only loading it will tell what it holds."""

    name: str
    load: Callable[[], Loaded]
    kinds: set[Kind] | None = None
    signed: bool = False  # geowsn wrote it
    on_request: bool = False  # it is read only when named
    spare: bool = False  # it is read only if no other layer will do
    together: str | None = None  # the value of `TOGETHER`, where the file has one


def make_table(columns: Mapping[str, Any], geometries: Any, crs: Any) -> gpd.GeoDataFrame:
    """A table in which no column of the user's gives way to the geometry."""
    fields = {("geometry_input" if n == "geometry" else n): v for n, v in columns.items()}
    shapes = np.empty(len(geometries), object)
    shapes[:] = geometries
    fields["geometry"] = gpd.array.from_shapely(shapes, crs=crs)
    return gpd.GeoDataFrame(fields, index=pd.RangeIndex(len(shapes)))
