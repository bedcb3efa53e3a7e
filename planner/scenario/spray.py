"""`kind = "spray"`: a tour from a base that covers every field."""

import math
import warnings
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

import numpy as np
import pydantic
import shapely

from planner.core.arrays import Floats
from planner.core.errors import InputError, InputWarning
from planner.core.validation import AnyCase, Positive, Table, validate
from planner.formats.gis import Layer, in_metres
from planner.scenario.fields import MAX_FIELDS, FieldTable, pack_layer, read_layer, typed_outline, with_distinct_names
from planner.scenario.model import Source, WorldScenario
from planner.scenario.points import LatLon, Place, is_in_file_units, resolve
from planner.scenario.schema import MAX_SHAPES, ScenarioTable, VehicleTable
from planner.scenario.zones import ShapeTable, ZoneFiles, build_zones, read_zone_files
from planner.world.fields import MAX_PASSES, Field, box_angles, edges_of, pass_counts
from planner.world.globe import WGS84, Placement

MAX_SORTIES = 100_000
_NEARBY = 100_000.0
"""Metres within which the parts of one job are expected to lie."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SprayScenario(WorldScenario):
    """Lengths are metres. `tank_area` (m2) and `range` hold between visits to the base, and are infinite if not set.

    `height` is above the base; it is for missions and pictures, and does not change the tour.
    """

    kind = "spray"

    base: Floats
    fields: tuple[Field, ...] = field(repr=False)
    swath: float
    tank_area: float
    range: float
    height: float
    optimal_patterns: bool
    layers: dict[str, Layer] = field(repr=False)
    zone_files: ZoneFiles = field(repr=False)

    def attachments(self) -> dict[str, Any]:
        return {key: pack_layer(layer) for key, layer in self.layers.items()} | self.zone_files


class _Sprayer(Table):
    swath: Annotated[Positive, pydantic.Field(ge=1e-3)]
    tank_area: Positive | None = None
    range: Positive | None = None
    height: Positive = 3.0


class _Encoding(Table):
    patterns: Annotated[Literal["searched", "optimal"], AnyCase] = "searched"


class _Spray(ScenarioTable):
    base: Place
    fields: Annotated[
        list[FieldTable],
        pydantic.Field(min_length=1, max_length=MAX_FIELDS),
        pydantic.BeforeValidator(lambda value: [value] if isinstance(value, dict) else value),
    ]
    sprayer: _Sprayer
    no_fly: list[ShapeTable] = pydantic.Field(default_factory=list, max_length=MAX_SHAPES)
    vehicle: VehicleTable = pydantic.Field(default_factory=VehicleTable)
    encoding: _Encoding = pydantic.Field(default_factory=_Encoding)


def build(source: Source) -> SprayScenario:
    table = validate(_Spray, source.document)
    entries = {f"fields[{index}]": entry for index, entry in enumerate(table.fields)}
    layers = {key: read_layer(entry, key, source) for key, entry in entries.items() if entry.file is not None}
    placement = _placement(table, layers)
    _refuse_degrees(table, placement)
    areas = []
    for index, (key, entry) in enumerate(entries.items()):
        if key in layers:
            for feature in layers[key].features:
                area = in_metres(feature.geometry, layers[key].crs, placement, f"field '{feature.name}'")
                areas.append((feature.name, area))
        else:
            areas.append((entry.name or str(index), typed_outline(entry, key, placement)))
    if len(areas) > MAX_FIELDS:
        raise InputError(f"fields has {len(areas):,} fields in all; the limit is {MAX_FIELDS:,}.")
    base = resolve(table.base, placement, "base")
    zone_files = read_zone_files(table.no_fly, "no_fly", source, placement, base[None])
    scenario = SprayScenario(
        source=source,
        placement=placement,
        base=base,
        fields=with_distinct_names(areas),
        swath=table.sprayer.swath,
        tank_area=table.sprayer.tank_area or math.inf,
        range=table.sprayer.range or math.inf,
        height=table.sprayer.height,
        zones=build_zones(table.no_fly, "no_fly", placement, zone_files),
        vehicle=table.vehicle.build(),
        optimal_patterns=table.encoding.patterns == "optimal",
        layers=layers,
        zone_files=zone_files,
    )
    _check_size(scenario)
    return scenario


def _placement(table: _Spray, layers: dict[str, Layer]) -> Placement | None:
    """The `origin`; else true metres for the first file that has a CRS; else metres at a base in degrees."""
    if table.origin:
        return table.origin.build()
    for layer in layers.values():
        if layer.crs is not None:
            corners = shapely.get_coordinates([feature.geometry for feature in layer.features])
            # A median corner, since the mean of longitudes either side of 180 degrees is half a world away.
            return Placement.for_data(layer.crs, *np.quantile(corners, 0.5, axis=0, method="lower").tolist())
    if isinstance(table.base, LatLon) and all(
        each.polygon and isinstance(each.polygon[0], LatLon) for each in table.fields
    ):
        return Placement.at(table.base.lat, table.base.lon)
    return None


def _refuse_degrees(table: _Spray, placement: Placement | None) -> None:
    """Whatever the frame, a pair that is the longitude and latitude of a place near the job is not meant as metres."""
    places = {
        f"no_fly[{index}]": zone.polygon[0] if zone.polygon else zone.center for index, zone in enumerate(table.no_fly)
    }
    for key, place in {"base": table.base, **places}.items():
        if placement and isinstance(place, list):
            is_in_file_units(place[0], place[1], replace(placement, data_crs=WGS84), key)


def _check_size(scenario: SprayScenario) -> None:
    areas, swath = [each.polygon for each in scenario.fields], scenario.swath
    passes = sum(pass_counts(edges_of(area), box_angles(area), swath).min() for area in areas)
    if passes > MAX_PASSES:
        raise InputError(
            f"sprayer.swath = {swath:g} needs about {passes:,.0f} passes; the limit is {MAX_PASSES:,}. "
            "The swath is the full width of a pass, in metres."
        )
    total = float(shapely.area(areas).sum())
    if total / scenario.tank_area > MAX_SORTIES:
        raise InputError(
            f"sprayer.tank_area = {scenario.tank_area:g} needs {total / scenario.tank_area:,.0f} sorties; the limit is "
            f"{MAX_SORTIES:,}. It is the area that one tank sprays, in square metres."
        )
    distance = float(shapely.distance(areas, shapely.Point(scenario.base)).min())
    if distance > _NEARBY:
        message = f"base is {distance / 1000:,.0f} km from the nearest field. Is it in the fields' coordinates?"
        warnings.warn(message, InputWarning, stacklevel=2)
