"""What changes with time in a world: balls that move, and zones that bind for a while."""

from dataclasses import dataclass

from planner.core.arrays import Floats
from planner.world.zones import Zone

FOREVER = 1e9
"""Seconds. What lasts until then never ends."""


@dataclass(frozen=True, eq=False)
class Mover:
    """A ball at the points of `path` (n, d) at `times` (n,). It moves evenly between them, and exists only then."""

    name: str
    path: Floats
    times: Floats
    radius: float


@dataclass(frozen=True, eq=False)
class TimedZone:
    """A zone that binds from `begin` to `end`, in seconds, both included."""

    zone: Zone
    begin: float
    end: float
