"""Obstacles that the plan did not know, and the moment at which a sensor first sees each."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from planner.core.errors import InputError, InputWarning, unknown
from planner.formats.toml import read_toml
from planner.kinds import kind_for, world_of
from planner.paths.motion import Agent
from planner.paths.tracks import all_positions, between, last_arrival, positions
from planner.scenario.fleet import FleetScenario
from planner.scenario.model import Scenario, Source
from planner.world.traffic import FOREVER, Mover, TimedZone

Obstacle = Mover | TimedZone
Obstacles = str | os.PathLike[str] | Mapping[str, Any]

_SCANS_IN_RANGE = 40
"""Scans in the time that a vehicle takes to cover its sensor's range."""
_MOST_SCANS, _SCANS_AT_ONCE = 20_000, 100


class Sighting(NamedTuple):
    time: float
    agent: int
    obstacle: Obstacle


def in_time(scenario: Scenario) -> FleetScenario:
    """A fleet's scenario as it is, and that of one vehicle as a fleet of one."""
    if world_of(scenario).is_timed:
        assert isinstance(scenario, FleetScenario)
        return scenario
    return _rebuilt(scenario, {}, Path(), ())


def read_obstacles(known: FleetScenario, obstacles: Obstacles) -> FleetScenario:
    """The same job, with only the zones and the traffic of a file or a dict."""
    if isinstance(obstacles, Mapping):
        name, folder, tables = "obstacles", Path(), dict(obstacles)
    else:
        name, folder, tables = os.fspath(obstacles), Path(obstacles).absolute().parent, read_toml(Path(obstacles))
    keys = ("no_fly" if len(known.bounds) == 3 else "obstacles", "traffic")
    try:
        for key in sorted(tables.keys() - set(keys)):
            raise unknown("key", str(key), keys)
        if not any(tables.values()):
            raise InputError(f"there is nothing in it. Give {' or '.join(keys)}, written as in a scenario.")
        return _rebuilt(known, {key: tables.get(key, []) for key in keys}, folder, keys)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _rebuilt(scenario: Any, tables: dict[str, Any], folder: Path, replaced: tuple[str, ...]) -> FleetScenario:
    world, document = world_of(scenario), {"traffic": [], **scenario.source.document, **tables}
    kind = kind_for(document)
    if kind.name != "fleet":
        raise InputError(
            f"{scenario.name} is a {scenario.kind_name} scenario, which cannot be planned again from the middle. "
            "Unknown obstacles are for flights and ground robots that move freely."
        )
    document["vehicle"] = {"speed": world.airframe(scenario).speed, **document.get("vehicle", {})}
    kept = {key: value for key, value in scenario.attachments().items() if not key.startswith(replaced)}
    with warnings.catch_warnings(action=None if tables else "ignore", category=InputWarning):
        fleet: FleetScenario = kind.build(
            Source(scenario.name, {k: v for k, v in document.items() if k != "cost"}, folder, kept)
        )
    return fleet


def obstacles_in(scenario: FleetScenario) -> list[Obstacle]:
    """Everything but the terrain or the map, named as unknown. A zone that lasts is active from before time 0."""
    zones = [*(TimedZone(zone, -FOREVER, FOREVER) for zone in scenario.zones), *scenario.timed_zones]
    return [
        *(replace(each, zone=replace(each.zone, name=f"unknown {each.zone.name}")) for each in zones),
        *(replace(mover, name=f"unknown {mover.name}") for mover in scenario.traffic),
    ]


def name_of(obstacle: Obstacle) -> str:
    return obstacle.name if isinstance(obstacle, Mover) else obstacle.zone.name


def with_obstacles(scenario: FleetScenario, obstacles: Sequence[Obstacle]) -> FleetScenario:
    zones = [each for each in obstacles if isinstance(each, TimedZone)]
    lasting = [each for each in zones if each.begin <= 0 and each.end >= FOREVER]
    world = replace(scenario.world, zones=(*scenario.zones, *(each.zone for each in lasting)))
    return replace(
        scenario,
        world=world,
        zones=world.zones,
        timed_zones=(*scenario.timed_zones, *(each for each in zones if each not in lasting)),
        traffic=(*scenario.traffic, *(each for each in obstacles if isinstance(each, Mover))),
    )


def during(scenario: FleetScenario, begin: float, end: float) -> FleetScenario:
    """With only what traffic and active zones do between two times."""
    traffic = []
    for mover in scenario.traffic:
        if mover.times[0] <= end and mover.times[-1] >= begin:
            part = between(mover, max(begin, mover.times[0]), min(end, mover.times[-1]))
            traffic.append(replace(mover, path=part.path, times=part.times))
    zones = [replace(each, begin=max(each.begin, begin), end=min(each.end, end)) for each in scenario.timed_zones]
    return replace(
        scenario, traffic=tuple(traffic), timed_zones=tuple(each for each in zones if each.begin <= each.end)
    )


def next_sightings(
    agents: Sequence[Agent], unseen: Sequence[Obstacle], since: float, reach: float, speed: float
) -> list[Sighting]:
    """All that the first scan to see anything sees: what is there at that moment, within `reach` of an agent."""
    movers, zones = (
        [each for each in unseen if isinstance(each, Mover)],
        [each for each in unseen if isinstance(each, TimedZone)],
    )
    tree, until = shapely.STRtree([each.zone.core for each in zones]), last_arrival(agents)
    table = np.array(
        [(each.zone.radius, each.zone.floor, each.zone.top, each.begin, each.end) for each in zones]
    ).reshape(-1, 5)
    count = min(math.ceil((until - since) * speed / max(reach, 1e-9) * _SCANS_IN_RANGE), _MOST_SCANS)
    scans = np.linspace(since, until, max(count + 1, 0))
    for first in range(0, len(scans), _SCANS_AT_ONCE):
        times = scans[first : first + _SCANS_AT_ONCE]
        points = all_positions(agents, times)
        seen = _zones_seen(points, times, tree, table, reach) if zones else np.empty((0, 3), int)
        for number, mover in enumerate(movers, start=len(zones)):
            is_near = np.linalg.norm(points - positions(mover, times)[:, None], axis=2) <= reach + mover.radius
            found = np.argwhere(is_near & ((mover.times[0] <= times) & (times <= mover.times[-1]))[:, None])[:1]
            seen = np.vstack([seen, np.column_stack([found, np.full(len(found), number)])])
        if len(seen):
            earliest, obstacles = seen[seen[:, 0] == seen[:, 0].min()], [*zones, *movers]
            rows = earliest[np.unique(earliest[:, 2], return_index=True)[1]]
            return [Sighting(float(times[scan]), int(agent), obstacles[number]) for scan, agent, number in rows]
    return []


def _zones_seen(points: Any, times: Any, tree: shapely.STRtree, table: Any, reach: float) -> Any:
    """Rows of scan, agent and zone."""
    flat = points.reshape(-1, points.shape[2])
    spots = shapely.points(flat[:, :2])
    spot, zone = tree.query(spots, "dwithin", reach + table[:, 0].max() + 1e-9)
    radius, floor, top, begin, end = table[zone].T
    across = np.maximum(shapely.distance(spots[spot], tree.geometries[zone]) - radius, 0)
    above = np.maximum(np.maximum(flat[spot, 2] - top, floor - flat[spot, 2]), 0) if flat.shape[1] == 3 else 0.0
    scan, agent = np.divmod(spot, points.shape[1])
    is_seen = (np.hypot(across, above) <= reach) & (begin <= times[scan]) & (times[scan] <= end)
    return np.column_stack([scan, agent, zone])[is_seen]
