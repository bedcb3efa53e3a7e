"""What holds for all of them."""

import tracemalloc

import numpy as np
import pytest

import planner
from planner.optimizers import create, run
from planner.optimizers.registry import BUILT_IN

LOWER, UPPER = np.array([-5.0, 10.0, 1e6]), np.array([3.0, 14.0, 1e6 + 2])
TARGET = np.array([1.0, 11.0, 1e6 + 0.5])

pytestmark = [pytest.mark.parametrize("name", BUILT_IN), pytest.mark.filterwarnings("error::RuntimeWarning")]


def bowl(x):
    return ((x - TARGET) ** 2).sum(axis=1)


def watched_run(name, f=bowl, lower=LOWER, upper=UPPER, evaluations=600, seed=0, starts=None, **parameters):
    """Checks the budget, the box and the result against what the objective itself saw."""
    batches, values = [], []

    def evaluate(points):
        batches.append(points.copy())
        values.append(f(points))
        return values[-1], np.zeros(len(points))

    optimizer = create(name, parameters)
    best = run(optimizer, evaluate, lower, upper, evaluations=evaluations, seed=seed, penalty=1, starts=starts)
    points, values = np.concatenate(batches), np.concatenate(values)
    assert len(points) == best.evaluations == evaluations
    assert ((points >= lower) & (points <= upper)).all()
    assert best.cost == values[np.isfinite(values)].min(initial=np.inf)
    return best, points


def test_the_seed_decides_the_run(name):
    (_, first), (_, again), (_, other) = (watched_run(name, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_it_improves_and_records_how(name):
    best, _ = watched_run(name, lambda x: ((x - [0.2, -0.1, 0.3]) ** 2).sum(axis=1), [-4] * 3, [5] * 3, 2000)
    spent, costs = best.history.T
    assert best.cost < costs[0] / 5
    assert (np.diff(spent) > 0).all() and (np.diff(costs) <= 0).all()
    assert (spent[-1], costs[-1]) == (2000, best.cost)
    assert best.diversity[-1, 0] == 2000 and best.diversity[:, 1].min() < best.diversity[0, 1] <= 0.5


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e308])
def test_it_survives_fitness_that_is_no_use(name, bad):
    best, _ = watched_run(name, lambda x: np.where(x[:, 0] < -1, bad, bowl(x)))
    assert best.feasible and best.x[0] >= -1
    nowhere, _ = watched_run(name, lambda x: np.full(len(x), bad), evaluations=300)
    assert nowhere.feasible == np.isfinite(bad)
    assert ((nowhere.x >= LOWER) & (nowhere.x <= UPPER)).all()


def test_one_dimension(name):
    best, _ = watched_run(name, lambda x: abs(x[:, 0] - 2), [-1.0], [7.0])
    assert best.x == pytest.approx([2], abs=0.1)


def test_a_variable_may_be_fixed(name):
    best, _ = watched_run(name, upper=np.array([3.0, 10.0, 1e6 + 2]))
    assert best.x[1] == 10 and np.isfinite(best.diversity).all()


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_a_tiny_population(name, size):
    watched_run(name, evaluations=80, population=max(size, 2) if name == "cmaes" else size)


@pytest.mark.parametrize("budget", [1, 2, 29, 31, 51, 107])
def test_a_tiny_budget(name, budget):
    watched_run(name, evaluations=budget)


def test_a_warm_start_steers_the_search(name):
    """In a needle's eye that no random search finds, the search must get in among the starts, not just keep one."""
    if name == "random":
        pytest.skip("nothing steers it")
    centre = np.linspace(-2, 3, 8)
    starts = centre + 0.02 * np.random.default_rng(0).standard_normal((60, 8))

    def needle(x):
        return np.minimum(np.abs(x - centre).max(axis=1), 0.5)

    cold, _ = watched_run(name, needle, [-10] * 8, [10] * 8, 1500)
    warm, points = watched_run(name, needle, [-10] * 8, [10] * 8, 1500, starts=starts)
    assert cold.cost == 0.5 and warm.cost <= needle(starts).min()
    fresh = points[~(points[:, None] == starts).all(axis=2).any(axis=1)]
    assert np.abs(fresh - centre).max(axis=1).min() < 1


def test_no_memory_is_set_aside_for_a_vast_budget(name):
    def stop_early(x):
        calls.append(None)
        if len(calls) > 20:
            raise TimeoutError
        return bowl(x)

    optimizer, calls = create(name), []
    tracemalloc.start()
    try:
        with pytest.raises(TimeoutError):
            run(optimizer, lambda x: (stop_early(x), 0 * x[:, 0]), LOWER, UPPER, evaluations=10**12, seed=0, penalty=1)
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()


def test_it_plans_a_flight(name):
    if name in ("random", "mshoa"):
        pytest.skip("it seldom improves on a route: mshoa mostly scales the whole best point")
    result = planner.solve("mountain2", name, evaluations=6000)
    assert result.feasible and result.evaluations == 6000
    assert result.lower_bound <= result.cost < result.history[0, 1]
