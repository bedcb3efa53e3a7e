"""Spray jobs for tests, and measures of a tour that share no code with the verifier."""

import numpy as np
import shapely
from hypothesis import assume
from hypothesis import strategies as st


def job(*fields, base=(0, 0), swath=10, no_fly=(), clearance=0, **sprayer):
    """A scenario's keys. A field is a table, four numbers for a rectangle, or a shapely polygon."""
    return {
        "kind": "spray",
        "base": list(base),
        "fields": [_table(field) for field in fields],
        "sprayer": {"swath": swath, **sprayer},
        "no_fly": list(no_fly),
        "vehicle": {"clearance": clearance},
    }


def _table(field):
    if isinstance(field, shapely.Polygon):
        shell, *holes = (shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(field))
        return {"polygon": shell, "holes": holes}
    return field if isinstance(field, dict) else {"rectangle": list(field)}


def passes_of(result):
    return np.stack([result.path[:-1], result.path[1:]], axis=1)[result.spraying]


def sprayed_ground(passes, swath):
    return shapely.union_all(shapely.buffer(shapely.linestrings(passes), swath / 2 + 1e-6, cap_style="flat"))


@st.composite
def polygons(draw):
    """Star-shaped, often concave, sometimes holed, and sometimes squeezed to well under a swath of 10 m."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    corners = draw(st.integers(3, 14))
    angles = (np.arange(corners) + rng.uniform(0, 0.45, corners)) * 2 * np.pi / corners
    shell = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(20, 90, (corners, 1))
    polygon = shapely.Polygon(shell, [0.35 * shell] if draw(st.booleans()) else [])
    polygon = shapely.affinity.scale(polygon, 1, draw(st.sampled_from([1, 1, 0.3, 0.03])))
    polygon = shapely.affinity.translate(
        shapely.affinity.rotate(polygon, rng.uniform(0, 180)), *rng.uniform(100, 300, 2)
    )
    assume(polygon.is_valid)
    return polygon


def samples_of(result, step=0.1):
    """Points every `step` metres along a tour and at its vertices, and whether the spray is on at each."""
    arc = np.append(0, np.cumsum(np.linalg.norm(np.diff(result.path, axis=0), axis=1)))
    at = np.union1d(arc, np.arange(0, arc[-1], step))
    points = np.column_stack([np.interp(at, arc, axis) for axis in result.path.T])
    return points, result.spraying[np.searchsorted(arc[1:-1], at)]
