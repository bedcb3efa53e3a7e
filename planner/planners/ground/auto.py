"""`auto` on the ground: the exact optimum, or a curve where the vehicle's turning asks for one."""

from dataclasses import dataclass
from typing import ClassVar

from planner.core.arrays import Floats
from planner.paths.measures import path_cost
from planner.planners.base import Plan, Request
from planner.planners.ground.leg_optimum import cheapest_route
from planner.planners.ground.legs import joined, shortest_legs
from planner.planners.ground.margins import standing_off
from planner.planners.steering.delivery import without_turning
from planner.scenario.ground import GroundScenario
from planner.verify.ground import verify

_EXPORT_MARGIN = 0.02
"""Metres kept in hand on the globe, since an autopilot rounds positions by up to a centimetre."""
_WORTH_A_MARGIN = 1.01


@dataclass(frozen=True)
class Auto:
    steers: ClassVar[bool] = True

    def plan(self, scenario: GroundScenario, request: Request) -> Plan:
        request.progress("searching the tangent graph", 0.1)
        if scenario.vehicle.min_turn_radius or scenario.vehicle.has_body or scenario.headings != (None, None):
            from planner.planners.ground.turning import steered_plan

            return steered_plan(scenario, request, _cheapest)
        taut = _cheapest(scenario)
        if not scenario.weights.turning:
            return Plan(taut)
        from planner.planners.ground.smoothing import Smoothing

        return Smoothing(scenario, taut, request.progress).plan()


def _cheapest(scenario: GroundScenario) -> Floats:
    """Each leg's optimum under the cost, whatever the turning radius."""
    legs = shortest_legs(scenario, afresh=True)
    if scenario.weights.turning:
        legs = [cheapest_route(scenario, leg.plan, leg.ends, scenario.weights) or leg for leg in legs]
    taut = joined([leg.polyline() for leg in legs])
    return _with_export_margin(scenario, taut) if scenario.placement else taut


def _with_export_margin(scenario: GroundScenario, taut: Floats) -> Floats:
    roomy = standing_off(scenario, _EXPORT_MARGIN)
    if roomy is None or path_cost(roomy, scenario.weights) > _WORTH_A_MARGIN * path_cost(taut, scenario.weights):
        return taut
    return roomy if verify(without_turning(scenario), roomy).valid else taut
