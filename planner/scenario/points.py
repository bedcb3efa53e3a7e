"""Points in a scenario, written in metres or as latitude and longitude."""

from typing import Annotated, Self, TypeVar

import numpy as np
from pydantic import Discriminator, Tag, model_validator

from planner.core.arrays import Floats
from planner.core.errors import InputError
from planner.core.validation import Latitude, Longitude, Number, Point2, Point3, Table
from planner.world.globe import WGS84, Placement, convert, is_in_degrees

FAR = 1_000_000.0
"""Metres from the job beyond which a position is a mistake: a flat frame is 1% out there."""
_NEAR = 100_000.0

T = TypeVar("T")


class LatLon(Table):
    lat: Latitude
    lon: Longitude


class Height(Table):
    """Metres above the ground, or above sea level."""

    agl: Number | None = None
    amsl: Number | None = None

    @model_validator(mode="after")
    def _one_height(self) -> Self:
        if (self.agl is None) == (self.amsl is None):
            raise ValueError("should have one height: agl (above the ground) or amsl (above sea level)")
        return self

    def z(self, ground: float, placement: Placement | None) -> float:
        if self.amsl is None:
            return ground + (self.agl or 0.0)
        return self.amsl - (placement.amsl_of_zero if placement else 0.0)


class GlobeStop(Height, LatLon):
    pass


class MetreStop(Height):
    x: Number
    y: Number


def notation(value: object) -> str:
    return "<table>" if isinstance(value, dict | Table) else "<plain>"


def _stop_notation(value: object) -> str:
    return "<x, y>" if isinstance(value, dict) and value.keys() & {"x", "y"} else notation(value)


Place = Annotated[Annotated[Point2, Tag("<plain>")] | Annotated[LatLon, Tag("<table>")], Discriminator(notation)]
Stop = Annotated[
    Annotated[Point3, Tag("<plain>")] | Annotated[GlobeStop, Tag("<table>")] | Annotated[MetreStop, Tag("<x, y>")],
    Discriminator(_stop_notation),
]


def named_stops(start: T, via: list[T], goal: T) -> dict[str, T]:
    """A route's stops in order, by their keys in the scenario."""
    return {"start": start, **{f"via[{index}]": stop for index, stop in enumerate(via)}, "goal": goal}


def resolve(place: list[float] | LatLon | MetreStop, placement: Placement | None, key: str) -> Floats:
    """A point in the scenario's metres; shape (2,) for one written as a table."""
    if not isinstance(place, LatLon):
        point = np.array([place.x, place.y] if isinstance(place, MetreStop) else place, dtype=float)
        if placement and is_in_file_units(point[0], point[1], placement, key):
            point[:2] = placement.to_metres(point[0], point[1], str(placement.data_crs))
        return point
    if placement is None:
        raise not_on_the_globe(f"{key} is given as lat and lon")
    distance = placement.distance_to(place.lon, place.lat)
    if distance > FAR:
        swapped = placement.distance_to(place.lat, place.lon) <= FAR
        hint = "Its lat and lon look swapped." if swapped else "Check the signs: west and south are negative."
        raise InputError(
            f"{key} = {format_lat_lon(place.lon, place.lat)} is {distance / 1000:,.0f} km from the rest of the "
            f"scenario. {hint}"
        )
    return placement.to_metres(place.lon, place.lat)


def not_on_the_globe(need: str) -> InputError:
    return InputError(
        f"{need}, but the scenario is not on the globe. "
        "Add origin = { lat, lon, amsl } to the scenario, or use a file that has a CRS."
    )


def format_lat_lon(lon: float, lat: float) -> str:
    return f"{{ lat = {round(float(lat), 7)}, lon = {round(float(lon), 7)} }}"


def is_in_file_units(x: float, y: float, placement: Placement, key: str) -> bool:
    """Whether a pair is near the job only in the coordinates of its file, such as feet or Web Mercator.

    Degrees are refused, since a pair does not say which of the two is the latitude.
    """
    if placement.data_crs is None:
        return False
    if not is_in_degrees(placement.data_crs):
        as_written, as_metres = (convert(crs, WGS84, x, y) for crs in (placement.data_crs, placement.crs))
        return bool(placement.distance_to(*as_written) < _NEAR and not placement.distance_to(*as_metres) < _NEAR)
    for lon, lat in ((x, y), (y, x)):
        if (lon % 1 or lat % 1) and abs(lon) <= 180 and placement.distance_to(lon, lat) < _NEAR:
            raise InputError(
                f"{key} has [{x:.12g}, {y:.12g}], which looks like degrees, but lists of numbers are metres. "
                f"Write {format_lat_lon(lon, lat)}."
            )
    return False
