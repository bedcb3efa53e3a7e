"""`kind = "flight"`: a drone over terrain, among no-fly zones."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from planner.core.arrays import Floats
from planner.core.errors import InputError, InputWarning
from planner.core.validation import AnyCase, NonNegative, Number, Point2, Positive, Table, validate
from planner.scenario.bounds import BoundsTable, default_area, default_heights
from planner.scenario.model import RouteScenario, Source
from planner.scenario.points import Height, LatLon, Stop, format_lat_lon, named_stops, resolve
from planner.scenario.schema import MAX_SHAPES, MAX_VIAS, CostTable, EncodingTable, ScenarioTable, VehicleTable
from planner.scenario.terrain_file import TerrainFile, attach, detach
from planner.scenario.zones import PrismTable, ZoneFiles, footprints, read_zone_files
from planner.world.elevation import ElevationModel, Lattice
from planner.world.globe import TRUE_SCALE, Placement
from planner.world.terrain import Hills, Terrain


@dataclass(frozen=True, eq=False, kw_only=True)
class FlightScenario(RouteScenario):
    kind = "flight"

    terrain: Terrain = field(repr=False)
    zone_files: ZoneFiles = field(default_factory=dict, repr=False)

    def attachments(self) -> dict[str, Any]:
        if isinstance(self.terrain, ElevationModel):
            return {**self.zone_files, "terrain": attach(self.terrain, self.placement), "z": self.bounds[2].tolist()}
        return dict(self.zone_files)


class _Peak(Table):
    center: Point2
    height: Number
    spread: Annotated[list[Annotated[Positive, Field(ge=1e-6)]], Field(min_length=2, max_length=2)]


class _Ripple(Table):
    a: Number
    b: Number
    c: Number
    d: Number
    e: Number
    f: Number
    g: Number


class _Terrain(Table):
    base: Number = 0.0
    peaks: list[_Peak] = Field(default_factory=list, max_length=MAX_SHAPES)
    ripple: _Ripple | None = None
    file: str | None = None
    crs: str | None = None
    units: Annotated[Literal["metres", "meters", "feet", "us-feet"], AnyCase] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file is not None and self.model_fields_set & {"base", "peaks", "ripple"}:
            raise ValueError("should have either file, or base, peaks and ripple")
        if self.file is None and (self.crs or self.units):
            raise ValueError("crs and units describe a file, and there is none")
        return self

    def build(self) -> Hills:
        peaks = np.array([[*peak.center, peak.height, *peak.spread] for peak in self.peaks], dtype=float)
        ripple = np.array(list(self.ripple.model_dump().values()), dtype=float) if self.ripple else None
        return Hills(self.base, peaks.reshape(-1, 5), ripple)


class _Vehicle(VehicleTable):
    max_climb_deg: Annotated[NonNegative, Field(le=90)] = 90.0
    min_turn_radius: NonNegative = 0.0
    max_height: Positive | None = None


class _Cost(CostTable):
    altitude: NonNegative = 0.0


class _Flight(ScenarioTable):
    start: Stop
    goal: Stop
    via: list[Stop] = Field(default_factory=list, max_length=MAX_VIAS)
    bounds: BoundsTable = Field(default_factory=BoundsTable)
    terrain: _Terrain = Field(default_factory=_Terrain)
    no_fly: list[PrismTable] = Field(default_factory=list, max_length=MAX_SHAPES)
    vehicle: _Vehicle = Field(default_factory=_Vehicle)
    cost: _Cost = Field(default_factory=_Cost)
    encoding: EncodingTable = Field(default_factory=EncodingTable)


def build(source: Source) -> FlightScenario:
    table = validate(_Flight, source.document)
    vehicle = table.vehicle.build()
    if vehicle.max_height <= vehicle.clearance:
        raise InputError(
            f"vehicle.max_height = {vehicle.max_height:g} should be above vehicle.clearance = {vehicle.clearance:g}."
        )
    written = named_stops(table.start, table.via, table.goal)
    placement = table.origin.build() if table.origin else None
    terrain: Hills | ElevationModel = table.terrain.build()
    file = None
    if "terrain" in source.attachments:
        terrain, placement = detach(source.attachments["terrain"])
    elif table.terrain.file is not None:
        file = TerrainFile(source, table.terrain.file, table.terrain.crs, table.terrain.units)
        placement = file.place(placement, written)
    places = np.array([resolve(stop, placement, key)[:2] for key, stop in written.items()])
    zone_files = read_zone_files(table.no_fly, "no_fly", source, placement, places)
    flat_zones = footprints(table.no_fly, "no_fly", placement, zone_files)
    bounds = table.bounds.written(placement)
    if file is not None:
        lattice = file.lattice(placement)
        _check_places(list(written), places, lattice, bounds[:2])
        terrain = file.read(placement, default_area(bounds[:2], lattice, places, [zone for _, zone in flat_zones]))
    stops = np.array(
        [_raised(key, written[key], place, terrain, placement) for key, place in zip(written, places, strict=True)]
    )
    zones = tuple(prism.raised(zone, terrain, placement) for prism, zone in flat_zones)
    if isinstance(terrain, ElevationModel):
        bounds[:2] = terrain.area
        bounds[2] = table.bounds.z or source.attachments.get("z") or default_heights(terrain, stops, zones, vehicle)
    elif np.isnan(bounds).any():
        missing = f".{'xyz'[np.isnan(bounds[:, 0]).argmax()]}" if "bounds" in table.model_fields_set else ""
        raise InputError(f"bounds{missing} is missing. Give x, y and z, each as [low, high], or a terrain.file.")
    if placement:
        _warn_of_scale(placement, places)
    return FlightScenario(
        source=source,
        placement=placement,
        stops=stops,
        bounds=bounds,
        zones=zones,
        vehicle=vehicle,
        weights=table.cost.build(),
        encoding=table.encoding.type,
        waypoints=table.encoding.waypoints,
        terrain=terrain,
        zone_files=zone_files,
    )


def _check_places(keys: list[str], places: Floats, lattice: Lattice, area: Floats) -> None:
    """Refuse a stop that no window would hold, before any cell is read."""
    for key, (x, y) in zip(keys, places, strict=True):
        if not lattice.covers(x, y):
            (west, east), (south, north) = lattice.extent()
            raise InputError(
                f"{key} at ({x:.12g}, {y:.12g}) is off the elevation model, whose cell centres span "
                f"x {west:.1f} to {east:.1f} and y {south:.1f} to {north:.1f}."
                + (" Its x and y are swapped." if lattice.covers(y, x) else "")
            )
        for axis, value, (low, high) in zip("xy", (x, y), area, strict=True):
            if value < low or value > high:
                raise InputError(f"{key} has {axis} = {value:.12g}, outside bounds.{axis} = [{low:.12g}, {high:.12g}].")


def _raised(
    key: str, stop: Height | list[float], place: Floats, terrain: Terrain, placement: Placement | None
) -> Floats:
    """A stop's x, y and z."""
    ground = float(terrain.height(place[:1], place[1:])[0])
    if math.isnan(ground):
        where = format_lat_lon(stop.lon, stop.lat) if isinstance(stop, LatLon) else "({:.12g}, {:.12g})".format(*place)
        raise InputError(f"{key} at {where} is on nodata in the elevation model. Move it, or fill the model's voids.")
    return np.append(place, stop.z(ground, placement) if isinstance(stop, Height) else stop[2])


def _warn_of_scale(placement: Placement, places: Floats) -> None:
    error = max(placement.scale_error(place) for place in places)
    if error > 1.5 * TRUE_SCALE:
        message = f"the flight reaches so far from the middle of its frame that lengths are out by up to {error:.1%}."
        warnings.warn(message, InputWarning, stacklevel=2)
