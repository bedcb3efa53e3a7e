"""`exact` on the ground: the true Euclidean shortest path for a round robot."""

from dataclasses import dataclass

from planner.planners.base import Plan, Request
from planner.planners.ground.legs import joined, shortest_legs, unsmoothed_plan
from planner.scenario.ground import GroundScenario


@dataclass(frozen=True)
class Exact:
    def plan(self, scenario: GroundScenario, request: Request) -> Plan:
        request.progress("searching the tangent graph", 0.1)
        legs = shortest_legs(scenario, afresh=True)
        return unsmoothed_plan(scenario, joined([leg.polyline() for leg in legs]), "exact")
