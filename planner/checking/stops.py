"""Where a file's path meets a job's stops, which its rounding may have moved."""

from dataclasses import replace

import numpy as np

from planner.checking.courses import Course
from planner.core.arrays import Floats
from planner.kinds import world_of
from planner.paths.motion import Motion
from planner.scenario.model import WorldScenario

_HEIGHT_ROUNDING = 0.05


def with_rounded_stops(scenario: WorldScenario, motion: Motion, rounding: float) -> WorldScenario:
    """The job with each stop moved onto the path, if that is within `rounding`. No limit moves."""
    if not rounding:
        return scenario
    world = world_of(scenario)
    return world.with_stops(scenario, rounded_stops(world.stops(scenario), motion, rounding))


def rounded_stops(planned: Floats, motion: Motion, rounding: float) -> Floats:
    path, stops = motion.path, planned.copy()
    stops[0] = _meeting(path[: motion.climb + 1], stops[0], rounding)[1]
    stops[-1] = _meeting(path[::-1][: motion.descent + 1], stops[-1], rounding)[1]
    for index in range(1, len(stops) - 1):
        vertex, stops[index] = _meeting(path, stops[index], rounding)
        path = path[vertex:]
    return stops


def with_approaches(course: Course, scenario: WorldScenario) -> Course:
    """A fixed wing's way up to a start in the air is all take-off, and its way down from the goal all landing."""
    motion, stops = course.motion, world_of(scenario).stops(scenario)
    if not course.is_fixed_wing or motion.path.shape[1] == 2:
        return course
    counts = []
    for count, path, stop in ((motion.climb, motion.path, stops[0]), (motion.descent, motion.path[::-1], stops[-1])):
        rising = int(np.append(np.diff(path[:, 2]) >= -_HEIGHT_ROUNDING, False).argmin())
        met = np.flatnonzero(_is_near(path[: rising + 1], stop, course.rounding))
        counts.append(max(count, int(met[0])) if count and len(met) else count)
    return replace(course, motion=replace(motion, climb=counts[0], descent=counts[1]))


def _meeting(path: Floats, stop: Floats, rounding: float) -> tuple[int, Floats]:
    """The first vertex near a stop, or else the first such point between vertices, or else the stop itself."""
    steps = np.diff(path, axis=0)
    shares = ((stop - path[:-1]) * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-300)
    for points in (path, path[:-1] + shares.clip(0, 1)[:, None] * steps):
        near = np.flatnonzero(_is_near(points, stop, rounding))
        if len(near):
            run = near[near - near[0] == np.arange(len(near))]
            nearest = int(run[np.linalg.norm(points[run] - stop, axis=1).argmin()])
            return nearest, points[nearest]
    return 0, stop


def _is_near(points: Floats, stop: Floats, rounding: float) -> np.ndarray:
    is_level = (np.abs(points - stop)[:, 2:] <= _HEIGHT_ROUNDING).all(axis=1)
    return (np.linalg.norm((points - stop)[:, :2], axis=1) <= rounding) & is_level
