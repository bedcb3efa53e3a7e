"""Spraying for any metaheuristic, and the bound that all spray planners are held to."""

import numpy as np

from planner.core.arrays import Floats
from planner.core.progress import Progress, silent
from planner.planners.base import NoPathError, Request, SearchSpace
from planner.planners.spray.auto import SMALL_JOB, optimum_of
from planner.planners.spray.delivery import deliver
from planner.planners.spray.job import job_of
from planner.planners.spray.local_search import shortest_tour
from planner.planners.spray.lower_bound import tree_bound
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


def lower_bound(scenario: SprayScenario, effort: int = 1) -> float | None:
    """No tour costs less that flies each field in one of its patterns. `effort` scales the work on the returns."""
    key = f"lower bound {effort}"
    if key not in scenario.cache:
        try:
            job = job_of(scenario)
        except NoPathError:
            return None
        if job.limits is None:
            least = _unbroken(scenario)
        else:
            from planner.planners.spray.sortie_bound import interleaved_bound, sortie_bound

            least = interleaved_bound(job) if job.interleaves else sortie_bound(job, _unbroken(scenario), effort)
        scenario.cache[key] = least * (1 - 1e-12)
    bound: float = scenario.cache[key]
    return bound


def _unbroken(scenario: SprayScenario) -> float:
    """A bound on one tour with no returns."""
    network = job_of(scenario).network
    if network.size <= SMALL_JOB or "optimal tour" in scenario.cache:
        return optimum_of(scenario).cost
    if "tree bound" not in scenario.cache:
        scenario.cache["tree bound"] = tree_bound(network)
    return float(scenario.cache["tree bound"])
