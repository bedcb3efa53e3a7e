"""GeoJSON, one feature to a line."""

import json
from collections.abc import Iterable

from shapely.geometry import mapping

from planner.formats.map_features import MapFeature


def render(name: str, features: Iterable[MapFeature]) -> str:
    members = [
        {
            "type": "Feature",
            "properties": {"role": feature.role, "name": feature.name, **feature.properties},
            "geometry": mapping(feature.geometry),
        }
        for feature in features
    ]
    lines = ",\n".join(json.dumps(feature, allow_nan=False) for feature in members)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'
