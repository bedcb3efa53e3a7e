"""`auto` and the lower bound for a ground vehicle with a turning radius, headings or a body."""

from collections.abc import Callable

from planner.core.arrays import Floats
from planner.paths.measures import without_repeats
from planner.paths.turning import is_curve
from planner.planners.base import NoPathError, Plan, Request
from planner.planners.ground.legs import shortest_legs
from planner.planners.steering.delivery import girth, pose_keys, without_turning
from planner.planners.steering.lower_bound import least_curve
from planner.scenario.ground import GroundScenario


def steered_plan(scenario: GroundScenario, request: Request, cheapest: Callable[[GroundScenario], Floats]) -> Plan:
    """`cheapest` gives the optimum of a round robot that turns on the spot."""
    taut = _taut(scenario, cheapest)
    if (
        taut is not None
        and not pose_keys(scenario)
        and is_curve(without_repeats(taut), scenario.vehicle.min_turn_radius)
    ):
        return Plan(taut)
    from planner.planners.steering.handover import plan_turns

    loose = Plan(scenario.stops if taut is None else taut)

    def splines(allowed: Request) -> Plan:
        from planner.planners.ground.smoothing import Smoothing

        return Smoothing(scenario, scenario.stops if taut is None else taut, allowed.progress).plan()

    return plan_turns(scenario, request, splines, lambda: loose, taut)


def lower_bound(scenario: GroundScenario) -> float | None:
    """The longer of the shortest curve in open space and the shortest way round the obstacles; None with no way."""
    try:
        legs = () if girth(scenario.vehicle) is None else shortest_legs(_round_robot(scenario))
    except NoPathError:
        return None
    return scenario.weights.length * max(sum(leg.length for leg in legs), least_curve(scenario)) * (1 - 1e-13)


def _round_robot(scenario: GroundScenario) -> GroundScenario:
    if scenario.vehicle.footprint is None:
        return scenario
    if "round robot" not in scenario.cache:
        scenario.cache["round robot"] = without_turning(scenario)
    robot: GroundScenario = scenario.cache["round robot"]
    return robot


def _taut(scenario: GroundScenario, cheapest: Callable[[GroundScenario], Floats]) -> Floats | None:
    inner = girth(scenario.vehicle)
    try:
        return None if inner is None else cheapest(_round_robot(scenario))
    except NoPathError as error:
        if not inner:
            raise
        reason = f"with the {inner:g} m that vehicle.footprint reaches on every side"
        raise NoPathError(str(error).replace("(vehicle.clearance)", f"(vehicle.clearance, {reason})")) from None
