"""Features from GeoJSON, KML, GeoPackage and shapefiles, in the file's own coordinates."""

import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from planner.core.errors import InputError, InputWarning, import_extra, unknown
from planner.formats.gis_datasets import Dataset, datasets
from planner.world.fields import polygons_of
from planner.world.globe import WGS84, Placement

LOCAL = "local"
"""The `crs` of a file whose coordinates are already the scenario's metres."""


@dataclass(frozen=True)
class Feature:
    """`geometry` is two-dimensional and may be invalid; it is empty if the file gives none that can be read."""

    name: str
    geometry: shapely.Geometry
    properties: dict[str, Any]


@dataclass(frozen=True)
class Layer:
    """`crs` is None for plain metres. Coordinates have easting or longitude first."""

    crs: str | None
    features: list[Feature]


def read_features(
    file: Path, *, layer: str | None = None, crs: str | None = None, name_property: str | None = None
) -> Layer:
    """Every feature of a file, or of one of its layers. `crs` overrides the file's own.

    Names come from `name_property`, else a property called "name", else the first property that tells all features
    apart. A feature without one is named by its index, counted from 0.
    """
    pyogrio = import_extra("pyogrio", "geo", f"Reading {file.name}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks name no feature; `as_area` reports what matters.
            tables = [_read_table(pyogrio, *each) for each in _choose_layers(pyogrio, file, layer)]
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}.") from None
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError, zipfile.BadZipFile) as error:
        reason = re.sub(r"'?/vsimem/\S+", "it", str(error).split(";")[0]).rstrip(".")
        raise InputError(f"{file}: cannot be read as a {file.suffix} file: {reason}.") from None
    rows = [row for _, table in tables for row in table]
    if not rows:
        raise InputError(f"{file}: holds no features.")
    try:
        names = _names([properties for _, properties in rows], name_property)
        features = [Feature(name, *row) for name, row in zip(names, rows, strict=True)]
        return Layer(_checked_crs(crs or tables[0][0], [feature.geometry for feature in features]), features)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def as_area(geometry: shapely.Geometry, label: str) -> shapely.Polygon | shapely.MultiPolygon:
    """A feature's geometry as a valid area. It is repaired with a warning, or refused; both name `label`."""
    if geometry.is_empty or not np.isfinite(shapely.get_coordinates(geometry)).all():
        raise InputError(f"{label} has no geometry that can be read.")
    polygons = polygons_of(geometry)
    if not polygons:
        raise InputError(f"{label} is a {geometry.geom_type}, which has no area; it should be a polygon.")
    area = polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    if area.is_valid:
        return area
    reason = shapely.is_valid_reason(area)
    repaired = shapely.make_valid(area, method="structure", keep_collapsed=False)
    if repaired.is_empty:
        raise InputError(f"{label} is not a valid polygon ({reason}) and encloses no area.")
    warnings.warn(f"{label} is not a valid polygon ({reason}); it was repaired.", InputWarning, stacklevel=2)
    return repaired


def in_metres(area: shapely.Geometry, crs: str | None, placement: Placement | None, label: str) -> shapely.Geometry:
    """A valid area in `crs`, moved into the scenario's frame."""
    if crs is None or placement is None or crs == placement.crs:
        return area
    moved = shapely.transform(area, lambda points: placement.to_metres(points[:, 0], points[:, 1], crs))
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise InputError(f"{label} lies too far round the globe from the rest of the scenario. Check the file's CRS.")
    # Rounding can push a hole that touches the outline across it.
    return moved if moved.is_valid else shapely.make_valid(moved, method="structure", keep_collapsed=False)


def looks_like_degrees(geometries: Sequence[shapely.Geometry]) -> bool:
    """Whether shapes lie within the range of longitude and latitude and, read as metres, are too small to be land."""
    boxes = shapely.bounds([each for each in geometries if each.area > 0]).reshape(-1, 4)
    return bool(len(boxes) and np.abs(boxes).max() <= 180 and (boxes[:, 2:] - boxes[:, :2]).max() < 0.5)


