"""What the verifier judges: a polyline, and whatever else a kind of world needs to know about how it is travelled."""

from dataclasses import dataclass

from planner.core.arrays import Booleans, Floats


@dataclass(frozen=True, eq=False)
class Motion:
    """`path` has shape (n, d), in metres. `spraying` has a flag for each of its n - 1 segments."""

    path: Floats
    spraying: Booleans | None = None
