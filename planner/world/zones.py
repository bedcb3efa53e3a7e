"""Places that a path must keep out of: no-fly zones and obstacles."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from planner.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Zone:
    """A vertical prism over a disc (`core` is a point, `radius` > 0) or a polygon (`radius` is 0).

    `name` is how messages refer to it, such as `no_fly[2]`. Two-dimensional worlds ignore `floor` and `top`.
    """

    name: str
    core: shapely.Point | shapely.Polygon
    radius: float = 0.0
    floor: float = -math.inf
    top: float = math.inf

    @property
    def is_disc(self) -> bool:
        return self.radius > 0

    @property
    def center(self) -> Floats:
        """Shape (2,); the centroid of a polygon."""
        return shapely.get_coordinates(self.core.centroid)[0]

    def outline(self, margin: float = 0.0, sides: int = 64) -> shapely.Polygon:
        """A polygon that contains every point within `margin` of the footprint; a full arc has `sides` sides."""
        reach = self.radius + margin
        if reach == 0:
            return self.core
        per_quarter = max(1, math.ceil(sides / 4))
        # GEOS rounds the number of sides at a polygon's corner, so one can span 1.5 times the nominal angle.
        widest = (1.0 if self.is_disc else 1.5) * math.pi / 2 / per_quarter
        return self.core.buffer(reach / math.cos(widest / 2), quad_segs=per_quarter)

    def edges(self) -> Floats:
        """The sides of a polygon and of its holes as rows `x0, y0, x1, y1`; none for a disc."""
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(self.core)]
        return np.vstack([np.empty((0, 4)), *(np.hstack([ring[:-1], ring[1:]]) for ring in rings)])


def repaired(shapes: shapely.Geometry) -> shapely.Geometry:
    """All that any outline goes round, less its holes; for one shape or an array."""
    return shapely.make_valid(shapes, method="structure", keep_collapsed=False)
