"""What a kind must say, and what it gets for free.

A kind imports each stage inside the method that needs it, so that numba, matplotlib and VTK load on first use.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np

from planner.core.errors import InputError
from planner.world.vehicle import MULTIROTOR, ROVER, Airframe

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from planner.core.arrays import Floats
    from planner.core.progress import Progress
    from planner.display.scene import Scene
    from planner.exporters.exporting import ExportOptions, Written
    from planner.paths.motion import Motion
    from planner.planners.base import Plan, Planner, Request, SearchSpace
    from planner.results.result import Result
    from planner.scenario.model import Scenario, Source, WorldScenario
    from planner.simulation.course import Course
    from planner.simulation.outcome import Simulation
    from planner.simulation.simulating import Conditions
    from planner.verify.verdict import Fault, Verdict

S = TypeVar("S", bound="Scenario")
W = TypeVar("W", bound="WorldScenario")


def written_kind(document: Mapping[str, Any]) -> str:
    return str(document.get("kind")).strip().lower()


class Kind(ABC, Generic[S]):
    """Anything that can be solved and compared: a kind of world, or the test problems."""

    name: ClassVar[str]
    description: ClassVar[str]
    """With its article, for messages."""
    answer: ClassVar[str] = "path"
    """What `solve` calls the thing that it finds."""
    planners: ClassVar[tuple[str, ...]] = ()
    """The names that `planner` knows. Every metaheuristic applies too."""
    bounds_alongside: ClassVar[bool] = False
    """Whether `lower_bound` keeps its work on the scenario, and may run in another thread while `auto` plans."""
    late_kernels: ClassVar[str | None] = None
    """A package that `auto` needs late, which a first run can compile on another core; see `core.ahead`."""

    @property
    def title(self) -> str:
        """The heading of its problems in a report."""
        return self.name

    def claims(self, document: Mapping[str, Any]) -> bool:
        return written_kind(document) == self.name

    @abstractmethod
    def build(self, source: Source) -> S:
        """Validate a scenario's keys, and read the files that they name."""

    def check(self, scenario: S) -> None:
        """Raise `InputError` if the job itself breaks a limit, as a start inside a zone does."""

    def planner(self, name: str) -> Callable[..., Planner]:
        """The class of one of `planners`."""
        raise KeyError(name)

    def plan(self, scenario: S, method: Planner, request: Request) -> Plan:
        """A planner's answer. A kind may hand it a simpler job, and complete what it finds."""
        return method.plan(scenario, request)

    @abstractmethod
    def search_space(self, scenario: S, progress: Progress) -> SearchSpace:
        """All that a metaheuristic needs."""

    def lower_bound(self, scenario: S) -> float | None:
        """A cost that nothing valid is below."""
        return None

    def tighter_bound(self, scenario: S, wanted: float, request: Request) -> float | None:
        """A `lower_bound` that may take `request.effort` times the work, and need not go beyond `wanted`."""
        return self.lower_bound(scenario)

    def optimum(self, scenario: S) -> float | None:
        """The best cost, where that is known in advance. Reports then give errors above it, and not gaps."""
        return None

    def changed_rules(self, scenario: S, metaheuristic: bool) -> list[str]:
        """What would make a run on this scenario differ from one of the first release, besides the planner's own code.

        Each is a clause for the user, such as "maps have a new default encoding". A campaign makes such runs again,
        and does so too if a clause is reworded. `metaheuristic` says whether the planner searches `search_space`.
        """
        return []

    @abstractmethod
    def judge(self, scenario: S, plan: Plan) -> Verdict | None:
        """The verifier's word on a planner's answer; None if there is no answer."""

    def dimension(self, scenario: S) -> int:
        """The number of coordinates in a point of a result's `path`."""
        return 2

    @abstractmethod
    def figure(self, result: Result) -> Figure:
        """The picture that `solve` saves."""


