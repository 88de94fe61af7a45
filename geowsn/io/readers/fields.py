"""Find geowsn's own fields among the user's columns, however they are spelled."""

import re
import unicodedata
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geowsn._notes import Notes
from geowsn._types import Floats
from geowsn._units import JOULES, METRES, SECONDS, split_unit
from geowsn.errors import InputError
from geowsn.io.readers.numbers import decimal_mark, is_blank, parse_number

UNITS = {"radius_m": METRES, "energy_j": JOULES, "interval_s": SECONDS, "threshold": {}}
"""The numeric fields, and the units that their names and cells may carry."""

_SPELLINGS = {"id": ("id", 1.0)} | {
    field.partition("_")[0] + unit: (field, size)
    for field, units in UNITS.items()
    for unit, size in {"": 1.0, **units}.items()
}
_LONG_FIELDS = ("bearing_deg", "install_order")
"""Fields that a Shapefile cuts to ten letters, and that get their names back."""
_HUMPS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


def words_of(name: Any) -> list[str]:
    """The words in a column's name, in lower case.

    >>> words_of(" decimalLatitude (°) ")
    ['decimal', 'latitude']
    """
    spaced = _HUMPS.sub(" ", unicodedata.normalize("NFKC", str(name)))
    return re.findall(r"[^\W_]+", spaced.lower())


def key_of(name: Any) -> str:
    """A name without case, spacing or punctuation."""
    return "".join(words_of(name))


def field_of(name: Any) -> str | None:
    """The field that a column's name stands for.

    >>> field_of("Radius (m)"), field_of("ENERGY"), field_of("height")
    ('radius_m', 'energy_j', None)
    """
    return _SPELLINGS.get(key_of(name), (None,))[0]


def name_fields(table: gpd.GeoDataFrame, name: str, notes: Notes) -> gpd.GeoDataFrame:
    """Give the fields their proper names. One in other units is converted, and kept as well."""
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"{name} has two columns called {twice}; rename or remove one.")
    shortened = {field[:10]: field for field in _LONG_FIELDS if field not in table}
    if any(column in table for column in shortened):
        table = table.rename(columns=shortened)
    fields = {column: field_of(column) for column in table.columns}
    for field in ("id", *UNITS):
        found = [column for column in fields if fields[column] == field]
        if not found or field in found:
            continue
        found = [column for column in found if key_of(column) == key_of(field)] or found
        if len(found) > 1:
            raise InputError(
                f"{name}: both {found[0]!r} and {found[1]!r} could be {field}; "
                f"rename the right one to {field}."
            )
        size = _SPELLINGS[key_of(found[0])][1]
        if size == 1:
            table = table.rename(columns={found[0]: field})
        else:
            notes.warn(f"{name}: {field} is taken as {size:g} times {found[0]!r}.")
            values, bad = to_numbers(table[found[0]], {})
            converted = pd.Series(values * size, table.index)
            if bad.any():
                converted = converted.astype(object).mask(bad, table[found[0]])
            table = table.assign(**{field: converted})
    return table


def to_numbers(
    cells: pd.Series, units: dict[str, float], mark: str | None = None
) -> tuple[Floats, np.ndarray[Any, np.dtype[np.bool_]]]:
    """A column as numbers, with NaN where there is none, and which cells are not even blank.

    ``mark`` is the decimal mark to assume if the column proves none. By default it is a point,
    and a number such as 1,200 is bad.
    """
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        return cells.to_numpy(float, True, np.nan), np.zeros(len(cells), bool)
    codes, distinct = pd.factorize(cells.astype(str).mask(cells.isna(), ""))
    split = [split_unit(text, units) for text in distinct]
    mark = decimal_mark(text for text, _ in split) or mark
    values = np.array(
        [parse_number(text, mark or ("" if "," in text else ".")) * size for text, size in split]
    )
    bad = np.isnan(values) & ~np.array([is_blank(text) for text in distinct], bool)
    return values[codes], bad[codes]
