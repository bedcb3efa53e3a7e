"""A path as a file holds it: in rounded degrees, and proven again in that form."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.core.arrays import Booleans, Floats, Integers
from planner.core.errors import InputError
from planner.kinds import world_of
from planner.paths.measures import stop_indices
from planner.paths.motion import Motion
from planner.results.result import Result
from planner.scenario.model import Scenario
from planner.verify.verdict import Fault, Verdict
from planner.world.elevation import ElevationModel
from planner.world.globe import Placement

EXACT = 15
"""Decimals of a degree that lose nothing of a double."""
GREATEST_SHIFT = 0.045
"""Metres by which a written point may differ from the planned one."""


class ExportRefused(InputError):
    """There is no valid polyline to write."""


@dataclass(frozen=True)
class Track:
    """`positions` has rows of longitude, latitude and, for a flight, metres above sea level.

    `metres` is those rows read back into the scenario's frame: the polyline that `verdict` is about. `sources` gives
    for each row the vertex of the result's path at or before it, and `spraying` a flag for each segment.
    """

    positions: Floats
    metres: Floats
    sources: Integers
    spraying: Booleans | None
    decimals: int
    verdict: Verdict

    def sorties(self, result: Result) -> list[slice]:
        """The rows of each trip; the one that ends a sortie also starts the next."""
        ends = [(row["first"], row["last"]) for row in result.sorties or []] or [(0, len(result.path) - 1)]
        return [slice(first, last + 1) for first, last in np.searchsorted(self.sources, ends).tolist()]


def placement_of(scenario: Scenario) -> Placement:
    assert scenario.placement is not None
    return scenario.placement


def knows_sea_level(scenario: Scenario) -> bool:
    """Whether z is tied to the sea, rather than to the 0 that `origin.amsl` defaults to."""
    terrain = getattr(scenario, "terrain", None)
    on_real_ground = isinstance(terrain, ElevationModel) and terrain.lattice.crs is not None
    return on_real_ground or "amsl" in scenario.source.document.get("origin", {})


def to_positions(placement: Placement, points: Floats, decimals: int) -> Floats:
    """Points in metres as rounded rows of `Track.positions`. Heights are ten times finer than degrees."""
    heights = np.round(points[:, 2:] + placement.amsl_of_zero, decimals - 4)
    return np.hstack([np.round(placement.to_lon_lat(points), decimals), heights])


def to_metres(placement: Placement, positions: Floats) -> Floats:
    return np.hstack([placement.to_metres(positions[:, 0], positions[:, 1]), positions[:, 2:] - placement.amsl_of_zero])


def prove(result: Result, positions: Floats, sources: Integers, decimals: int) -> Track:
    """Read positions back, and prove them or refuse. Stops and the base move with the rounding; no limit does."""
    scenario: Any = result.scenario
    metres = to_metres(placement_of(scenario), positions)
    world = world_of(scenario)
    planned = world.stops(scenario)
    stops = metres[np.searchsorted(sources, stop_indices(result.path, planned))]
    moved = np.linalg.norm(stops - planned, axis=1, keepdims=True) <= GREATEST_SHIFT
    scenario = world.with_stops(scenario, np.where(moved, stops, planned))
    spraying = None if result.spraying is None else result.spraying[sources[:-1]]
    verdict = world.verify(scenario, Motion(metres, spraying))
    if not verdict.valid:
        raise ExportRefused(reasons(verdict.faults))
    return Track(positions, metres, sources, spraying, decimals, verdict)


def whole_track(result: Result) -> Track:
    """Every vertex, with as few decimals as keep the path valid."""
    for decimals in (8, 11, EXACT):
        positions = to_positions(placement_of(result.scenario), result.path, decimals)
        try:
            return prove(result, positions, np.arange(len(positions)), decimals)
        except ExportRefused as refusal:
            cause = str(refusal)
    raise ExportRefused(f"the path is no longer valid in latitude and longitude: {cause}.")


def reasons(faults: Iterable[Fault]) -> str:
    return "; ".join([fault.message for fault in faults][:3])
