"""Planners by name: the methods that kinds bring, and every metaheuristic."""

from collections.abc import Mapping
from typing import Any

from planner.core.errors import InputError, unknown
from planner.core.parameters import configure
from planner.kinds import KINDS, Kind
from planner.optimizers import create, descriptions
from planner.optimizers.registry import BUILT_IN
from planner.planners.base import Planner
from planner.planners.metaheuristic import Metaheuristic

METHODS = {
    "auto": "The default: the best method for each world",
    "exact": "The true shortest path, or the optimal tour of a small job",
    "astar": "The 8-connected optimum on a grid",
    "rrtstar": "Rapidly exploring random tree with rewiring",
}
"""The planners that are not metaheuristics. Each kind says which of them it has."""


class NotApplicableError(InputError):
    """The planner exists, but cannot be used on this scenario."""


def planner_descriptions() -> dict[str, str]:
    return METHODS | descriptions()


def canonical_name(name: str) -> str:
    """Built-in names are accepted in any letter case; `module:Name` is left as it is."""
    if ":" in name:
        return name
    if name.strip().lower() in (*METHODS, *BUILT_IN):  # Spares the search for installed plug-ins.
        return name.strip().lower()
    known = {each.lower(): each for each in planner_descriptions()}
    if name.strip().lower() not in known:
        raise unknown("planner", name, known.values())
    return known[name.strip().lower()]


def kinds_with(method: str) -> list[str]:
    return [kind.name for kind in KINDS.values() if method in kind.planners]


def create_planner(name: str, kind: Kind[Any], parameters: Mapping[str, object]) -> Planner:
    """Build the planner with a canonical name."""
    if name not in METHODS:
        return Metaheuristic(create(name, parameters))
    if name not in kind.planners:
        instead = "auto" if "auto" in kind.planners else "a metaheuristic, such as cmaes"
        raise NotApplicableError(
            f"{name} plans {' and '.join(kinds_with(name))} scenarios, not {kind.name}. Try {instead}."
        )
    return configure(kind.planner(name), name, parameters)
