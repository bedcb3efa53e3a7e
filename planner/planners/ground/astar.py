"""`astar`: the 8-connected optimum between cell centres, with no corner cutting and no smoothing."""

from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Floats
from planner.indexes.floorplan import Floorplan
from planner.planners.base import Plan, Request
from planner.planners.catalog import NotApplicableError
from planner.planners.ground.grid_astar import Raster, nearest_point, raster_of, shortest_walk
from planner.planners.ground.jump_points import jumping_walk
from planner.planners.ground.leg_optimum import REACHABLE
from planner.planners.ground.legs import joined, leg_ends, shortest_legs, unsmoothed_plan
from planner.problems.ground import floorplan, world_cached
from planner.scenario.ground import GroundScenario

_LINK_CELLS = 2


@dataclass(frozen=True)
class AStar:
    def plan(self, scenario: GroundScenario, request: Request) -> Plan:
        grid = scenario.grid
        if grid is None:
            raise NotApplicableError(f"astar searches the cells of a map, and {scenario.name} has none. Try exact.")
        request.progress("searching the grid", 0.1)
        plan = floorplan(scenario)
        # Between centres, a robot no wider than a cell touches no cell that the move itself does not.
        is_bare = not scenario.zones and np.array_equal(scenario.bounds, grid.extent())
        is_checked = not is_bare or scenario.vehicle.clearance > grid.cell / 2
        raster = world_cached(scenario, "raster", lambda: raster_of(grid, plan, is_checked))
        legs = []
        for ends in leg_ends(scenario):
            leg = _leg(raster, plan, ends)
            if leg is None:
                shortest_legs(scenario)  # Raises, if there is no path of any shape.
                return Plan(message="A path exists, but none from cell centre to cell centre. Try auto or exact.")
            legs.append(leg)
        scenario.cache[REACHABLE] = True
        return unsmoothed_plan(scenario, joined(legs), "astar")


def _leg(raster: Raster, plan: Floorplan, ends: Floats) -> Floats | None:
    """An end that is off its cell's centre is joined to the nearest centre that it can drive to."""
    if (ends[0] == ends[1]).all():
        return ends
    source, target = (nearest_point(raster, plan, x, y, _LINK_CELLS) for x, y in (ends - plan.origin).tolist())
    if source is None or target is None:
        return None
    if raster.is_checked:
        walk = shortest_walk(raster, plan, source, target)
    else:
        walk = jumping_walk(raster.blocked, raster.columns, source, target)
    centres = raster.points(walk) + plan.origin
    if not len(centres):
        return None
    # A centre that only rounding sets apart from an end would add a sharp turn of no length.
    apart = (np.abs(centres[:, None] - ends).max(axis=2) > 1e-8).all(axis=1)
    return np.vstack([ends[0], centres[apart], ends[1]])
