"""A ground scenario's `encoding` table, whose defaults depend on the world and on the vehicle."""

from typing import Annotated, Literal

import numpy as np

from planner.core.arrays import Floats
from planner.core.errors import InputError
from planner.core.validation import AnyCase
from planner.paths.turning import Headings
from planner.scenario.schema import EncodingTable
from planner.world.vehicle import Vehicle

_WAYPOINTS_AMONG_SHAPES = 3


class GroundEncodingTable(EncodingTable):
    type: Annotated[Literal["cartesian", "offsets", "spherical", "joined"], AnyCase] = "cartesian"  # type: ignore[assignment]

    def chosen(
        self, on_map: bool, vehicle: Vehicle, headings: Headings, stops: Floats, bounds: Floats
    ) -> tuple[str, int]:
        """The type, and the waypoints on each leg. A table that sets any key is a spline unless it says otherwise."""
        turns_freely = not (vehicle.min_turn_radius or vehicle.footprint) and headings == (None, None)
        if self.type == "joined" and not turns_freely:
            raise InputError(
                "encoding.type = 'joined' is for a round robot that turns on the spot, and this one has a "
                "min_turn_radius, a footprint or a heading. Leave the type out."
            )
        chosen = "joined" if on_map and turns_freely and not self.model_fields_set else self.type
        if "waypoints" in self.model_fields_set:
            return chosen, self.waypoints
        if chosen == "joined":
            return chosen, _joined_waypoints(stops, bounds)
        return chosen, self.waypoints if on_map else _WAYPOINTS_AMONG_SHAPES


def _joined_waypoints(stops: Floats, bounds: Floats) -> int:
    """Every waypoint ranges over the whole map, so one more than a short trip needs is only one more to go astray."""
    if len(stops) > 2:
        return 2
    return 5 if np.linalg.norm(stops[1] - stops[0]) > 2 / 3 * np.linalg.norm(np.ptp(bounds, axis=1)) else 3
