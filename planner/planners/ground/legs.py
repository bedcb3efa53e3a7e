"""The shortest routes of a scenario."""

import heapq
from collections.abc import Iterator
from itertools import islice

import numpy as np

from planner.core.arrays import Floats
from planner.paths.measures import CostWeights, without_repeats
from planner.paths.turning import is_curve
from planner.planners.base import NoPathError, Plan
from planner.planners.ground.leg_optimum import cheapest_route, coincide
from planner.planners.ground.taut_route import Route
from planner.problems.ground import floorplan
from planner.scenario.ground import GroundScenario
from planner.verify.verdict import format_point

_SMALL_GRAPH = 60
"""Pivots up to which the whole tangent graph is quick to build."""


def shortest_legs(scenario: GroundScenario, afresh: bool = False) -> list[Route]:
    """The shortest route from each stop to the next. Raises `NoPathError` if there is none.

    A planner asks `afresh`, so that its time is that of a search even if an earlier run's bound is remembered.
    """
    if afresh or "shortest" not in scenario.cache:
        scenario.cache["shortest"] = [next(leg_routes(scenario, ends), None) for ends in leg_ends(scenario)]
    legs: list[Route] = scenario.cache["shortest"]
    if None in legs:
        raise _cut_off(scenario, scenario.cache["shortest"].index(None))
    return legs


def leg_routes(scenario: GroundScenario, ends: Floats) -> Iterator[Route]:
    """Routes between two points, shortest first: all of them among a few shapes, and otherwise only the shortest."""
    plan = floorplan(scenario)
    if has_few_shapes(scenario) and not coincide(ends):
        from planner.planners.ground.tangent_graph import routes_by_length

        yield from routes_by_length(plan, ends)
    elif route := cheapest_route(scenario, plan, ends, CostWeights()):
        yield route


def whole_routes(scenario: GroundScenario) -> Iterator[Floats]:
    """Polylines through all the stops: the shortest, and then others, each with one leg changed, in order of length."""
    legs = shortest_legs(scenario)
    polylines = [leg.polyline() for leg in legs]
    yield joined(polylines)

    def detours(index: int) -> Iterator[tuple[float, int, Route]]:
        others = islice(leg_routes(scenario, legs[index].ends), 1, None) if has_few_shapes(scenario) else ()
        return ((route.length - legs[index].length, index, route) for route in others)

    for _, index, route in heapq.merge(*map(detours, range(len(legs))), key=lambda detour: detour[0]):
        yield joined([*polylines[:index], route.polyline(), *polylines[index + 1 :]])


def _cut_off(scenario: GroundScenario, leg: int) -> NoPathError:
    radius = scenario.vehicle.clearance
    return NoPathError(
        f"No path exists: {scenario.stop_name(leg + 1)} = {format_point(scenario.stops[leg + 1])} cannot be reached "
        f"from {scenario.stop_name(leg)} = {format_point(scenario.stops[leg])}"
        + (f" by a robot of radius {radius:g} m (vehicle.clearance)." if radius else ".")
    )


def leg_ends(scenario: GroundScenario) -> list[Floats]:
    return [scenario.stops[index : index + 2] for index in range(len(scenario.stops) - 1)]


def joined(polylines: list[Floats]) -> Floats:
    """Legs end to end. A trip that goes nowhere keeps two points."""
    path = np.vstack(polylines)
    distinct = without_repeats(path)
    return distinct if len(distinct) > 1 else path[[0, -1]]


def unsmoothed_plan(scenario: GroundScenario, path: Floats, planner: str) -> Plan:
    """The answer of a planner that ignores the turning radius, with a word in case its corners cannot be rounded."""
    radius = scenario.vehicle.min_turn_radius
    if radius and len(path) > 2 and not is_curve(path, radius):
        return Plan(path, f"{planner} does not heed vehicle.min_turn_radius; auto does.")
    return Plan(path)


def has_few_shapes(scenario: GroundScenario) -> bool:
    return scenario.grid is None and len(floorplan(scenario).pivots) <= _SMALL_GRAPH
