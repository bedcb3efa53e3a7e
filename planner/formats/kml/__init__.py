"""KML and KMZ: `documents` opens a file and those that it links to, `placemarks` reads their shapes."""

from planner.formats.kml.writing import render

__all__ = ["render"]
