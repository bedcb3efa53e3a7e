"""From a result to files, by their suffix."""

import os
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

from planner.core.errors import InputError, InputWarning, unknown
from planner.core.files import write_text
from planner.core.progress import Progress, silent
from planner.exporters.columns import columns_of
from planner.exporters.features import map_features
from planner.exporters.fences import fence_for
from planner.exporters.mission import build_missions
from planner.exporters.track import ExportRefused, Track, knows_sea_level, reasons, whole_track
from planner.formats import geojson, kml, path_csv
from planner.formats.mavlink import qgc_plan, wpl
from planner.kinds import world_of
from planner.results.result import Result
from planner.results.storage import load_result
from planner.scenario.model import WorldScenario
from planner.scenario.points import not_on_the_globe

MAX_ITEMS = 700

_MAPS = {".geojson": geojson.render, ".kml": kml.render}
_MISSIONS = {".plan": qgc_plan.render, ".waypoints": wpl.render}
_SUFFIXES = (".csv", *_MAPS, *_MISSIONS)


@dataclass(frozen=True)
class ExportOptions:
    """The arguments of `export`."""

    max_items: int = MAX_ITEMS
    altitude: str | None = None


@dataclass(frozen=True)
class Written:
    """`track` is what maps and missions hold. `items` has a count for each mission."""

    files: list[Path]
    track: Track | None = None
    items: tuple[int, ...] = ()
    altitude: str | None = None


def export(
    result: Result | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    max_items: int = MAX_ITEMS,
    altitude: str | None = None,
) -> list[Path]:
    """Write a result as .csv, .geojson, .kml, .plan or .waypoints, and return the files: one for each spray sortie.

    A mission has at most `max_items` items, with `altitude` either "amsl" or "relative" to home. Raises `InputError`,
    and writes nothing, if the polyline that would be written is not proven valid.
    """
    return write_files(result, Path(out), ExportOptions(max_items, altitude)).files


def write_files(
    result: Result | str | os.PathLike[str],
    out: Path,
    options: ExportOptions,
    progress: Progress = silent,
) -> Written:
    suffix = out.suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"{out}: {unknown('file type', suffix, _SUFFIXES)}")
    result = result if isinstance(result, Result) else load_result(result)
    world = world_of(result.scenario, "export")
    _check_exportable(result, suffix)
    return world.export(result, out, options, progress)


def export_path(result: Result, out: Path, options: ExportOptions, progress: Progress) -> Written:
    """Write the one path of a result that has just been verified."""
    suffix, scenario = out.suffix.lower(), cast(WorldScenario, result.scenario)
    if suffix == ".csv":
        write_text(out, path_csv.render(columns_of(result)))
        return Written([out])
    if suffix in _MAPS:
        if result.path.shape[1] == 3 and not knows_sea_level(result.scenario):
            warnings.warn("origin has no amsl, so z = 0 is written as sea level.", InputWarning, stacklevel=2)
        track = whole_track(result)
        write_text(out, _MAPS[suffix](scenario.name, map_features(result, track)))
        return Written([out], track)
    track, missions = build_missions(result, options.max_items, options.altitude, progress)
    if suffix == ".plan":
        fences = (fence_for(scenario, track.metres[rows]) for rows in track.sorties(result))
        missions = [replace(mission, fence=fence) for mission, fence in zip(missions, fences, strict=True)]
    texts = [_MISSIONS[suffix](mission) for mission in missions]
    files = _numbered(out, len(texts))
    for file, text in zip(files, texts, strict=True):
        write_text(file, text)
    if result.sorties:
        _warn_of_leftovers(out, files)
    return Written(files, track, tuple(mission.size for mission in missions), missions[0].altitude)


def _check_exportable(result: Result, suffix: str) -> None:
    name = result.scenario.name
    if suffix != ".csv" and result.scenario.placement is None:
        raise InputError(f"{name}: {not_on_the_globe(f'a {suffix} file holds latitudes and longitudes')}")
    if not result.feasible:
        raise ExportRefused(f"{name}: the result holds no valid path. {result.message}".strip())
    verdict = world_of(result.scenario).verify(result.scenario, result.motion)
    if not verdict.valid:
        raise ExportRefused(f"{name}: the result's path is invalid: {reasons(verdict.faults)}. Solve it again.")


def _numbered(out: Path, count: int) -> list[Path]:
    if count == 1:
        return [out]
    digits = max(2, len(str(count)))
    return [out.with_stem(f"{out.stem}-{number:0{digits}}") for number in range(1, count + 1)]


def _warn_of_leftovers(out: Path, files: list[Path]) -> None:
    """A sortie of an earlier export could be flown as part of this one."""
    pattern = re.compile(rf"{re.escape(out.stem)}(-\d\d+)?{re.escape(out.suffix)}")
    others = sorted(
        {each.name for each in out.parent.iterdir() if pattern.fullmatch(each.name)} - {f.name for f in files}
    )
    if others:
        listed = ", ".join(others[:5]) + (", ..." if len(others) > 5 else "")
        warnings.warn(f"not part of this export, and left as they were: {listed}.", InputWarning, stacklevel=2)
