"""From a result to files, by their suffix."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from planner.core.errors import InputError, InputWarning, unknown
from planner.core.files import write_text
from planner.core.progress import Progress, silent
from planner.exporters.columns import columns_of
from planner.exporters.features import map_features
from planner.exporters.missions.briefing import Row, briefing
from planner.exporters.missions.building import Job, Sortie, build_missions
from planner.exporters.missions.fences import fence_for, listed, warn_of_fences
from planner.exporters.poses import poses_text
from planner.exporters.track import check_exportable, whole_track
from planner.formats import geojson, kml, path_csv
from planner.formats.mavlink import qgc_plan, wpl
from planner.formats.mavlink.autopilots import autopilot_named
from planner.kinds import world_of
from planner.results.result import Result
from planner.results.storage import load_result
from planner.scenario.terrain import height_datum


@dataclass(frozen=True)
class ExportOptions:
    """The arguments of `export`."""

    max_items: int | None = None
    altitude: str | None = None
    autopilot: str | None = None


@dataclass(frozen=True)
class Written:
    """`texts` has what goes into each file, and `rows` the labels and values of a summary."""

    texts: dict[Path, str]
    rows: tuple[Row, ...] = ()
    is_mission: bool = False

    @property
    def files(self) -> list[Path]:
        return list(self.texts)


class _Format(NamedTuple):
    render: Callable[[Result, Path, ExportOptions, Progress], Written]
    is_on_the_globe: bool = True


def export(
    result: Result | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    autopilot: str | None = None,
    max_items: int | None = None,
    altitude: str | None = None,
) -> list[Path]:
    """Write a result as .csv, .yaml, .geojson, .kml, .plan or .waypoints, and return the files: one for each mission.

    `autopilot` is "px4" or "ardupilot"; a mission for one is split if it has more than it holds, or than `max_items`.
    `altitude` is "amsl" or "relative" to home. Raises `InputError`, and writes nothing, if what would be written is
    not proven valid.
    """
    return write_files(result, Path(out), ExportOptions(max_items, altitude, autopilot)).files


def write_files(
    result: Result | str | os.PathLike[str],
    out: Path,
    options: ExportOptions,
    progress: Progress = silent,
) -> Written:
    """Nothing is written until all is proven."""
    suffix = out.suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"{out}: {unknown('file type', suffix, FORMATS)}")
    autopilot_named(options.autopilot)
    result = result if isinstance(result, Result) else load_result(result)
    world = world_of(result.scenario, "export")
    check_exportable(result, f"a {suffix} file" if FORMATS[suffix].is_on_the_globe else None)
    written = world.export(result, out, options, progress)
    for file, text in written.texts.items():
        write_text(file, text)
    if written.is_mission:
        _warn_of_leftovers(out, written.files)
    return written


def export_path(result: Result, out: Path, options: ExportOptions, progress: Progress) -> Written:
    """The files for one valid path in one scenario, named after `out`. It is for the caller to write them."""
    return FORMATS[out.suffix.lower()].render(result, out, options, progress)


def _table(result: Result, out: Path, options: ExportOptions, progress: Progress) -> Written:
    return Written({out: path_csv.render(columns_of(result))})


def _map(result: Result, out: Path, options: ExportOptions, progress: Progress) -> Written:
    is_kml, datum = out.suffix.lower() == ".kml", height_datum(result.scenario) if result.path.shape[1] == 3 else "sea"
    if datum is None:
        warnings.warn("origin has no amsl, so z = 0 is written as sea level.", InputWarning, stacklevel=2)
    if datum == "ellipsoid":
        how = "above the ground" if is_kml else "as they are, which is how GeoJSON defines them"
        message = f"the elevation model's heights are above the ellipsoid, not the sea. They are written {how}."
        warnings.warn(message, InputWarning, stacklevel=2)
    track = whole_track(result)
    features = map_features(track, above_ground=is_kml and datum == "ellipsoid")
    rows = [("length", f"{track.verdict.length:,.3f} m")]
    if track.verdict.min_clearance is not None:
        rows.append(("least clearance", f"{round(track.verdict.min_clearance, 3) + 0.0:,.3f} m"))
    return Written({out: (kml if is_kml else geojson).render(result.scenario.name, features)}, tuple(rows))


def _missions(result: Result, out: Path, options: ExportOptions, progress: Progress) -> Written:
    return render_missions(
        build_missions(result, options.autopilot, options.max_items, options.altitude, progress), out
    )


def render_missions(job: Job, out: Path) -> Written:
    if out.suffix.lower() == ".plan":
        fences = [fence_for(sortie, job.autopilot) for sortie in job.sorties]
        warn_of_fences(fences, job.autopilot)
        pairs = zip(job.sorties, fences, strict=True)
        texts = [qgc_plan.render(replace(sortie.mission, fence=tuple(fence.shapes))) for sortie, fence in pairs]
    else:
        fences, texts = None, [wpl.render(sortie.mission) for sortie in job.sorties]
    return Written(dict(zip(_named(out, job.sorties), texts, strict=True)), tuple(briefing(job, fences)), True)


def _poses(result: Result, out: Path, options: ExportOptions, progress: Progress) -> Written:
    return Written({out: poses_text(result)})


FORMATS = {
    ".csv": _Format(_table, is_on_the_globe=False),
    ".geojson": _Format(_map),
    ".kml": _Format(_map),
    ".plan": _Format(_missions),
    ".waypoints": _Format(_missions),
    ".yaml": _Format(_poses, is_on_the_globe=False),
    ".yml": _Format(_poses, is_on_the_globe=False),
}


def _named(out: Path, sorties: list[Sortie]) -> list[Path]:
    totals, counts, files = Counter(sortie.sprayer for sortie in sorties), Counter[int | None](), []
    for sortie in sorties:
        counts[sortie.sprayer] += 1
        total, owner = totals[sortie.sprayer], f"-sprayer{sortie.sprayer}" if sortie.sprayer else ""
        number = f"-{counts[sortie.sprayer]:0{max(2, len(str(total)))}}" if total > 1 else ""
        files.append(out.with_stem(out.stem + owner + number))
    return files


def _warn_of_leftovers(out: Path, files: list[Path]) -> None:
    """A part of an earlier export could be flown as part of this one."""
    pattern = re.compile(rf"{re.escape(out.stem)}(-sprayer\d+)?(-\d\d+)?{re.escape(out.suffix)}")
    others = {each.name for each in out.parent.iterdir() if pattern.fullmatch(each.name)} - {f.name for f in files}
    if others:
        message = f"not part of this export, and left as they were: {listed(sorted(others))}."
        warnings.warn(message, InputWarning, stacklevel=2)
