"""What stands between any planner and the verifier where a vehicle turns: `solve` delivers the curve itself."""

from dataclasses import dataclass, replace
from typing import TypeVar

import shapely

from planner.core.arrays import Floats
from planner.kinds import world_of
from planner.paths.measures import path_cost
from planner.planners.base import Plan, Planner, Request
from planner.planners.catalog import NotApplicableError
from planner.scenario.model import RouteScenario
from planner.verify.turning import as_flown
from planner.world.vehicle import Vehicle

R = TypeVar("R", bound=RouteScenario)


@dataclass(frozen=True)
class Rounded:
    """A planner whose corners are rounded. One that heeds headings and bodies says so with `steers = True`."""

    method: Planner

    def plan(self, scenario: RouteScenario, request: Request) -> Plan:
        keys = pose_keys(scenario)
        if keys and not getattr(self.method, "steers", False):
            raise NotApplicableError(
                f"{scenario.name} has {' and '.join(keys)}, but this planner searches over positions alone, "
                "and knows nothing of which way the vehicle faces. Try auto."
            )
        plan = self.method.plan(scenario, request)
        return plan if keys else with_curve(scenario, plan)


def pose_keys(scenario: RouteScenario) -> list[str]:
    """The scenario's keys that only a search over headings can heed."""
    is_given = {
        "heading_deg" if "heading_deg" in scenario.source.document else "bearing_deg": scenario.headings
        != (None, None),
        "vehicle.reverse": scenario.vehicle.reverse,
        "vehicle.footprint": scenario.vehicle.footprint is not None,
    }
    return [key for key, given in is_given.items() if given]


def girth(vehicle: Vehicle) -> float | None:
    """The radius of the largest circle that the body holds about its origin; None if that lies outside it."""
    if vehicle.footprint is None:
        return 0.0
    outline = shapely.Polygon(vehicle.footprint)
    return shapely.Point(0, 0).distance(outline.boundary) if shapely.intersects_xy(outline, 0, 0) else None


def without_turning(scenario: R) -> R:
    """The same trip for a round vehicle that turns on the spot, and fits wherever this one does."""
    clearance = scenario.vehicle.clearance + max((girth(scenario.vehicle) or 0.0) - 1e-6, 0.0)
    vehicle = replace(scenario.vehicle, clearance=clearance, min_turn_radius=0.0, reverse=False, footprint=None)
    return replace(scenario, vehicle=vehicle, headings=(None, None))


def with_curve(scenario: RouteScenario, plan: Plan) -> Plan:
    """The plan with a valid curve for its path. If there is none the path stays, for the verifier to refute."""
    if plan.path is None or not scenario.vehicle.min_turn_radius:
        return plan
    curve = _valid_curve(scenario, plan.path)
    if curve is None or curve is plan.path:
        return plan
    history = plan.history.copy()
    if len(history):
        history[:, 1] = history[:, 1].clip(min=path_cost(curve, scenario.weights))
        history[-1, 1] = path_cost(curve, scenario.weights)
    return replace(plan, path=curve, history=history, message="")


def _valid_curve(scenario: RouteScenario, path: Floats) -> Floats | None:
    world, climb = world_of(scenario), scenario.vehicle.max_climb_deg
    for swerves in (False, True):
        curve, faults = as_flown(scenario, path, lambda points: world.verify_stretch(scenario, points, climb), swerves)
        if not faults:
            return curve
    return None
