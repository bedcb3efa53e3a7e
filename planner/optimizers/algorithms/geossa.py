"""The geometric sparrow search algorithm."""

import math
from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Floats, Integers
from planner.optimizers.algorithms.ssa import Flock, ProducerShare, Ssa
from planner.optimizers.base import Task
from planner.optimizers.operators import sine_cosine
from planner.optimizers.sampling import good_point_set
from planner.optimizers.swarm import Share


@dataclass(frozen=True)
class Geossa(Ssa):
    """Wei et al. (2026), Algorithm 2. GeoSSA1, 2 and 3 drop `good_points`, `sine_cosine` and `triangular_walk`.

    The paper can be read in several ways. The default takes the two readings that fit its tables and its text:

    (a) The triangular walk replaces only the second branch of Eq. 4, that of a scout as fit as the best. Algorithm 2,
        taken to the letter, gives it to every scout: that is `all_scouts_walk`.
    (b) `scouts`, which the paper does not give, are 20 of 30, as in the program of the original SSA.
    (c) With `diagonal`, the first points lie on the box's diagonal. Several published means need it, but it
        contradicts the paper's Figure 1, so it is off.

    Choices, besides those of `Ssa`: Eq. 5 gives no r, so the usual good-point set stands in; r1 to r3 of Eq. 7 are
    uniform on [0, 1], [0, 2 pi] and [0, 2]; they and each Rand of Eqs. 10 to 13 are one number for all of a sparrow's
    coordinates, or with `per_coordinate` r1 to r3 are drawn for each; the product X_P L of Eq. 14 is kept as printed,
    though it may be a misprint, and sends the best sparrow to the very origin whenever it scouts.
    """

    producers: ProducerShare = 0.3
    scouts: Share = 2 / 3
    safety: Share = 0.7
    good_points: bool = True
    sine_cosine: bool = True
    triangular_walk: bool = True
    per_coordinate: bool = False
    all_scouts_walk: bool = False
    diagonal: bool = False

    def first_points(self, task: Task) -> Floats:
        """Eqs. 5 and 6."""
        if not self.good_points:
            return super().first_points(task)
        shares = good_point_set(self.population, task.dimension)
        return task.lower + task.span * (shares[:, :1] if self.diagonal else shares)

    def forage(self, task: Task, flock: Flock, count: int) -> Floats:
        """Eqs. 7 and 8."""
        if not self.sine_cosine:
            return super().forage(task, flock, count)
        x, safe = flock.x[:count], task.rng.random() < self.safety
        inertia = 1 / (1 + math.exp(-25 * (flock.t / flock.total - 0.5)))
        r1, r2, r3 = task.rng.random((3, count, task.dimension if self.per_coordinate else 1))
        return inertia * x + r1 * sine_cosine(x, 2 * r3 * x[0], r2, safe)

    def scout(self, task: Task, flock: Flock, rows: Integers, leader: Floats) -> Floats:
        """Eq. 4, with the walk for its second branch."""
        if not self.triangular_walk:
            return super().scout(task, flock, rows, leader)
        x, best = flock.x[rows], flock.x[0]
        if self.all_scouts_walk:
            return _walk(task, flock, x, leader)
        moved = best + task.rng.standard_normal(x.shape) * np.abs(x - best)
        central = (flock.fitness[rows] == flock.fitness[0]).nonzero()[0]
        if len(central):
            moved[central] = _walk(task, flock, x[central], leader)
        return moved


def _walk(task: Task, flock: Flock, x: Floats, leader: Floats) -> Floats:
    """Eqs. 9 to 14."""
    scale, share, turn = task.rng.random((3, len(x), 1))
    side = flock.x[0] - x
    other_side = side * share
    alpha = side**2 + other_side**2 - 2 * side * other_side * np.cos(2 * np.pi * turn)
    return leader * side + 0.1 * (1 - flock.t / flock.total) * scale * alpha
