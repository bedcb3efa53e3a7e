"""Thinning a path to few straight legs that are still valid after rounding.

The fewest legs that stay near the path are chosen, and then verified. A leg that misses a limit by no more than
rounding is nudged clear. Where one fails by more, legs must stay nearer to the path, and the choice is made again.
"""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from planner.core.arrays import Floats, Integers
from planner.core.progress import Progress
from planner.exporters.fewest_legs import fewest_legs, wander
from planner.exporters.legs import leg_faults, severity, subdivided
from planner.exporters.track import GREATEST_SHIFT, ExportRefused, placement_of, reasons, to_metres, to_positions
from planner.kinds import world_of
from planner.paths.measures import arc_lengths, segment_lengths, stop_indices
from planner.results.result import Result
from planner.verify.verdict import Fault

_METRES_PER_DEGREE = 111_700.0
_TIGHTENING = 0.6
_LOCAL_ROUNDS = 30
"""Rounds in which only the place of a fault is tightened; after them its whole leg is, which ends sooner."""
_MOST_ROUNDS = 120
_NUDGES_PER_LEG = 3


class Thinning:
    """One attempt, at one precision. `tolerance` is the metres by which a leg may stray from the path."""

    def __init__(self, result: Result, decimals: int, tolerance: float) -> None:
        self.scenario: Any = result.scenario
        self.placement, self.decimals = placement_of(result.scenario), decimals
        self.step = max(1.5 * _METRES_PER_DEGREE * 10.0**-decimals, 1e-7)
        self.planned, self.sources = subdivided(result.path, segment_lengths(result.path))
        self.path, self.arc = _in_3d(self.planned), arc_lengths(self.planned)
        self.positions = to_positions(self.placement, self.planned, decimals)
        self.pinned, self.fixed = np.zeros((2, len(self.path)), dtype=bool)
        pinned, fixed = _pins(result)
        self.pinned[np.searchsorted(self.sources, pinned)] = True
        self.fixed[np.searchsorted(self.sources, fixed)] = True
        self.limits = np.full(len(self.path) - 1, tolerance)
        self.proven: set[bytes] = set()
        self.nudges: Counter[tuple[int, int]] = Counter()

    def run(self, progress: Progress) -> tuple[Floats, Integers]:
        """The rows and sources of a `Track` whose every leg is valid. Raises `ExportRefused`."""
        vehicle = self.scenario.vehicle
        for attempt in range(_MOST_ROUNDS):
            progress("thinning", attempt / _MOST_ROUNDS)
            written = _in_3d(to_metres(self.placement, self.positions))
            kept = fewest_legs(
                self.path, self.arc, written, self.pinned, self.limits, vehicle.min_turn_radius, vehicle.max_climb_deg
            )
            if not len(kept):
                raise ExportRefused(
                    f"no choice of its vertices keeps vehicle.min_turn_radius = {vehicle.min_turn_radius:g}"
                )
            failures = list(self._failures(kept))
            if not failures:
                return self.positions[kept], self.sources[kept]
            for first, last in failures:
                self._repair(first, last, locally=attempt < _LOCAL_ROUNDS)
        raise ExportRefused(reasons(self._faults(kept)) or "its legs could not all be made valid at once")

    def _faults(self, vertices: Integers | list[int]) -> list[Fault]:
        return leg_faults(self.scenario, self.positions[vertices])

    def _failures(self, kept: Integers) -> Iterator[tuple[int, int]]:
        """The invalid legs, by halving: most runs of legs pass as a whole."""
        legs = [self.positions[[first, last]].tobytes() for first, last in itertools.pairwise(kept)]
        unproven = [index for index, leg in enumerate(legs) if leg not in self.proven]
        if not unproven:
            return
        kept = kept[unproven[0] : unproven[-1] + 2]
        if not self._faults(kept):
            self.proven.update(legs)
        elif len(kept) == 2:
            yield int(kept[0]), int(kept[1])
        else:
            yield from self._failures(kept[: len(kept) // 2 + 1])
            yield from self._failures(kept[len(kept) // 2 :])

    def _repair(self, first: int, last: int, locally: bool) -> None:
        faults = self._faults([first, last])
        if not faults:  # Nudging the leg before has cleared this one too.
            return
        is_shortest = last == first + 1
        if (is_shortest or max(fault.amount for fault in faults) < self.step) and self._nudge(first, last, faults):
            return
        if is_shortest:
            raise ExportRefused(reasons(faults))
        limit = _TIGHTENING * wander(self.path, self.arc, first, last)
        for fault in faults:
            nearest = first + int(np.linalg.norm(self.planned[first:last] - fault.where, axis=1).argmin())
            span = slice(max(nearest - 1, first), nearest + 1) if locally else slice(first, last)
            self.limits[span] = np.minimum(self.limits[span], limit)

    def _nudge(self, first: int, last: int, faults: list[Fault]) -> bool:
        """Shift a leg's ends by a few rounding steps, if that makes it valid."""
        self.nudges[first, last] += 1
        if self.nudges[first, last] > _NUDGES_PER_LEG:
            return False
        ends, least = self.positions[[first, last]], severity(faults)
        for _ in range(3):
            better = None
            for moved in self._moves([first, last], ends):
                size = severity(leg_faults(self.scenario, moved))
                if size == 0:
                    self.positions[[first, last]] = moved
                    return True
                if size < least:
                    better, least = moved, size
            if better is None:
                break
            ends = better
        return False

    def _moves(self, vertices: list[int], ends: Floats) -> Iterator[Floats]:
        """The ends shifted up or down, sideways or along the leg, together or one at a time."""
        metres = to_metres(self.placement, ends)
        heading = np.arctan2(*np.diff(self.planned[vertices, 1::-1], axis=0)[0])
        along = np.array([np.cos(heading), np.sin(heading), 0.0])
        directions = [np.array([0.0, 0.0, 1.0]), np.array([-along[1], along[0], 0.0]), along][3 - ends.shape[1] :]
        for which, direction, sign in itertools.product(([1, 1], [0, 1], [1, 0]), directions, (1, -1)):
            shift = np.outer(which * ~self.fixed[vertices], sign * self.step * direction[: ends.shape[1]])
            moved = to_positions(self.placement, metres + shift, self.decimals)
            if (
                np.linalg.norm(to_metres(self.placement, moved) - self.planned[vertices], axis=1).max()
                <= GREATEST_SHIFT
            ):
                yield moved


def _pins(result: Result) -> tuple[list[int], list[int]]:
    """The vertices that must be kept, and those of them that must not be nudged: visits to the base."""
    world = world_of(result.scenario)
    stops = world.stops(result.scenario)
    if not world.returns_to_base:
        return stop_indices(result.path, stops), []
    at_base = np.flatnonzero(np.abs(result.path - stops[0]).max(axis=1) <= 1e-6).tolist()
    passes = np.flatnonzero(result.spraying if result.spraying is not None else [])
    return [*at_base, *passes, *(passes + 1)], at_base


def _in_3d(points: Floats) -> Floats:
    return np.ascontiguousarray(np.pad(points, [(0, 0), (0, 3 - points.shape[1])]), dtype=float)
