"""Damped Newton steps on a curve's cost plus barriers. Every term is local, so a step is one banded solve."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbsv

from planner.core.arrays import Booleans, Floats
from planner.indexes.airspace import Airspace
from planner.paths.measures import segment_lengths
from planner.planners.refine.contacts import count_stretches, ground_terms, zone_terms
from planner.planners.refine.curve import Curve
from planner.planners.refine.shape import Shape, bounds_terms, segment_terms, turn_terms
from planner.planners.refine.system import CONTROL_BAND, VERTEX_BAND, Barrier, System, project

_VIA_STIFFNESS = 1e7
_MOST_HALVINGS = 24


@dataclass(frozen=True)
class Course:
    """A scenario in the airspace's frame. `free` says which of x, y, z may change; `margin` adds to the clearance."""

    space: Airspace
    shape: Shape
    stops: Floats
    free: Booleans
    margin: float


class Descent(NamedTuple):
    """`excess` is how far, in metres, each segment of the curve's path is still beyond a limit."""

    curve: Curve
    excess: Floats
    evaluations: int


class _Energy:
    def __init__(self, course: Course, curve: Curve, barrier: Barrier) -> None:
        self.course, self.curve = course, curve
        self.rest = np.maximum(segment_lengths(curve.path), 1e-12)
        if course.shape.evenness and not curve.is_spline:
            self.rest = _evened(self.rest)
        self.counts = np.empty(len(self.rest), np.int64)
        count_stretches(course.space, curve.path, barrier.reach, self.counts)
        self.free = np.tile(course.free, (len(curve.controls), 1))
        self.free[[0, -1] if curve.is_spline else curve.stops] = False
        width = CONTROL_BAND if curve.is_spline else VERTEX_BAND
        padded = np.append(self.free, np.zeros(width - 1, bool))
        self.couples = np.lib.stride_tricks.sliding_window_view(padded, width) & self.free.reshape(-1, 1)
        self.evaluations = 0

    def at(self, controls: Floats, barrier: Barrier, damping: float) -> tuple[float, System]:
        self.evaluations += 1
        course, from_stop, path = self.course, self.curve.from_stop, self.curve.sample(controls)
        system = System(np.zeros(path.size), np.zeros((path.size, VERTEX_BAND)), np.zeros(len(self.rest)), np.zeros(9))
        energy = zone_terms(course.space, path, from_stop, course.margin, barrier, system)
        if energy == np.inf:
            return energy, system
        if course.space.surface.base > -np.inf:
            energy += ground_terms(course.space, path, from_stop, self.counts, course.margin, barrier, system)
        energy += segment_terms(path, self.rest, course.shape, barrier, damping, system)
        energy += bounds_terms(path, from_stop, course.shape, barrier, system)
        if course.shape.turning or course.shape.turn_radius:
            energy += turn_terms(path, self.rest, course.shape, barrier, system)
        if self.curve.is_spline and len(course.stops) > 2:
            vias = self.curve.stop_vertices[1:-1]
            miss, stiffness = path[vias] - course.stops[1:-1], _VIA_STIFFNESS / self.rest[vias, None]
            energy += float((stiffness * miss**2).sum()) / 2
            system.gradient.reshape(-1, 3)[vias] += stiffness * miss
            system.band.reshape(-1, 3, VERTEX_BAND)[vias, :, 0] += stiffness
        return energy, system

    def step(self, system: System) -> tuple[Floats, float]:
        """The Newton step of the control points, and the fall in energy that its slope promises."""
        gradient, band = system.gradient, system.band
        if self.curve.is_spline:
            gradient, band = np.zeros(self.free.size), np.zeros((self.free.size, CONTROL_BAND))
            project(system, *self.curve.basis, gradient, band)
        gradient, band = gradient * self.free.ravel(), band * self.couples
        band[:, 0] += ~self.free.ravel()
        for padding in (1e-13, 1e-9, 1e-5, 1e-2):  # Rounding can cost a very stiff system its definiteness.
            band[:, 0] *= 1 + padding
            _, step, failed = dpbsv(band.T, -gradient, lower=1)
            if not failed:
                return step.reshape(-1, 3), float(-gradient @ step)
        return np.zeros(self.free.shape), 0.0


def _evened(lengths: Floats) -> Floats:
    """The same total, with each length closer to its neighbours'."""
    logs = np.convolve(np.pad(np.log(lengths), 2, mode="edge"), np.array([1, 4, 6, 4, 1]) / 16, mode="valid")
    return np.exp(logs) * lengths.sum() / np.exp(logs).sum()


def descend(course: Course, curve: Curve, barrier: Barrier, steps: int, evaluations: float) -> Descent:
    """Lower the energy until a step promises less than the barrier's strength, or either allowance is spent."""
    model, controls, damping = _Energy(course, curve, barrier), curve.controls, 0.1
    energy, system = model.at(controls, barrier, damping)
    if energy == np.inf:
        return Descent(curve, np.full(len(model.rest), np.inf), 1)
    barrier, share, idle = barrier._replace(caution=1.0), 1.0, 0
    longest = 0.1 * model.rest.sum()
    for number in range(steps):
        step, promise = model.step(system)
        if not promise > (0.3 * barrier.strength if number else 0.0):
            break
        share = min(1.0, 3 * share, longest / np.abs(step).max())
        for _ in range(int(min(_MOST_HALVINGS, evaluations - model.evaluations))):
            trial_energy, trial_system = model.at(controls + share * step, barrier, damping)
            # A slight rise is allowed, to get across the creases where a segment's tightest spot jumps.
            if trial_energy <= energy - 0.01 * share * promise + 0.05 * barrier.strength:
                break
            share *= 0.4
        else:
            break
        idle = idle + 1 if energy - trial_energy < 0.02 * barrier.strength else 0
        controls, energy, system = controls + share * step, trial_energy, trial_system
        damping = max(damping / 2, 1e-3) if share == 1 else min(damping * 2, 1.0)
        if idle == 3:
            break
    return Descent(replace(curve, controls=controls), system.excess, model.evaluations)
