"""`kind = "flight"`: a drone over terrain, among no-fly zones."""

import warnings
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from planner.core.arrays import Floats
from planner.core.errors import InputError, InputWarning
from planner.core.validation import AnyCase, NonNegative, Positive, validate
from planner.scenario.airframe import check_airframe
from planner.scenario.bounds import BoundsTable, default_area, default_heights, widest_area
from planner.scenario.degree_checks import refuse_degrees
from planner.scenario.headings import EndsTable, end_headings
from planner.scenario.model import RouteScenario, Source
from planner.scenario.points import Height, Stop, named_stops, resolve
from planner.scenario.schema import MAX_SHAPES, MAX_VIAS, CostTable, EncodingTable, ScenarioTable, VehicleTable
from planner.scenario.terrain import TerrainSource, TerrainTable, ground_at, terrain_attachments
from planner.scenario.zone_heights import with_heights
from planner.scenario.zones import PrismTable, ZoneFiles, build_zones, read_zone_files
from planner.world.elevation import ElevationModel
from planner.world.globe import TRUE_SCALE, Placement
from planner.world.terrain import Terrain


@dataclass(frozen=True, eq=False, kw_only=True)
class FlightScenario(RouteScenario):
    """`on_the_ground` says whether the start, and the goal, has `agl = 0`: a vertical take-off or landing."""

    kind = "flight"

    terrain: Terrain = field(repr=False)
    on_the_ground: tuple[bool, bool] = (False, False)
    zone_files: ZoneFiles = field(default_factory=dict, repr=False)

    def attachments(self) -> dict[str, Any]:
        if isinstance(self.terrain, ElevationModel):
            return {
                **self.zone_files,
                **terrain_attachments(self.terrain, self.placement),
                "z": self.bounds[2].tolist(),
            }
        return dict(self.zone_files)


class _Vehicle(VehicleTable):
    max_climb_deg: Annotated[NonNegative, Field(le=90)] = 90.0
    min_turn_radius: NonNegative = 0.0
    max_height: Positive | None = None
    type: Annotated[Literal["multirotor", "fixed-wing"], AnyCase] | None = None
    min_speed: Positive | None = None


class _Cost(CostTable):
    altitude: NonNegative = 0.0


class _Flight(ScenarioTable):
    start: Stop
    goal: Stop
    via: list[Stop] = Field(default_factory=list, max_length=MAX_VIAS)
    heading_deg: EndsTable | None = None
    bearing_deg: EndsTable | None = None
    bounds: BoundsTable = Field(default_factory=BoundsTable)
    terrain: TerrainTable = Field(default_factory=TerrainTable)
    no_fly: list[PrismTable] = Field(default_factory=list, max_length=MAX_SHAPES)
    vehicle: _Vehicle = Field(default_factory=_Vehicle)
    cost: _Cost = Field(default_factory=_Cost)
    encoding: EncodingTable = Field(default_factory=EncodingTable)


def build(source: Source) -> FlightScenario:
    table = validate(_Flight, source.document)
    vehicle = table.vehicle.build()
    check_airframe(vehicle)
    if vehicle.max_height <= vehicle.clearance:
        raise InputError(
            f"vehicle.max_height = {vehicle.max_height:g} should be above vehicle.clearance = {vehicle.clearance:g}."
        )
    written = named_stops(table.start, table.via, table.goal)
    ground = TerrainSource(table.terrain, source)
    placement = ground.place(table.origin.build() if table.origin else None, written)
    places = np.array([resolve(stop, placement, key)[:2] for key, stop in written.items()])
    bounds, lattice = table.bounds.written(placement), ground.lattice(placement)
    widest = widest_area(bounds[:2], lattice)
    zone_files = read_zone_files(table.no_fly, "no_fly", source, placement, places, widest, vehicle.clearance)
    flat_zones = build_zones(table.no_fly, "no_fly", placement, zone_files)
    if lattice is not None:
        ground.check_covers(placement, dict(zip(written, places, strict=True)))
        _check_in_bounds(list(written), places, bounds[:2])
        bounds[:2] = default_area(bounds[:2], lattice, places, flat_zones)
    refuse_degrees(written, table.no_fly, "no_fly", placement, bounds[:2])
    terrain = ground.read(placement, bounds[:2].copy())
    stops = np.array(
        [raised_stop(key, written[key], place, terrain, placement) for key, place in zip(written, places, strict=True)]
    )
    zones = with_heights(flat_zones, table.no_fly, "no_fly", zone_files, terrain, placement, bounds[:2])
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
        headings=end_headings(table.heading_deg, table.bearing_deg, placement, stops),
        bounds=bounds,
        zones=zones,
        vehicle=vehicle,
        weights=table.cost.build(),
        encoding=table.encoding.type,
        waypoints=table.encoding.waypoints,
        terrain=terrain,
        on_the_ground=(is_on_the_ground(table.start), is_on_the_ground(table.goal)),
        zone_files=zone_files,
    )


def is_on_the_ground(stop: Height | list[float]) -> bool:
    return isinstance(stop, Height) and stop.agl == 0


def _check_in_bounds(keys: list[str], places: Floats, area: Floats) -> None:
    """Refuse a stop that the window would not hold, before any cell is read."""
    for key, place in zip(keys, places, strict=True):
        for axis, value, (low, high) in zip("xy", place, area, strict=True):
            if value < low or value > high:
                raise InputError(f"{key} has {axis} = {value:.12g}, outside bounds.{axis} = [{low:.12g}, {high:.12g}].")


def raised_stop(
    key: str, stop: Height | list[float], place: Floats, terrain: Terrain, placement: Placement | None
) -> Floats:
    """A stop's x, y and z."""
    ground = ground_at(key, stop, place, terrain)
    return np.append(place, stop.z(ground, placement) if isinstance(stop, Height) else stop[2])


def _warn_of_scale(placement: Placement, places: Floats) -> None:
    error = max(placement.scale_error(place) for place in places)
    if error > 1.5 * TRUE_SCALE:
        message = f"the flight reaches so far from the middle of its frame that lengths are out by up to {error:.1%}."
        warnings.warn(message, InputWarning, stacklevel=2)
