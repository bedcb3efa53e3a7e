"""The tables that scenario kinds share."""

from typing import Annotated, Any, Literal

from pydantic import Field

from planner.core.errors import InputError
from planner.core.validation import AnyCase, Latitude, Longitude, NonNegative, Number, Positive, Table
from planner.paths.measures import CostWeights
from planner.world.globe import Placement
from planner.world.vehicle import Vehicle

MAX_SHAPES = 10_000
MAX_VIAS = 100


class OriginTable(Table):
    lat: Latitude
    lon: Longitude
    amsl: Number = 0.0

    def build(self) -> Placement:
        return Placement.at(self.lat, self.lon, self.amsl)


class VehicleTable(Table):
    clearance: NonNegative = 0.0
    speed: Positive | None = None
    max_accel: Positive | None = None

    def build(self) -> Vehicle:
        return Vehicle(**self.model_dump(exclude_none=True))


class CostTable(Table):
    length: NonNegative = 1.0
    turning: NonNegative = 0.0

    def build(self) -> CostWeights:
        weights = self.model_dump()
        if not any(weights.values()):
            raise InputError("cost: every weight is 0, so no path is better than another. Give one a positive value.")
        return CostWeights(**weights)


class EncodingTable(Table):
    type: Annotated[Literal["cartesian", "offsets", "spherical"], AnyCase] = "cartesian"
    waypoints: Annotated[int, Field(strict=True, ge=1, le=200)] = 5


class ScenarioTable(Table):
    """The top-level keys of every kind."""

    format: int = 1
    kind: str
    name: str | None = None
    origin: OriginTable | None = None
    planners: dict[str, dict[str, Any]] = Field(default_factory=dict)
