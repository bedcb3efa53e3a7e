"""Test functions and engineering designs. They are solved and compared, and are no world: they have no path."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from planner.kinds.base import Kind

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from planner.core.progress import Progress
    from planner.planners.base import Plan, Planner, SearchSpace
    from planner.problems.functions import FunctionScenario
    from planner.results.result import Result
    from planner.scenario.model import Source
    from planner.verify.verdict import Verdict


class Functions(Kind["FunctionScenario"]):
    name = "function"
    description = "a test problem"
    answer = "solution"
    title = "test problems"
    planners = ("auto",)

    def build(self, source: Source) -> FunctionScenario:
        from planner.problems.functions import restore

        return restore(source)

    def planner(self, name: str) -> Callable[..., Planner]:
        from planner.planners.function.auto import Auto

        return Auto

    def search_space(self, scenario: FunctionScenario, progress: Progress) -> SearchSpace:
        from planner.planners.function.space import search_space

        return search_space(scenario, progress)

    def lower_bound(self, scenario: FunctionScenario) -> float | None:
        from planner.planners.function.space import lower_bound

        return lower_bound(scenario)

    def optimum(self, scenario: FunctionScenario) -> float:
        return scenario.optimum

    def judge(self, scenario: FunctionScenario, plan: Plan) -> Verdict | None:
        from planner.planners.function.space import judge

        return None if plan.x is None else judge(scenario, plan.x)

    def figure(self, result: Result) -> Figure:
        from planner.display.figures.function import figure

        return figure(result)
