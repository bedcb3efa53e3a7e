"""A fleet with `moves = "grid"`. It has its own rules and planners, and is loaded, shown and exported as any fleet."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from planner.kinds.fleet import Fleet

if TYPE_CHECKING:
    from planner.core.progress import Progress
    from planner.paths.motion import Motion
    from planner.planners.base import Planner, SearchSpace
    from planner.scenario.fleet import FleetScenario
    from planner.verify.verdict import Verdict


class GridFleet(Fleet):
    name = "grid fleet"
    planners = ("auto", "exact")

    def claims(self, document: Mapping[str, Any]) -> bool:
        return super().claims(document) and str(document.get("moves")).strip().lower() == "grid"

    def check(self, scenario: FleetScenario) -> None:
        from planner.verify.grid_fleet import check_scenario

        check_scenario(scenario)

    def verify(self, scenario: FleetScenario, motion: Motion) -> Verdict:
        from planner.verify.fleet.faults import agents_in_order
        from planner.verify.grid_fleet import verify

        return verify(scenario, agents_in_order(scenario, motion))

    def planner(self, name: str) -> Callable[..., Planner]:
        from planner.planners.grid_fleet.planners import Auto, Exact

        return Exact if name == "exact" else Auto

    def search_space(self, scenario: FleetScenario, progress: Progress) -> SearchSpace:
        from planner.planners.grid_fleet.space import search_space

        return search_space(scenario)

    def lower_bound(self, scenario: FleetScenario) -> float | None:
        from planner.planners.grid_fleet.space import lower_bound

        return lower_bound(scenario)
