"""`kind = "ground"`: a robot or a car among obstacles, on a map of cells, or both."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from planner.core.arrays import Floats
from planner.core.errors import InputError
from planner.core.packing import pack, unpack
from planner.core.validation import NonNegative, Positive, Table, validate
from planner.formats.movingai import grid_of_rows, read_map
from planner.scenario.bounds import BoundsTable
from planner.scenario.degree_checks import refuse_degrees
from planner.scenario.ground_encoding import GroundEncodingTable
from planner.scenario.headings import EndsTable, Footprint, end_headings
from planner.scenario.local_files import local_file
from planner.scenario.model import RouteScenario, Source
from planner.scenario.points import Place, named_stops, resolve
from planner.scenario.schema import MAX_SHAPES, MAX_VIAS, CostTable, ScenarioTable, VehicleTable
from planner.scenario.zones import ShapeTable, ZoneFiles, build_zones, read_zone_files
from planner.world.globe import Placement
from planner.world.grid import Grid
from planner.world.vehicle import Vehicle


@dataclass(frozen=True, eq=False, kw_only=True)
class GroundScenario(RouteScenario):
    """`zones` are the obstacles, and `vehicle.clearance` is the robot's radius, or a margin round its footprint."""

    kind = "ground"

    grid: Grid | None = field(default=None, repr=False)
    zone_files: ZoneFiles = field(default_factory=dict, repr=False)

    def attachments(self) -> dict[str, Any]:
        if self.grid is None or "file" not in self.source.document["map"]:
            return dict(self.zone_files)
        return {**self.zone_files, "map": _attach(self.grid)}


def _lines(value: object) -> object:
    return value.split() if isinstance(value, str) else value


class _Map(Table):
    rows: Annotated[list[str], BeforeValidator(_lines), Field(min_length=1)] | None = None
    file: str | None = None
    cell: Annotated[Positive, Field(ge=1e-4)] = 1.0

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.rows is None) == (self.file is None):
            raise ValueError("should have either rows or file")
        return self

    def build(self, source: Source) -> Grid:
        if self.file is None:
            return grid_of_rows(tuple(self.rows or ()), self.cell)
        if "map" in source.attachments:
            return _detach(source.attachments["map"])
        try:
            file = local_file(source, self.file)
            if file.suffix.lower() in (".pgm", ".png", ".bmp", ".jpg", ".jpeg"):
                raise InputError("an image has no scale. Name the ROS map's .yaml file, which names the image.")
            if file.suffix.lower() == ".scen":
                raise InputError("this is a list of queries. Name its .map file, or give it to `planner compare`.")
            if file.suffix.lower() not in (".yaml", ".yml"):
                return read_map(file, self.cell)
            if "cell" in self.model_fields_set:
                raise InputError(f"a ROS map has its own resolution, so leave out map.cell = {self.cell:g}.")
            from planner.formats.ros import read_ros_map

            return read_ros_map(file)
        except InputError as error:
            raise InputError(f"map.file = '{self.file}': {error}") from None


class _Vehicle(VehicleTable):
    min_turn_radius: NonNegative = 0.0
    reverse: Annotated[bool, Field(strict=True)] = False
    footprint: Footprint | None = None

    def build(self) -> Vehicle:
        corners = None if self.footprint is None else tuple((x, y) for x, y in self.footprint)
        return replace(super().build(), footprint=corners)


class _Ground(ScenarioTable):
    start: Place
    goal: Place
    via: list[Place] = Field(default_factory=list, max_length=MAX_VIAS)
    heading_deg: EndsTable | None = None
    bearing_deg: EndsTable | None = None
    bounds: BoundsTable = Field(default_factory=BoundsTable)
    map: _Map | None = None
    obstacles: list[ShapeTable] = Field(default_factory=list, max_length=MAX_SHAPES)
    vehicle: _Vehicle = Field(default_factory=_Vehicle)
    cost: CostTable = Field(default_factory=CostTable)
    encoding: GroundEncodingTable = Field(default_factory=GroundEncodingTable)


def build(source: Source) -> GroundScenario:
    table = validate(_Ground, source.document)
    placement = table.origin.build() if table.origin else None
    written = named_stops(table.start, table.via, table.goal)
    stops = np.array([resolve(stop, placement, key) for key, stop in written.items()])
    grid = table.map.build(source) if table.map else None
    if grid and table.map and table.map.file:
        rows, columns = grid.blocked.shape
        taken = f"{columns:,} x {rows:,} cells of {grid.cell:g} m, {np.count_nonzero(grid.blocked):,} blocked"
        source.report(table.map.file, taken)
    bounds = _bounds(table.bounds, placement, grid)
    refuse_degrees(written, table.obstacles, "obstacles", placement, bounds)
    reach = table.vehicle.clearance + np.linalg.norm(table.vehicle.footprint or [[0, 0]], axis=1).max()
    zone_files = read_zone_files(table.obstacles, "obstacles", source, placement, stops, bounds, reach)
    vehicle = table.vehicle.build()
    headings = end_headings(table.heading_deg, table.bearing_deg, placement, stops)
    encoding, waypoints = table.encoding.chosen(grid is not None, vehicle, headings, stops, bounds)
    return GroundScenario(
        source=source,
        placement=placement,
        stops=stops,
        headings=headings,
        bounds=bounds,
        zones=build_zones(table.obstacles, "obstacles", placement, zone_files),
        vehicle=vehicle,
        weights=table.cost.build(),
        encoding=encoding,
        waypoints=waypoints,
        grid=grid,
        zone_files=zone_files,
    )


def _bounds(table: BoundsTable, placement: Placement | None, grid: Grid | None) -> Floats:
    if table.z is not None:
        raise InputError(f"bounds.z = {table.z}: a ground scenario has only x and y.")
    bounds = table.written(placement)[:2]
    missing = np.isnan(bounds)
    if grid is not None:
        return np.where(missing, grid.extent(), bounds)
    if missing.any():
        key = "bounds" if missing.all() else f"bounds.{'xy'[missing[:, 0].argmax()]}"
        raise InputError(f"{key} is missing. Give x and y, each as [low, high], or a map.")
    return bounds


def _attach(grid: Grid) -> dict[str, Any]:
    pose = {"cell": grid.cell, "corner": list(grid.corner), "yaw": grid.yaw, "y_down": grid.y_down}
    return {"blocked": pack(grid.blocked), **pose}


def _detach(saved: dict[str, Any]) -> Grid:
    blocked, (x, y) = unpack(saved["blocked"]), saved["corner"]
    if blocked.ndim != 2 or not blocked.size or not saved["cell"] > 0:
        raise InputError("the embedded map is damaged: it should have rows, columns and a cell size.")
    return Grid(blocked != 0, float(saved["cell"]), (float(x), float(y)), float(saved["yaw"]), bool(saved["y_down"]))
