"""The rivals that the five papers print: against those columns, and their array forms against plain loops."""

from math import cos, exp, log, pi

import numpy as np
import pytest

import planner
from planner.optimizers import create
from planner.optimizers.algorithms.aroa import _forces
from tests.optimizers.replay import SPAN, D, N, T, assert_follows


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "problem", "mean", "deviation"),
    [
        ("nrbo", "f6", 2.81, 0.48),
        ("nrbo", "f8", -4790, 611),
        ("mshoa", "f6", 7.04, 0.42),
        ("cpo", "f21", -10.15, 0.05),
        ("dbo", "f5", 25.7, 0.22),
        ("sho", "f6", 3.14, 0.58),
        ("sho", "f8", -6050, 579),
        ("rrto", "f8", -12569, 1),
        ("ogwo", "sceo-f4", 1.64, 2.64),
        ("m-eo", "sceo-f1", 0, 1e-30),
    ],
)
def test_a_mean_is_the_published_one(name, problem, mean, deviation):
    """From Tables 3 and 4 of the STAOA paper, and Tables 2 and 3 of the SCEO paper."""
    budget = create(name).evaluations_for(500)
    costs = [planner.solve(problem, name, seed, evaluations=budget).cost for seed in range(3)]
    assert np.mean(costs) == pytest.approx(mean, abs=2 * deviation)


@pytest.mark.parametrize(("problem", "mean", "deviation"), [("f1", 4.05, 2.49), ("f4", 1.63, 0.5), ("f6", 10.95, 3.01)])
def test_the_geossa_papers_aroa_is_that_of_500_evaluations(problem, mean, deviation):
    costs = [planner.solve(problem, "aroa", seed, evaluations=500).cost for seed in range(10)]
    assert np.mean(costs) == pytest.approx(mean, abs=deviation)


def test_rrto_takes_its_steps_coordinate_by_coordinate():
    def read(r):
        tree = r.start()
        for t in range(1, T + 1):
            k, e, best = log(max(T - t, 1)) / log(T), (t / T) ** (1 / 3), min(tree).x
            draws, moves = r.rng.random((3, N, D)), []
            for i, node in enumerate(tree):
                x = node.x.copy()
                for j in range(D):
                    r1, r2, r3 = draws[:, i, j]
                    if r1 < k:
                        x[j] = node.x[j] + (r1 - k / 2) * k * SPAN[j] / 10
                    if r2 < e / 10:
                        alpha = 5 * (r2 - e / 20) * cos(2 * pi * r2) * exp(exp(cos(pi * (1 - 1 / t))))
                        x = best[j] + alpha * abs(best[j] - node.x)
                    if r3 < e / 50:
                        x[j] = best[j] + SPAN[j] * cos(10 * pi * t / T) * r3 * (r3 - e / 100) * k * (1 - t / T)
                moves.append(x)
            tree = [min(node, r.evaluate(x)) for node, x in zip(tree, moves, strict=True)]

    assert_follows("rrto", read)


@pytest.mark.parametrize("k", [1, 4, N])
def test_aroa_is_drawn_to_better_neighbours_and_repelled_by_worse(k):
    x, fitness = np.random.default_rng(k).random((N, D)), np.random.default_rng(0).integers(5, size=N) * 1.0
    expected = np.zeros_like(x)
    for i in range(N):
        distances = ((x - x[i]) ** 2).sum(axis=1)
        for j in distances.argsort()[:k]:
            expected[i] += (x[i] - x[j]) * (1 - distances[j] / distances.max()) * np.sign(fitness[j] - fitness[i]) / N
    np.testing.assert_allclose(_forces(x, fitness, k), expected, atol=1e-12)
