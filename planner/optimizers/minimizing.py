"""Any optimizer on a user's own function."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from planner.core.arrays import Floats
from planner.core.errors import InputError
from planner.core.parameters import evaluation_budget, whole_number
from planner.optimizers.driver import run
from planner.optimizers.ledger import Optimum
from planner.optimizers.registry import create


def minimize(
    f: Callable[[Floats], ArrayLike],
    lower: ArrayLike,
    upper: ArrayLike,
    optimizer: Any = "cmaes",
    evaluations: int = 15_000,
    seed: int = 0,
    *,
    parameters: Mapping[str, object] | None = None,
) -> Optimum:
    """Minimise `f`, which maps points (n, d) to n values, between `lower` and `upper`.

    `optimizer` is a name, `module:Name`, or a plug-in itself. A value that is NaN or infinite counts as the worst;
    if all are, the result's `feasible` is False.
    """
    if not callable(f):
        raise InputError(f"f = {f!r}: should be a function from an (n, d) array to n values.")
    evaluations, seed = evaluation_budget(evaluations), whole_number("seed", seed, 0)

    def evaluate(points: Floats) -> tuple[Floats, Floats]:
        return _one_value_each(f(points.copy()), points), np.zeros(len(points))

    method = create(optimizer, parameters)
    return run(method, evaluate, lower, upper, evaluations=evaluations, seed=seed, penalty=0.0)


def _one_value_each(returned: Any, points: Floats) -> Floats:
    try:
        values = np.asarray(returned)
    except ValueError:  # Ragged.
        values = np.array(None)
    real = values.dtype.kind in "biuf"
    if real and values.shape in ((len(points),), (len(points), 1)):
        return values.astype(float).ravel()
    given = f"the shape {values.shape}" if real and values.ndim else f"{returned!r:.60}"
    raise InputError(
        f"f was given points of shape {points.shape} and returned {given}: should be {len(points)} real numbers, one "
        "for each row. For a function g of one point, pass lambda points: [g(x) for x in points]."
    )
