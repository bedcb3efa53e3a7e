"""Fleets in the worlds of one vehicle.

Every start and goal lies in one connected part of the free space, with room to pass right round it, and no traffic
comes near a start. So the agents can always wait for the traffic to end, and then go one at a time.
"""

import math
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from planner.campaigns.generation.sketch import Generated, Sketch
from planner.core.arrays import Booleans, Floats
from planner.core.errors import InputError
from planner.world.terrain import Hills

_CELLS = 500
_SPACING = 2.3
"""Separations between any two ends."""
_CRUISE = 0.06
_TRIES = 200


def with_agents(sketch: Sketch, solo: dict[str, Any], agents: int, traffic: int) -> Generated:
    """`solo` is a generated flight or ground scenario. One on a map of cells gets `moves = "grid"`."""
    world = {key: value for key, value in solo.items() if key not in ("start", "goal", "cost")}
    if "map" in world:
        return Generated(_on_the_grid(sketch, world, agents, traffic))
    size, is_flight = sketch.size, world["kind"] == "flight"
    separation, speed = (
        sketch.rounded(size / max(70, 10 * math.sqrt(agents))),
        sketch.rounded(size / (100 if is_flight else 50)),
    )
    cell, height = size / _CELLS, [sketch.rounded(_CRUISE * size)] * is_flight
    room = ndimage.distance_transform_edt(np.pad(_free(world, size, cell), 1))[1:-1, 1:-1] - 2
    cells = _ends(
        sketch, _largest_part(room > 0) & (room * cell > 1.1 * separation), _SPACING * separation / cell, agents
    )
    ends = np.array([[*sketch.rounded(point), *height] for point in (cells + 0.5) * cell])
    world["vehicle"] = world["vehicle"] | {"speed": speed, "separation": separation}
    movers = _traffic(sketch, ends[:agents], separation, speed, world["vehicle"]["clearance"], traffic)
    return Generated(world | ({"traffic": movers} if movers else {}) | {"agents": _agents(ends)})


def _on_the_grid(sketch: Sketch, world: dict[str, Any], agents: int, traffic: int) -> dict[str, Any]:
    if traffic:
        raise InputError(f"--traffic {traffic}: fleets on a grid have no traffic. Generate a ground world instead.")
    free = np.array([[letter == "." for letter in row] for row in world["map"]["rows"]]).T
    cells = _ends(sketch, _largest_part(free) & ndimage.binary_erosion(free, np.ones((3, 3))), 2.0, agents)
    return {"kind": "ground", "moves": "grid", **world, "agents": _agents((cells + 0.5) * world["map"]["cell"])}


def _agents(ends: Floats) -> list[dict[str, Any]]:
    starts, goals = ends.reshape(2, len(ends) // 2, -1).tolist()
    pairs = enumerate(zip(starts, goals, strict=True), 1)
    return [{"name": str(number), "start": start, "goal": goal} for number, (start, goal) in pairs]


def _free(world: dict[str, Any], size: float, cell: float) -> Booleans:
    """By x and y: the cells that are clear of everything at the height of the agents' ends, with some to spare."""
    x, y = np.meshgrid(*[(np.arange(_CELLS) + 0.5) * cell] * 2, indexing="ij")
    clearance, shapes = world["vehicle"]["clearance"], world.get("no_fly", world.get("obstacles", []))
    cores = [
        shapely.Polygon(each["polygon"]) if "polygon" in each else shapely.Point(each["center"]) for each in shapes
    ]
    reaches = [1.02 * (each.get("radius", 0) + clearance + cell) for each in shapes]
    free = ~shapely.contains_xy(shapely.union_all(shapely.buffer(cores, reaches)), x, y)
    if peaks := world.get("terrain", {}).get("peaks"):
        hills = Hills(0.0, np.array([[*peak["center"], peak["height"], *peak["spread"]] for peak in peaks]))
        free &= hills.height(x, y) < _CRUISE * size - 2 * clearance
    return free


def _largest_part(free: Booleans) -> Booleans:
    parts = ndimage.label(free)[0]
    return free & (parts == 1 + np.bincount(parts.ravel(), minlength=2)[1:].argmax())


def _ends(sketch: Sketch, allowed: Booleans, spacing: float, agents: int) -> Floats:
    """Twice as many cells as there are agents, at least `spacing` cells apart."""
    candidates, chosen = np.argwhere(allowed), list[Floats]()
    while len(chosen) < 2 * agents:
        if not len(candidates):
            raise InputError(
                f"--agents {agents}: this world has room for {len(chosen) // 2:,}. Give fewer, or other --objects."
            )
        chosen.append(candidates[int(sketch.between(0, len(candidates)))].copy())
        candidates = candidates[((candidates - chosen[-1]) ** 2).sum(axis=1) >= spacing**2]
    return np.array(chosen, dtype=float)


def _traffic(
    sketch: Sketch, starts: Floats, separation: float, speed: float, clearance: float, count: int
) -> list[dict[str, Any]]:
    """Balls that go straight from one place to another while the fleet is under way."""
    movers = []
    for _ in range(_TRIES * count):
        ends = np.array([[*sketch.rounded(sketch.anywhere()), *starts[0, 2:]] for _ in range(2)])
        radius, length = sketch.rounded(sketch.between(0.5, 1.5) * separation), math.dist(*ends)
        begin = round(sketch.between(0, 0.4) * sketch.size / speed, 2)
        end = round(begin + length / speed / sketch.between(0.5, 1.5) + 0.01, 2)
        if not shapely.dwithin(shapely.LineString(ends), shapely.MultiPoint(starts), 1.05 * (radius + clearance)):
            movers.append({"radius": radius, "track": [[begin, *ends[0].tolist()], [end, *ends[1].tolist()]]})
        if len(movers) == count:
            break
    if len(movers) < count:
        raise InputError(f"--traffic {count}: only {len(movers)} fit between the agents' starts. Give fewer of either.")
    return movers
