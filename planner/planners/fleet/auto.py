"""`auto` for fleets: route each agent alone, fit them together in time, and then shorten the delays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.core.arrays import Floats
from planner.paths.motion import Agent
from planner.planners.base import Plan, Request
from planner.planners.fleet.agile_pilot import AgilePilot
from planner.planners.fleet.improvement import improve
from planner.planners.fleet.pilot import Pilot
from planner.planners.fleet.priorities import StuckError, fill
from planner.planners.fleet.schedule import Schedule
from planner.scenario.fleet import FleetScenario


@dataclass(frozen=True)
class Auto:
    """An evaluation is one search for one agent's track."""

    def plan(self, scenario: FleetScenario, request: Request) -> Plan:
        pilot = pilot_for(scenario, request)
        schedule = Schedule(pilot)
        message, history = "", []
        try:
            fill(schedule, request.progress)
            history.append((pilot.searches, schedule.cost()))
            for cost in improve(schedule, request.progress):
                if cost < history[-1][1]:
                    history.append((pilot.searches, cost))
        except StuckError as error:
            message = str(error)
        tracks = [schedule.tracks.get(agent, solo) for agent, solo in enumerate(pilot.solos)]
        return replace(
            plan_of(scenario, tracks),
            message=message,
            evaluations=pilot.searches,
            history=np.array(history, dtype=float).reshape(-1, 2),
        )


def pilot_for(scenario: FleetScenario, request: Request) -> Pilot:
    if scenario.vehicle.min_turn_radius or scenario.min_speed:
        from planner.planners.fleet.turning_pilot import TurningPilot

        return TurningPilot(scenario, request)
    return AgilePilot(scenario, request)


def plan_of(scenario: FleetScenario, tracks: Sequence[Floats]) -> Plan:
    agents = []
    for name, track in zip(scenario.names, tracks, strict=True):
        # Via points and joints leave rows that say nothing, and an agent has arrived once it last stops.
        moves = np.diff(track[:, 1:], axis=0).any(axis=1)
        keep = np.r_[True, moves | (np.diff(track[:, 0]) > 0)]
        keep[np.flatnonzero(np.r_[True, moves])[-1] + 1 :] = False
        rows = track[keep] if keep.sum() > 1 else track[[0, 0]]
        agents.append(Agent(name, rows[:, 1 : 1 + len(scenario.bounds)].copy(), rows[:, 0].copy()))
    return Plan(agents[0].path, agents=tuple(agents))
