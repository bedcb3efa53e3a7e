"""GeoJSON, with the drone zones of ED-318 and ED-269 that are built on it."""

from planner.formats.geojson.writing import render

__all__ = ["render"]
