"""Follow a plan, see what it did not know, and plan again from where the vehicles are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from planner.core.errors import InputError
from planner.core.progress import Progress
from planner.kinds import world_of
from planner.paths.motion import Agent, Motion
from planner.paths.tracks import between, positions, time_at
from planner.planners.base import NoPathError, Request
from planner.scenario.fleet import FleetScenario
from planner.simulation.fleet.unknown import Obstacle, during, name_of, next_sightings, with_obstacles
from planner.verify.fleet.proof import traffic_faults
from planner.verify.fleet.timed_zones import timed_zone_faults
from planner.verify.verdict import format_point
from planner.world.traffic import FOREVER, Mover, TimedZone


@dataclass
class Journey:
    """The tracks as they turned out. `events` has a row for each sighting. `stuck` says why some stopped short."""

    agents: list[Agent]
    events: list[dict[str, Any]] = field(default_factory=list)
    replans: int = 0
    stuck: str = ""


def reaction_time(scenario: FleetScenario) -> float:
    """Seconds for which a vehicle keeps to its old track: those in which it covers its braking distance."""
    if scenario.min_speed:
        return 0.0
    return scenario.speed / (2 * (scenario.vehicle.max_accel or world_of(scenario).airframe(scenario).max_accel))


def travel(
    known: FleetScenario, plan: Sequence[Agent], unseen: list[Obstacle], reach: float, seed: int, progress: Progress
) -> Journey:
    """What one agent sees, all know at once: a zone with its times, and traffic with its whole track."""
    journey, now, count = Journey(list(plan)), 0.0, len(unseen)
    while unseen and (sightings := next_sightings(journey.agents, unseen, now, reach, known.speed)):
        progress("planning again", 1 - len(unseen) / count)
        now, seen = sightings[0].time, [each.obstacle for each in sightings]
        unseen, known = [each for each in unseen if each not in seen], with_obstacles(known, seen)
        affected = _affected(known, journey.agents, seen, now)
        for sighting in sightings:
            agent = journey.agents[sighting.agent]
            place = positions(agent, now).tolist()
            event = {"time": now, "agent": agent.name, "where": place, "obstacle": name_of(sighting.obstacle)}
            journey.events.append(event | {"replanned": [known.names[index] for index in affected]})
        if affected:
            _plan_again(journey, known, affected, _next_chance(known, journey.agents, now + reaction_time(known)), seed)
        if journey.stuck:
            break
    return journey


def _affected(known: FleetScenario, agents: Sequence[Agent], seen: Sequence[Obstacle], now: float) -> list[int]:
    """The agents whose plans, from now on, come too near what has just been seen."""
    zones, movers = (tuple(each for each in seen if isinstance(each, sort)) for sort in (TimedZone, Mover))
    news = during(replace(known, timed_zones=zones, traffic=movers), now, FOREVER)  # type: ignore[arg-type]
    faults = timed_zone_faults(news, agents, world_of(known.world).verify_stretch)[0] + traffic_faults(news, agents)[0]
    names = {name for fault in faults for name in getattr(fault, "who", ())}
    return [index for index, agent in enumerate(agents) if agent.name in names]


def _next_chance(known: FleetScenario, agents: Sequence[Agent], time: float) -> float:
    """The first moment from `time` on at which no agent is part of the way up or down a column."""
    columns = []
    for index, agent in enumerate(agents):
        for end in np.array([0, -1])[list(known.on_the_ground(index))]:
            is_over = (agent.path[:, :2] == agent.path[end, :2]).all(axis=1)
            above = agent.times[is_over & (agent.path[:, 2] > agent.path[end, 2])]
            if len(above) and end == 0:
                columns.append((agent.times[agent.times < above[0]].max(initial=0), above[0]))
            elif len(above):
                columns.append((above[-1], agent.times[-1]))
    for begin, end in sorted(columns):
        time = end if begin < time < end else time
    return float(time)


def _plan_again(journey: Journey, known: FleetScenario, affected: list[int], time: float, seed: int) -> None:
    """First only the agents that must, among the others; then all that are under way. Or else they all stop."""
    under_way = [index for index, agent in enumerate(journey.agents) if agent.times[-1] > time or index in affected]
    for group in [affected, under_way][: 1 + (under_way != affected)]:
        try:
            tracks = _new_tracks(_from_here(known, journey.agents, group, time), seed + journey.replans)
        except (InputError, NoPathError) as error:
            reason = str(error)
            continue
        for index, track in zip(group, tracks, strict=True):
            before = between(journey.agents[index], 0.0, time)
            times, path = np.r_[before.times, time + track.times[1:]], np.vstack([before.path, track.path[1:]])
            journey.agents[index] = Agent(track.name, path, times)
        journey.replans += 1
        return
    where = format_point(positions(journey.agents[affected[0]], time))
    outcome = "It cannot stop, and keeps to its old track." if known.min_speed else "All that move stop."
    journey.stuck = f"At {time:.4g} s, no new plan was found from {where}: {reason.rstrip('.')}. {outcome}"
    if not known.min_speed:
        journey.agents = [between(agent, 0.0, min(time, agent.times[-1])) for agent in journey.agents]


def _new_tracks(scenario: FleetScenario, seed: int) -> tuple[Agent, ...]:
    world = world_of(scenario)
    world.check(scenario)
    plan = world.plan(scenario, world.planner("auto")(), Request(seed))
    if plan.agents is None:
        raise NoPathError(plan.message)
    faults = world.verify(scenario, Motion(plan.agents[0].path, agents=plan.agents)).faults
    if faults:
        raise NoPathError(plan.message or faults[0].message)
    return plan.agents


def _from_here(known: FleetScenario, agents: Sequence[Agent], group: Sequence[int], time: float) -> FleetScenario:
    """The job that is left to some agents, with its clock set back to 0. The other agents are traffic to them."""
    stops, ends = [], {}
    for number, index in enumerate(group):
        agent, trip = agents[index], known.solo(index)
        here, ahead = positions(agent, time), between(agent, time, max(time, agent.times[-1]))
        stops.append(np.vstack([here, trip.stops[1 + _vias_passed(agent, trip.stops[1:-1], time) :]]))
        ends[number] = {
            **known.ends.get(index, {}),
            "headings": (_heading(known, ahead, trip.headings[0]), trip.headings[1]),
        }
        if any(grounded := known.on_the_ground(index)):
            ends[number]["on_the_ground"] = (
                any(is_low and (here == trip.stops[end]).all() for end, is_low in zip((0, -1), grounded, strict=True)),
                grounded[1],
            )
    # The clearance is kept from traffic, so an agent's radius is what that leaves of the separation.
    radius = known.separation - known.vehicle.clearance
    others = [between(agent, 0.0, 2 * FOREVER) for index, agent in enumerate(agents) if index not in group]
    movers = [*known.traffic, *(Mover(f"agent '{each.name}'", each.path, each.times, radius) for each in others)]
    return replace(
        known,
        names=tuple(known.names[index] for index in group),
        stops=tuple(stops),
        ends=ends,
        traffic=tuple(replace(mover, times=mover.times - time) for mover in movers if mover.times[-1] > time),
        timed_zones=tuple(
            TimedZone(each.zone, each.begin - time, each.end - time if each.end < FOREVER else FOREVER)
            for each in known.timed_zones
            if each.end >= time
        ),
    )


def _vias_passed(agent: Agent, vias: Any, time: float) -> int:
    since = 0.0
    for count, via in enumerate(vias):
        since = time_at(between(agent, since, agent.times[-1]), via)
        if since > time:
            return count
    return len(vias)


def _heading(known: FleetScenario, ahead: Agent, first: float | None) -> float | None:
    """The way that a vehicle with a turning radius is about to go, and so must go on."""
    steps = np.diff(ahead.path, axis=0)
    steps = steps[np.abs(steps).max(axis=1) > 1e-9]
    if not known.vehicle.min_turn_radius or not len(steps):
        return None
    return math.atan2(steps[0, 1], steps[0, 0]) if steps[0, :2].any() else first
