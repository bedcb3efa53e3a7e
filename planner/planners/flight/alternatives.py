"""Distinct cheap routes through a roadmap, from one shortest-path tree out of each end."""

import numpy as np
from scipy.spatial.distance import cdist

from planner.core.arrays import Floats, Integers
from planner.indexes.airspace import Airspace
from planner.paths.measures import resampled
from planner.planners.flight.roadmap import Roadmap
from planner.planners.flight.shortest_path_tree import Rules, grow_tree

_SAMPLES = 60
_DISTINCT = 0.03
"""Routes count as the same if they stay within this share of their length of each other."""


def distinct_routes(roadmap: Roadmap, space: Airspace, rules: Rules, most: int) -> list[Floats]:
    """Up to `most` polylines from state 0 to state 1 in the airspace's frame, cheapest first."""
    states = np.column_stack([roadmap.sites[roadmap.site_of], roadmap.z])
    outward, came_from = grow_tree(roadmap, space, rules, 0, np.linalg.norm(states - states[1], axis=1))
    if outward[1] == np.inf:
        return []
    onward, leads_to = grow_tree(roadmap, space, rules, 1, outward, rules.slack * outward[1] * (1 + 1e-9))
    routes = [states[_chain(came_from, 1)[::-1]]]
    # A stretch that both trees share is a shortest path between its ends. A long one marks a true alternative.
    shared = np.flatnonzero((came_from >= 0) & (outward + onward <= rules.slack * outward[1]))
    shared = shared[leads_to[came_from[shared]] == shared]
    root = np.arange(len(states))
    root[shared] = came_from[shared]
    while (root[root[shared]] != root[shared]).any():
        root[shared] = root[root[shared]]
    tips = np.setdiff1d(shared, came_from[shared])
    plateau = outward[tips] - outward[root[tips]]
    tips, plateau = tips[plateau > 0.02 * outward[1]], plateau[plateau > 0.02 * outward[1]]
    seen = [resampled(routes[0], _SAMPLES)]
    for tip in tips[np.argsort(outward[tips] + onward[tips] - 0.02 * plateau, kind="stable")][: 12 * most]:
        if len(routes) == most:
            break
        route = states[_chain(came_from, tip)[::-1] + _chain(leads_to, tip)[1:]]
        samples = resampled(route, _SAMPLES)
        if all(cdist(samples, other).min(axis=1).max() > _DISTINCT * outward[1] for other in seen):
            routes.append(route)
            seen.append(samples)
    return routes


def _chain(parents: Integers, state: int) -> list[int]:
    chain = [int(state)]
    while parents[chain[-1]] >= 0:
        chain.append(int(parents[chain[-1]]))
    return chain
