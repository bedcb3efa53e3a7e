"""A fixed wing's take-off and landing are flown, so its limits bind there too."""

import numpy as np
import pytest

import planner
from planner.verify.flight import verify

TURNING_OFF = [[0, 0, 0], [400, 0, 50], [400, 800, 50]]


def flight(path, zones):
    return planner.load(
        {
            "kind": "flight",
            "start": path[0],
            "goal": path[1],
            "bounds": {"x": [-900, 900], "y": [-900, 900], "z": [0, 200]},
            "vehicle": {"min_turn_radius": 100, "max_climb_deg": 15, "clearance": 10},
            "no_fly": zones,
        }
    )


@pytest.mark.parametrize(("way", "ends"), [(1, {"climb": 1}), (-1, {"descent": 1})])
@pytest.mark.parametrize("zones", [[], [{"center": [365, 35], "radius": 15}]])
def test_the_corner_at_the_top_of_a_slope_is_rounded(way, ends, zones):
    verdict = verify(flight(TURNING_OFF[1:][::way], zones), np.array(TURNING_OFF[::way], float), **ends)
    assert [fault.limit for fault in verdict.faults] == ["vehicle.min_turn_radius"] * len(zones)


@pytest.mark.parametrize(("foot", "limits"), [(360, ["vehicle.max_climb_deg"]), (400, [])])
def test_only_a_column_may_be_steep(foot, limits):
    verdict = verify(flight(TURNING_OFF[1:], []), np.array([[foot, 0, 0], *TURNING_OFF[1:]], float), climb=1)
    assert [fault.limit for fault in verdict.faults] == limits
