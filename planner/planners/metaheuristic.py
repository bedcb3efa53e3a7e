"""Any optimizer as a planner for any kind of world."""

from dataclasses import dataclass, replace

from planner.kinds import kind_of
from planner.optimizers import Optimizer, run
from planner.planners.base import Plan, Request
from planner.scenario.model import Scenario

DEFAULT_EVALUATIONS = 15_000


@dataclass(frozen=True)
class Metaheuristic:
    optimizer: Optimizer

    def plan(self, scenario: Scenario, request: Request) -> Plan:
        space = kind_of(scenario).search_space(scenario, request.progress)
        problem = space.problem
        best = run(
            self.optimizer,
            problem.evaluate,
            problem.lower,
            problem.upper,
            evaluations=request.evaluations or DEFAULT_EVALUATIONS * request.effort,
            seed=request.seed,
            penalty=problem.penalty,
            starts=space.first_vectors(request) if request.warm_start else None,
            progress=request.progress,
        )
        return replace(
            space.decode(best.x), x=best.x, evaluations=best.evaluations, history=best.history, diversity=best.diversity
        )
