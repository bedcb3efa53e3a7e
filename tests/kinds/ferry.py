"""A whole kind of world in one file: a ferry crosses a river, and pays for the metres and for each metre upstream."""

from dataclasses import dataclass

import numpy as np

from planner.core.validation import Point2, validate
from planner.kinds import World, register
from planner.planners.base import Plan, SearchSpace
from planner.scenario.model import WorldScenario
from planner.scenario.schema import ScenarioTable
from planner.verify.verdict import Fault, Verdict


class Keys(ScenarioTable):
    landing: Point2


@dataclass(frozen=True, eq=False, kw_only=True)
class Crossing(WorldScenario):
    kind = "ferry"
    landing: np.ndarray

    lower, upper, penalty = np.full(2, -10.0), np.full(2, 10.0), 1.0

    def through(self, point):
        return np.array([[0, 0], point, self.landing])

    def evaluate(self, vectors):
        return np.array([fare(self.through(each)) for each in vectors]), np.zeros(len(vectors))


def fare(path):
    steps = np.diff(path, axis=0)
    return float(np.hypot(*steps.T).sum() + steps[:, 1].clip(min=0).sum())


@dataclass(frozen=True)
class Straight:
    def plan(self, scenario, request):
        return Plan(scenario.through(scenario.landing / 2))


class Ferry(World):
    name = "ferry"
    planners = ("auto",)

    def build(self, source):
        return Crossing(source=source, landing=np.array(validate(Keys, source.document).landing))

    def stops(self, scenario):
        return np.array([[0, 0], scenario.landing])

    def verify(self, scenario, motion):
        miss = float(np.abs(motion.path[[0, -1]] - self.stops(scenario)).max())
        faults = (Fault("landing", f"misses a bank by {miss:g} m", (), miss),) if miss else ()
        return Verdict(faults, fare(motion.path), float(np.hypot(*np.diff(motion.path, axis=0).T).sum()), None)

    def planner(self, name):
        return Straight

    def search_space(self, scenario, progress):
        return SearchSpace(scenario, lambda x: Plan(scenario.through(x)), lambda request: scenario.landing[None] / 2)


register(Ferry())
