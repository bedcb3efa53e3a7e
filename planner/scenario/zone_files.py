"""Zones from a GIS file, or from the geofence of a QGroundControl `.plan`."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from planner.core.arrays import Floats
from planner.core.errors import InputError, InputWarning
from planner.formats.gis import as_area, in_metres, read_features
from planner.formats.mavlink.qgc_plan import read_fence
from planner.scenario.local_files import local_file
from planner.scenario.model import Source
from planner.scenario.points import FAR, not_on_the_globe
from planner.world.fields import polygons_of
from planner.world.globe import WGS84, Placement, convert, is_in_degrees
from planner.world.zones import Zone

_STEP_DEGREES = 0.002
_BOW = 0.002
"""Metres by which an edge may differ from its true, slightly bent, image in the scenario's frame."""
_CIRCLE_SIDES = 128
_FENCE_WALL = 100.0


def read_zone_file(
    source: Source,
    name: str,
    layer: str | None,
    crs: str | None,
    radius: float | None,
    placement: Placement | None,
    stops: Floats,
) -> list[Zone]:
    """The file's zones in the scenario's metres, each widened by `radius`. Those far round the globe are left out."""
    file = local_file(source, name)
    if file.suffix.lower() == ".plan":
        crs, (shapes, inclusions) = WGS84, _read_fence(file)
    else:
        content = read_features(file, layer=layer, crs=crs)
        crs, inclusions = content.crs, set()
        shapes = [Zone(feature.name, feature.geometry) for feature in content.features]
    if crs is not None:
        if placement is None:
            raise not_on_the_globe('its zones have a CRS (if they are in plain metres, add crs = "local")')
        shapes = _nearby(shapes, crs, placement, inclusions)
    zones = []
    for shape in shapes:
        parts = [replace(shape, core=_moved(part, crs, placement, shape.name)) for part in _parts(shape)]
        if shape.name in inclusions:
            parts = [_outside_of(parts, stops)]
        zones += [zone for part in parts for zone in _widened(part, radius or 0.0)]
    return zones


def _read_fence(file: Path) -> tuple[list[Zone], set[str]]:
    """The shapes in longitude and latitude, and the names of those that the vehicle must stay inside."""
    shapes = [
        (
            each.inclusion,
            (shapely.points if each.radius else shapely.polygons)(np.flip(each.points, 1).squeeze()),
            each.radius,
        )
        for each in read_fence(file)
    ]
    if not shapes:
        warnings.warn(f"{file.name} has an empty geofence, and so adds no zone.", InputWarning, stacklevel=2)
    zones = [
        Zone(f"outside fence {index}" if inclusion else f"fence {index}", core, radius)
        for index, (inclusion, core, radius) in enumerate(shapes)
    ]
    return zones, {zone.name for zone, (inclusion, _, _) in zip(zones, shapes, strict=True) if inclusion}


def _nearby(shapes: list[Zone], crs: str, placement: Placement, required: set[str]) -> list[Zone]:
    """A flat frame cannot hold shapes from the far side of the globe; a file with no others is a mistake."""
    points, owners = shapely.get_coordinates([shape.core for shape in shapes], return_index=True)
    lon, lat = convert(crs, WGS84, points[:, 0], points[:, 1])
    distances = np.nan_to_num(placement.distance_to(lon, lat), nan=np.inf)
    anchor = shapely.Point(convert(WGS84, crs, *placement.anchor or (0.0, 0.0)))
    overhead = np.flatnonzero(shapely.intersects(shapely.envelope([shape.core for shape in shapes]), anchor))
    near = {*owners[distances <= FAR].tolist(), *overhead.tolist()}
    far = [shape for index, shape in enumerate(shapes) if index not in near and not shape.core.is_empty]
    if far and (not near or any(shape.name in required for shape in far)):
        swapped = (placement.distance_to(lat, lon) <= FAR).any()
        hint = "Their lat and lon look swapped." if swapped else "Check the file and its CRS."
        raise InputError(f"its zones are more than {FAR / 1000:,.0f} km from the rest of the scenario. {hint}")
    return [shape for index, shape in enumerate(shapes) if index in near or shape.core.is_empty]


def _parts(shape: Zone) -> list[shapely.Geometry]:
    """A feature's points, open lines and valid polygons. A closed line is taken as the outline of an area."""
    parts = []
    for part in shapely.get_parts(shapely.get_parts(shape.core)):
        if isinstance(part, shapely.LineString) and part.is_closed and len(part.coords) > 3:
            part = shapely.Polygon(part)
        is_area = isinstance(part, shapely.Polygon) or part.is_empty
        parts += polygons_of(as_area(part, f"zone '{shape.name}'")) if is_area else [part]
    if not parts:
        raise InputError(f"zone '{shape.name}' has no geometry that can be read.")
    return parts


def _moved(part: shapely.Geometry, crs: str | None, placement: Placement | None, name: str) -> shapely.Geometry:
    if crs is None or placement is None or crs == placement.crs:
        return part
    # An edge is straight in the file's coordinates, and a long one is bent by metres in the frame.
    step = _STEP_DEGREES if is_in_degrees(crs) else 200.0
    return in_metres(part.segmentize(max(step, part.length / 20_000)), crs, placement, f"zone '{name}'").simplify(_BOW)


def _outside_of(parts: list[Zone], stops: Floats) -> Zone:
    """A wall round a fence that also takes in any stop outside it, so that no path can leave or start there."""
    inside = shapely.union_all(
        [part.core.buffer(part.radius, quad_segs=_CIRCLE_SIDES // 4) if part.is_disc else part.core for part in parts]
    )
    wall = shapely.union(inside.envelope, shapely.MultiPoint(stops)).envelope.buffer(_FENCE_WALL, join_style="mitre")
    return Zone(parts[0].name, wall.difference(inside))


def _widened(zone: Zone, margin: float) -> list[Zone]:
    if isinstance(zone.core, shapely.Point) and zone.radius + margin > 0:
        return [replace(zone, radius=zone.radius + margin)]
    polygons = polygons_of(zone.outline(margin))
    if not polygons:
        raise InputError(f"zone '{zone.name}' is a {zone.core.geom_type}, which has no area. Add radius to the entry.")
    return [Zone(zone.name, shapely.remove_repeated_points(polygon)) for polygon in polygons]
