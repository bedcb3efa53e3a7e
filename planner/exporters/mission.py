"""From a result to the missions that fly it."""

import math
import warnings
from typing import Any

import numpy as np

from planner.core.arrays import Booleans
from planner.core.errors import InputError, InputWarning, unknown
from planner.core.progress import Progress
from planner.exporters.track import EXACT, ExportRefused, Track, knows_sea_level, placement_of, prove
from planner.formats.mavlink.items import Command, Frame, Item, Mission
from planner.kinds import world_of
from planner.paths.measures import path_length
from planner.results.result import Result

_AUTOPILOT_DECIMALS = 7
"""MAVLink carries positions as whole numbers of 1e-7 degree, about a centimetre."""
_USUAL_TOLERANCE = 2.0
_GROUND_SPEED = 1


def build_missions(
    result: Result, max_items: int, altitude: str | None, progress: Progress
) -> tuple[Track, list[Mission]]:
    """A proven track, and its missions: one for each sortie.

    The first that succeeds is taken: an autopilot's own precision before a finer one, and legs that follow the path
    closely before any valid ones.
    """
    from planner.exporters.thinning import Thinning

    if isinstance(max_items, bool) or not isinstance(max_items, int | np.integer) or max_items < 3:
        raise InputError(f"max_items = {max_items!r}: should be a whole number of at least 3.")
    frame = _frame(result, altitude)
    closely = min(_USUAL_TOLERANCE, path_length(result.path) / 1000)
    for decimals in (_AUTOPILOT_DECIMALS, 9, EXACT):
        sizes = []
        try:
            for tolerance in (closely, math.inf):
                track = prove(result, *Thinning(result, decimals, tolerance).run(progress), decimals)
                missions = [_mission(result.scenario, track, sortie, frame) for sortie in track.sorties(result)]
                sizes.append(max(mission.size for mission in missions))
                if sizes[-1] <= max_items:
                    _warn_of_precision(decimals)
                    return track, missions
        except ExportRefused as refusal:
            cause = str(refusal)
        if sizes:
            shorter = ", or set sprayer.tank_area or sprayer.range lower" if result.sorties else ""
            raise ExportRefused(
                f"the shortest valid mission found has {min(sizes):,} items, and the limit is {max_items:,}. "
                f"Raise --max-items if the autopilot holds more{shorter}."
            )
    raise ExportRefused(f"no mission is valid after rounding: {cause}. Plan again with a little more room.")


def _frame(result: Result, altitude: str | None) -> Frame:
    scenario = result.scenario
    if altitude is None:
        return Frame.AMSL if result.path.shape[1] == 3 and knows_sea_level(scenario) else Frame.RELATIVE
    frames = {"amsl": Frame.AMSL, "relative": Frame.RELATIVE}
    if altitude.lower() not in frames:
        raise unknown("altitude", altitude, frames)
    if frames[altitude.lower()] == Frame.AMSL and not knows_sea_level(scenario):
        raise InputError("altitude amsl: the scenario does not say how high it lies. Give it origin.amsl.")
    return frames[altitude.lower()]


def _mission(scenario: Any, track: Track, rows: slice, frame: Frame) -> Mission:
    """Home is on the ground below the first point. No return is added: it would leave the proven path."""
    positions, metres = track.positions[rows], track.metres[rows]
    world = world_of(scenario)
    airframe, ground = world.airframe(scenario), float(world.ground(scenario, metres[:1])[0])
    home = round(ground + placement_of(scenario).amsl_of_zero, 3)
    altitudes = positions[:, 2] if metres.shape[1] == 3 else np.full(len(positions), home + world.level(scenario))
    datum = home if frame == Frame.RELATIVE else 0.0
    altitudes = np.round(altitudes - datum, track.decimals - 4)
    points = [(lat, lon, up) for (lon, lat), up in zip(positions[:, :2].tolist(), altitudes.tolist(), strict=True)]

    items = [Item(Command.TAKEOFF, frame, position=points[0])] if airframe.flies else []
    if scenario.vehicle.speed:
        items.append(Item(Command.SPEED, settings=(_GROUND_SPEED, scenario.vehicle.speed, -1)))
    for point, switch in zip(points, _switches(track.spraying, rows), strict=True):
        items.append(Item(Command.WAYPOINT, frame, position=point))
        if switch:
            items.append(Item(Command.SPRAYER, settings=(int(switch > 0), 0, 0)))
    if world.returns_to_base:
        items.append(Item(Command.LAND, frame, position=(*points[-1][:2], home - datum)))
    return Mission((*points[0][:2], home), frame, items, scenario.vehicle.speed or airframe.speed, airframe.flies)


def _switches(spraying: Booleans | None, rows: slice) -> list[int]:
    """For each point of a sortie: 1 where the sprayer goes on, -1 where it goes off, else 0."""
    if spraying is None:
        return [0] * (rows.stop - rows.start)
    return np.diff(spraying[rows.start : rows.stop - 1].astype(int), prepend=0, append=0).tolist()


def _warn_of_precision(decimals: int) -> None:
    if decimals > _AUTOPILOT_DECIMALS:
        warnings.warn(
            f"the path is so close to a limit that it needs more than {_AUTOPILOT_DECIMALS} decimals of a degree. "
            "The file is valid as written, but an autopilot will round its positions by up to 8 mm.",
            InputWarning,
            stacklevel=2,
        )
