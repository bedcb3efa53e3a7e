"""A robot among obstacles, on a map of cells, or both."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from planner.kinds.route import Route

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from planner.core.arrays import Floats
    from planner.core.progress import Progress
    from planner.display.scene import Scene
    from planner.paths.motion import Motion
    from planner.planners.base import Planner, SearchSpace
    from planner.results.result import Result
    from planner.scenario.ground import GroundScenario
    from planner.scenario.model import Source
    from planner.verify.verdict import Fault, Verdict


class Ground(Route["GroundScenario"]):
    name = "ground"
    planners = ("auto", "exact", "astar", "rrtstar")

    def build(self, source: Source) -> GroundScenario:
        from planner.scenario.ground import build

        return build(source)

    def check(self, scenario: GroundScenario) -> None:
        from planner.verify.ground import check_scenario

        check_scenario(scenario)

    def verify(self, scenario: GroundScenario, motion: Motion) -> Verdict:
        from planner.verify.ground import verify

        return verify(scenario, motion.path, motion.headings_deg)

    def verify_poses(self, scenario: GroundScenario, points: Floats, headings: Floats) -> tuple[list[Fault], float]:
        from planner.verify.ground import body_faults
        from planner.verify.route import bounds_faults

        faults, clearance = body_faults(scenario, points, headings)
        return [*bounds_faults(scenario.bounds, points), *faults], clearance

    def planner(self, name: str) -> Callable[..., Planner]:
        match name:
            case "auto":
                from planner.planners.ground.auto import Auto

                return Auto
            case "exact":
                from planner.planners.ground.exact import Exact

                return Exact
            case "astar":
                from planner.planners.ground.astar import AStar

                return AStar
            case "rrtstar":
                from planner.planners.ground.rrtstar import RrtStar

                return RrtStar
        return super().planner(name)

    def search_space(self, scenario: GroundScenario, progress: Progress) -> SearchSpace:
        from planner.planners.ground.space import search_space

        return search_space(scenario, progress)

    def changed_rules(self, scenario: GroundScenario, metaheuristic: bool) -> list[str]:
        is_joined = metaheuristic and scenario.encoding == "joined"
        return super().changed_rules(scenario, metaheuristic) + ["maps have a new default encoding"] * is_joined

    def lower_bound(self, scenario: GroundScenario) -> float | None:
        if scenario.vehicle.has_body or scenario.headings != (None, None):
            from planner.planners.ground import turning

            return turning.lower_bound(scenario)
        from planner.planners.ground.space import lower_bound

        return lower_bound(scenario)

    def draw_map(self, axes: Axes, scenario: GroundScenario) -> None:
        from planner.display.figures.ground import draw_map

        draw_map(axes, scenario)

    def figure(self, result: Result) -> Figure:
        from planner.display.figures.ground import figure

        return figure(result)

    def scene(
        self, scenario: GroundScenario, paths: list[Floats], proven: list[Floats], exaggeration: float | None
    ) -> Scene:
        from planner.display.worlds import ground_scene

        return ground_scene(scenario, paths, exaggeration or 1.0)
