import math

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import planner
from tests.ground_worlds import ground, write_ros_map


def rendered(result):
    """The map's axes, and a function that gives the colour at a point of the world."""
    canvas = FigureCanvasAgg(planner.plot(result))
    canvas.draw()
    axes, pixels = canvas.figure.axes[0], np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)
    return axes, lambda *point: pixels[tuple(axes.transData.transform(point).astype(int)[::-1])]


def test_a_text_map_has_its_first_row_on_top_and_shows_the_swept_width():
    tables = {"map": {"rows": ["#....", ".....", "....."]}, "vehicle": {"clearance": 0.4}}
    axes, colour = rendered(planner.solve(ground([0.5, 2.5], [4.5, 2.5], **tables)))
    assert axes.yaxis_inverted()
    assert colour(0.5, 0.5).max() < 150
    assert colour(2.5, 2.0).min() == 255
    red, _, blue = colour(2.5, 2.2)
    assert blue > red + 20


@pytest.mark.parametrize("yaw", [0, math.pi / 2])
def test_a_ros_map_is_drawn_in_world_coordinates(tmp_path, yaw):
    pixels = np.full((4, 6), 254, np.uint8)
    pixels[0, 4] = 0
    turn = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    start, goal, wall, mirrored = np.array([[0.25, 0.25], [0.25, 1.75], [2.25, 1.75], [2.25, 0.25]]) @ turn + (10, 20)
    file = write_ros_map(tmp_path, pixels, origin=[10, 20, yaw])
    axes, colour = rendered(planner.solve(ground(start, goal, map={"file": file})))
    assert not axes.yaxis_inverted()
    assert colour(*wall).max() < 150
    assert colour(*mirrored).min() == 255


def test_a_failure_is_drawn_too():
    axes, _ = rendered(planner.solve(ground([0.5, 0.5], [2.5, 0.5], map={"rows": [".#."]})))
    assert "nothing valid" in axes.figure.get_suptitle()
