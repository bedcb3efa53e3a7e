"""`rrtstar` for flights."""

from dataclasses import dataclass

from planner.core.arrays import Floats
from planner.planners.base import Plan, Request
from planner.planners.flight.lower_bound import refuse_hopeless
from planner.planners.random_tree.planning import TreePlanner
from planner.problems.route import airspace
from planner.scenario.flight import FlightScenario


@dataclass(frozen=True)
class RrtStar(TreePlanner):
    def plan(self, scenario: FlightScenario, request: Request) -> Plan:
        refuse_hopeless(scenario)
        return self.grow(scenario, request, airspace=airspace(scenario))

    def admitted(self, scenario: FlightScenario, points: Floats) -> Floats:
        """Those at an allowed height above the ground."""
        height = points[:, 2] - scenario.terrain.height(points[:, 0], points[:, 1])
        return points[(height >= scenario.vehicle.clearance) & (height <= scenario.vehicle.max_height)]
