"""Flights and ground routes as problems: a vector is a spline's waypoints, scored by cost and violation."""

import math

import numpy as np

from planner.core.arrays import Floats
from planner.core.compiled import inlined, leaf
from planner.encoding.waypoints import spline_encoding
from planner.indexes.airspace import ROUNDING, Airspace, airspace_of
from planner.paths.measures import path_length
from planner.paths.turning import SHARPEST
from planner.problems.collisions import add_collisions, tabulate_peaks
from planner.scenario.model import RouteScenario

_MOST_NUDGES = 60


def airspace(scenario: RouteScenario) -> Airspace:
    if "airspace" not in scenario.cache:
        terrain = getattr(scenario, "terrain", None)
        scenario.cache["airspace"] = airspace_of(scenario.bounds, scenario.zones, scenario.vehicle, terrain)
    space: Airspace = scenario.cache["airspace"]
    return space


class RouteProblem:
    """The violation is in metres, summed over segments: into ground and zones, out of bounds, too steep or tight."""

    def __init__(self, scenario: RouteScenario) -> None:
        self.scenario = scenario
        self.encoding = spline_encoding(scenario)
        self.lower, self.upper = self.encoding.lower, self.encoding.upper
        weights = scenario.weights
        # Well above what a metre of violation can save, so that the penalised optimum is feasible.
        self.penalty = 100 * (weights.length + weights.altitude + weights.turning / max(path_length(scenario.stops), 1))
        self._airspace = airspace(scenario)
        if "peak table" not in scenario.cache:
            scenario.cache["peak table"] = tabulate_peaks(self._airspace, scenario.bounds)
        self._peaks = scenario.cache["peak table"]

    def evaluate(self, vectors: Floats) -> tuple[Floats, Floats]:
        return self.score(self.encoding.paths(vectors))

    def fitted(self, route: Floats) -> Floats:
        """A vector whose spline follows a route, nudged out of the limits that the fit cuts into where that works."""
        vector, nudges = self.encoding.encode(route), np.diag(1e-6 * np.maximum(self.upper - self.lower, 1e-6))
        best, least = vector, math.inf
        for _ in range(_MOST_NUDGES):
            violations = self.evaluate(np.vstack([vector, vector + nudges]))[1]
            if violations[0] < least:
                best, least = vector, violations[0]
            gradient = (violations[1:] - violations[0]) / nudges.diagonal()
            if least == 0 or not gradient.any():
                break
            # Half as far again as where the violation would vanish if it were linear.
            vector = np.clip(vector - 1.5 * violations[0] * gradient / (gradient @ gradient), self.lower, self.upper)
        return best

    def score(self, paths: Floats) -> tuple[Floats, Floats]:
        """Cost and violation of paths of shape (n, samples, d)."""
        cost, violation = shape_scores(paths, self.scenario)
        add_collisions(self._airspace, self._peaks, paths, violation)
        return cost, violation


def shape_scores(paths: Floats, scenario: RouteScenario) -> tuple[Floats, Floats]:
    """The cost of paths of shape (n, samples, d), and their violation of the bounds, climb limit and turn radius."""
    weights, vehicle = scenario.weights, scenario.vehicle
    cost, violation = np.empty(len(paths)), np.empty(len(paths))
    _score_shapes(
        paths,
        scenario.bounds,
        (float(weights.length), float(weights.altitude), float(weights.turning)),
        math.sin(math.radians(vehicle.max_climb_deg)),
        float(vehicle.min_turn_radius),
        cost,
        violation,
    )
    return cost, violation


@inlined
def _arcsine(sine: float) -> float:
    """Most turns are slight, and there the series is as exact as the library's function and much faster."""
    if sine > 0.05:
        return math.asin(sine)
    square = sine * sine
    return sine * (1 + square * (1 / 6 + square * (3 / 40 + square * (5 / 112 + square * 35 / 1152))))


@leaf
def _score_shapes(
    paths: Floats,
    bounds: Floats,
    weights: tuple[float, float, float],
    climb_sine: float,
    turn_radius: float,
    cost: Floats,
    violation: Floats,
) -> None:
    flat = paths.shape[2] == 2
    for index in range(len(paths)):
        path = paths[index]
        length = turning = excess = moment = second_moment = z = 0.0
        before = before_x = before_y = before_z = overturn = 0.0
        for vertex in range(1, len(path)):
            for axis in range(paths.shape[2]):
                outside = max(bounds[axis, 0] - path[vertex, axis], path[vertex, axis] - bounds[axis, 1])
                excess += outside if outside > ROUNDING else 0.0
            dx, dy = path[vertex, 0] - path[vertex - 1, 0], path[vertex, 1] - path[vertex - 1, 1]
            dz = 0.0 if flat else path[vertex, 2] - path[vertex - 1, 2]
            step = math.sqrt(dx * dx + dy * dy + dz * dz)
            if step <= 1e-12:
                continue
            length += step
            moment += step * (z + dz / 2)
            second_moment += step * (z * z + z * dz + dz * dz / 3)
            z += dz
            excess += max(abs(dz) - climb_sine * step, 0.0) if climb_sine < 1 else 0.0
            per_step = 1 / step
            dx, dy, dz = dx * per_step, dy * per_step, dz * per_step
            if before > 0 and (weights[2] > 0 or turn_radius > 0):
                half_sine = min(math.sqrt((dx - before_x) ** 2 + (dy - before_y) ** 2 + (dz - before_z) ** 2) / 2, 1.0)
                angle = 2 * _arcsine(half_sine)
                turning += angle
                if turn_radius > 0:
                    # The most that a stretch which ends here turns beyond its length over the radius.
                    overturn = max(overturn - before / turn_radius, 0.0) + angle
                    excess += turn_radius * max(overturn - SHARPEST, 0.0)
                    overturn = min(overturn, SHARPEST)
            before, before_x, before_y, before_z = step, dx, dy, dz
        spread = math.sqrt(max(second_moment / length - (moment / length) ** 2, 0.0)) if length > 0 else 0.0
        cost[index] = weights[0] * length + weights[1] * spread + weights[2] * turning
        violation[index] = excess
