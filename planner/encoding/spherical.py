"""The spherical vectors of Phung and Ha (2021): for each waypoint a magnitude, an elevation (in 3D) and an azimuth.

The azimuth is counter-clockwise from +x, both where its range is set and where it is decoded. The authors' program
decodes it from +y, and so heads for the goal only if that lies on the diagonal x = y.
"""

import numpy as np

from planner.core.arrays import Floats

_ANGLE_RANGE = np.pi / 4


def ranges(stops: Floats, count: int) -> tuple[Floats, Floats]:
    """For `count` steps a leg: up to twice their share of it, and within 45 degrees of its direction in each angle."""
    legs = _spherical(np.diff(stops, axis=0))
    lower, upper = legs - _ANGLE_RANGE, legs + _ANGLE_RANGE
    lower[:, 0], upper[:, 0] = 0.0, 2 * legs[:, 0] / count
    return np.repeat(lower, count, axis=0).ravel(), np.repeat(upper, count, axis=0).ravel()


def knots_of(vectors: Floats, stops: Floats, bounds: Floats) -> Floats:
    """The stops and the waypoints in order, shape (n, k, d). A step that would leave the bounds stops at them."""
    legs, dimension = len(stops) - 1, stops.shape[1]
    steps = _cartesian(vectors.reshape(len(vectors), legs, -1, dimension))
    knots = np.empty((len(vectors), legs, steps.shape[2] + 1, dimension))
    knots[:, :, 0] = stops[:-1]
    for step in range(steps.shape[2]):
        knots[:, :, step + 1] = np.minimum(
            np.maximum(knots[:, :, step] + steps[:, :, step], bounds[:, 0]), bounds[:, 1]
        )
    goals = np.broadcast_to(stops[-1], (len(vectors), 1, dimension))
    return np.concatenate((knots.reshape(len(vectors), -1, dimension), goals), axis=1)


def vector_of(knots: Floats, stops: Floats, lower: Floats, upper: Floats) -> Floats:
    """The inverse of `knots_of` for one path (k, d), with each value held to its range."""
    dimension = stops.shape[1]
    steps = _spherical(np.diff(knots, axis=0).reshape(len(stops) - 1, -1, dimension)[:, :-1]).reshape(-1, dimension)
    ahead = ((lower + upper) / 2).reshape(-1, dimension)[:, -1]
    steps[:, -1] = ahead + (steps[:, -1] - ahead + np.pi) % (2 * np.pi) - np.pi
    return np.clip(steps.ravel(), lower, upper)


def _spherical(steps: Floats) -> Floats:
    x, y = steps[..., 0], steps[..., 1]
    elevation = [np.arctan2(steps[..., 2], np.hypot(x, y))] if steps.shape[-1] == 3 else []
    return np.stack([np.linalg.norm(steps, axis=-1), *elevation, np.arctan2(y, x)], axis=-1)


def _cartesian(steps: Floats) -> Floats:
    level, rise = steps[..., 0], []
    if steps.shape[-1] == 3:
        level, rise = level * np.cos(steps[..., 1]), [level * np.sin(steps[..., 1])]
    return np.stack([level * np.cos(steps[..., -1]), level * np.sin(steps[..., -1]), *rise], axis=-1)
