"""Verified path planning for drones, ground robots and sprayers.

The names in `__all__` are the public interface. They load on first use, which keeps the command quick to start.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from planner.campaigns.comparison import compare as compare
    from planner.core.errors import InputError as InputError
    from planner.core.errors import InputWarning as InputWarning
    from planner.display import plot as plot
    from planner.display import show as show
    from planner.exporters import export as export
    from planner.optimizers import Optimizer as Optimizer
    from planner.optimizers import Task as Task
    from planner.optimizers import minimize as minimize
    from planner.planners.solving import check as check
    from planner.planners.solving import load as load
    from planner.planners.solving import solve as solve
    from planner.results.result import Result as Result
    from planner.results.storage import load_result as load_result
    from planner.simulation.simulating import simulate as simulate

_HOMES = {
    "InputError": "core.errors",
    "InputWarning": "core.errors",
    "Optimizer": "optimizers",
    "Result": "results.result",
    "Task": "optimizers",
    "check": "planners.solving",
    "compare": "campaigns.comparison",
    "export": "exporters",
    "load": "planners.solving",
    "load_result": "results.storage",
    "minimize": "optimizers",
    "plot": "display",
    "show": "display",
    "simulate": "simulation.simulating",
    "solve": "planners.solving",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("planner-sim")
    if name not in _HOMES:
        raise AttributeError(f"module 'planner' has no attribute '{name}'")
    return getattr(importlib.import_module(f"planner.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
