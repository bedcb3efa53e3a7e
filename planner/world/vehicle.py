"""What a vehicle can do."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Vehicle:
    """Hard limits, in metres, degrees and seconds. Each default means "no limit"."""

    clearance: float = 0.0
    max_climb_deg: float = 90.0
    min_turn_radius: float = 0.0
    max_height: float = math.inf
    speed: float | None = None
    max_accel: float | None = None
    type: str | None = None
    min_speed: float | None = None
    reverse: bool = False
    footprint: tuple[tuple[float, float], ...] | None = None
    """The outline about the point that follows the path, with x forwards."""

    @property
    def has_body(self) -> bool:
        """Whether a path alone does not say where the vehicle is, so that it needs a heading at each vertex."""
        return self.reverse or self.footprint is not None


@dataclass(frozen=True)
class Airframe:
    """A sort of vehicle, with defaults for speed (m/s), acceleration (m/s2) and corner cut (m).

    Only a fixed wing has a `least_speed` through the air.
    """

    flies: bool
    speed: float
    max_accel: float
    corner_cut: float
    least_speed: float = 0.0


MULTIROTOR = Airframe(True, 10.0, 3.0, 0.05)
SPRAY_DRONE = Airframe(True, 5.0, 2.0, 0.05)
ROVER = Airframe(False, 1.0, 1.0, 0.0005)
