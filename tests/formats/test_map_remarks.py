"""No part of a ROS or Moving AI map is left out in silence."""

import numpy as np
import pytest
from PIL import Image

from planner import InputError, InputWarning
from planner.formats.movingai import read_map, read_scen
from planner.formats.ros import read_ros_map
from tests.ground_worlds import write_ros_map

WHITE = np.full((4, 6), 254, np.uint8)
MAP = "type octile\nheight 1\nwidth 2\nmap\n..\n"


def test_a_key_that_ros_ignores_is_named(tmp_path):
    with pytest.warns(InputWarning, match=r"not read.*: mod\. Did you mean 'mode'"):
        read_ros_map(write_ros_map(tmp_path, WHITE, mod="raw"))


def test_a_key_given_twice_is_refused(tmp_path):
    file = write_ros_map(tmp_path, WHITE)
    file.write_text(file.read_text() + "\nResolution: 7\n")
    with pytest.raises(InputError, match="Resolution is given twice"):
        read_ros_map(file)


def test_an_image_of_several_pages_is_refused(tmp_path):
    Image.fromarray(WHITE).save(tmp_path / "floors.tif", save_all=True, append_images=[Image.fromarray(0 * WHITE)])
    with pytest.raises(InputError, match="several pages"):
        read_ros_map(write_ros_map(tmp_path, WHITE, image="floors.tif"))


def test_a_transparent_shade_of_16_bits_is_unknown(tmp_path):
    Image.fromarray(np.array([[65535, 65000]], np.uint16)).save(tmp_path / "deep.png", transparency=65000)
    assert read_ros_map(write_ros_map(tmp_path, WHITE, image="deep.png")).blocked.tolist() == [[False, True]]


def test_an_unknown_header_line_is_named(tmp_path):
    (tmp_path / "a.map").write_text(MAP.replace("octile", "hex"))
    with pytest.warns(InputWarning, match="'type hex' is not read"):
        read_map(tmp_path / "a.map")


def test_queries_for_a_map_of_another_size_are_warned_of(tmp_path):
    (tmp_path / "a.map").write_text(MAP)
    (tmp_path / "a.scen").write_text("version 1\n0 a.map 4 2 0 0 1 0 1\n")
    with pytest.warns(InputWarning, match=r"4 x 2 cells, but a\.map has 2 x 1"):
        read_scen(tmp_path / "a.scen")
