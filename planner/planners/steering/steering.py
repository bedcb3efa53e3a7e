"""`auto` wherever turning binds: search over position and heading, refine, draw the polyline, and have it proven."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats
from planner.paths.motion import Motion
from planner.planners.base import Request
from planner.planners.steering.course import Course, course_of
from planner.planners.steering.curves import shortest
from planner.planners.steering.drawing import proven_motion
from planner.planners.steering.legs import Effort, escape, first_route
from planner.planners.steering.lower_bound import least_curve
from planner.planners.steering.pieces import LENGTH, chained, retraced
from planner.planners.steering.refining import Refined, Refiner, Round
from planner.scenario.model import RouteScenario
from planner.verify.verdict import Verdict

EFFORTS = (
    Effort(turn_deg=20, steps=60, greed=1.15, states=40_000, finer=2, roam=1, headings=24, patience=1500),
    Effort(turn_deg=10, steps=150, greed=1.3, states=200_000, finer=2, roam=3, headings=36, patience=3000),
    Effort(turn_deg=5, steps=400, greed=1.5, states=800_000, finer=3, roam=1000, headings=72, patience=6000),
)
_ROUGH = (Round(60, 0.5), Round(150, 0.5, 1e-3), Round(150, 0.3))
_FINE = (Round(300, 0.5, 3e-3), Round(300, 0.3, 5e-4), Round(300, 0.2, 1e-4), Round(600, 0.05))
_MENDING = (Round(300, 0.3, 1e-4), Round(200, 0.05))
_CONTENDING = 1.05
_OPTIMAL = 1.0005
_LIFTS = (0.03, 0.2, 0.8, 2.5)
"""A taut string has corners that a flight must round. These are the heights left for that, in radius * slope ** 2."""


class Steered(NamedTuple):
    """A proven motion with its verdict, or else the point beyond which the search found no way."""

    motion: Motion | None
    verdict: Verdict | None
    stuck: Floats
    evaluations: int


def steer(
    scenario: RouteScenario, request: Request, efforts: tuple[Effort, ...], hint: Floats | None, polishes: bool = True
) -> Steered:
    """`hint` is a route that ignores turning, if one is known. The seed matters only when more effort is asked for."""
    rng = np.random.default_rng(request.seed if request.effort > 1 else 0)
    evaluations, stuck = 0, scenario.start[:2]
    for for_export in (True, False) if scenario.placement else (False,):
        course = course_of(scenario, for_export)
        refiner = Refiner(course, rng, (request.evaluations or math.inf) - evaluations, request.effort)
        run = _Run(
            course, refiner, request, np.empty((0, 2)) if hint is None else hint[:, :2] - course.origin, polishes
        )
        proven = run.direct() or next(filter(None, map(run.attempt, efforts[:1] if for_export else efforts)), None)
        evaluations, stuck = evaluations + refiner.evaluations, run.stuck + course.origin
        if proven:
            return Steered(*proven, stuck, evaluations)
    return Steered(None, None, stuck, evaluations)


class _Run:
    def __init__(self, course: Course, refiner: Refiner, request: Request, hint: Floats, polishes: bool) -> None:
        self.course, self.refiner, self.progress, self.polishes = course, refiner, request.progress, polishes
        self.hint = hint if len(course.stops) == 2 else hint[:0]
        self.whole_hint, self.stuck = hint, course.stops[0, :2]
        self.bound = least_curve(course.scenario)

    def attempt(self, effort: Effort) -> tuple[Motion, Verdict] | None:
        self.progress("searching over headings", 0.3 + 0.2 * EFFORTS.index(effort))
        rough: list[Refined] = []
        seen: set[float] = set()
        for pieces in self._routes(effort, rough):
            if not self.polishes and (proven := proven_motion(self.course, pieces)):
                return proven
            if _length(pieces) not in seen:
                seen.add(_length(pieces))
                rough.append(self.refiner.refined(pieces, _ROUGH))
                if self._is_optimal(rough[-1]):
                    break
        rough.sort(key=lambda each: each.cost)
        self.progress("refining", 0.9)
        fine = [
            self._polished(each) for each in rough[:2] if each.cost <= _CONTENDING * rough[0].cost and self.polishes
        ]
        for each in sorted(fine, key=lambda each: each.cost) + rough:
            if proven := self._mended(each):
                return proven
        return None

    def direct(self) -> tuple[Motion, Verdict] | None:
        """The shortest curve between two poses, if nothing is in its way and only length counts."""
        course, (start, goal), word = self.course, self.course.headings, np.empty((5, 2))
        if len(course.stops) > 2 or start is None or goal is None or course.per_radian or course.per_spread:
            return None
        (x0, y0, z0), (x1, y1, z1) = course.stops.tolist()
        shortest((x0, y0, start), (x1, y1, goal), course.radius, course.reverses, word)
        pieces = chained((x0, y0, start), word, 0)
        proven = proven_motion(course, pieces) if abs(z1 - z0) <= course.sky.slope * _length(pieces) else None
        return proven if proven and proven[1].length <= _OPTIMAL * math.hypot(_length(pieces), z1 - z0) else None

    def _is_optimal(self, refined: Refined) -> bool:
        course = self.course
        length = math.hypot(_length(refined.pieces), np.abs(np.diff(course.stops[:, 2])).sum())
        return (
            length <= _OPTIMAL * self.bound
            and refined.cost <= 1.02 * length
            and not (course.per_radian or refined.lack)
        )

    def _polished(self, rough: Refined) -> Refined:
        if len(self.course.stops) > 3:
            return self.refiner.refined(rough.pieces, _FINE[2:])
        fine = self.refiner.refined(rough.pieces, _FINE)
        return fine if fine.cost < rough.cost or rough.lack else self.refiner.refined(rough.pieces, _FINE[-1:])

    def _routes(self, effort: Effort, so_far: list[Refined]) -> Iterator[Floats]:
        """From each end, since a tight spot is easier to leave than to find; and for a flight, by other heights."""
        course, hint = self.course, self.hint if effort is EFFORTS[0] else self.whole_hint
        for variant in self._variants():
            for is_retraced in (False, True):
                if so_far and (
                    len(course.stops) > 3 or (variant is not course and is_retraced) or effort is EFFORTS[-1]
                ):
                    break
                found = first_route(variant.retraced() if is_retraced else variant, effort, hint)
                if found.pieces is not None:
                    yield retraced(found.pieces) if is_retraced else found.pieces
                elif variant is course and not is_retraced:
                    self.stuck = found.stuck
        if not so_far and course.reverses and (out := escape(course, effort, hint)):
            found = first_route(out[1].retraced(), effort, hint)
            if found.pieces is not None:
                yield np.vstack([out[0], retraced(found.pieces)])

    def _variants(self) -> Iterator[Course]:
        """The search weighs only the track's length, so it is also made to stay low, and go round a hill."""
        course, sky = self.course, self.course.sky
        yield course
        if course.flies and (
            len(sky.space.solids.traits) or len(sky.space.surface.peaks) or sky.space.surface.cells.size
        ):
            highest = float(course.stops[:, 2].max())
            for share in (0.05, 0.3) if sky.high > highest else ():
                yield replace(course, sky=sky._replace(high=highest + share * (sky.high - highest)))

    def _mended(self, refined: Refined) -> tuple[Motion, Verdict] | None:
        course = self.course
        proven = proven_motion(course, refined.pieces)
        for lift in _LIFTS if course.flies else ():
            if proven:
                break
            scale = course.radius * min(course.sky.slope, 0.6) ** 2 + 0.1 * course.walls.stride * min(
                course.sky.slope, 0.6
            )
            refined = self.refiner.refined(refined.pieces, _MENDING, lift * scale)
            proven = proven_motion(course, refined.pieces)
        return proven


def _length(pieces: Floats) -> float:
    return float(np.abs(pieces[:, LENGTH]).sum())
