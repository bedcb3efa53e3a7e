"""A flight as a metaheuristic sees it."""

import numpy as np

from planner.core.arrays import Floats
from planner.core.progress import Progress, silent
from planner.planners.base import Plan, Request, SearchSpace
from planner.problems.route import RouteProblem
from planner.scenario.flight import FlightScenario


def search_space(scenario: FlightScenario, progress: Progress = silent) -> SearchSpace:
    problem = RouteProblem(scenario)
    encoding = problem.encoding

    def decode(vector: Floats) -> Plan:
        return Plan(encoding.paths(vector[None])[0], waypoints=encoding.knots(vector[None])[0])

    def first_vectors(request: Request) -> Floats:
        from planner.planners.flight.auto import first_routes

        return np.array([problem.fitted(route) for route in first_routes(scenario, request)])

    return SearchSpace(problem, decode, first_vectors)
