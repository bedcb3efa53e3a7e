"""How far a batch of paths cuts into the ground and the zones.

A coarse table of the peaks settles most segments: those well clear of the ground, and those well inside it. Only the
close calls are computed from the formula, so that a violation of 0 still means valid.
"""

import math
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats
from planner.core.compiled import inlined, leaf
from planner.indexes.airspace import Airspace, ground_violation, zone_violation
from planner.indexes.brackets import Vector
from planner.indexes.surface import bilinear, cell_and_share, ground_at

_NODES_PER_SPREAD = 12
_MOST_NODES = 700
_CLOSER_LOOK = 6


class PeakTable(NamedTuple):
    """`heights[j, i]` is the peaks' height at (i, j) * `step`; empty if there is no usable table.

    `curvature` bounds their second derivative, and so the error of interpolating.
    """

    heights: Floats
    step: float
    curvature: float


def tabulate_peaks(space: Airspace, bounds: Floats) -> PeakTable:
    surface, size = space.surface, np.ptp(bounds[:2], axis=1)
    narrowest = 1 / surface.peaks[:, 3:].max() if len(surface.peaks) else math.inf
    step = max(min(narrowest / _NODES_PER_SPREAD, size.max() / 2), size.max() / _MOST_NODES, 1e-9)
    if surface.cells.size or surface.base == -math.inf or step > narrowest / 3:
        return PeakTable(np.empty((0, 0)), 1.0, 0.0)
    heights = np.empty(np.ceil(size[::-1] / step).astype(int) + 3)
    _fill(space, step, heights)
    along_x, along_y = (np.abs(np.diff(heights, 2, axis)).max() for axis in (1, 0))
    twist = np.abs(np.diff(np.diff(heights, axis=0), axis=1)).max()
    return PeakTable(heights, float(step), float(1.2 * (max(along_x, along_y) + twist) / step**2))


@leaf
def _fill(space: Airspace, step: float, heights: Floats) -> None:
    for row in range(heights.shape[0]):
        for column in range(heights.shape[1]):
            heights[row, column] = ground_at(space.surface, column * step, row * step, np.inf)[0]


@inlined
def _height_above(table: PeakTable, x: float, y: float, z: float) -> float:
    heights = table.heights
    i, u = cell_and_share(x / table.step, heights.shape[1])
    j, v = cell_and_share(y / table.step, heights.shape[0])
    return z - bilinear(heights[j, i], heights[j, i + 1], heights[j + 1, i], heights[j + 1, i + 1], u, v)[0]


@inlined
def _tabled_violation(space: Airspace, table: PeakTable, start: Vector, step: Vector, at0: float, at1: float) -> float:
    """The ground's violation, given the tabled heights above it of both ends; negative if it is too close to call."""
    error, sag = table.curvature * table.step**2 / 4, table.curvature * (step[0] ** 2 + step[1] ** 2) / 8
    lowest, highest = min(at0, at1), max(at0, at1)
    clears_ripple = start[2] + min(step[2], 0.0) - space.clearance >= space.surface.ripple_top
    for look in range(2):
        if look:
            sag /= _CLOSER_LOOK**2
            for sample in range(1, _CLOSER_LOOK):
                t = sample / _CLOSER_LOOK
                height = _height_above(table, start[0] + t * step[0], start[1] + t * step[1], start[2] + t * step[2])
                lowest, highest = min(lowest, height), max(highest, height)
        if space.clearance - lowest > error:
            return space.clearance - lowest
        if clears_ripple and min(lowest - space.clearance, space.max_height - highest) >= error + sag:
            return 0.0
    if highest - space.max_height > error and space.surface.ripple_top == -np.inf:
        return highest - space.max_height
    return -1.0


@leaf
def add_collisions(space: Airspace, table: PeakTable, paths: Floats, violation: Floats) -> None:
    """Add to `violation`, shape (n,), the metres by which each segment of `paths`, (n, samples, d), comes too near."""
    flat, tabled, (origin_x, origin_y) = paths.shape[2] == 2, table.heights.size > 0, space.surface.origin
    for index in range(len(paths)):
        total, start, at_start = 0.0, (0.0, 0.0, 0.0), 0.0
        for vertex in range(paths.shape[1]):
            z = 0.0 if flat else paths[index, vertex, 2]
            end = (paths[index, vertex, 0] - origin_x, paths[index, vertex, 1] - origin_y, z)
            at_end = _height_above(table, end[0], end[1], z) if tabled else 0.0
            if vertex:
                step = (end[0] - start[0], end[1] - start[1], end[2] - start[2])
                total += zone_violation(space.solids, start, step)
                if space.surface.base > -np.inf:
                    ground = _tabled_violation(space, table, start, step, at_start, at_end) if tabled else -1.0
                    total += ground if ground >= 0 else ground_violation(space, start, step)
            start, at_start = end, at_end
        violation[index] += total
