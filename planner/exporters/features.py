"""What a map of a result shows, whichever file it goes into."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from planner.exporters.track import Track, placement_of, to_positions
from planner.formats.map_features import MapFeature
from planner.paths.measures import path_length
from planner.results.result import Result


def map_features(result: Result, track: Track) -> Iterator[MapFeature]:
    """The path comes first, as one line."""
    scenario: Any = result.scenario

    def on_globe(area: shapely.Geometry) -> shapely.Geometry:
        moved = shapely.transform(area, lambda points: to_positions(placement_of(scenario), points, 8))
        return shapely.orient_polygons(moved)

    about = {"kind": result.kind, "planner": result.planner, "length": round(path_length(track.metres), 3)}
    yield MapFeature("path", scenario.name, shapely.LineString(track.positions), about)
    if track.spraying is not None:
        for number, rows in enumerate(track.sorties(result), start=1):
            starts = rows.start + np.flatnonzero(track.spraying[rows.start : rows.stop - 1])
            passes = shapely.MultiLineString([track.positions[start : start + 2] for start in starts])
            yield MapFeature("pass", f"sortie {number}", passes, {"sortie": number, "swath": scenario.swath})
    for field in getattr(scenario, "fields", ()):
        yield MapFeature("field", field.name, on_globe(field.polygon), {})
    for zone in scenario.zones:
        levels = {"floor": zone.floor, "top": zone.top}
        sea_level = placement_of(scenario).amsl_of_zero
        heights = {f"{key}_amsl": z + sea_level for key, z in levels.items() if np.isfinite(z)}
        yield MapFeature("zone", zone.name, on_globe(zone.outline()), heights)
