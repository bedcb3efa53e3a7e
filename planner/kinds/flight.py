"""A drone over terrain, among no-fly zones."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from planner.kinds.route import Route

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from planner.core.arrays import Floats
    from planner.core.progress import Progress
    from planner.display.scene import Scene
    from planner.paths.motion import Motion
    from planner.planners.base import Plan, Planner, Request, SearchSpace
    from planner.results.result import Result
    from planner.scenario.flight import FlightScenario
    from planner.scenario.model import Source
    from planner.verify.verdict import Fault, Verdict
    from planner.world.vehicle import Airframe


class Flight(Route["FlightScenario"]):
    name = "flight"
    planners = ("auto", "rrtstar")
    bounds_alongside = True
    late_kernels = "planner.planners.refine"

    def build(self, source: Source) -> FlightScenario:
        from planner.scenario.flight import build

        return build(source)

    def check(self, scenario: FlightScenario) -> None:
        from planner.verify.flight import check_scenario

        check_scenario(scenario)

    def verify(self, scenario: FlightScenario, motion: Motion) -> Verdict:
        from planner.verify.flight import verify

        return verify(scenario, motion.path, motion.climb, motion.descent)

    def verify_stretch(
        self, scenario: FlightScenario, points: Floats, climb_deg: float = 90.0
    ) -> tuple[list[Fault], float]:
        from planner.verify.flight import stretch_faults

        return stretch_faults(scenario, points, climb_deg)

    def verify_approach(self, scenario: FlightScenario, way: Floats, name: str) -> tuple[list[Fault], float]:
        from planner.verify.flight import approach_faults

        return approach_faults(scenario, way, name)

    def airborne(self, scenario: FlightScenario, path: Floats) -> tuple[int, int]:
        from planner.verify.columns import airborne_span

        return airborne_span(scenario, path)

    def airframe(self, scenario: FlightScenario) -> Airframe:
        from planner.scenario.airframe import airframe_of

        return airframe_of(scenario)

    def plan(self, scenario: FlightScenario, method: Planner, request: Request) -> Plan:
        from planner.planners.columns import plan_with_columns
        from planner.planners.steering.delivery import Rounded

        return plan_with_columns(scenario, Rounded(method), request)

    def planner(self, name: str) -> Callable[..., Planner]:
        match name:
            case "auto":
                from planner.planners.steering.flights import SteeringAuto

                return SteeringAuto
            case "rrtstar":
                from planner.planners.flight.rrtstar import RrtStar

                return RrtStar
        return super().planner(name)

    def search_space(self, scenario: FlightScenario, progress: Progress) -> SearchSpace:
        from planner.planners.flight.space import search_space

        return search_space(scenario, progress)

    def lower_bound(self, scenario: FlightScenario) -> float | None:
        from planner.planners.columns import bound_with_columns
        from planner.planners.steering.flights import bound_with_turns

        return bound_with_columns(scenario, bound_with_turns)

    def without_stops(self, scenario: FlightScenario, motion: Motion) -> FlightScenario:
        """An end within a file's rounding of the ground is a take-off or a landing.

        A `bounds.z` that was not written came from the stops, and goes with them.
        """
        ends = motion.path[[0, -1]]
        takes_off, lands = (ends[:, 2] - self.ground(scenario, ends) <= 0.05).tolist()
        bounds = scenario.bounds.copy()
        if "z" not in scenario.source.document.get("bounds", {}):
            bounds[2] = -math.inf, math.inf
        return replace(super().without_stops(scenario, motion), on_the_ground=(takes_off, lands), bounds=bounds)

    def tighter_bound(self, scenario: FlightScenario, wanted: float, request: Request) -> float | None:
        from planner.planners.columns import bound_with_columns
        from planner.planners.flight.bound.cost import tighter_bound

        enough = math.inf if any(scenario.on_the_ground) else wanted
        return bound_with_columns(scenario, lambda job: tighter_bound(job, enough, request.effort, request.progress))

    def changed_rules(self, scenario: FlightScenario, metaheuristic: bool) -> list[str]:
        columns = ["agl = 0 is now a take-off or a landing"] if any(scenario.on_the_ground) else []
        return super().changed_rules(scenario, metaheuristic) + columns

    def dimension(self, scenario: FlightScenario) -> int:
        return 3

    def ground(self, scenario: FlightScenario, points: Floats) -> Floats:
        return scenario.terrain.height(points[:, 0], points[:, 1])

    def draw_map(self, axes: Axes, scenario: FlightScenario) -> None:
        from planner.display.figures.flight import draw_map

        draw_map(axes, scenario)

    def figure(self, result: Result) -> Figure:
        from planner.display.figures.flight import figure

        return figure(result)

    def scene(
        self, scenario: FlightScenario, paths: list[Floats], proven: list[Floats], exaggeration: float | None
    ) -> Scene:
        from planner.display.worlds import flight_scene

        return flight_scene(scenario, paths, proven, exaggeration)
