"""Land to be sprayed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from planner.core.arrays import Floats

MAX_PASSES = 10**6


@dataclass(frozen=True, eq=False)
class Field:
    """A valid area in metres, which may have holes and several parts. No two fields of a job share a name."""

    name: str
    polygon: shapely.Polygon | shapely.MultiPolygon


def polygons_of(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    """The polygons in any geometry, without its points and lines."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def holes_of(fields: Sequence[Field]) -> list[tuple[str, shapely.Polygon]]:
    """The holes of all fields, each with a name for messages. Land that a field has within a hole is left out."""
    land = np.array([part for field in fields for part in polygons_of(field.polygon)], dtype=object)
    tree, holes = shapely.STRtree(land), []
    for field in fields:
        rings = [ring for part in polygons_of(field.polygon) for ring in part.interiors]
        for number, hole in enumerate(map(shapely.Polygon, rings), start=1):
            within = [part for part in land[tree.query(hole, "intersects")] if not part.touches(hole)]
            rest = hole.difference(shapely.union_all(within)) if within else hole
            holes += [(f"hole {number} of field '{field.name}'", part) for part in polygons_of(rest)]
    return holes


def edges_of(area: shapely.Geometry) -> Floats:
    """The sides of every outline and hole, shape (n, 2, 2)."""
    points, rings = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(area)), return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[rings[:-1] == rings[1:]]


def box_angles(area: shapely.Geometry) -> Floats:
    """Directions in radians, from 0 to pi, of the two sides of the smallest rectangle round an area."""
    corners = shapely.get_coordinates(area)
    box = shapely.get_coordinates(shapely.oriented_envelope(shapely.linestrings(corners - corners[0])))
    x, y = box[1] - box[0]
    return np.sort((np.arctan2(y, x) + np.array([0, np.pi / 2])) % np.pi)


def is_rectangle(area: shapely.Geometry) -> bool:
    """Whether an area is a rectangle, in any orientation, to one part in a million."""
    if not isinstance(area, shapely.Polygon) or area.interiors:
        return False
    corners, angles = shapely.get_coordinates(area), box_angles(area)
    sides = np.ptp((corners - corners[0]) @ np.array([np.cos(angles), np.sin(angles)]), axis=0)
    return bool(area.area >= (1 - 1e-6) * sides.prod())


def pass_counts(edges: Floats, angles: Floats, swath: float) -> Floats:
    """About how many passes cover an area in each direction: every pass ends on two of its `edges`."""
    steps = edges[:, 1] - edges[:, 0]
    return np.abs(steps @ np.array([-np.sin(angles), np.cos(angles)])).sum(axis=0) / (2 * swath)


def corners_of(area: shapely.Geometry) -> Floats:
    """Each corner between the one before and the one after, shape (n, 3, 2), walking with the area on the left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shapely.remove_repeated_points(area))))
    walks = [shapely.get_coordinates(ring)[:-1] for ring in rings]
    triples = [np.stack([np.roll(walk, 1, axis=0), walk, np.roll(walk, -1, axis=0)], axis=1) for walk in walks]
    return np.concatenate([np.empty((0, 3, 2)), *triples])
