"""The limits that flights and ground routes share: stops, bounds and turning."""

import math
from collections.abc import Iterable

from planner.core.arrays import Floats
from planner.core.errors import InputError
from planner.paths.measures import cost_terms, path_length
from planner.scenario.model import RouteScenario
from planner.verify.stops import bounds_faults, stop_faults
from planner.verify.turning import Limits, as_flown
from planner.verify.verdict import Fault, Verdict, format_point

__all__ = ["bounds_faults", "measured", "refuse_point", "route_verdict"]


def route_verdict(scenario: RouteScenario, path: Floats, limits: Limits) -> Verdict:
    """Add the shared limits and the cost to a kind's own `limits`, which bind the path and its rounded corners."""
    world_faults, clearance = limits(path)
    faults = [*stop_faults(scenario, path), *bounds_faults(scenario.bounds, path), *world_faults]
    rounded, turning = as_flown(scenario, path, limits)
    if rounded is path or not faults:  # The arcs of a path that is at fault itself would only repeat that fault.
        faults += turning
    return measured(scenario, path, faults, clearance)


def measured(scenario: RouteScenario, path: Floats, faults: Iterable[Fault], clearance: float) -> Verdict:
    terms, least = cost_terms(path, scenario.weights), clearance if math.isfinite(clearance) else None
    return Verdict(tuple(faults), sum(terms.values()), path_length(path), least, terms)


def refuse_point(key: str, point: Floats, faults: Iterable[Fault]) -> None:
    """Raise `InputError` if standing still at the scenario's point `key` has any fault."""
    messages = [fault.message for fault in faults]
    if messages:
        raise InputError(f"{key} = {format_point(point)} breaks a limit: {'; '.join(messages)}.")
