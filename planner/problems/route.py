"""Flights and ground routes as problems: a vector is a spline's waypoints, scored by cost and violation."""

import math

import numpy as np

from planner.core.arrays import Floats
from planner.encoding.waypoints import spline_encoding
from planner.indexes.airspace import Airspace, airspace_of
from planner.paths.measures import path_length
from planner.problems.collisions import add_collisions, tabulate_peaks
from planner.problems.shapes import shape_scores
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
