"""Lower bounds on the cost of a job with a tank, a range or several sprayers."""

import numpy as np

from planner.planners.spray.inner_returns import InnerReturns, inner_returns
from planner.planners.spray.job import Job
from planner.planners.spray.local_search import shortest_tour
from planner.planners.spray.relaxation import relaxed_length
from planner.problems.spray_sorties import BACK, OUT, cost_with_returns

_MOST_PORTS = 2_500


def sortie_bound(job: Job, unbroken: float, effort: int) -> float:
    """`unbroken` bounds the length of one tour with no returns."""
    assert job.endurance is not None and job.limits is not None
    if job.sprayers == 1:
        return _total(job, unbroken, job.endurance.range, effort)
    # Either the longest tour is over this guess, or the guess is a range that every sortie keeps to.
    guess = cost_with_returns(job.network, job.limits, shortest_tour(job.network, 0, np.random.default_rng(0)).tour)
    shared = _total(job, unbroken, min(job.endurance.range, guess), effort) / job.sprayers
    return max(min(guess, shared), _farthest_trip(job))


def interleaved_bound(job: Job) -> float:
    """For tours that fly the passes of one pattern for each field in any order. It counts no way between fields."""
    assert job.endurance is not None
    inner = inner_returns(job, job.endurance, job.endurance.range)
    tank = min(job.endurance.tank, job.endurance.range - 2 * inner.nearest.min())
    return max(_radial(inner, tank) / job.sprayers, _farthest_trip(job))


def _total(job: Job, unbroken: float, flight_range: float, effort: int) -> float:
    """A bound on the metres of all sorties together."""
    assert job.endurance is not None
    network, tank = job.network, job.endurance.tank
    inner = inner_returns(job, job.endurance, flight_range)
    prices = inner.price[network.stop[2::2] - 1]
    added = inner.extra + prices * np.where(np.isfinite(inner.extra), inner.fewest, 0)
    bound = max(unbroken + np.minimum.reduceat(added, network.first[1:-1] // 2 - 1).sum(), _radial(inner, tank))
    if 0 < len(network.table) <= _MOST_PORTS * effort:
        bound = max(bound, relaxed_length(network, inner, tank, flight_range, effort))
    return float(bound)


def _radial(inner: InnerReturns, tank: float) -> float:
    """Each circle round the base is crossed twice for every tank that is sprayed outside it."""
    order = np.argsort(inner.nearest)
    tanks = np.ceil(np.cumsum(inner.sprayed[order][::-1])[::-1] / tank * (1 - 1e-8) - 1e-6).clip(min=1)
    crossings = 2 * tanks * np.diff(inner.nearest[order], prepend=0.0)
    return float(max(crossings.sum(), crossings[0] + inner.sprayed.sum()))


def _farthest_trip(job: Job) -> float:
    """Some sprayer flies to the far end of each field and back."""
    assert job.limits is not None
    farthest = np.maximum.reduceat(job.limits.legs[:, [OUT, BACK]].max(axis=1), job.limits.first[1:-1])
    return 2 * float(np.minimum.reduceat(farthest, job.network.first[1:-1] // 2 - 1).max())
