"""A flight or ground scenario in time: several agents, traffic, or zones that bind for a while."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.core.errors import InputError, InputWarning
from planner.scenario.airframe import airframe_of
from planner.scenario.degree_checks import refuse_degrees
from planner.scenario.fleet_keys import FleetKeys, split_keys
from planner.scenario.fleet_stops import (
    agents_of_file,
    end_conditions,
    outermost_stops,
    place_stop,
    traffic_of,
    written_agents,
)
from planner.scenario.fleet_words import ZONE_KEYS
from planner.scenario.flight import FlightScenario
from planner.scenario.model import RouteScenario, Source, WorldScenario
from planner.world.grid import Grid
from planner.world.terrain import Terrain
from planner.world.traffic import Mover, TimedZone

_END_CONDITIONS = ("headings", "on_the_ground")
_ENTRY = re.compile(rf"(?:{'|'.join(ZONE_KEYS)})\[(\d+)\]")


@dataclass(frozen=True, eq=False, kw_only=True)
class FleetScenario(WorldScenario):
    """`world` is the still world that all agents share, as a scenario of one vehicle; its stops mean nothing.

    `stops` has an array for each of `names`: its start, any via points, and its goal. `zones` are those that always
    bind. `ends` has, by agent, the other fields in which its trip differs from `world`, such as its headings.
    `min_speed` is 0 for vehicles that can wait. `file_rows` are the cells that `agents.file` gave.
    """

    world: RouteScenario = field(repr=False)
    names: tuple[str, ...] = field(repr=False)
    stops: tuple[Floats, ...] = field(repr=False)
    speed: float
    separation: float
    min_speed: float = 0.0
    ends: Mapping[int, Mapping[str, Any]] = field(default_factory=dict, repr=False)
    moves: str = "free"
    traffic: tuple[Mover, ...] = field(default=(), repr=False)
    timed_zones: tuple[TimedZone, ...] = field(default=(), repr=False)
    file_rows: list[list[int]] | None = field(default=None, repr=False)

    @property
    def kind(self) -> str:  # type: ignore[override]
        return self.world.kind

    @property
    def kind_name(self) -> str:
        return "grid fleet" if self.moves == "grid" else "fleet"

    @property
    def bounds(self) -> Floats:
        return self.world.bounds

    @property
    def terrain(self) -> Terrain | None:
        return getattr(self.world, "terrain", None)

    @property
    def grid(self) -> Grid | None:
        return getattr(self.world, "grid", None)

    def on_the_ground(self, agent: int) -> tuple[bool, bool]:
        """Whether an agent takes off vertically, and whether it lands."""
        shared = getattr(self.world, "on_the_ground", (False, False))
        return self.ends.get(agent, {}).get("on_the_ground", shared)

    @cached_property
    def starts(self) -> Floats:
        """Shape (agents, d)."""
        return np.array([stops[0] for stops in self.stops])

    @cached_property
    def goals(self) -> Floats:
        return np.array([stops[-1] for stops in self.stops])

    def solo(self, agent: int) -> RouteScenario:
        """One agent's trip, with nothing else in the world that moves or changes."""
        return replace(self.world, stops=self.stops[agent], **self.ends.get(agent, {}))

    def with_trips(self, names: Sequence[str], trips: Sequence[RouteScenario]) -> "FleetScenario":
        """The same world with other agents, each of which has the `solo` that is given."""
        ends = [{key: getattr(trip, key) for key in _END_CONDITIONS if hasattr(trip, key)} for trip in trips]
        return replace(self, names=tuple(names), stops=tuple(trip.stops for trip in trips), ends=dict(enumerate(ends)))

    def attachments(self) -> dict[str, Any]:
        return self.world.attachments() | ({} if self.file_rows is None else {"agents": self.file_rows})


