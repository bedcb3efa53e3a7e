"""Reordering a tour for its returns to the base: the shortest tour is seldom the shortest once it is cut."""

import numpy as np

from planner.core.arrays import Floats, Integers
from planner.core.compiled import kernel
from planner.core.progress import Progress
from planner.planners.spray.local_search import Found, anneal, neighbours
from planner.planners.spray.moves import GAIN, adopt, copy_tour, locate, reverse, shift
from planner.problems.spray_network import Network, choose_patterns, tour_length
from planner.problems.spray_sorties import Limits, cost_with_returns

_WORK = 6e7
"""Legs that the search may look at by default."""
_HEAT = 0.5


def needs_returns(network: Network, limits: Limits | None, tour: Integers) -> bool:
    if limits is None:
        return False
    return limits.sprayers > 1 or cost_with_returns(network, limits, tour, np.inf) > tour_length(network, tour) + 1e-6


def reorder_for_returns(
    network: Network, limits: Limits, start: Found, most: int | None, rng: np.random.Generator, progress: Progress
) -> Found:
    """Anneal the order and the patterns, and judge each tour by its cheapest cuts. `most` caps the tours tried."""
    legs = np.diff(limits.first)[start.tour // 2].sum()
    steps = int(np.clip(_WORK / legs, 200, 4_000 * network.size))
    near, cost = neighbours(network), cost_with_returns(network, limits, start.tour, np.inf)
    return anneal(
        lambda tour, best, draws, allowed: _steps(network, limits, near, tour, best, draws, allowed),
        Found(start.tour, cost, np.array([[start.history[-1, 0], cost]])),
        steps if most is None else min(steps, most),
        _HEAT * (start.cost - network.lengths[start.tour].sum()) / (network.size + 1) / limits.sprayers,
        rng,
        lambda done: progress("placing the returns to the base", done),
    )


@kernel
def _steps(
    network: Network, limits: Limits, near: Integers, tour: Integers, best: Integers, draws: Floats, allowed: Floats
) -> float:
    first, stop, size = network.first, network.stop, len(tour) - 2
    trial, place = np.empty(size + 2, np.int64), np.empty(size + 1, np.int64)
    scratch, before = np.empty(len(stop)), np.empty(len(stop), np.int64)
    cost, least = cost_with_returns(network, limits, tour, np.inf), cost_with_returns(network, limits, best, np.inf)
    for step in range(len(draws)):
        copy_tour(tour, trial)
        locate(stop, trial, place)
        kind, own = draws[step, 0], 1 + int(draws[step, 1] * size)
        other = near[own, int(draws[step, 2] * near.shape[1])] if draws[step, 3] < 0.8 else int(draws[step, 2] * size)
        i, j = place[own], place[other]
        if kind < 0.25:
            trial[i] = first[own] + int(draws[step, 4] * (first[own + 1] - first[own]))
        elif kind < 0.5:
            side = 1 if draws[step, 4] < 0.5 and min(i, j) > 0 else 0
            reverse(stop, trial, place, min(i, j) + 1 - side, max(i, j) - side)
        elif kind < 0.6 and j > 0:
            trial[i], trial[j], place[own], place[other] = trial[j], trial[i], j, i
        else:
            high = min(i + int(draws[step, 4] ** 4 * min(size, 12)), size)
            after = (j + size) % (size + 1) if kind < 0.8 else j
            if not i <= after <= high:
                shift(stop, trial, place, i, high, after, draws[step, 5] % 0.1 < 0.05)
        if draws[step, 5] < 0.7:
            # Fit the patterns round the change, as if no return fell there.
            for at in (place[other], place[own]) if kind >= 0.25 else (i - 1, i + 1):
                if 1 <= at <= size:
                    spread = 1 if kind >= 0.25 and draws[step, 5] < 0.35 else 0
                    choose_patterns(network, trial, max(at - spread, 1), min(at + spread, size), scratch, before)
        length = cost_with_returns(network, limits, trial, cost + allowed[step])
        cost = adopt(trial, length, tour, cost, allowed[step])
        least = adopt(trial, length, best, least, -GAIN)
    return least
