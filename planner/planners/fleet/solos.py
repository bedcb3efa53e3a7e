"""Each agent's best route with the world to itself."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.core.arrays import Floats
from planner.core.errors import InputError
from planner.kinds import kind_of, world_of
from planner.paths.motion import Motion
from planner.planners.base import NoPathError, Request
from planner.planners.fleet.surroundings import lifted
from planner.scenario.fleet import FleetScenario
from planner.scenario.model import RouteScenario
from planner.verify.verdict import Verdict
from planner.world.zones import Zone

_SHARED = ("world", "airspace", "peak table")
"""What a trip's planners keep in its cache that does not depend on its stops."""


def solo_route(scenario: FleetScenario, agent: int, seed: int, zones: Sequence[Zone] = ()) -> Floats:
    """What `auto` finds for one vehicle, shape (n, 3), with further `zones` to keep out of; or a `NoPathError`."""
    trip = replace(scenario.solo(agent), zones=(*scenario.zones, *zones)) if zones else _trip(scenario, agent)
    kind = world_of(trip)
    try:
        if zones:
            kind.check(trip)
        plan = kind.plan(trip, kind.planner("auto")(), Request(seed))
    except (NoPathError, InputError) as error:
        raise NoPathError(f"Agent '{scenario.names[agent]}', even alone: {error}") from None
    verdict = kind.judge(trip, plan)
    if plan.path is None or verdict is None or not verdict.valid:
        reasons = "; ".join(fault.message for fault in verdict.faults[:3]) if verdict else ""
        raise NoPathError(f"Agent '{scenario.names[agent]}', even alone: {plan.message} {reasons}".strip())
    if not zones:
        _keep_shared(scenario, trip)
    return lifted(plan.path)


def judged_alone(scenario: FleetScenario, agent: int, route: Floats) -> Verdict:
    """The verifier's word on a route (n, 3), which may have repeated vertices."""
    route = route[np.r_[True, np.diff(route, axis=0).any(axis=1)], : len(scenario.bounds)]
    trip = scenario.solo(agent)
    return world_of(trip).verify(trip, Motion(route if len(route) > 1 else route[[0, 0]]))


def solo_bound(scenario: FleetScenario, agent: int) -> float | None:
    """Seconds that an agent takes at least; None if it has no route at all."""
    bounds = scenario.cache.setdefault("solo bounds", {})
    if agent not in bounds:
        trip = _trip(scenario, agent)
        length = kind_of(trip).lower_bound(trip)
        _keep_shared(scenario, trip)
        bounds[agent] = None if length is None else length / scenario.speed
    bound: float | None = bounds[agent]
    return bound


def lower_bound(scenario: FleetScenario) -> float | None:
    bounds = [solo_bound(scenario, agent) for agent in range(len(scenario.names))]
    return None if None in bounds else float(sum(bound or 0.0 for bound in bounds))


def legs_of(route: Floats, stops: Floats) -> list[Floats]:
    """A route cut at its via points, each of which becomes a vertex exactly."""
    stops = lifted(stops)
    legs = []
    for via in stops[1:-1]:
        steps = np.diff(route, axis=0)
        shares = np.clip(((via - route[:-1]) * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-300), 0, 1)
        misses = np.linalg.norm(route[:-1] + shares[:, None] * steps - via, axis=1)
        cut = int(np.maximum(misses, 1e-6).argmin()) + 1
        head, tail = route[:cut], route[cut:]
        legs.append(np.vstack([head[:-1] if len(head) > 1 and np.abs(head[-1] - via).max() < 1e-6 else head, via]))
        route = np.vstack([via, tail[1:] if len(tail) > 1 and np.abs(tail[0] - via).max() < 1e-6 else tail])
    return [*legs, route]


def _trip(scenario: FleetScenario, agent: int) -> RouteScenario:
    trip = scenario.solo(agent)
    trip.cache.update(scenario.world.cache)
    return trip


def _keep_shared(scenario: FleetScenario, trip: RouteScenario) -> None:
    scenario.world.cache.update({key: trip.cache[key] for key in _SHARED if key in trip.cache})
