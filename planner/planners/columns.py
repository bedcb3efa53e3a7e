"""Vertical take-off and landing, for every planner at once: plan between the columns' tops, and then add them."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from planner.core.arrays import Floats
from planner.kinds import kind_of
from planner.paths.measures import CostWeights, arc_lengths, path_cost, stop_indices, without_repeats
from planner.planners.base import NoPathError, Plan, Planner, Request
from planner.scenario.flight import FlightScenario
from planner.verify.flight import approach_faults

_LEAST_COLUMN = 2.0
"""Metres, where there is room. No autopilot takes off to a height of nothing."""
_CLIMB_RESERVE = 0.98
_HALVINGS = 12


def plan_with_columns(scenario: FlightScenario, method: Planner, request: Request) -> Plan:
    if not any(scenario.on_the_ground):
        return method.plan(scenario, request)
    plan = method.plan(between_the_tops(scenario), request)
    if plan.path is None:
        return plan
    path = with_columns(scenario, plan.path)
    added = path_cost(path, scenario.weights) - path_cost(plan.path, scenario.weights)
    return replace(plan, path=path, history=plan.history + np.array([0.0, added]))


def between_the_tops(scenario: FlightScenario) -> FlightScenario:
    """The job that planners are given. It is the same for every planner and seed."""
    if "between the tops" not in scenario.cache:
        low = _raised(scenario, np.full(2, max(scenario.vehicle.clearance, _LEAST_COLUMN)))
        is_limited = scenario.vehicle.max_climb_deg < 90
        scenario.cache["between the tops"] = _raised(scenario, _climbable(scenario, low)) if is_limited else low
    return scenario.cache["between the tops"]


def with_columns(scenario: FlightScenario, path: Floats) -> Floats:
    """A path between the tops, from the ground and back to it."""
    before, after = (scenario.stops[[end] if scenario.on_the_ground[end] else []] for end in (0, -1))
    whole = without_repeats(np.vstack([before, path, after]))
    return whole if len(whole) > 1 else path


def bound_with_columns(scenario: FlightScenario, bound: Callable[[FlightScenario], float]) -> float:
    """A lower bound for columns of any height, from a `bound` for flights that stay in the air.

    Every column reaches the clearance. What lies above that is a flight that keeps all but the climb and turn limits.
    """
    if not any(scenario.on_the_ground):
        return bound(scenario)
    clearance = scenario.vehicle.clearance
    if "above the columns" not in scenario.cache:
        scenario.cache["above the columns"] = _agile(_raised(scenario, np.full(2, clearance)))
    length = bound(scenario.cache["above the columns"]) + clearance * sum(scenario.on_the_ground)
    return scenario.weights.length * length


def _agile(scenario: FlightScenario) -> FlightScenario:
    vehicle = replace(scenario.vehicle, max_climb_deg=90.0, min_turn_radius=0.0)
    return replace(scenario, vehicle=vehicle, weights=CostWeights(), headings=(None, None))


def _raised(scenario: FlightScenario, heights: Floats) -> FlightScenario:
    """With each end that is on the ground at the top of a column, as near to its one of `heights` as is valid."""
    stops = scenario.stops.copy()
    for end in (0, -1):
        if scenario.on_the_ground[end]:
            stops[end, 2] += _room_above(scenario, stops[end], float(heights[end]))
    return replace(scenario, stops=stops, on_the_ground=(False, False))


def _room_above(scenario: FlightScenario, foot: Floats, wanted: float) -> float:
    """Loading has proven the column as far as the clearance."""

    def is_free(height: float) -> bool:
        return not approach_faults(scenario, foot + np.array([[0, 0, 0], [0, 0, height]]))[0]

    low, high = scenario.vehicle.clearance, wanted
    if high <= low or is_free(high):
        return max(low, high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_free(middle) else (low, middle)
    return low


def _climbable(scenario: FlightScenario, low: FlightScenario) -> Floats:
    """The columns from whose tops the shortest route is within the climb limit.

    Height costs less in a column than in a spiral, so the columns take all of it that the route has no room for.
    """
    try:
        route = kind_of(scenario).planner("auto")().plan(_agile(low), Request()).path
    except NoPathError:
        route = None
    route = low.stops if route is None else route
    slope = _CLIMB_RESERVE * math.tan(math.radians(scenario.vehicle.max_climb_deg))
    stops = stop_indices(route, low.stops)
    legs = route[: stops[1] + 1], route[stops[-2] :][::-1]
    tops = [(leg[:, 2] - slope * arc_lengths(leg[:, :2])).max() for leg in legs]
    return np.array(tops) - scenario.stops[[0, -1], 2]