def build(source: Source, build_world: Callable[[Source], RouteScenario]) -> FleetScenario:
    """`build_world` is the builder of the kind that the document names."""
    document, keys, rest = split_keys(source.document)
    source = replace(source, document=document)
    if rest.pop("cost", None):
        message = "cost is not used: with agents, traffic or active zones, the cost is the sum of the arrival times."
        warnings.warn(message, InputWarning, stacklevel=2)
    rows, ends = None, {}
    if keys.agents is None:
        world = build_world(replace(source, document=rest))
        names, stops = ["vehicle"], [world.stops]
    elif isinstance(keys.agents, list):
        written = written_agents(keys.agents, rest)
        world = _world_about(outermost_stops(written), replace(source, document=rest), build_world)
        named = {key: stop for each in written.values() for key, stop in each.items()}
        refuse_degrees(named, [], "", world.placement, world.bounds[:2])
        names = list(written)
        stops = [np.array([place_stop(world, key, stop) for key, stop in each.items()]) for each in written.values()]
        for index, (table, (name, each)) in enumerate(zip(keys.agents, written.items(), strict=True)):
            ends[index] = end_conditions(world, name, table, list(each.values()), stops[index])
    else:
        if "map" not in rest or str(rest["kind"]).strip().lower() != "ground":
            raise InputError(f"agents.file = '{keys.agents.file}' names cells: give kind = \"ground\" and a map.")
        world = build_world(replace(source, document=rest | {"start": [0, 0], "goal": [0, 0]}))
        rows = agents_of_file(keys.agents, source)
        cells = np.reshape(rows, (-1, 2, 2)) + 0.5
        names = [str(number) for number in range(1, len(rows) + 1)]
        stops = list(world.grid.to_world(cells[..., 0], cells[..., 1]))  # type: ignore[attr-defined]
    world, timed_zones = _without_timed_zones(world, keys.windows)
    speed = _speed(keys, world)
    min_speed, vehicle = _min_speed(world, ends), replace(world.vehicle, speed=speed)
    if vehicle.min_turn_radius and len(world.bounds) == 3 and not min_speed:
        vehicle = replace(vehicle, type="multirotor")  # So is every agent, though only some take off vertically.
    world = replace(world, stops=stops[0], vehicle=vehicle)
    return FleetScenario(
        source=source,
        placement=world.placement,
        zones=world.zones,
        vehicle=world.vehicle,
        world=world,
        names=tuple(names),
        stops=tuple(stops),
        speed=speed,
        separation=_separation(keys, world, len(names)),
        min_speed=min_speed,
        ends=ends,
        moves=keys.moves,
        traffic=traffic_of(keys.traffic, world),
        timed_zones=timed_zones,
        file_rows=rows,
    )


def _world_about(
    stops: Mapping[str, Any], source: Source, build_world: Callable[[Source], RouteScenario]
) -> RouteScenario:
    """The world of one trip through `stops`, so that its frame and its window of terrain take them all in."""
    first, *middle, last = stops.values()
    keys = dict(zip(["start", *(f"via[{index}]" for index in range(len(middle))), "goal"], stops, strict=True))
    try:
        return build_world(replace(source, document={**source.document, "start": first, "via": middle, "goal": last}))
    except InputError as error:
        named = re.sub(r"^(start|goal|via\[\d+\])", lambda key: keys[key[0]], str(error), flags=re.MULTILINE)
        raise InputError(named) from None


def _without_timed_zones(
    world: RouteScenario, windows: Mapping[int, list[float]]
) -> tuple[RouteScenario, tuple[TimedZone, ...]]:
    if not windows:
        return world, ()
    lasting, timed = [], []
    for zone in world.zones:
        entry = _ENTRY.match(zone.name)
        if entry and int(entry[1]) in windows:
            timed.append(TimedZone(zone, *windows[int(entry[1])]))
        else:
            lasting.append(zone)
    return replace(world, zones=tuple(lasting)), tuple(timed)


def _speed(keys: FleetKeys, world: RouteScenario) -> float:
    if keys.moves == "grid":
        grid = getattr(world, "grid", None)
        if grid is None:
            raise InputError('moves = "grid" needs kind = "ground" and a map, whose cells the agents step between.')
        return world.vehicle.speed or float(grid.cell)
    if world.vehicle.speed is None:
        raise InputError(
            "vehicle.speed is missing. With agents, traffic or active zones, give the top speed in metres a second."
        )
    return world.vehicle.speed


def _separation(keys: FleetKeys, world: RouteScenario, agents: int) -> float:
    if keys.vehicle.separation is None and agents > 1 and keys.moves != "grid":
        raise InputError(
            "vehicle.separation is missing. Give the least distance between two agents' centres, in metres."
        )
    return keys.vehicle.separation or 0.0


def _min_speed(world: RouteScenario, ends: Mapping[int, Mapping[str, Any]]) -> float:
    """That of a fixed wing. All share one vehicle, so if any takes off vertically, all are taken to be able to."""
    if not isinstance(world, FlightScenario):
        return 0.0
    is_vertical = any(any(each["on_the_ground"]) for each in ends.values())
    return airframe_of(replace(world, on_the_ground=(True, True)) if is_vertical else world).least_speed
