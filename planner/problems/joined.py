"""A ground route on a map as a problem: a vector is waypoints, which a greedy search joins through the free space."""

import math
from functools import partial
from itertools import pairwise

import numpy as np
import shapely

from planner.core.arrays import Floats
from planner.core.compiled import kernel, leaf
from planner.encoding.free_space import free_regions, grown_radius
from planner.encoding.joining import Scratch, join, scratch_for, snap
from planner.encoding.mesh import Mesh, mesh_of
from planner.encoding.waypoints import evenly_along, nearby_origin
from planner.indexes.floorplan import Floorplan, is_clear
from planner.problems.ground import floorplan, world_cached
from planner.scenario.ground import GroundScenario

_SIDES = (16, 128)
"""Of the polygon that stands for the robot. The finer one is for a gap that the first finds shut."""


def joined_problem(scenario: GroundScenario) -> "JoinedProblem | None":
    """None if no one region of the free space holds all the stops."""
    plan, clearance = floorplan(scenario), scenario.vehicle.clearance
    stops = scenario.stops - plan.origin
    for sides in _SIDES:
        parts = (scenario.bounds, scenario.zones, scenario.grid, clearance, sides)
        regions = world_cached(scenario, f"regions {sides}", partial(free_regions, *parts))
        # A stop that touches an obstacle can lie just inside the polygon that stands for it.
        reach = (
            3 * grown_radius(0) + 0.03 * clearance + 0.002 * max((zone.radius for zone in scenario.zones), default=0)
        )
        for index in np.flatnonzero(shapely.dwithin(np.array(regions, dtype=object), shapely.points(stops[0]), reach)):
            if shapely.dwithin(regions[index], shapely.points(stops), reach).all():
                try:
                    mesh = world_cached(scenario, f"mesh {sides} {index}", partial(mesh_of, regions[index]))
                except shapely.errors.GEOSException:  # Its triangulation gives up on some degenerate outlines.
                    continue
                if all(is_clear(plan, x, y, *snap(mesh, x, y)[1:], 0.0) for x, y in stops):
                    return JoinedProblem(scenario, mesh)
    return None


class JoinedProblem:
    """A vector is x, y of each waypoint, leg by leg. The violation is 0 unless rounding has misled the mesh."""

    def __init__(self, scenario: GroundScenario, mesh: Mesh) -> None:
        self._scenario, self._mesh, self._plan, self._scratch = scenario, mesh, floorplan(scenario), scratch_for(mesh)
        self._stride = scenario.waypoints + 1
        self._to_plan = nearby_origin(scenario.bounds) - self._plan.origin
        count = (len(scenario.stops) - 1) * scenario.waypoints
        self.lower, self.upper = np.tile(np.reshape(mesh.box, (2, 2)) - self._to_plan, count)
        self.penalty = 100 * (scenario.weights.length + scenario.weights.turning)

    def evaluate(self, vectors: Floats) -> tuple[Floats, Floats]:
        length, turning, violation = _measure(self._mesh, self._scratch, self._plan, self._knots(vectors), self._stride)
        return self._scenario.weights.length * length + self._scenario.weights.turning * turning, violation

    def decode(self, vector: Floats) -> tuple[Floats, Floats]:
        """The path, and its knots: the stops, with the waypoints as they were moved into free space."""
        pieces, stops = [], self._scenario.stops
        for index, ((ax, ay), (bx, by)) in enumerate(pairwise(self._knots(vector[None])[0])):
            leaves, arrives = index % self._stride == 0, (index + 1) % self._stride == 0
            first, last = _link(self._mesh, self._scratch, self._plan, ax, ay, bx, by, leaves, arrives)
            pieces.append(self._scratch.points[first:last] + self._plan.origin)
            if leaves:
                pieces[-1][0] = stops[index // self._stride]
        return np.vstack([*pieces, stops[-1]]), np.array([*(piece[0] for piece in pieces), stops[-1]])

    def fitted(self, route: Floats) -> Floats:
        """The vector of waypoints evenly spaced along a route through the stops."""
        knots = evenly_along(route, self._scenario.stops, self._stride) - self._plan.origin - self._to_plan
        return np.clip(knots[np.arange(len(knots)) % self._stride > 0].ravel(), self.lower, self.upper)

    def _knots(self, vectors: Floats) -> Floats:
        """The stops and the waypoints in order, in the floorplan's coordinates; shape (n, k, 2)."""
        stops = self._scenario.stops - self._plan.origin
        knots = np.empty((len(vectors), (len(stops) - 1) * self._stride + 1, 2))
        knots[:, :: self._stride] = stops
        knots[:, np.arange(knots.shape[1]) % self._stride > 0] = vectors.reshape(len(vectors), -1, 2) + self._to_plan
        return knots


@leaf
def _link(
    mesh: Mesh,
    scratch: Scratch,
    plan: Floorplan,
    ax: float,
    ay: float,
    bx: float,
    by: float,
    leaves: bool,
    arrives: bool,
) -> tuple[int, int]:
    """The first and last rows of `scratch.points` that lead from a to b. A stop, unlike a waypoint, stays put."""
    first, last, points = 1, join(mesh, scratch, ax, ay, bx, by), scratch.points
    if leaves:
        first -= not is_clear(plan, ax, ay, points[2, 0], points[2, 1], 0.0)
        points[first, 0], points[first, 1] = ax, ay
    if arrives:
        last += not is_clear(plan, points[last - 1, 0], points[last - 1, 1], bx, by, 0.0)
        points[last, 0], points[last, 1] = bx, by
    return first, last


@kernel
def _measure(mesh: Mesh, scratch: Scratch, plan: Floorplan, knots: Floats, stride: int) -> Floats:
    """Rows of length, turning and blocked length, with a column for each path."""
    measures, points = np.zeros((3, len(knots))), scratch.points
    for index in range(len(knots)):
        before_x = before_y = 0.0
        for knot in range(knots.shape[1] - 1):
            ax, ay, bx, by = (
                knots[index, knot, 0],
                knots[index, knot, 1],
                knots[index, knot + 1, 0],
                knots[index, knot + 1, 1],
            )
            first, last = _link(mesh, scratch, plan, ax, ay, bx, by, knot % stride == 0, (knot + 1) % stride == 0)
            for row in range(first, last):
                x, y = points[row, 0], points[row, 1]
                dx, dy = points[row + 1, 0] - x, points[row + 1, 1] - y
                step = math.sqrt(dx * dx + dy * dy)
                if step <= 1e-12:
                    continue
                measures[0, index] += step
                if before_x or before_y:
                    measures[1, index] += abs(math.atan2(before_x * dy - before_y * dx, before_x * dx + before_y * dy))
                if not is_clear(plan, x, y, x + dx, y + dy, 0.0):
                    measures[2, index] += step
                before_x, before_y = dx, dy
    return measures
