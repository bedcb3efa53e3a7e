"""Judges MAVLink items against a scenario's keys, by dense sampling. It imports nothing of the planner's."""

import math

import numpy as np
import pyproj
import rasterio
import shapely
from scipy.ndimage import map_coordinates

COMMANDS = {"px4": {16, 17, 21, 22, 84, 85, 178, 187}, "ardupilot": {16, 17, 21, 22, 84, 85, 178, 216}}
CAPACITY = {"px4": (500, 64), "ardupilot": (650, 70)}
SPHERES = (6_371_000.0, 6_378_100.0)
WIRE = 1e-3
"""Metres that an altitude may lose as a 32-bit float."""


def sampled(points, step=0.25):
    arc = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    at = np.union1d(arc, np.arange(0, arc[-1], step))
    return np.column_stack([np.interp(at, arc, axis) for axis in points.T])


class Judge:
    """`crs` is that of the scenario's metres, if it has no `origin`."""

    def __init__(self, document, autopilot, crs=None):
        self.document, self.autopilot, self.vehicle = document, autopilot, document.get("vehicle", {})
        origin = document.get("origin", {})
        self.crs = crs or f"+proj=tmerc +lat_0={origin['lat']} +lon_0={origin['lon']} +datum=WGS84"
        self.frame = pyproj.Transformer.from_crs(4326, self.crs, always_xy=True)
        self.sea_level, self.clearance = origin.get("amsl", 0.0), self.vehicle.get("clearance", 0.0)

    def ground(self, points):
        terrain, (x, y) = self.document.get("terrain", {}), points.T[:2]
        if "file" in terrain:
            with rasterio.open(terrain["file"]) as raster:
                if raster.crs:
                    x, y = pyproj.Transformer.from_crs(self.crs, raster.crs, always_xy=True).transform(x, y)
                columns, rows = ~raster.transform * (x, y)
                cells = raster.read(1).astype(float) - (self.sea_level if raster.crs else 0)
                return map_coordinates(cells, [rows - 0.5, columns - 0.5], order=1, mode="nearest")
        heights = np.full(len(x), float(terrain.get("base", 0)))
        for peak in terrain.get("peaks", []):
            heights += peak["height"] * np.exp(-(((points[:, :2] - peak["center"]) / peak["spread"]) ** 2).sum(axis=1))
        return heights

    def to_zones(self, points):
        least = math.inf
        for zone in self.document.get("no_fly", []):
            if "radius" in zone:
                across = np.linalg.norm(points[:, :2] - zone["center"], axis=1) - zone["radius"]
            else:
                area = shapely.Polygon(zone["polygon"])
                across = shapely.distance(area.boundary, shapely.points(points[:, :2]))
                across[shapely.contains_xy(area, *points.T[:2])] *= -1
            along = np.maximum(points[:, 2] - zone.get("top", np.inf), zone.get("floor", -np.inf) - points[:, 2])
            apart = np.where((across > 0) & (along > 0), np.hypot(across, along), np.maximum(across, along))
            least = min(least, apart.min())
        return least

    def accepts(self, items, fence):
        """What the autopilot checks before it flies."""
        assert {item.command for item in items} <= COMMANDS[self.autopilot]
        assert len(items) + 1 <= CAPACITY[self.autopilot][0] and len(fence) <= CAPACITY[self.autopilot][1]
        assert items[0].command == 22
        assert all(int(np.float32(item.z) * np.float32(100)) for item in items if item.frame != 2)

    def places(self, items, home=None):
        """The items that have a position, and those in metres. `home` is where it takes off, if not below the first."""
        placed = [item for item in items if item.frame != 2]
        plan = np.column_stack(self.frame.transform([i.y * 1e-7 for i in placed], [i.x * 1e-7 for i in placed]))
        home = plan[:1] if home is None else np.array([self.frame.transform(home[1], home[0])])
        home = np.append(home, self.ground(home))
        z = [item.z + (home[2] if item.frame in (3, 6) else -self.sea_level) for item in placed]
        return placed, np.column_stack([plan, z]), home

    def keeps_clear(self, points, share=1.0, above=None):
        dense = sampled(points)
        assert self.to_zones(dense) >= share * self.clearance - WIRE
        assert (dense[:, 2] - self.ground(dense)).min() >= share * (self.clearance if above is None else above) - WIRE

    def multirotor(self, items, fence, above=None):
        """Gives the waypoints in metres. They stay `above` the ground by the clearance, unless that is given."""
        self.accepts(items, fence)
        placed, points, home = self.places(items)
        kept = [index for index, item in enumerate(placed) if item.command == 16]
        waypoints, columns = points[kept], [np.array([home, points[0], points[1]])]
        if placed[-1].command == 21:
            columns.append(np.array([waypoints[-1], [*points[-1, :2], self.ground(points[-1:])[0]]]))
            assert abs(points[-1, 2] - columns[-1][-1, 2]) < 0.05
        for column in columns:
            assert np.ptp(column[:, :2], axis=0).max() == 0 and self.to_zones(sampled(column)) >= self.clearance - WIRE
        self.keeps_clear(waypoints, above=above)
        cuts, arc = [], np.append(0, np.cumsum(np.linalg.norm(np.diff(waypoints, axis=0), axis=1)))
        is_stop = np.array([placed[index].param1 >= 1 for index in kept])
        is_stop[[0, -1]] = True
        for row in np.flatnonzero(~is_stop):
            radius = (placed[kept[row]].param2 or 2.0) if self.autopilot == "px4" else 2.0
            low, high = arc[:row][is_stop[:row]][-1], arc[row:][is_stop[row:]][0]
            at = np.clip([arc[row + 1], arc[row] - radius, arc[row] + radius], low, high)
            cuts.append(np.column_stack([np.interp(at, arc, axis) for axis in waypoints.T]))
            self.keeps_clear(cuts[-1], share=0.5, above=above)
        self.stays_outside(fence, [waypoints, *cuts])
        return waypoints

    def fixed_wing(self, items, fence, home):
        """Gives the flight as it is rounded, from the end of the take-off to the last waypoint."""
        self.accepts(items, fence)
        placed, points, home = self.places(items, home)
        radius, limit = self.vehicle["min_turn_radius"], self.vehicle.get("max_climb_deg", 90)
        flown, ways = rounded(points[:-1], radius), [np.array([home, points[0]])]
        assert placed[-1].command in (17, 21) and math.dist(home[:2], points[0, :2]) > points[0, 2] - home[2] > 0
        if placed[-1].command == 21:
            ways.append(points[-2:] - [[0, 0, 0], [0, 0, points[-1, 2] - self.ground(points[-1:])[0]]])
            assert 0 < (points[-2, 2] - points[-1, 2]) / math.dist(*points[-2:, :2]) <= math.tan(math.radians(5))
        else:
            loiter, last, turns = placed[-1].param3, points[-2] - points[-3], np.linspace(0, 2 * np.pi, 720)
            spoke = points[-1] - points[-2]
            assert abs(loiter) >= radius and abs(np.linalg.norm(spoke) - abs(loiter)) < 0.02
            assert (last[0] * spoke[1] - last[1] * spoke[0] < 0) == (loiter > 0)
            self.keeps_clear(points[-1] + abs(loiter) * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]))
        for way in map(sampled, ways):
            assert self.to_zones(way) >= self.clearance - WIRE and (way[:, 2] - self.ground(way)).min() >= -WIRE
        steps = np.diff(flown, axis=0)
        steps = steps[np.linalg.norm(steps, axis=1) > 0.1]
        assert np.degrees(np.arctan2(np.abs(steps[:, 2]), np.hypot(*steps.T[:2]))).max() <= limit + 0.05
        self.keeps_clear(flown, share=0.995)
        self.stays_outside(fence, [flown, *ways])
        return flown

    def sprayed(self, items, waypoints):
        """The segments along which the sprayer is on."""
        states, is_on = [], False
        for item in items:
            if item.command == 16:
                states.append(is_on)
            elif item.command in (187, 216):
                assert (item.param1 > 0) != is_on
                states[-1] = is_on = item.param1 > 0
        assert not is_on
        return [waypoints[index : index + 2] for index in np.flatnonzero(states)]

    def covers(self, passes):
        swath = self.document["sprayer"]["swath"]
        wet = shapely.union_all(
            [shapely.LineString(each[:, :2]).buffer(swath / 2, cap_style="flat") for each in passes]
        )
        for zone in self.document.get("no_fly", []):
            wet |= shapely.Point(zone["center"]).buffer(zone["radius"] + self.clearance + swath)
        for field in self.document["fields"]:
            area = shapely.box(*field["rectangle"]) if "rectangle" in field else shapely.Polygon(field["polygon"])
            assert area.difference(wet).area <= 1e-3 * area.area

    def stays_outside(self, fence, lines, margin=2.0):
        """Circles are measured on both spheres, and polygons in plain degrees."""
        if not fence:
            return
        lon, lat = self.frame.transform(*np.vstack([sampled(line, 1.0) for line in lines]).T[:2], direction="INVERSE")
        fence = list(fence)
        while fence:
            count = int(fence[0].param1) if fence[0].command == 5002 else 1
            shape, fence = fence[:count], fence[count:]
            corners = np.array([[item.y, item.x] for item in shape]) * 1e-7
            if count == 1:
                assert shape[0].command == 5004
                for radius in SPHERES:
                    apart = pyproj.Geod(a=radius, f=0).inv(lon, lat, *np.tile(corners, (len(lon), 1)).T)[2]
                    assert apart.min() >= shape[0].param1 + margin
            else:
                scale = math.radians(SPHERES[0]) * np.array([math.cos(math.radians(corners[0, 1])), 1])
                area = shapely.Polygon(corners * scale)
                assert area.is_valid and np.ptp(corners[:, 0]) < 180
                assert area.distance(shapely.MultiPoint(np.column_stack([lon, lat]) * scale)) >= margin


def rounded(points, radius):
    """With an arc at each corner. Only corners of a few degrees, which are steps of a curve, may lack the room."""
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    units = np.diff(points, axis=0) / lengths[:, None]
    turns = np.arccos((units[:-1] * units[1:]).sum(axis=1).clip(-1, 1))
    turns[turns <= math.radians(5)] = 0
    reach = np.pad(radius * np.tan(turns / 2), 1)
    assert (reach[:-1] + reach[1:] <= lengths + WIRE).all()
    pieces = [points[:1]]
    for corner, ahead, onward, turn, early in zip(points[1:], units, units[1:], turns, reach[1:], strict=False):
        inward = (onward - math.cos(turn) * ahead) / math.sin(turn) if turn else 0 * ahead
        angles = np.linspace(0, turn, 1 + math.ceil(turn / 0.02))[:, None]
        pieces.append(corner + (radius * np.sin(angles) - early) * ahead + radius * (1 - np.cos(angles)) * inward)
    return np.vstack([*pieces, points[-1]])
