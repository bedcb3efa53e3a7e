"""The equilibrium optimizer with a mutation strategy."""

from dataclasses import dataclass

import numpy as np

from planner.optimizers.algorithms.eo import Eo
from planner.optimizers.base import Search, Task
from planner.optimizers.swarm import Leaders, keep_better


@dataclass(frozen=True)
class MEo(Eo):
    """Gupta, Deep and Mirjalili (2020). After EO's move the best third stays, and the rest is rebuilt from it.

    The second third are its Gaussian mutants, x (1 + N(0, 1)). The last are the best point less the first third's mean,
    less a random share of a random point. The authors' program was not found; this is the structure of mealpy's
    version. Choices, besides those of `Eo`: a mutant that is worse gives way to its parent; any members left over from
    three equal parts stay with the first.
    """

    def iteration_cost(self) -> int:
        return self.population + 2 * (self.population // 3)

    def search(self, task: Task) -> Search:
        x, fitness, total = yield from self.begin(task)
        leaders, third = Leaders(x, fitness, 4), len(x) // 3
        kept = len(x) - 2 * third
        for iteration in range(total):
            trial = self.concentration(task, x, leaders.x, iteration / total)
            trial_fitness = yield trial
            leaders.update(trial, trial_fitness)
            keep_better(x, fitness, trial, trial_fitness)
            order = fitness.argsort(kind="stable")
            x[:], fitness = x[order], fitness[order]
            mutants = x[:third] * (1 + task.rng.standard_normal((third, task.dimension)))
            share, along = task.rng.random((2, third, 1))
            rovers = leaders.x[0] - x[:kept].sum(axis=0) / kept - share * (task.lower + along * task.span)
            x[kept:] = np.concatenate((mutants, rovers))
            fitness[kept:] = yield x[kept:]
            leaders.update(x[kept:], fitness[kept:])
            keep_better(x[kept : kept + third], fitness[kept : kept + third], x[:third], fitness[:third])
