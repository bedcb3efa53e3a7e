"""Spraying for any metaheuristic, and the bound that all spray planners are held to."""

import numpy as np

from planner.core.arrays import Floats
from planner.core.progress import Progress, silent
from planner.planners.base import NoPathError, Request, SearchSpace
from planner.planners.spray.auto import SMALL_JOB, optimum_of
from planner.planners.spray.delivery import deliver
from planner.planners.spray.job import job_of
from planner.planners.spray.local_search import shortest_tour
from planner.planners.spray.lower_bound import sortie_bound, tree_bound
from planner.problems.spray import SprayProblem
from planner.scenario.spray import SprayScenario

_WARM_KICKS = (0, 10, 100)


def search_space(scenario: SprayScenario, progress: Progress = silent) -> SearchSpace:
    job = job_of(scenario, progress)
    problem = SprayProblem(job.network, job.limits, scenario.optimal_patterns)

    def first_vectors(request: Request) -> Floats:
        rng = np.random.default_rng(request.seed)
        return np.array([problem.vector(shortest_tour(job.network, kicks, rng).tour) for kicks in _WARM_KICKS])

    return SearchSpace(problem, lambda vector: deliver(job, problem.tours(vector[None])[0]), first_vectors)


def lower_bound(scenario: SprayScenario) -> float | None:
    """No tour is shorter that flies each field in one of its patterns. A return to the base never shortens one."""
    if "lower bound" not in scenario.cache:
        try:
            job = job_of(scenario)
        except NoPathError:
            return None
        is_known = job.network.size <= SMALL_JOB or "optimal tour" in scenario.cache
        unbroken = optimum_of(scenario).cost if is_known else tree_bound(job.network)
        scenario.cache["lower bound"] = max(unbroken, sortie_bound(job)) / job.sprayers * (1 - 1e-12)
    bound: float = scenario.cache["lower bound"]
    return bound
