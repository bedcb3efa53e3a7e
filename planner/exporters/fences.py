"""A scenario's zones as a mission's geofence."""

import warnings

import numpy as np
import shapely

from planner.core.arrays import Floats
from planner.core.errors import InputWarning
from planner.exporters.track import placement_of
from planner.formats.mavlink.items import FenceShape
from planner.scenario.model import WorldScenario
from planner.world.globe import Placement

_FENCE_REACH = 1000.0
"""Metres from the mission within which a zone is worth an autopilot's memory."""
_MANY_FENCE_POINTS = 100


def fence_for(scenario: WorldScenario, metres: Floats) -> tuple[FenceShape, ...]:
    """A fence has no height, so zones that the mission passes over or under are left out."""
    placement = placement_of(scenario)
    track = shapely.LineString(metres[:, :2])
    shapes = []
    for zone in scenario.zones:
        distance = track.distance(zone.core) - zone.radius
        crossed = distance < -1e-6 or (distance == 0 and track.intersects(zone.core.buffer(-1e-6)))
        hole = next((ring for ring in shapely.get_rings(zone.core)[1:] if _encloses(ring, track)), None)
        if crossed or (distance > _FENCE_REACH and hole is None):
            continue
        if zone.is_disc:
            shapes.append(FenceShape([placement.to_lon_lat(zone.center)[::-1].round(8).tolist()], zone.radius))
        else:
            ring = zone.core.exterior if hole is None else hole
            shapes.append(FenceShape(_corners(ring, placement), inclusion=hole is not None))
    size = sum(len(shape.points) for shape in shapes)
    if size > _MANY_FENCE_POINTS:
        message = f"the geofence has {size:,} points; check that the autopilot holds so many."
        warnings.warn(message, InputWarning, stacklevel=2)
    return tuple(shapes)


def _corners(ring: shapely.LinearRing, placement: Placement) -> list[list[float]]:
    """Latitudes and longitudes. An edge that was read in degrees is bent in metres, and is one edge again here."""
    points = placement.to_lon_lat(shapely.get_coordinates(ring)[:-1])
    shortcuts = shapely.linestrings(np.stack([np.roll(points, 1, axis=0), np.roll(points, -1, axis=0)], axis=1))
    return points[shapely.distance(shapely.points(points), shortcuts) > 1e-11, ::-1].round(8).tolist()


def _encloses(ring: shapely.LinearRing, track: shapely.LineString) -> bool:
    return bool(shapely.Polygon(ring).buffer(1e-6).covers(track))
