"""`auto` for flights, which hands over to the search over headings wherever the aircraft's turning may bind."""

from dataclasses import dataclass
from typing import ClassVar

from planner.planners.base import Plan, Request
from planner.planners.flight.auto import Auto
from planner.planners.flight.bound.cost import lower_bound
from planner.planners.flight.lower_bound import refuse_hopeless
from planner.planners.steering.delivery import without_turning
from planner.scenario.flight import FlightScenario


@dataclass(frozen=True)
class SteeringAuto(Auto):
    steers: ClassVar[bool] = True

    def plan(self, scenario: FlightScenario, request: Request) -> Plan:
        splines = super().plan
        if not scenario.vehicle.min_turn_radius and scenario.headings == (None, None):
            return splines(scenario, request)
        from planner.planners.steering.handover import plan_turns

        refuse_hopeless(scenario)
        loose = without_turning(scenario)
        return plan_turns(
            scenario,
            request,
            lambda allowed: splines(scenario, allowed),
            lambda: splines(loose, Request(request.seed, progress=request.progress)),
        )


def bound_with_turns(scenario: FlightScenario) -> float:
    if scenario.headings == (None, None):
        return lower_bound(scenario)
    from planner.planners.steering.lower_bound import least_curve

    return max(lower_bound(scenario), scenario.weights.length * least_curve(scenario) * (1 - 1e-13))
