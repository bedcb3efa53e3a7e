"""A spray job in 3D: its fields on level ground or on terrain, each sprayer's colour, and the sprayed bands."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from PIL import Image, ImageDraw

from planner.core.arrays import Floats
from planner.display import shapes
from planner.display.entries import Entry
from planner.display.scene import LAYER, Label, Scene
from planner.display.worlds import MOST_NAMED_FIELDS, spray_area, spray_scene, terrain_scene
from planner.paths.measures import arc_lengths, points_at
from planner.results.spray import tours_of
from planner.scenario.spray import SprayScenario
from planner.world.fields import polygons_of

_TRANSIT, _SPRAYED, _CROP, _HEDGE = "#e07b00", "#2f9fd8", "#8fc45a", "#3d5f24"
_OTHER_SPRAYERS = ("#c218a0", "#009c8c", "#7a3fe0", "#8c510a", "#22272e", "#00a8f0", "#6a8a00")
_DRAPED_PIECES = 30_000


def scene_of(scenario: SprayScenario, paths: list[Floats], proven: list[Floats], exaggeration: float | None) -> Scene:
    if scenario.terrain is None:
        return spray_scene(scenario, paths, exaggeration or 1.0)
    area, line = spray_area(scenario, paths)
    action = np.vstack([scenario.home, *paths])
    scene = terrain_scene(scenario.terrain, scenario.zones, area, action, proven, exaggeration, line)
    _paint_fields(scene, scenario)
    for field in scenario.fields if len(scenario.fields) <= MOST_NAMED_FIELDS else ():
        spot = shapely.get_coordinates(field.polygon.point_on_surface())
        point = scene.stage.place(shapes.raised(spot, _ground(scenario, spot) + scenario.height))[0]
        scene.labels.append(Label(field.name, point + np.array([0, 0, 0.02]), "flag"))
    return scene


def tour_colors(scene: Scene, entry: Entry) -> Floats:
    """RGB for each segment, shape (n, 1, 3): passes in their sprayer's colour. Adds the legend."""
    tours, palette, colors = tours_of(entry.result), (entry.color, *_OTHER_SPRAYERS), []
    for sprayer, tour in tours.items():
        assert tour.spraying is not None
        color = palette[(sprayer - 1) % len(palette)]
        colors.append(np.where(tour.spraying[:, None, None], shapes.rgb(color), shapes.rgb(_TRANSIT)))
        if sprayer <= len(palette):
            scene.legend.append((f"sprayer {sprayer}" if len(tours) > 1 else "pass", color))
    scene.legend += [("transit", _TRANSIT), ("sprayed", _SPRAYED)]
    if len(tours) > 1:
        scene.notes.append("separation is not proven")
    return np.concatenate(colors)


def add_swath(scene: Scene, entry: Entry) -> None:
    """The bands that the passes spray, which appear as they are flown. The entry's vehicles are the scene's first."""
    scenario: Any = entry.result.scenario
    corners, reached, clock = [], [], scene.movers[0]
    for part, mover in zip(entry.parts, scene.movers, strict=False):
        assert part.result.spraying is not None
        arc = marks = arc_lengths(part.path)
        if scenario.terrain is not None:
            step = max(scene.stage.span / 200, (entry.result.length or 0.0) / _DRAPED_PIECES)
            marks = np.union1d(arc, np.arange(0, arc[-1], step))
        is_on = part.result.spraying[np.searchsorted(arc[1:-1], marks[:-1], side="right")]
        passes = shapes.segments_of(points_at(part.path, marks)[:, :2])[is_on]
        side = shapes.unit(passes[:, 1] - passes[:, 0])[:, None, ::-1] * (-1, 1) * scenario.swath / 2
        corners.append(np.stack([passes - side, passes + side], axis=1))
        # Bands appear by the metres that the first vehicle has come.
        times = np.interp(marks, mover.states[:, 5], mover.times)
        come = marks if mover is clock else np.interp(times, clock.times, clock.states[:, 5])
        reached.append(np.repeat(shapes.segments_of(come)[is_on, None], 2, axis=1))
    spots = np.concatenate(corners)
    z = 0.0 if scenario.terrain is None else scene.stage.level(_ground(scenario, spots) + scenario.height / 4)
    placed = shapes.raised(scene.stage.place(spots), z + 2 * LAYER)
    bands = shapes.sheets(placed, shapes.paint(shapes.rgb(_SPRAYED), placed.shape[:-1], 0.55))
    scene.add("swath", replace(bands, painted_at=np.concatenate(reached).ravel()))


def _ground(scenario: SprayScenario, spots: Floats) -> Floats:
    """Where it is unknown, the mean of the rest."""
    assert scenario.terrain is not None
    ground = scenario.terrain.height(spots[..., 0], spots[..., 1])
    known = ground[np.isfinite(ground)]
    return np.nan_to_num(ground, nan=known.mean() if known.size else scenario.home[2])


def _paint_fields(scene: Scene, scenario: SprayScenario) -> None:
    """Tint the terrain's picture where the fields are, so that they lie on it exactly."""
    mesh, box = scene.meshes["terrain"], scene.stage.box[:2]
    assert mesh.texture is not None
    size = mesh.texture.shape[1::-1]
    layer = Image.new("RGBA", size)
    pen = ImageDraw.Draw(layer)
    parts = [part for field in scenario.fields for part in polygons_of(field.polygon)]
    # The largest first, so that a hole never wipes out a field within it.
    for part in sorted(parts, key=lambda part: -part.envelope.area):
        for index, ring in enumerate(shapely.get_rings(part)):
            pixels = (shapely.get_coordinates(ring) - box[:, 0]) / np.ptp(box, axis=1) * (np.array(size) - 1)
            pen.polygon(pixels.ravel().tolist(), fill=_CROP + ("00" if index else "70"))
            pen.line(pixels.ravel().tolist(), fill=_HEDGE, width=2)
    painted = Image.alpha_composite(Image.fromarray(mesh.texture).convert("RGBA"), layer)
    scene.meshes["terrain"] = replace(mesh, texture=np.array(painted.convert("RGB")))
