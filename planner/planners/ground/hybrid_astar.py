"""A route that the robot can steer, by hybrid A* (Dolgov et al. 2008): a search over position and heading.

It finds what no tightening of the shortest route would, such as a loop to turn round in. Steps have one length, and
turn by at most what the radius allows, so every route that it finds is drivable as it stands.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats
from planner.core.compiled import inlined, kernel
from planner.indexes.floorplan import Floorplan, is_clear
from planner.planners.ground.grid_astar import distances_from, nearest_point, raster_of
from planner.planners.ground.legs import joined
from planner.problems.ground import floorplan
from planner.scenario.ground import GroundScenario
from planner.world.grid import Grid

_GUIDE_POINTS = 1_000_000


class Steering(NamedTuple):
    """`headings` steps make the tightest circle, `greed` weights the estimate, and at `most_states` the search ends."""

    radius: float
    headings: int
    greed: float
    most_states: int


class Guide(NamedTuple):
    """`rest[leg, row, column]` is about how far the goal is on that leg, from `first + step * (column, row)`."""

    rest: Floats
    first: tuple[float, float]
    step: float


def guide_of(scenario: GroundScenario) -> Guide:
    """Distances for a slightly thinner robot, so that the raster's coarseness closes no gap."""
    plan, size, stops = floorplan(scenario), np.ptp(scenario.bounds, axis=1), scenario.stops
    points = _GUIDE_POINTS / (len(stops) - 1) ** 0.5
    step = max(math.sqrt(size.prod() / points), size.max() / points * 10, scenario.vehicle.min_turn_radius / 20)
    columns, rows = np.maximum(size / step, 1).astype(int)
    raster = raster_of(Grid(np.zeros((rows, columns), bool), step, plan.origin), plan, True, 0.5 * step)
    rest, later = np.full((len(stops) - 1, rows + 2, columns + 2), np.inf, np.float32), 0.0
    for leg in reversed(range(len(rest))):
        x, y = (stops[leg + 1] - plan.origin).tolist()
        point = nearest_point(raster, plan, x, y, 2)
        if point is not None:
            rest[leg] = later + step * distances_from(raster, plan, point)
        column, row = ((stops[leg] - plan.origin - raster.first) / step).astype(int)
        ahead = float(rest[leg, row : row + 2, column : column + 2].min())
        later = ahead if math.isfinite(ahead) else later + math.dist(stops[leg], stops[leg + 1])
    return Guide(rest, raster.first, step)


def steered_route(scenario: GroundScenario, guide: Guide, steering: Steering) -> Floats | None:
    plan, weights = floorplan(scenario), scenario.weights
    per_radian = weights.turning / max(weights.length, weights.turning / (10 * steering.radius))
    states = _search(plan, guide, scenario.stops - plan.origin, steering, per_radian)
    if not len(states):
        return None
    path = states[:, :2] + plan.origin
    path[np.flatnonzero(np.diff(states[:, 2], prepend=-1))] = scenario.stops
    return joined([path])


@inlined
def _estimate(guide: Guide, stops: Floats, leg: int, x: float, y: float) -> float:
    if leg == len(guide.rest):
        return 0.0
    across, along = (x - guide.first[0]) / guide.step, (y - guide.first[1]) / guide.step
    column, row = min(int(across), guide.rest.shape[2] - 2), min(int(along), guide.rest.shape[1] - 2)
    # Where the guide knows no way, the search goes last.
    least = guide.step * guide.rest.size + math.hypot(stops[leg + 1, 0] - x, stops[leg + 1, 1] - y)
    for corner in range(4):
        i, j = column + (corner & 1), row + (corner >> 1)
        least = min(least, guide.rest[leg, j, i] + guide.step * math.sqrt((i - across) ** 2 + (j - along) ** 2))
    return least


@kernel
def _search(plan: Floorplan, guide: Guide, stops: Floats, steering: Steering, per_radian: float) -> Floats:
    """Rows of x, y and the number of the last stop passed; none if no route was found."""
    most_turn = math.tau / steering.headings
    step = 2 * steering.radius * math.tan(most_turn / 2)
    bin_size = step / 1.2
    columns, rows = int(plan.bounds[2] / bin_size) + 1, int(plan.bounds[3] / bin_size) + 1
    done, trail = {-1}, [(0.0, 0.0, 0, -1) for _ in range(0)]
    # Estimate, cost, x, y, heading, the length of the last segment, leg, and parent in the trail.
    queue = [(0.0, 0.0, stops[0, 0], stops[0, 1], turn * most_turn, step, 0, -1) for turn in range(steering.headings)]
    while queue and len(trail) < steering.most_states:
        _, cost, x, y, heading, before, leg, parent = heapq.heappop(queue)
        key = ((leg * rows + int(y / bin_size)) * columns + int(x / bin_size)) * steering.headings
        key += math.floor(heading / most_turn + 0.5) % steering.headings
        if key in done or (parent >= 0 and not is_clear(plan, trail[parent][0], trail[parent][1], x, y, 0.0)):
            continue
        done.add(key)
        trail.append((x, y, leg, parent))
        if leg == len(stops) - 1:
            return _retrace(trail)
        to_x, to_y = stops[leg + 1, 0] - x, stops[leg + 1, 1] - y
        for move in range(4):
            turn, length, reached = (move - 1) * most_turn, step, leg
            if move == 3:
                length, reached = math.hypot(to_x, to_y), leg + 1
                turn = (math.atan2(to_y, to_x) - heading + math.pi) % math.tau - math.pi if length else 0.0
            if parent < 0 and move == 3 and length:
                heading, turn = heading + turn, 0.0
            if 2 * steering.radius * math.tan(abs(turn) / 2) > min(before, length) * (1 + 1e-12):
                continue
            onto_x, onto_y = x + length * math.cos(heading + turn), y + length * math.sin(heading + turn)
            if move == 3:
                onto_x, onto_y = stops[reached, 0], stops[reached, 1]
            elif not (0 <= onto_x <= plan.bounds[2] and 0 <= onto_y <= plan.bounds[3]):
                continue
            # A slight price on steering keeps the route from weaving.
            onward = cost + length + (per_radian + 0.02 * steering.radius) * abs(turn)
            estimate = onward + steering.greed * _estimate(guide, stops, reached, onto_x, onto_y)
            state = (estimate, onward, onto_x, onto_y, heading + turn, length or before, reached, len(trail) - 1)
            heapq.heappush(queue, state)
    return np.empty((0, 3))


@inlined
def _retrace(trail: list[tuple[float, float, int, int]]) -> Floats:
    order = [len(trail) - 1]
    while trail[order[-1]][3] >= 0:
        order.append(trail[order[-1]][3])
    states = np.empty((len(order), 3))
    for row in range(len(order)):
        states[row, 0], states[row, 1], states[row, 2], _ = trail[order[-1 - row]]
    return states
