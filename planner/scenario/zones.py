"""The `no_fly` and `obstacles` lists."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self, TypeVar

import numpy as np
import shapely
from pydantic import Discriminator, Field, Tag, model_validator

from planner.core.arrays import Floats
from planner.core.errors import InputError
from planner.core.validation import Number, Positive, Table
from planner.scenario.model import Source
from planner.scenario.points import Height, Place, notation, resolve
from planner.scenario.schema import MAX_SHAPES
from planner.world.elevation import ElevationModel
from planner.world.globe import Placement
from planner.world.terrain import Terrain
from planner.world.zones import Zone

ZoneFiles = dict[str, list[list[Any]]]
"""For each entry that names a file, such as "no_fly[2]": rows of name, footprint in metres as WKB, and radius.

They are JSON values, and belong in the scenario's attachments.
"""

_Level = Annotated[Annotated[Number, Tag("<plain>")] | Annotated[Height, Tag("<table>")], Discriminator(notation)]


class ShapeTable(Table):
    name: str | None = None
    center: Place | None = None
    radius: Positive | None = None
    polygon: Annotated[list[Place], Field(min_length=3)] | None = None
    file: str | None = None
    layer: str | None = None
    crs: str | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        given = {
            key for key in ("center", "radius", "polygon", "file", "layer", "crs") if getattr(self, key) is not None
        }
        is_file = "file" in given and not given & {"center", "polygon"}
        if not (is_file or given in ({"center", "radius"}, {"polygon"})):
            raise ValueError("should have either center and radius, or polygon, or file")
        return self


class PrismTable(ShapeTable):
    floor: _Level | None = None
    top: _Level | None = None

    @model_validator(mode="after")
    def _floor_below_top(self) -> Self:
        if isinstance(self.floor, float) and isinstance(self.top, float) and self.floor >= self.top:
            raise ValueError("floor should be below top")
        return self

    def raised(self, zone: Zone, terrain: Terrain, placement: Placement | None) -> Zone:
        """A footprint with this entry's heights. Those above the ground hold over all of the ground beneath it."""
        levels = []
        for side, (level, unbounded) in enumerate([(self.floor, -math.inf), (self.top, math.inf)]):
            if isinstance(level, Height):
                level = level.z(0.0 if level.agl is None else _ground_span(zone, terrain)[side], placement)
            levels.append(unbounded if level is None or math.isnan(level) else level)
        floor, top = levels
        if floor >= top:
            raise InputError(f"{zone.name}: floor (z = {floor:g}) should be below top (z = {top:g}).")
        return replace(zone, floor=floor, top=top)


T = TypeVar("T", bound=ShapeTable)


def read_zone_files(
    tables: Sequence[ShapeTable], key: str, source: Source, placement: Placement | None, stops: Floats
) -> ZoneFiles:
    """Read the files in the list named `key`. `stops` (n, 2) are points that every path has, such as its start."""
    files = {}
    for index, table in enumerate(tables):
        entry = f"{key}[{index}]"
        if entry in source.attachments:
            files[entry] = source.attachments[entry]
        elif table.file is not None:
            from planner.scenario.zone_files import read_zone_file

            try:
                zones = read_zone_file(source, table.file, table.layer, table.crs, table.radius, placement, stops)
            except InputError as error:
                raise InputError(f"{entry}.file = '{table.file}': {error}") from None
            files[entry] = [[zone.name, zone.core.wkb_hex, zone.radius] for zone in zones]
    return files


def build_zones(
    tables: Sequence[ShapeTable], key: str, placement: Placement | None, files: ZoneFiles | None = None
) -> tuple[Zone, ...]:
    """The zones of the list named `key`, unbounded in height. `files` is what `read_zone_files` gave."""
    return tuple(zone for _, zone in footprints(tables, key, placement, files or {}))


def footprints(tables: Sequence[T], key: str, placement: Placement | None, files: ZoneFiles) -> list[tuple[T, Zone]]:
    """Each zone, unbounded in height, with the entry that it comes from."""
    zones = []
    for index, table in enumerate(tables):
        entry = f"{key}[{index}]"
        if table.file is None:
            zones.append((table, _typed_zone(table, entry, placement)))
        else:
            zones += [(table, zone) for zone in _filed_zones(table, entry, files)]
    if len(zones) > MAX_SHAPES:
        raise InputError(f"{key} has {len(zones):,} zones in all; the limit is {MAX_SHAPES:,}.")
    return zones


def footprint_box(zone: Zone) -> Floats:
    """Low and high of x, then of y."""
    return np.reshape(zone.core.bounds, (2, 2)).T + np.array([-zone.radius, zone.radius])


def _typed_zone(table: ShapeTable, key: str, placement: Placement | None) -> Zone:
    name = f"{key} '{table.name}'" if table.name else key
    if table.center is not None and table.radius is not None:
        return Zone(name, shapely.Point(resolve(table.center, placement, f"{key}.center")), table.radius)
    polygon = shapely.Polygon(
        np.array([resolve(corner, placement, f"{key}.polygon") for corner in table.polygon or []])
    )
    if not polygon.is_valid:
        raise InputError(
            f"{key}.polygon is not a simple polygon: {shapely.is_valid_reason(polygon)}. "
            "List the corners in order around an outline that has an area and does not cross itself."
        )
    return Zone(name, shapely.remove_repeated_points(polygon))


def _filed_zones(table: ShapeTable, key: str, files: Mapping[str, list[list[Any]]]) -> list[Zone]:
    prefix = f"{table.name} " if table.name else ""
    try:
        return [Zone(f"{key} '{prefix}{name}'", shapely.from_wkb(core), radius) for name, core, radius in files[key]]
    except shapely.errors.GEOSException as error:
        raise InputError(f"an embedded zone is damaged: {error}") from None


def _ground_span(zone: Zone, terrain: Terrain) -> tuple[float, float]:
    if not isinstance(terrain, ElevationModel):
        raise InputError(f"{zone.name}: a floor or top in agl needs terrain.file. Give it as z, or in amsl.")
    return terrain.span_under(footprint_box(zone))
