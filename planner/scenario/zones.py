"""The `no_fly` and `obstacles` lists."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from planner.core.arrays import Floats
from planner.core.errors import InputError, InputWarning
from planner.scenario.model import Source
from planner.scenario.points import resolve, resolve_all
from planner.scenario.zone_records import pack_zones, unpack_zones
from planner.scenario.zone_tables import MAX_CORNERS, PrismTable, ShapeTable
from planner.scenario.zone_thinning import DENSE, WIDENED, coarsened
from planner.world.globe import Placement
from planner.world.zones import Zone

__all__ = ["PrismTable", "ShapeTable", "ZoneFiles", "build_zones", "footprint_box", "read_zone_files"]

ZoneFiles = dict[str, Any]
"""For each entry that names a file, such as "no_fly[2]", its zones as JSON values for the scenario's attachments."""

_DRIFT = 50.0
"""Metres beyond the bounds within which zones are kept, since a simulated vehicle may stray there."""


def read_zone_files(
    tables: Sequence[ShapeTable],
    key: str,
    source: Source,
    placement: Placement | None,
    stops: Floats,
    bounds: Floats | None = None,
    reach: float = 0.0,
) -> ZoneFiles:
    """Read the files in the list named `key`. `stops` (n, 2) are points that every path has, such as its start.

    Zones are dropped if the vehicle, which needs `reach` metres about it, cannot meet them from within `bounds` (2, 2).
    """
    files, zones, corners = {}, 0, 0
    for index, table in enumerate(tables):
        entry = f"{key}[{index}]"
        if entry in source.attachments:
            files[entry] = source.attachments[entry]
        elif table.file is not None:
            from planner.scenario.zone_files import read_zone_file
            from planner.scenario.zone_shapes import check_size
            from planner.scenario.zone_sites import Site

            try:
                records = read_zone_file(table, source, Site.within(placement, stops, bounds, reach + _DRIFT))
                zones += len(records.names)
                corners += 0 if table.radius else int((shapely.get_num_coordinates(records.cores) - 1).sum())
                check_size(zones, corners)
            except InputError as error:
                # The reader's own name for the file would only repeat this one.
                reason = str(error).removeprefix(f"{source.locate(table.file).absolute()}: ")
                raise InputError(f"{entry}.file = '{table.file}': {reason}") from None
            files[entry] = pack_zones(records)
    return files


def build_zones(
    tables: Sequence[ShapeTable], key: str, placement: Placement | None, files: ZoneFiles | None = None
) -> tuple[Zone, ...]:
    """The zones of the list named `key`, in order and unbounded in height. `files` is what `read_zone_files` gave."""
    if (corners := sum(len(table.polygon or ()) for table in tables)) > MAX_CORNERS:
        raise InputError(f"{key} has {corners:,} corners in all; the limit is {MAX_CORNERS:,}.")
    zones = []
    for index, table in enumerate(tables):
        entry = f"{key}[{index}]"
        if table.file is None:
            zones.append(_typed_zone(table, entry, placement))
            continue
        names, cores, radii, _ = unpack_zones((files or {})[entry])
        prefix = f"{entry} '{table.name} " if table.name else f"{entry} '"
        zones += map(Zone, (f"{prefix}{name}'" for name in names), cores, radii.tolist())
    return tuple(zones)


def footprint_box(zone: Zone) -> Floats:
    """Low and high of x, then of y."""
    return np.reshape(zone.core.bounds, (2, 2)).T + np.array([-zone.radius, zone.radius])


def _typed_zone(table: ShapeTable, key: str, placement: Placement | None) -> Zone:
    name = f"{key} '{table.name}'" if table.name else key
    if table.center is not None and table.radius is not None:
        return Zone(name, shapely.Point(resolve(table.center, placement, f"{key}.center")), table.radius)
    polygon = shapely.Polygon(resolve_all(table.polygon or [], placement, f"{key}.polygon"))
    if len(table.polygon or ()) > DENSE:
        wider, growth = coarsened(polygon)
        message = f"{name} is {WIDENED}, by up to {growth:.2g} m."
        warnings.warn(message, InputWarning, stacklevel=2)
        polygon = wider
    if not polygon.is_valid:
        raise InputError(
            f"{key}.polygon is not a simple polygon: {shapely.is_valid_reason(polygon)}. "
            "List the corners in order around an outline that has an area and does not cross itself."
        )
    return Zone(name, shapely.remove_repeated_points(polygon))
