"""The colours that a fleet has in both the figure and the 3D view."""

import colorsys

import numpy as np

from planner.core.arrays import Floats

DISTINCT = (
    "#1450c8",
    "#f07800",
    "#c218a0",
    "#009c8c",
    "#22272e",
    "#7a3fe0",
    "#8c510a",
    "#00a8f0",
    "#6a8a00",
    "#e8c000",
)
TRAFFIC, TIMED, UNKNOWN = "#6b7480", "#f0a020", "#8e24aa"
_GOLDEN_TURN = 0.381966


def agent_colors(count: int) -> Floats:
    """RGB from 0 to 255, shape (count, 3). Agents that are next to each other in the list look different."""
    if count <= len(DISTINCT):
        return np.array([list(bytes.fromhex(color[1:])) for color in DISTINCT[:count]], dtype=float)
    shades = [(0.6 + index * _GOLDEN_TURN, 0.36 + 0.07 * (index % 3), 0.85) for index in range(count)]
    return np.round(255 * np.array([colorsys.hls_to_rgb(*shade) for shade in shades]))
