"""Worlds for vehicles that turn, each built round a way that is known to be drivable, and the parking benchmark's."""

import json

import numpy as np
import shapely

CAR = [[3.76, 0.971], [-0.929, 0.971], [-0.929, -0.971], [3.76, -0.971]]


def parking(file):
    """A case of the TPCAP competition, with the start as the origin, since some lie at 4e9 m."""
    values = np.array(file.read_text().strip().rstrip(",").split(","), float)
    counts = values[7 : 7 + int(values[6])].astype(int)
    corners, goal = values[7 + len(counts) :].reshape(-1, 2) - values[:2], values[3:5] - values[:2]
    x, y = np.column_stack([np.minimum(goal, 0) - 12, np.maximum(goal, 0) + 12]).tolist()
    return {
        "kind": "ground",
        "start": [0.0, 0.0],
        "goal": goal.tolist(),
        "heading_deg": {"start": float(np.degrees(values[2])), "goal": float(np.degrees(values[5]))},
        "bounds": {"x": x, "y": y},
        "obstacles": [{"polygon": part.tolist()} for part in np.split(corners, counts.cumsum()[:-1])],
        "vehicle": {"min_turn_radius": 3.006, "reverse": True, "footprint": CAR},
    }


def open_space(x0, y0, yaw0, x1, y1, yaw1, radius, reverse):
    room = 10 * radius + max(abs(x0), abs(y0), abs(x1), abs(y1))
    return {
        "kind": "ground",
        "start": [x0, y0],
        "goal": [x1, y1],
        "heading_deg": {"start": float(np.degrees(yaw0)), "goal": float(np.degrees(yaw1))},
        "bounds": {"x": [-room, room], "y": [-room, room]},
        "vehicle": {"min_turn_radius": radius, "reverse": reverse},
    }


def _wander(rng, radius, pieces, reverses=False):
    """Points (complex) and headings along random arcs and lines, a fiftieth of the radius apart."""
    counts = rng.integers(30, 110, pieces)
    gears = np.repeat(rng.choice([1, -1] if reverses else [1], pieces), counts)
    headings = rng.uniform(0, 6.28) + np.cumsum(np.repeat(rng.choice([-0.9, 0, 0.9], pieces), counts) * gears / 50)
    return np.cumsum(gears * np.exp(1j * headings)) * radius / 50, headings


def _frame(rng, points, headings, room, chance):
    x, y = ([float(axis.min() - room), float(axis.max() + room)] for axis in (points.real, points.imag))
    ends = {end: float(np.degrees(headings[at]) % 360) for end, at in (("start", 0), ("goal", -1))}
    return {"x": x, "y": y}, {end: value for end, value in ends.items() if rng.random() < chance}


def _discs(rng, way, bounds, count, keep, widest):
    centres = rng.uniform(*np.array([bounds["x"], bounds["y"]]).T, (count, 2))
    radii = np.minimum(shapely.distance(way, shapely.points(centres)) - keep, rng.uniform(0.2, 1, count) * widest)
    return [
        {"center": c, "radius": r} for c, r in zip(centres.tolist(), radii.tolist(), strict=True) if r > widest / 20
    ]


def fixed_wing(seed):
    """A flight over hills and among zones, some with a top. It may have via points and headings."""
    rng = np.random.default_rng(seed)
    radius, climb = float(rng.uniform(40, 150)), float(rng.uniform(5, 15))
    points, headings = _wander(rng, radius, rng.integers(4, 12))
    slopes = np.convolve(np.repeat(rng.uniform(-0.5, 0.9, 8), len(points))[::8], np.ones(40) / 40, "same")
    z = np.cumsum(slopes) * np.tan(np.radians(climb)) * radius / 50
    way = np.column_stack([points.real, points.imag, z - z.min() + 45])
    bounds, ends = _frame(rng, points, headings, 1.5 * radius, 0.6)
    centres, spreads = (
        rng.uniform(*np.array([bounds["x"], bounds["y"]]).T, (10, 2)),
        rng.uniform(0.7, 2, (10, 2)) * radius,
    )
    ground, peaks = np.zeros(len(way)), []
    for centre, spread in zip(centres, spreads, strict=True):
        shape = np.exp(-(((way[:, :2] - centre) / spread) ** 2).sum(axis=1))
        height = min(((way[:, 2] - 20 - ground) / (shape + 1e-9)).min() * 0.9, 300.0)
        ground += height * shape
        peaks.append({"center": centre.tolist(), "height": float(height), "spread": spread.tolist()})
    zones = _discs(rng, shapely.LineString(way[:, :2]), bounds, rng.choice([5, 30, 120]), 15 + 0.1 * radius, radius)
    for zone in zones[::4]:
        zone["top"] = float(rng.uniform(20, way[:, 2].max()))
    return {
        "kind": "flight",
        "start": way[0].tolist(),
        "via": way[
            np.sort(rng.choice(np.arange(20, len(way) - 20, 20), rng.choice([0, 0, 1, 3]), replace=False))
        ].tolist(),
        "goal": way[-1].tolist(),
        "heading_deg": ends,
        "bounds": {**bounds, "z": [0.0, float(way[:, 2].max() + 60)]},
        "terrain": {"peaks": peaks},
        "no_fly": zones,
        "vehicle": {"clearance": 15.0, "min_turn_radius": radius, "max_climb_deg": climb},
    }


def car(seed):
    """A robot or a car among discs and polygons, which may reverse."""
    rng = np.random.default_rng(seed)
    has_footprint, reverses, clearance = seed % 2 == 1, seed % 4 > 1, float(rng.choice([0.0, 0.2]))
    points, headings = _wander(rng, 3.0, rng.integers(4, 12), reverses)
    corners = points[:, None] + np.exp(1j * headings)[:, None] * (np.array(CAR) @ [1, 1j])
    bodies = shapely.polygons(np.dstack([corners.real, corners.imag]))
    way = (
        shapely.union_all(bodies) if has_footprint else shapely.LineString(np.column_stack([points.real, points.imag]))
    )
    bounds, ends = _frame(rng, points, headings, 6.0, 0.8)
    obstacles = _discs(rng, way, bounds, rng.choice([15, 60, 200]), clearance + 0.2, 2.5)
    for disc in obstacles[::2]:
        angles = rng.uniform(0, 1, 4) + np.arange(4) * np.pi / 2
        disc["polygon"] = (
            disc.pop("center") + disc.pop("radius") * np.column_stack([np.cos(angles), np.sin(angles)])
        ).tolist()
    stops = [[point.real, point.imag] for point in points[[0, len(points) // 2, -1]].tolist()]
    vehicle = {"clearance": clearance, "min_turn_radius": 3.0, "reverse": reverses}
    return {
        "kind": "ground",
        "start": stops[0],
        "via": stops[1:2] if seed % 5 == 0 else [],
        "goal": stops[2],
        "heading_deg": ends,
        "bounds": bounds,
        "obstacles": obstacles,
        "vehicle": vehicle | ({"footprint": CAR} if has_footprint else {}),
    }


def written(document, file):
    """The scenario as a TOML file, for the referee."""

    def text(value):
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key} = {text(item)}" for key, item in value.items()) + " }"
        return "[" + ", ".join(map(text, value)) + "]" if isinstance(value, list) else json.dumps(value)

    file.write_text("".join(f"{key} = {text(value)}\n" for key, value in document.items()))
    return file
