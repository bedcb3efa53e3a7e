"""What the verifier judges: a polyline, and whatever else a kind of world needs to know about how it is travelled."""

from dataclasses import dataclass

from planner.core.arrays import Booleans, Floats


@dataclass(frozen=True, eq=False)
class Agent:
    """One vehicle of a fleet, which is at the points of `path` (n, d) at `times` (n,) and moves evenly between them."""

    name: str
    path: Floats
    times: Floats


@dataclass(frozen=True, eq=False)
class Motion:
    """`path` has shape (n, d), in metres.

    `spraying` has a flag for each of its n - 1 segments, and `headings_deg` the body's heading at each vertex.
    A motion in time has `agents`. A mission takes off in its first `climb` segments, and lands in its last `descent`.
    """

    path: Floats
    spraying: Booleans | None = None
    headings_deg: Floats | None = None
    agents: tuple[Agent, ...] | None = None
    climb: int = 0
    descent: int = 0
