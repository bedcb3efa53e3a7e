"""The proof for a flight: ground, zones and climb, beside the limits that all routes share."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import numpy as np

from planner.core.arrays import Floats
from planner.paths.measures import climb_angles, without_repeats
from planner.scenario.flight import FlightScenario
from planner.verify import hills
from planner.verify.heights import HeightRange
from planner.verify.route import bounds_faults, refuse_point, route_verdict
from planner.verify.verdict import TOLERANCE, Fault, Verdict, format_point
from planner.verify.zones import seam_faults, zone_faults
from planner.world.terrain import Hills, Terrain
from planner.world.vehicle import Vehicle

if TYPE_CHECKING:
    from planner.world.elevation import ElevationModel

_CLIMB_TOLERANCE_DEG = 1e-7


def verify(scenario: FlightScenario, path: Floats) -> Verdict:
    faults, clearance = _world_faults(scenario, path)
    faults.extend(_climb_faults(scenario.vehicle.max_climb_deg, without_repeats(path)))
    return route_verdict(scenario, path, faults, clearance)


def check_scenario(scenario: FlightScenario) -> None:
    for index, stop in enumerate(scenario.stops):
        key, standing = scenario.stop_name(index), np.array([stop, stop])
        refuse_point(key, stop, [*bounds_faults(scenario.bounds, standing), *_world_faults(scenario, standing)[0]])


def height_range(terrain: Terrain, path: Floats) -> HeightRange:
    if isinstance(terrain, Hills):
        return hills.height_range(terrain, path)
    from planner.verify import elevation

    return elevation.height_range(cast("ElevationModel", terrain), path)


def _world_faults(scenario: FlightScenario, path: Floats) -> tuple[list[Fault], float]:
    heights = height_range(scenario.terrain, path)
    faults, to_zones = zone_faults(scenario.zones, path, scenario.vehicle.clearance)
    if not faults and to_zones <= TOLERANCE:
        faults = seam_faults(scenario.zones, path)
    return [*_height_faults(scenario.vehicle, heights), *faults], min(heights.lowest, to_zones)


def _height_faults(vehicle: Vehicle, heights: HeightRange) -> Iterator[Fault]:
    if heights.unknown_at is not None:
        message = f"over ground that the elevation model has no data for, at {format_point(heights.unknown_at)}"
        yield Fault("terrain.file", message, tuple(heights.unknown_at.tolist()), 0.0)
    shortfall, where = vehicle.clearance - heights.lowest, heights.lowest_at
    if not shortfall <= TOLERANCE:
        if heights.lowest < -TOLERANCE:
            limit, message = "terrain", f"{-heights.lowest:.4g} m inside the terrain at {format_point(where)}"
        else:
            limit = "vehicle.clearance"
            message = (
                f"{max(heights.lowest, 0):.6g} m above the ground at {format_point(where)}, "
                f"{shortfall:.4g} m short of vehicle.clearance = {vehicle.clearance:g}"
            )
        yield Fault(limit, message, tuple(where.tolist()), shortfall)
    excess, where = heights.highest - vehicle.max_height, heights.highest_at
    if excess > TOLERANCE:
        message = (
            f"{heights.highest:.6g} m above the ground at {format_point(where)}, "
            f"{excess:.4g} m over vehicle.max_height = {vehicle.max_height:g}"
        )
        yield Fault("vehicle.max_height", message, tuple(where.tolist()), excess)


def _climb_faults(limit: float, path: Floats) -> Iterator[Fault]:
    if len(path) < 2:
        return
    angles = climb_angles(path)
    worst = int(np.abs(angles).argmax())
    excess = abs(float(angles[worst])) - limit
    if not excess <= _CLIMB_TOLERANCE_DEG:
        message = (
            f"{'climbs' if angles[worst] > 0 else 'descends'} at {abs(angles[worst]):.4g} degrees from "
            f"{format_point(path[worst])}, {excess:.4g} over vehicle.max_climb_deg = {limit:g}"
        )
        yield Fault("vehicle.max_climb_deg", message, tuple(path[worst].tolist()), excess)
