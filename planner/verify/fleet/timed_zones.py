"""Zones that bind for a while, against the part of each track that falls in that while."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import shapely

from planner.paths.motion import Agent
from planner.paths.tracks import between
from planner.scenario.fleet import FleetScenario
from planner.scenario.model import RouteScenario
from planner.verify.fleet.faults import timed
from planner.verify.verdict import TOLERANCE, Fault
from planner.verify.zones import track_of, zone_faults
from planner.world.traffic import FOREVER, TimedZone

VerifyStretch = Callable[..., tuple[list[Fault], float]]
"""`World.verify_stretch` of the kind that the fleet moves in."""


def timed_zone_faults(
    scenario: FleetScenario, agents: Sequence[Agent], verify_stretch: VerifyStretch
) -> tuple[list[Fault], float]:
    """The faults, and the least signed distance from an agent to a zone while it binds."""
    zones = [each for each in scenario.timed_zones if each.end >= 0]
    cores, radii = np.array([each.zone.core for each in zones]), np.array([each.zone.radius for each in zones])
    clearance = scenario.vehicle.clearance
    faults: list[Fault] = []
    least = math.inf
    for agent in agents if zones else ():
        apart = shapely.distance(track_of(agent.path), cores) - radii
        touched = []
        for index in np.argsort(apart, kind="stable"):
            if apart[index] > max(least, clearance) + 3 * TOLERANCE:
                break
            each = zones[index]
            part = between(agent, max(each.begin, 0.0), _last_second(each, agent))
            found, distance = zone_faults([each.zone], part.path, clearance)
            faults += [timed(_while_active(fault, each), part) for fault in found]
            least = min(least, distance)
            if not found and distance <= 3 * TOLERANCE:
                touched.append(each)
        faults += _seam_faults(scenario.world, agent, touched, verify_stretch)
    return faults, least


def _last_second(zone: TimedZone, agent: Agent) -> float:
    return zone.end if zone.end < FOREVER else max(zone.end, float(agent.times[-1]))


def _while_active(fault: Fault, zone: TimedZone) -> Fault:
    until = "for ever" if zone.end >= FOREVER else f"to {zone.end:g} s"
    return replace(fault, message=f"{fault.message}, while it is active (from {zone.begin:g} s {until})")


def _seam_faults(
    world: RouteScenario, agent: Agent, touched: list[TimedZone], verify_stretch: VerifyStretch
) -> list[Fault]:
    """A vehicle with no clearance may touch a shut door, but not slip between the door and its frame."""
    changes = sorted({max(time, 0.0) for each in touched for time in (each.begin, _last_second(each, agent))})
    for begin, end in itertools.pairwise(changes):
        shut = [each.zone for each in touched if each.begin <= begin and end <= _last_second(each, agent)]
        part = between(agent, begin, end)
        if shut and not verify_stretch(world, part.path)[0]:
            faults = verify_stretch(replace(world, zones=(*world.zones, *shut)), part.path)[0]
            if faults:
                return [timed(faults[0], part)]
    return []