def _choose_layers(pyogrio: Any, file: Path, wanted: str | None) -> list[tuple[Dataset, str]]:
    layers = [(data, name, kind) for data in datasets(file) for name, kind in pyogrio.list_layers(data) if kind]
    if wanted is not None:
        chosen = [each for each in layers if each[1] == wanted]
        if not chosen:
            raise InputError(f"{file}: {unknown('layer', wanted, [name for _, name, _ in layers])}")
    elif file.suffix.lower() in (".kml", ".kmz"):  # Its layers are only folders.
        chosen = layers
    else:
        chosen = [each for each in layers if not re.search("Point|Line", each[2])] or layers
        if len(chosen) > 1:
            names = ", ".join(name for _, name, _ in chosen)
            raise InputError(f'{file}: has several layers ({names}). Choose one, as in layer = "{chosen[0][1]}".')
    return [(data, name) for data, name, _ in chosen]


def _read_table(pyogrio: Any, data: Dataset, layer: str) -> tuple[str | None, list[tuple[Any, dict[str, Any]]]]:
    # Text in memory gets a new layer name each time that it is opened, unless it names its layers itself.
    single = isinstance(data, bytes) and len(pyogrio.list_layers(data)) == 1
    meta, _, shapes, columns = pyogrio.raw.read(
        data, layer=0 if single else layer, force_2d=True, datetime_as_string=True
    )
    values = [column.tolist() for column in columns]
    rows = []
    for index, geometry in enumerate(shapely.from_wkb(shapes, on_invalid="fix")):
        properties = {str(key): column[index] for key, column in zip(meta["fields"], values, strict=True)}
        rows.append((shapely.Polygon() if geometry is None else geometry, properties))
    return meta["crs"], rows


def _names(rows: list[dict[str, Any]], name_property: str | None) -> list[str]:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    columns = {key: [_as_name(row.get(key)) for row in rows] for key in keys}
    if name_property is not None and name_property not in columns:
        raise unknown("name_property", name_property, keys)
    named = [key for key in keys if key.casefold() == "name" and any(columns[key])]
    distinct = [
        key
        for key in keys
        if len(set(columns[key]) - {""}) == len(rows)
        and ("id" in key.casefold() or (len(rows) > 1 and isinstance(rows[0].get(key), str)))
    ]
    key = name_property or next(iter(named + distinct), None)
    return [(columns[key][index] if key else "") or str(index) for index in range(len(rows))]


def _as_name(value: object) -> str:
    if isinstance(value, float):  # A column of whole numbers with gaps is read as floats and NaN.
        return f"{value:.15g}" if np.isfinite(value) else ""
    return "" if value is None else re.sub(r"[\s\x00-\x1f]+", " ", str(value)).strip()


def _checked_crs(crs: str | None, geometries: list[shapely.Geometry]) -> str | None:
    """Refuse coordinates that cannot be in the units that the CRS claims."""
    if crs is not None and crs.strip().lower() == LOCAL:
        return None
    pyproj = import_extra("pyproj", "geo", "Reading a GIS file")
    try:
        system = None if crs is None else pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f'crs = "{crs}" is not known. Give a code such as "EPSG:32635", or "{LOCAL}".') from None
    if system is not None and system.is_geographic:
        boxes = np.nan_to_num(shapely.bounds(geometries))
        heights = boxes[:, 3] - boxes[:, 1]
        if np.abs(boxes[:, ::2]).max() > 360 or np.abs(boxes[:, 1::2]).max() > 90 or np.median(heights) > 3:
            raise InputError(
                f"its CRS is in degrees, but its coordinates (up to {np.abs(boxes).max():.12g}) are not the longitude "
                f'and latitude of plots of land. Give the true CRS, as in crs = "EPSG:32635", or crs = "{LOCAL}" for '
                "the scenario's own metres."
            )
        return WGS84 if system.to_epsg() == 4979 else crs
    if looks_like_degrees(geometries):
        claim = "it has no CRS" if system is None else f"its CRS is {system.name}"
        raise InputError(f'{claim}, but its coordinates look like degrees. If they are, add crs = "{WGS84}".')
    return crs if system is not None and system.is_projected else None
