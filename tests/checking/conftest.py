import json

import pytest
from pyproj import Transformer

import planner

ORIGIN = {"lat": 47.0, "lon": 8.0, "amsl": 400}


class Site:
    """A flight round a zone and past a hill, and writers of other tools' files that take points in metres."""

    def __init__(self, folder):
        self.folder = folder
        self.document = {
            "kind": "flight",
            "origin": ORIGIN,
            "start": [0, 0, 50],
            "goal": [400, 0, 50],
            "bounds": {"x": [-500, 900], "y": [-500, 900], "z": [0, 300]},
            "terrain": {"base": 10, "peaks": [{"center": [200, 500], "height": 100, "spread": [40, 40]}]},
            "no_fly": [{"center": [200, 0], "radius": 50}],
            "vehicle": {"clearance": 20},
        }
        frame = "+proj=tmerc +lat_0=47 +lon_0=8 +datum=WGS84"
        self.lon_lat = Transformer.from_crs(frame, "EPSG:4326", always_xy=True).transform

    def check(self, file, ignore_stops=False, **keys):
        return planner.check(self.document | keys, file, ignore_stops=ignore_stops)

    def limits(self, file, ignore_stops=False, **keys):
        return [fault.limit for fault in self.check(file, ignore_stops, **keys).faults]

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def item(self, command, point=None, frame=3, settings=(0, 0, 0)):
        lon, lat = (round(value, 7) for value in self.lon_lat(*point[:2])) if point else (0, 0)
        params = [*settings, 0, lat, lon, point[2] if point else 0]
        return {"type": "SimpleItem", "command": command, "frame": frame if point else 2, "params": params}

    def plan(self, items, home=410, name="a.plan", **keys):
        numbered = [{"doJumpId": number, **item} for number, item in enumerate(items, start=1)]
        mission = {"firmwareType": 12, "vehicleType": 2, "plannedHomePosition": [47, 8, home], "items": numbered}
        return self.write(name, json.dumps({"fileType": "Plan", "mission": mission | keys}))

    def waypoints(self, items):
        rows = [[0, 1, 0, 16, 0, 0, 0, 0, 47, 8, 410, 1]]
        rows += [[n, 0, each["frame"], each["command"], *each["params"], 1] for n, each in enumerate(items, start=1)]
        return self.write("a.waypoints", "QGC WPL 110\n" + "".join("\t".join(map(str, row)) + "\n" for row in rows))

    def round_the_zone(self, height=40, frame=3):
        corners = [(22, 0, 0), (16, 200, 100), (16, 400, 0)]
        return [self.item(command, (x, y, height), frame) for command, x, y in corners]


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
