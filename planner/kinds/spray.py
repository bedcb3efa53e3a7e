"""A tour from a base that covers every field."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from planner.kinds.base import World
from planner.world.vehicle import SPRAY_DRONE, Airframe

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from planner.core.arrays import Floats
    from planner.core.progress import Progress
    from planner.display.scene import Scene
    from planner.paths.motion import Motion
    from planner.planners.base import Planner, Request, SearchSpace
    from planner.results.result import Result
    from planner.scenario.model import Source
    from planner.scenario.spray import SprayScenario
    from planner.simulation.outcome import Simulation
    from planner.simulation.simulating import Conditions
    from planner.verify.verdict import Fault, Verdict


class Spray(World["SprayScenario"]):
    name = "spray"
    planners = ("auto", "exact")
    overlays_paths = False
    returns_to_base = True

    def build(self, source: Source) -> SprayScenario:
        from planner.scenario.spray import build

        return build(source)

    def check(self, scenario: SprayScenario) -> None:
        from planner.verify.spray import check_scenario

        check_scenario(scenario)

    def verify(self, scenario: SprayScenario, motion: Motion) -> Verdict:
        from planner.verify.spray import verify

        return verify(scenario, motion.path, motion.spraying)

    def verify_stretch(
        self, scenario: SprayScenario, points: Floats, climb_deg: float = 90.0
    ) -> tuple[list[Fault], float]:
        from planner.verify.spray import verify_stretch

        return verify_stretch(scenario, points)

    def planner(self, name: str) -> Callable[..., Planner]:
        match name:
            case "auto":
                from planner.planners.spray.auto import Auto

                return Auto
            case "exact":
                from planner.planners.spray.exact import Exact

                return Exact
        return super().planner(name)

    def search_space(self, scenario: SprayScenario, progress: Progress) -> SearchSpace:
        from planner.planners.spray.space import search_space

        return search_space(scenario, progress)

    def lower_bound(self, scenario: SprayScenario) -> float | None:
        from planner.planners.spray.space import lower_bound

        return lower_bound(scenario)

    def tighter_bound(self, scenario: SprayScenario, wanted: float, request: Request) -> float | None:
        from planner.planners.spray.space import lower_bound

        return lower_bound(scenario, request.effort)

    def changed_rules(self, scenario: SprayScenario, metaheuristic: bool) -> list[str]:
        has_returns = math.isfinite(min(scenario.tank_area, scenario.range))
        return ["tours with a tank or a range are searched and bounded in a new way"] if has_returns else []

    def dimension(self, scenario: SprayScenario) -> int:
        return len(scenario.home)

    def ground(self, scenario: SprayScenario, points: Floats) -> Floats:
        if scenario.terrain is None:
            return super().ground(scenario, points)
        return scenario.terrain.height(points[:, 0], points[:, 1])

    def stops(self, scenario: SprayScenario) -> Floats:
        return np.array([scenario.home, scenario.home])

    def with_stops(self, scenario: SprayScenario, stops: Floats) -> SprayScenario:
        return replace(scenario, base=stops[0, :2])

    def way_home(self, scenario: SprayScenario, point: Floats) -> Floats:
        from planner.planners.spray.job import way_home

        return way_home(scenario, point)

    def is_undone_work(self, fault: Fault) -> bool:
        return fault.limit == "base" or fault.limit.startswith("field '")

    def stop_names(self, scenario: SprayScenario) -> list[str]:
        return ["base"]

    def airframe(self, scenario: SprayScenario) -> Airframe:
        return SPRAY_DRONE

    def level(self, scenario: SprayScenario) -> float:
        return scenario.height

    def draw_map(self, axes: Axes, scenario: SprayScenario) -> None:
        from planner.display.figures.spray import draw_map

        draw_map(axes, scenario)

    def figure(self, result: Result) -> Figure:
        from planner.display.figures.spray import figure

        return figure(result)

    def scene(
        self, scenario: SprayScenario, paths: list[Floats], proven: list[Floats], exaggeration: float | None
    ) -> Scene:
        from planner.display.spray import scene_of

        return scene_of(scenario, paths, proven, exaggeration)

    def simulate(self, result: Result, conditions: Conditions, progress: Progress) -> Simulation:
        from planner.simulation.spray import simulate_sprayers

        return simulate_sprayers(result, conditions, progress)
