"""What flights and ground routes have in common: a trip from a start to a goal."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from planner.kinds.base import World
from planner.paths.motion import Motion

if TYPE_CHECKING:
    from planner.core.arrays import Floats
    from planner.planners.base import Plan, Planner, Request
    from planner.scenario.model import RouteScenario
    from planner.verify.verdict import Fault

R = TypeVar("R", bound="RouteScenario")


class Route(World[R]):
    def verify_stretch(self, scenario: R, points: Floats, climb_deg: float = 90.0) -> tuple[list[Fault], float]:
        vehicle = replace(scenario.vehicle, max_climb_deg=climb_deg, min_turn_radius=0.0, reverse=False, footprint=None)
        stretch = replace(scenario, stops=points[[0, -1]], vehicle=vehicle, headings=(None, None))
        verdict = self.verify(stretch, Motion(points))
        return list(verdict.faults), np.inf if verdict.min_clearance is None else float(verdict.min_clearance)

    def plan(self, scenario: R, method: Planner, request: Request) -> Plan:
        from planner.planners.steering.delivery import Rounded

        return Rounded(method).plan(scenario, request)

    def changed_rules(self, scenario: R, metaheuristic: bool) -> list[str]:
        return ["vehicle.min_turn_radius has a new rule"] if scenario.vehicle.min_turn_radius else []

    def stops(self, scenario: R) -> Floats:
        return scenario.stops

    def with_stops(self, scenario: R, stops: Floats) -> R:
        return replace(scenario, stops=stops)

    def without_stops(self, scenario: R, motion: Motion) -> R:
        return replace(scenario, stops=motion.path[[0, -1]], headings=(None, None))
