"""The keys that make a flight or ground scenario a fleet, and their parting from the keys of its world."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, StrictInt, Tag

from planner.core.errors import InputError
from planner.core.validation import AnyCase, NonNegative, Point2, Table, validate
from planner.scenario.fleet_words import FLEET_KEYS, VEHICLE_KEYS, ZONE_KEYS, misspelt_keys
from planner.scenario.headings import EndsTable
from planner.scenario.points import notation
from planner.scenario.schema import MAX_SHAPES, MAX_VIAS
from planner.world.traffic import FOREVER

MAX_AGENTS = 10_000


class AgentTable(Table):
    """Its points are validated once the kind of world is known."""

    name: str | StrictInt | None = None
    start: Any
    goal: Any
    via: list[Any] = Field(default_factory=list, max_length=MAX_VIAS)
    heading_deg: EndsTable | None = None
    bearing_deg: EndsTable | None = None


class AgentFile(Table):
    file: str
    count: Annotated[int, Field(strict=True, ge=1, le=MAX_AGENTS)] | None = None


class TrafficTable(Table):
    name: str | None = None
    radius: NonNegative
    track: Annotated[list[Any], Field(min_length=2)]


class _Vehicle(Table):
    separation: NonNegative | None = None


class _Window(Table):
    active: Point2 | None = None


_Agents = Annotated[
    Annotated[list[AgentTable], Field(min_length=1, max_length=MAX_AGENTS), Tag("<plain>")]
    | Annotated[AgentFile, Tag("<table>")],
    Discriminator(notation),
]


class _Fleet(Table):
    agents: _Agents | None = None
    traffic: list[TrafficTable] = Field(default_factory=list, max_length=MAX_SHAPES)
    moves: Annotated[Literal["free", "grid"], AnyCase] = "free"
    vehicle: _Vehicle = Field(default_factory=_Vehicle)
    no_fly: list[_Window] = Field(default_factory=list)
    obstacles: list[_Window] = Field(default_factory=list)


@dataclass(frozen=True)
class FleetKeys:
    """`windows` has the first and last second of each entry in the list of zones that is `active` for a while."""

    agents: list[AgentTable] | AgentFile | None
    traffic: list[TrafficTable]
    moves: str
    vehicle: _Vehicle
    windows: dict[int, list[float]]


def split_keys(written: Mapping[str, Any]) -> tuple[dict[str, Any], FleetKeys, dict[str, Any]]:
    """The document as JSON can hold it, the fleet's own keys, and the document without them."""
    for place, word, key in misspelt_keys(written):
        raise InputError(f"{place}unknown key '{word}'. Did you mean '{key}'?")
    document = dict(written)
    own = {key: document[key] for key in FLEET_KEYS if key in document}
    rest = {key: value for key, value in document.items() if key not in own}
    if isinstance(vehicle := document.get("vehicle"), Mapping):
        own["vehicle"], rest["vehicle"] = _parted(vehicle, VEHICLE_KEYS)
        _refuse_bodies(vehicle)
    for key in ZONE_KEYS:
        if isinstance(zones := document.get(key), list) and all(isinstance(zone, Mapping) for zone in zones):
            document[key] = [_with_finite_end(zone) for zone in zones]
            parts = [_parted(zone, ("active",)) for zone in document[key]]
            own[key], rest[key] = [part[0] for part in parts], [part[1] for part in parts]
    table = validate(_Fleet, own)
    if table.agents is not None:
        for key in rest.keys() & {"start", "goal", "via"}:
            raise InputError(f"{key} cannot stand beside agents. Give each agent its own {key}.")
    return document, FleetKeys(table.agents, table.traffic, table.moves, table.vehicle, _windows(table)), rest


def _parted(table: Mapping[str, Any], keys: tuple[str, ...]) -> tuple[dict[str, Any], dict[str, Any]]:
    return {key: table[key] for key in keys if key in table}, {key: table[key] for key in table if key not in keys}


def _with_finite_end(zone: Mapping[str, Any]) -> Mapping[str, Any]:
    window = zone.get("active")
    if isinstance(window, list) and len(window) == 2 and window[1] == math.inf:
        return {**zone, "active": [window[0], FOREVER]}
    return zone


def _refuse_bodies(vehicle: Mapping[str, Any]) -> None:
    for key in ("footprint", "reverse"):
        if vehicle.get(key):
            raise InputError(
                f"vehicle.{key} cannot be used with agents, traffic or active zones: vehicles in time are round and "
                "drive forwards. Leave it out, and make vehicle.clearance the radius that takes in the whole body."
            )


def _windows(table: _Fleet) -> dict[int, list[float]]:
    windows = {}
    for key in ZONE_KEYS:
        for index, entry in enumerate(getattr(table, key)):
            if entry.active is None:
                continue
            begin, end = windows[index] = entry.active
            if begin > end:
                raise InputError(
                    f"{key}[{index}].active = [{begin:g}, {end:g}]: its times are out of order. "
                    "It should be [first second, last second]."
                )
    return windows