class World(Kind[W]):
    """A kind whose answer is a path, which can also be checked, shown, simulated and exported."""

    description = "a world"
    overlays_paths: ClassVar[bool] = True
    """Whether several planners' paths can be told apart on one map."""
    returns_to_base: ClassVar[bool] = False
    is_timed: ClassVar[bool] = False
    """Whether a motion must have `agents`, with their times."""

    @abstractmethod
    def verify(self, scenario: W, motion: Motion) -> Verdict:
        """Prove or refute a finite path of at least two points."""

    def judge(self, scenario: W, plan: Plan) -> Verdict | None:
        return None if plan.motion is None else self.verify(scenario, plan.motion)

    def verify_stretch(self, scenario: W, points: Floats, climb_deg: float = 90.0) -> tuple[list[Fault], float]:
        """The faults of where a polyline lies, whatever its ends and turns, and its least signed clearance.

        The clearance is infinite in a world with nothing to hit.
        """
        from planner.verify.zones import zone_faults

        return zone_faults(scenario.zones, points, scenario.vehicle.clearance)

    def verify_poses(self, scenario: W, points: Floats, headings: Floats) -> tuple[list[Fault], float]:
        """As `verify_stretch`, for a body with these headings, in unwrapped radians."""
        return self.verify_stretch(scenario, points)

    def verify_approach(self, scenario: W, way: Floats, name: str) -> tuple[list[Fault], float]:
        """The faults of a take-off or a landing, which messages call `name`, and its least distance to a zone."""
        from planner.verify.zones import zone_faults

        return zone_faults(scenario.zones, way, scenario.vehicle.clearance)

    def airborne(self, scenario: W, path: Floats) -> tuple[int, int]:
        """The vertices at which a valid path's take-off ends, and its landing begins."""
        return 0, len(path) - 1

    def way_home(self, scenario: W, point: Floats) -> Floats:
        """If it `returns_to_base`: a polyline from a point of a tour to the base."""
        return np.array([point, self.stops(scenario)[0]])

    @abstractmethod
    def stops(self, scenario: W) -> Floats:
        """The points that every path has, in order, from its first to its last; shape (n >= 2, d)."""

    def with_stops(self, scenario: W, stops: Floats) -> W:
        """The same job between other stops. A file that rounds positions moves them a little."""
        return scenario

    def without_stops(self, scenario: W, motion: Motion) -> W:
        """The same world, with a job that begins and ends as `motion` does, so that only the limits bind."""
        return self.with_stops(scenario, motion.path[[0, -1]])

    def untimed_trip(self, scenario: W, path: Floats) -> tuple[str, WorldScenario]:
        """If it `is_timed`: the agent whose trip a path is most like, and that trip in a world where nothing moves."""
        raise NotImplementedError

    def is_undone_work(self, fault: Fault) -> bool:
        """Whether a fault that remains `without_stops` is about the job, and not about where the vehicle goes."""
        return False

    def stop_names(self, scenario: W) -> list[str]:
        """For pictures. A stop that is a return to an earlier one has none."""
        return ["start", *(f"via {number}" for number in range(1, len(self.stops(scenario)) - 1)), "goal"]

    def airframe(self, scenario: W) -> Airframe:
        return MULTIROTOR if self.dimension(scenario) == 3 else ROVER

    def ground(self, scenario: W, points: Floats) -> Floats:
        """The z of the ground beneath points (n, d); NaN where it is unknown."""
        return np.zeros(len(points))

    def level(self, scenario: W) -> float:
        """The height above the ground at which a path with no z is travelled."""
        return 0.0

    def draw_map(self, axes: Axes, scenario: W) -> None:
        """The world from above, with no path."""
        from planner.display.figures.style import draw_zones

        draw_zones(axes, scenario.zones)

    def figure(self, result: Result) -> Figure:
        from planner.display.figures import plain_figure

        return plain_figure(result)

    def scene(self, scenario: W, paths: list[Floats], proven: list[Floats], exaggeration: float | None) -> Scene:
        """The world in 3D, with room for `paths`, of which `proven` are known to clear the ground."""
        raise InputError(
            f"{scenario.name}: a {self.name} scenario has no 3D view. `planner solve` draws it from above."
        )

    def simulate(self, result: Result, conditions: Conditions, progress: Progress) -> Simulation:
        from planner.simulation.simulating import simulate_path

        return simulate_path(result, conditions, progress)

    def rehearsal(self, result: Result, autopilot: str, progress: Progress) -> Course:
        """What `simulate` flies in place of the path: the missions for an autopilot."""
        from planner.exporters.missions.rehearsal import rehearsal

        return rehearsal(result, autopilot, progress)

    def export(self, result: Result, out: Path, options: ExportOptions, progress: Progress) -> Written:
        """The texts of the files for a result that has just been verified."""
        from planner.exporters.exporting import export_path

        return export_path(result, out, options, progress)
