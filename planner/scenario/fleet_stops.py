"""The points of a fleet: its agents' stops, and the tracks of its traffic."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel

from planner.core.arrays import Floats
from planner.core.errors import InputError
from planner.core.validation import Number, Table, validate
from planner.formats.movingai import read_scen
from planner.scenario.degree_checks import refuse_degrees
from planner.scenario.fleet_keys import MAX_AGENTS, AgentFile, AgentTable, TrafficTable
from planner.scenario.flight import FlightScenario, is_on_the_ground, raised_stop
from planner.scenario.headings import end_headings
from planner.scenario.local_files import local_file
from planner.scenario.model import RouteScenario, Source
from planner.scenario.points import Place, Stop, named_stops, resolve
from planner.world.elevation import box_around
from planner.world.traffic import Mover


class _InTheAir(Table):
    point: Stop


class _OnTheGround(Table):
    point: Place


class _Time(Table):
    point: Number


def written_agents(tables: Sequence[AgentTable], document: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """For each agent's name, its stops in order, by the keys that messages give them."""
    model = _InTheAir if str(document["kind"]).strip().lower() == "flight" else _OnTheGround
    agents: dict[str, dict[str, Any]] = {}
    for index, table in enumerate(tables):
        name = str(index + 1 if table.name is None else table.name)
        if not name.strip():
            raise InputError(f"agents[{index}].name is empty. Give it a name, or leave the key out.")
        if name in agents:
            raise InputError(
                f"agents[{list(agents).index(name)}] and agents[{index}] are both named '{name}'. Rename one."
            )
        stops = {
            f"agent '{name}': {key}": stop for key, stop in named_stops(table.start, table.via, table.goal).items()
        }
        agents[name] = {key: _valid(model, key, stop) for key, stop in stops.items()}
    return agents


def outermost_stops(agents: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The first agent's ends and, between them, those with the least and greatest of each coordinate, as written."""
    stops = {
        key: stop.model_dump(exclude_none=True) if isinstance(stop, BaseModel) else stop
        for each in agents.values()
        for key, stop in each.items()
    }
    coordinates: dict[object, dict[str, float]] = {}
    for key, stop in stops.items():
        for axis, value in stop.items() if isinstance(stop, dict) else enumerate(stop):
            coordinates.setdefault(axis, {})[key] = value
    first, *_, last = next(iter(agents.values()))
    outermost = [pick(values, key=values.__getitem__) for values in coordinates.values() for pick in (min, max)]
    return {key: stops[key] for key in [first, *(key for key in outermost if key != last), last]}


def place_stop(world: RouteScenario, key: str, stop: Any) -> Floats:
    """A validated point in the world's metres."""
    place = resolve(stop, world.placement, key)
    return (
        raised_stop(key, stop, place[:2], world.terrain, world.placement)
        if isinstance(world, FlightScenario)
        else place
    )


def end_conditions(
    world: RouteScenario, name: str, table: AgentTable, written: list[Any], stops: Floats
) -> dict[str, Any]:
    """An agent's headings, which stand in for the scenario's, and whether it takes off and lands."""
    try:
        own = end_headings(table.heading_deg, table.bearing_deg, world.placement, stops)
    except InputError as error:
        raise InputError(f"agent '{name}': {error}") from None
    headings = tuple(shared if mine is None else mine for mine, shared in zip(own, world.headings, strict=True))
    if not isinstance(world, FlightScenario):
        return {"headings": headings}
    return {"headings": headings, "on_the_ground": (is_on_the_ground(written[0]), is_on_the_ground(written[-1]))}


def agents_of_file(table: AgentFile, source: Source) -> list[list[int]]:
    """For each agent of a Moving AI file: the column and row of its start, and of its goal."""
    if "agents" in source.attachments:
        return list(source.attachments["agents"])
    try:
        queries = read_scen(local_file(source, table.file), source.locate(source.document["map"].get("file", "")))
    except InputError as error:
        raise InputError(f"agents.file = '{table.file}': {error}") from None
    if table.count is None and len(queries) > MAX_AGENTS:
        raise InputError(f"agents.file has {len(queries):,} rows; the limit is {MAX_AGENTS:,}. Add agents.count.")
    if table.count is not None and table.count > len(queries):
        raise InputError(f"agents.count = {table.count:,}, but {table.file} has only {len(queries):,} rows.")
    source.report(table.file, f"{len(queries[: table.count]):,} of {len(queries):,} agents")
    return [[round(value - 0.5) for value in (*query.start, *query.goal)] for query in queries[: table.count]]


def traffic_of(tables: Sequence[TrafficTable], world: RouteScenario) -> tuple[Mover, ...]:
    movers = []
    for index, table in enumerate(tables):
        name = f"traffic[{index}]" + (f" '{table.name}'" if table.name else "")
        rows = np.array([_track_row(world, f"{name}: track[{number}]", row) for number, row in enumerate(table.track)])
        listed = {
            f"{name}: track[{number}]": row[1:] for number, row in enumerate(table.track) if isinstance(row, list)
        }
        # Traffic often begins outside the bounds, which is no sign of degrees; the area is widened to take it in.
        area = box_around(np.vstack([world.bounds[:2].T, rows[:, 1:3]]))
        refuse_degrees(listed, [], "", world.placement, area)
        for late in np.flatnonzero(np.diff(rows[:, 0]) <= 0)[:1] + 1:
            raise InputError(
                f"{name}: the times of its track are out of order: track[{late}] is at {rows[late, 0]:.12g} s, and "
                f"track[{late - 1}] at {rows[late - 1, 0]:.12g} s. Each row should be later than the one before."
            )
        movers.append(Mover(name, rows[:, 1:].copy(), rows[:, 0].copy(), table.radius))
    return tuple(movers)


def _track_row(world: RouteScenario, key: str, row: Any) -> Floats:
    """A row is [t, x, y(, z)], or a point written as a table with a `t`."""
    axes = "xyz"[: len(world.bounds)]
    point: Any
    if isinstance(row, Mapping) and "t" in row:
        time, point = row["t"], {name: value for name, value in row.items() if name != "t"}
    elif isinstance(row, list) and len(row) == len(axes) + 1:
        time, point = row[0], row[1:]
    else:
        raise InputError(f"{key} = {row!r:.80}: should be [t, {', '.join(axes)}], or a point's table with t in it.")
    point = _valid(_InTheAir if len(axes) == 3 else _OnTheGround, key, point)
    place = resolve(point, world.placement, key)
    if len(place) < len(axes):  # Traffic may fly beyond the terrain, unless its height is measured from there.
        place = np.append(place, point.z(0.0, world.placement)) if point.agl is None else place_stop(world, key, point)
    return np.append(_valid(_Time, f"{key}'s time", time), place)


def _valid(model: type[_InTheAir | _OnTheGround | _Time], key: str, value: Any) -> Any:
    try:
        return validate(model, {"point": value}).point
    except InputError as error:
        raise InputError("\n".join(key + line.removeprefix("point") for line in str(error).splitlines())) from None
