"""Local optimisation of a route, for flights and ground robots alike."""

import math

from planner.core.arrays import Floats
from planner.indexes.airspace import airspace_of
from planner.planners.refine.refiner import Refiner
from planner.problems.route import airspace
from planner.scenario import loading
from planner.scenario.model import RouteScenario, Source


def smooth_route(
    scenario: RouteScenario, route: Floats, walls: Floats | None = None, scale: float = math.inf
) -> Floats:
    """A locally optimal sampled spline near `route`, which must not touch an obstacle. The answer is unverified.

    `walls` are further segments to keep clear of, as rows `x0, y0, x1, y1`. For `scale`, see `Refiner`.
    """
    if walls is None:
        space = airspace(scenario)
    else:
        space = airspace_of(scenario.bounds, scenario.zones, scenario.vehicle, walls=walls)
    refiner, stops = Refiner(scenario, space, scale=scale), scenario.stops
    polyline = refiner.meshed(refiner.world_path(refiner.rough(route, stops).curve, stops), stops).curve
    return refiner.world_path(refiner.polished(refiner.smoothed(polyline) or polyline).curve, stops)


def rehearse() -> None:
    """Call every kernel of this package, so that they are in the cache."""
    bounds = {axis: [0, 9] for axis in "xyz"}
    scenario = loading.build(Source("", {"kind": "flight", "start": [1, 1, 1], "goal": [8, 8, 8], "bounds": bounds}))
    assert isinstance(scenario, RouteScenario)
    smooth_route(scenario, scenario.stops)
