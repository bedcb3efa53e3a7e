"""What is written to a map, whichever file holds it."""

from dataclasses import dataclass
from typing import Any

import shapely


@dataclass(frozen=True)
class MapFeature:
    """`role` is path, pass, field or zone. `geometry` is in longitude and latitude, with a flight's height."""

    role: str
    name: str
    geometry: shapely.Geometry
    properties: dict[str, Any]
