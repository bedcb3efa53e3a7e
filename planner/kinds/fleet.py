"""Drones or ground robots in time: several of them, among traffic, or among zones that come and go."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from planner.kinds.base import World, written_kind
from planner.kinds.flight import Flight
from planner.kinds.ground import Ground
from planner.paths.motion import Motion
from planner.scenario.fleet_words import has_fleet_keys

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from planner.core.arrays import Floats
    from planner.core.progress import Progress
    from planner.display.scene import Scene
    from planner.exporters.exporting import ExportOptions, Written
    from planner.kinds.route import Route
    from planner.planners.base import Planner, SearchSpace
    from planner.results.result import Result
    from planner.scenario.fleet import FleetScenario
    from planner.scenario.model import Source, WorldScenario
    from planner.simulation.outcome import Simulation
    from planner.simulation.simulating import Conditions
    from planner.verify.verdict import Fault, Verdict
    from planner.world.vehicle import Airframe

_SOLO: dict[str, Route[Any]] = {"flight": Flight(), "ground": Ground()}
_LOW_WALLS = 0.3
"""Walls of the usual height would hide the agents in a map's aisles."""


class Fleet(World["FleetScenario"]):
    """All that concerns the still world is left to the kind of one vehicle."""

    name = "fleet"
    answer = "plan"
    planners: ClassVar[tuple[str, ...]] = ("auto",)
    overlays_paths = False
    is_timed = True

    def claims(self, document: Mapping[str, Any]) -> bool:
        return written_kind(document) in _SOLO and has_fleet_keys(document)

    def build(self, source: Source) -> FleetScenario:
        from planner.scenario.fleet import build

        return build(source, _SOLO[written_kind(source.document)].build)

    def check(self, scenario: FleetScenario) -> None:
        from planner.verify.fleet.job import check_scenario

        check_scenario(scenario, _SOLO[scenario.kind].check)

    def verify(self, scenario: FleetScenario, motion: Motion) -> Verdict:
        from planner.verify.fleet.proof import verify

        solo = _SOLO[scenario.kind]
        return verify(scenario, motion, solo.verify, solo.verify_stretch)

    def search_space(self, scenario: FleetScenario, progress: Progress) -> SearchSpace:
        from planner.planners.fleet.space import search_space

        return search_space(scenario, progress)

    def planner(self, name: str) -> Callable[..., Planner]:
        from planner.planners.fleet.auto import Auto

        return Auto

    def lower_bound(self, scenario: FleetScenario) -> float | None:
        from planner.planners.fleet.solos import lower_bound

        return lower_bound(scenario)

    def verify_stretch(
        self, scenario: FleetScenario, points: Floats, climb_deg: float = 90.0
    ) -> tuple[list[Fault], float]:
        return _SOLO[scenario.kind].verify_stretch(scenario.world, points, climb_deg)

    def stops(self, scenario: FleetScenario) -> Floats:
        """Those of the first agent, whose path is also a result's `path`."""
        return scenario.stops[0]

    def without_stops(self, scenario: FleetScenario, motion: Motion) -> FleetScenario:
        """With the agents that `motion` has, however many they are."""
        if not motion.agents:
            return scenario
        trips = [_SOLO[scenario.kind].without_stops(scenario.world, Motion(agent.path)) for agent in motion.agents]
        return scenario.with_trips([agent.name for agent in motion.agents], trips)

    def untimed_trip(self, scenario: FleetScenario, path: Floats) -> tuple[str, WorldScenario]:
        ends = np.stack([scenario.starts, scenario.goals], axis=1)
        agent = int(np.linalg.norm(ends - path[[0, -1]], axis=2).sum(axis=1).argmin())
        return scenario.names[agent], scenario.solo(agent)

    def dimension(self, scenario: FleetScenario) -> int:
        return len(scenario.bounds)

    def airframe(self, scenario: FleetScenario) -> Airframe:
        return _SOLO[scenario.kind].airframe(scenario.world)

    def ground(self, scenario: FleetScenario, points: Floats) -> Floats:
        return _SOLO[scenario.kind].ground(scenario.world, points)

    def draw_map(self, axes: Axes, scenario: FleetScenario) -> None:
        _SOLO[scenario.kind].draw_map(axes, scenario.world)

    def figure(self, result: Result) -> Figure:
        from planner.display.figures.fleet import figure

        return figure(result)

    def scene(
        self, scenario: FleetScenario, paths: list[Floats], proven: list[Floats], exaggeration: float | None
    ) -> Scene:
        if exaggeration is None and scenario.grid:
            exaggeration = _LOW_WALLS
        return _SOLO[scenario.kind].scene(
            scenario.world, [scenario.starts, scenario.goals, *paths], proven, exaggeration
        )

    def simulate(self, result: Result, conditions: Conditions, progress: Progress) -> Simulation:
        from planner.simulation.fleet.simulating import simulate_in_time

        return simulate_in_time(result, conditions, progress)

    def export(self, result: Result, out: Path, options: ExportOptions, progress: Progress) -> Written:
        from planner.exporters.fleet import export_fleet

        return export_fleet(result, out, options, progress)
