"""The `fields` list: rectangles, polygons and GIS files."""

import warnings
from collections.abc import Iterable
from typing import Annotated, Any, Self

import numpy as np
import pydantic
import shapely

from planner.core.errors import InputError, InputWarning, nearest
from planner.core.validation import Number, Table
from planner.formats.gis import Feature, Layer, as_area, looks_like_degrees, read_features
from planner.scenario.model import Source
from planner.scenario.points import Place, resolve
from planner.world.fields import Field, is_rectangle
from planner.world.globe import Placement

MAX_FIELDS = 2_000

_Ring = Annotated[list[Place], pydantic.Field(min_length=3)]


def _name_or_index(value: object) -> object:
    if not isinstance(value, str | int) or isinstance(value, bool):
        raise ValueError("should be a name in quotes, or an index counted from 0")
    return value


class FieldTable(Table):
    name: Annotated[str, pydantic.Field(coerce_numbers_to_str=True)] | None = None
    rectangle: Annotated[list[Number], pydantic.Field(min_length=4, max_length=4)] | None = None
    polygon: _Ring | None = None
    holes: list[_Ring] = pydantic.Field(default_factory=list)
    file: str | None = None
    layer: str | None = None
    crs: str | None = None
    name_property: str | None = None
    select: (
        Annotated[list[Annotated[Any, pydantic.AfterValidator(_name_or_index)]], pydantic.Field(min_length=1)] | None
    ) = None

    @pydantic.model_validator(mode="after")
    def _one_shape(self) -> Self:
        if sum(value is not None for value in (self.rectangle, self.polygon, self.file)) != 1:
            raise ValueError("should have exactly one of rectangle, polygon and file")
        if self.holes and self.polygon is None:
            raise ValueError("holes go with polygon; write the outline as a polygon")
        for key in ("layer", "crs", "name_property", "select"):
            if self.file is None and getattr(self, key) is not None:
                raise ValueError(f"{key} goes with file")
        return self


def read_layer(table: FieldTable, key: str, source: Source) -> Layer:
    """The chosen fields of a `file` entry as valid areas in the file's coordinates."""
    if key in source.attachments:
        return _unpack_layer(source.attachments[key])
    file = source.locate(table.file or "")
    try:
        layer = read_features(file, layer=table.layer, crs=table.crs, name_property=table.name_property)
    except InputError as error:
        raise InputError(f"{key}.file: {error}") from None
    indices = _select(layer.features, table.select, key) if table.select else _all_but_marks(layer.features, file.name)
    if len(indices) > MAX_FIELDS:
        raise InputError(
            f"{key}.file: {file} has {len(indices):,} fields; the limit is {MAX_FIELDS:,}. Pick some with select."
        )
    features = []
    for index in indices:
        name, geometry = layer.features[index].name, layer.features[index].geometry
        area = as_area(geometry, f"field '{name}' (index {index} of {file.name})")
        if table.name:
            name = table.name if len(indices) == 1 else f"{table.name} {name}"
        features.append(Feature(name, area, {}))
    return Layer(layer.crs, features)


def pack_layer(layer: Layer) -> dict[str, Any]:
    """A layer as JSON values, with each outline as hexadecimal WKB."""
    return {"crs": layer.crs, "fields": [[each.name, each.geometry.wkb_hex] for each in layer.features]}


def _unpack_layer(packed: dict[str, Any]) -> Layer:
    try:
        return Layer(
            packed["crs"], [Feature(name, shapely.from_wkb(outline), {}) for name, outline in packed["fields"]]
        )
    except shapely.errors.GEOSException as error:
        raise InputError(f"an embedded field is damaged: {error}") from None


def _all_but_marks(features: list[Feature], file_name: str) -> list[int]:
    """Maps of farms often hold pins and tracks too. A closed line may be meant as a field, so it is not passed over."""
    marks = {
        index: feature.name
        for index, feature in enumerate(features)
        if shapely.get_dimensions(feature.geometry) < 2 and not shapely.is_closed(feature.geometry)
    }
    if len(marks) == len(features):
        raise InputError(f"{file_name} holds only points and lines; fields should be polygons.")
    if marks:
        names = ", ".join(f"'{name}'" for name in marks.values())
        warnings.warn(f"{file_name}: points and lines are not fields; left out: {names}.", InputWarning, stacklevel=2)
    return [index for index in range(len(features)) if index not in marks]


def _select(features: list[Feature], wanted: list[str | int], key: str) -> list[int]:
    names = [feature.name for feature in features]
    indices: list[int] = []
    for choice in wanted:
        if isinstance(choice, int):
            if not 0 <= choice < len(names):
                raise InputError(f"{key}.select has {choice}; an index should be from 0 to {len(names) - 1}.")
            indices.append(choice)
        elif choice in names:
            indices += [index for index, name in enumerate(names) if name == choice]
        else:
            guess = nearest(choice, names)
            raise InputError(
                f"{key}.select: the file has no field named '{choice}'."
                + (f" Did you mean '{guess}'?" if guess else "")
                + f" Its names are {', '.join(names[:10])}{', ...' if len(names) > 10 else '.'}"
            )
    return list(dict.fromkeys(indices))


def typed_outline(table: FieldTable, key: str, placement: Placement | None) -> shapely.Polygon:
    """The area of a `rectangle` or `polygon` entry."""
    label = f"{key} '{table.name}'" if table.name else key
    if table.rectangle is not None:
        x0, y0, x1, y1 = table.rectangle
        polygon = shapely.Polygon([resolve(each, placement, key) for each in ([x0, y0], [x1, y0], [x1, y1], [x0, y1])])
        if polygon.area == 0:
            raise InputError(f"{label}: rectangle = {table.rectangle} has no area; it should be [x0, y0, x1, y1].")
    else:
        shell, *holes = (
            np.array([resolve(corner, placement, f"{key}.polygon") for corner in ring])
            for ring in [table.polygon or [], *table.holes]
        )
        polygon = shapely.Polygon(_uncrossed(shell, label), [_uncrossed(hole, label) for hole in holes])
    if not polygon.is_valid:
        raise InputError(
            f"{label}: polygon is not valid: {shapely.is_valid_reason(polygon)}. List the corners in order round an "
            "outline that has an area and does not cross itself, with any holes apart and inside it."
        )
    if looks_like_degrees([polygon]):
        x, y = polygon.exterior.coords[0]
        raise InputError(
            f"{label}: corners such as [{x:.12g}, {y:.12g}] look like degrees, but pairs are metres. "
            "Write a polygon with each corner as { lat = ..., lon = ... }."
        )
    return polygon


def _uncrossed(corners: Any, label: str) -> shapely.LinearRing:
    """Four corners in Z order cross like a bow tie; what they mean is the shape that has those corners."""
    ring = shapely.LinearRing(corners)
    hull = ring.convex_hull
    if ring.is_simple or len(ring.coords) != 5 or shapely.get_num_coordinates(hull) != 5:
        return ring
    if not is_rectangle(hull):
        message = f"{label}: the four corners cross as listed; they were joined round the outside instead."
        warnings.warn(message, InputWarning, stacklevel=2)
    return hull.exterior


def with_distinct_names(areas: Iterable[tuple[str, shapely.Geometry]]) -> tuple[Field, ...]:
    """A second "north" becomes "north (2)"."""
    fields: dict[str, Field] = {}
    for stem, area in areas:
        name, count = stem, 1
        while name in fields:
            count += 1
            name = f"{stem} ({count})"
        fields[name] = Field(name, area)
    return tuple(fields.values())
