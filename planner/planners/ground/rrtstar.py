"""`rrtstar` on the ground."""

from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Floats
from planner.planners.base import Plan, Request
from planner.planners.ground.legs import shortest_legs
from planner.planners.random_tree.planning import TreePlanner
from planner.problems.ground import floorplan
from planner.scenario.ground import GroundScenario


@dataclass(frozen=True)
class RrtStar(TreePlanner):
    def plan(self, scenario: GroundScenario, request: Request) -> Plan:
        plan = self.grow(scenario, request, floorplan=floorplan(scenario))
        if plan.path is None:
            shortest_legs(scenario)  # Raises, if the tree had nothing to find.
        return plan

    def admitted(self, scenario: GroundScenario, points: Floats) -> Floats:
        """Those in free cells, since most of a robot's map is often unknown."""
        if scenario.grid is None:
            return points
        cells, blocked = np.floor(scenario.grid.to_cells(points)).astype(np.int64), scenario.grid.blocked
        on_map = ((cells >= 0) & (cells < blocked.shape[::-1])).all(axis=1)
        return points[on_map][~blocked[cells[on_map, 1], cells[on_map, 0]]]
