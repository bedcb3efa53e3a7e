"""A first plan for the whole fleet: agents are planned in turn, and one that is shut out goes ahead of its blockers."""

from collections import Counter, defaultdict, deque

from planner.core.arrays import Floats
from planner.core.progress import Progress
from planner.planners.fleet.agile_pilot import AgilePilot
from planner.planners.fleet.schedule import Schedule
from planner.planners.fleet.shunting import shunted
from planner.verify.fleet.faults import format_names

_PROMOTIONS, _PROMOTIONS_WITHOUT_SHUNTING = 2, 6
"""How often an agent may go ahead of its blockers, before they are all planned together."""


class StuckError(Exception):
    """No plan was found; the message says for whom."""


def fill(schedule: Schedule, progress: Progress, most_searches: float) -> None:
    """Give every agent a track, or raise `StuckError`."""
    _Filling(schedule).run(progress, most_searches)


class _Filling:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self.pilot, self.names = schedule, schedule.pilot, schedule.pilot.scenario.names
        # Short trips first: they are soon out of the way, and have the least room to give way cheaply.
        self.queue = deque(sorted(range(len(self.names)), key=lambda agent: self.pilot.solos[agent][-1, 0]))
        self.setbacks = Counter[int]()
        self.rivals: dict[int, set[int]] = defaultdict(set)
        self.groups: list[set[int]] = []
        """Agents that were planned together, and that nobody may go ahead of."""

    def run(self, progress: Progress, most_searches: float) -> None:
        while self.queue:
            progress("fitting the agents together", 0.3 + 0.3 * len(self.schedule.tracks) / len(self.names))
            if self.pilot.searches >= most_searches:
                raise StuckError(f"The evaluations ran out with no track for {self._named(self.queue)}.")
            agent = self.queue.popleft()
            track = self.pilot.plan(agent, self.schedule.obstacles(waiting=self.queue))
            if track is None:
                self._promote(agent)
            else:
                self.schedule.put(agent, track)

    def _promote(self, agent: int) -> None:
        pilot, schedule = self.pilot, self.schedule
        free = pilot.plan(agent, pilot.traffic)
        if free is None:
            raise StuckError(
                f"Agent '{self.names[agent]}' found no way past the traffic and the active zones, even alone."
            )
        self.setbacks[agent] += 1
        self.rivals[agent].update(schedule.in_the_way(agent, free))
        patience = _PROMOTIONS if isinstance(pilot, AgilePilot) else _PROMOTIONS_WITHOUT_SHUNTING
        if self.setbacks[agent] <= patience:
            # Going first at once may leave the others no time to get out of the way, so later tries hold back.
            ready = 0.0 if self.setbacks[agent] == 1 else pilot.rng.uniform(0, 1) * self._time_to_clear(agent)
            track = pilot.plan(agent, schedule.only(self._grouped()), ready) if ready or self.groups else free
            if track is not None:
                return self._put_first({agent: track})
        self._plan_together(agent)

    def _time_to_clear(self, agent: int) -> float:
        solos = self.pilot.solos
        return (
            max(solos[each][-1, 0] for each in (agent, *self.rivals[agent])) + 4 * self.pilot.width / self.pilot.speed
        )

    def _plan_together(self, agent: int) -> None:
        troubled = {rival for rival in self.rivals[agent] if self.setbacks[rival]} | (
            self.rivals[agent] & self._grouped()
        )
        group = {agent, *(troubled or self.rivals[agent])}
        group = group.union(*(each for each in self.groups if each & group))
        self.groups = [each for each in self.groups if not each & group]
        tracks, pilot = None, self.pilot
        if isinstance(pilot, AgilePilot):
            others = self.schedule.only(self._grouped())
            tracks = shunted(pilot, sorted(group), others)
            if tracks is None:
                pilot.look_closer(sorted(group)[:8])
                tracks = shunted(pilot, sorted(group), others)
        if tracks is None:
            raise StuckError(
                f"Agents {self._named(group)} found no way past each other, whichever goes first or gives way."
            )
        self.groups.append(group)
        self.queue = deque(each for each in self.queue if each not in group)
        self.schedule.take(group)
        self._put_first(tracks)

    def _put_first(self, tracks: dict[int, Floats]) -> None:
        for agent, track in tracks.items():
            blockers = [each for each in self.schedule.in_the_way(agent, track) if each not in tracks]
            self.queue.extendleft(self.schedule.take(blockers))
            self.schedule.put(agent, track)

    def _grouped(self) -> set[int]:
        return set().union(*self.groups)

    def _named(self, agents: set[int] | deque[int]) -> str:
        return format_names([self.names[agent] for agent in sorted(agents)])
