"""What a planner is given, and what it hands to the verifier."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from planner.core.arrays import Booleans, Floats
from planner.core.progress import Progress, silent
from planner.paths.motion import Agent, Motion
from planner.problems.base import Problem


@dataclass(frozen=True)
class Request:
    """`evaluations` is a ceiling on objective calls, or None to let the planner decide.

    `gap` is the share above the lower bound that the user wants proven. While it is not, `solve` asks again with
    another seed and an `effort` of 2, 4 and 8: about how many times its usual work a planner or a bound may do.
    """

    seed: int = 0
    evaluations: int | None = None
    warm_start: bool = False
    progress: Progress = silent
    gap: float | None = None
    effort: int = 1


@dataclass(frozen=True, eq=False)
class Plan:
    """A planner's unverified answer. With no `path`, `message` says why.

    `history` has rows of (evaluations, best feasible cost so far). The other fields are those of `Result`.
    """

    path: Floats | None = None
    message: str = ""
    evaluations: int = 0
    history: Floats = field(default_factory=lambda: np.empty((0, 2)))
    diversity: Floats | None = None
    waypoints: Floats | None = None
    spraying: Booleans | None = None
    order: list[str] | None = None
    sorties: list[dict[str, Any]] | None = None
    x: Floats | None = None
    headings_deg: Floats | None = None
    agents: tuple[Agent, ...] | None = None

    @property
    def motion(self) -> Motion | None:
        return None if self.path is None else Motion(self.path, self.spraying, self.headings_deg, self.agents)


class Planner(Protocol):
    """A dataclass whose fields are the parameters that users may set."""

    def plan(self, scenario: Any, request: Request) -> Plan: ...


@dataclass(frozen=True)
class SearchSpace:
    """A scenario as any metaheuristic sees it.

    `first_vectors` gives good starting points, shape (n, d), and is called only for a warm start.
    """

    problem: Problem
    decode: Callable[[Floats], Plan]
    first_vectors: Callable[[Request], Floats]


class NoPathError(Exception):
    """Raised by a planner or a search space on finding that the job cannot be done; the message says why."""
